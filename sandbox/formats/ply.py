"""The vertices of a .ply file, ASCII or binary in either byte order."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.lib.recfunctions import unstructured_to_structured

from sandbox.errors import InputError
from sandbox.formats.cloud import (
    TYPES,
    Array,
    Cloud,
    binary_values,
    check_count,
    exported_columns,
    from_records,
    read_declared,
    stamp,
    text_values,
    with_stamp,
)
from sandbox.host.reading import Data, decode_text, refusing
from sandbox.particles import Particles

_BYTE_ORDERS = {"ascii": None, "binary_little_endian": "<", "binary_big_endian": ">"}
_HEADER_END = re.compile(rb"[\r\n][ \t]*end_header[ \t]*(\r?\n|\r|\Z)")
_HEADER_BYTES = 1024**2
_ROWS_AT_ONCE = 1 << 16


@dataclass
class _Element:
    name: str
    count: int
    properties: list[list[str]] = field(default_factory=list)

    def dtype(self, order: str) -> np.dtype[Any]:
        if any(words[0] == "list" for words in self.properties):
            raise InputError(f"has a list property in its '{self.name}' element, which is not read")
        return np.dtype([(name, order + TYPES[kind]) for kind, name in self.properties])


def _read_header(text: str) -> tuple[str | None, list[_Element]]:
    """The byte order, None for ASCII, and the elements."""
    lines = [line.split() for line in text.lower().splitlines()]
    order = _BYTE_ORDERS[next((words[1] for words in lines if words[:1] == ["format"]), "format")]
    elements: list[_Element] = []
    for keyword, *words in filter(None, lines):
        if keyword == "element":
            elements.append(_Element(words[0], int(words[1])))
        elif keyword == "property":
            elements[-1].properties.append(words)
    return order, elements


def _after_rows(data: Data, at: int, count: int) -> int:
    """Where so many lines end, not counting blank ones; or where the data does."""
    while count > 0 and at < len(data):
        rows = re.compile(rb"(?:\s*+[^\r\n]*+){0,%d}+" % min(count, _ROWS_AT_ONCE)).match(data, at)
        assert rows  # the pattern matches even nothing
        at, count = rows.end(), count - _ROWS_AT_ONCE
    return at


def read_vertices(data: Data, at: int, order: str | None, elements: list[_Element]) -> Array:
    kinds = [element.name for element in elements]
    if "vertex" not in kinds:
        raise InputError("has no vertex element")
    *earlier, vertices = elements[: kinds.index("vertex") + 1]
    count, dtype = check_count(vertices.count), vertices.dtype(order or "=")
    if any(element.count < 0 for element in earlier):
        raise InputError("is damaged: an element has a negative count")
    if order:
        at += sum(element.count * element.dtype(order).itemsize for element in earlier)
        return binary_values(data, at, dtype, count, "its vertices").copy()
    names = [name for _, name in vertices.properties]
    start = _after_rows(data, at, sum(element.count for element in earlier))
    text = decode_text(data[start : _after_rows(data, start, count)])
    values = text_values(text, count * len(names), "the vertex list")
    return unstructured_to_structured(values.reshape(count, len(names)), names=names)


def layout(data: Data) -> tuple[str, int, str | None, list[_Element]]:
    """The header, where the data starts, its byte order, and the elements."""
    end = _HEADER_END.search(data, 0, _HEADER_BYTES)
    if end is None or not data[: end.start()].lstrip().lower().startswith(b"ply"):
        raise InputError("is truncated or not a PLY file: no header from 'ply' to 'end_header'")
    header = data[: end.start()].decode("latin-1")
    return header, end.end(), *_read_header(header)


def read(path: Path) -> Cloud:
    data = read_declared(path, rb"element +vertex +(\d+)")
    with refusing("has a damaged header: {error}", LookupError, ValueError):
        header, at, order, elements = layout(data)
        records = read_vertices(data, at, order, elements)
    return with_stamp(from_records(records), header)


def write(file: BinaryIO, particles: Particles) -> None:
    columns = exported_columns(particles)
    lines = [
        "ply",
        "format binary_little_endian 1.0",
        f"comment {stamp(particles)}",
        f"element vertex {len(particles)}",
        *(f"property float {name}" for name in columns),
        "end_header\n",
    ]
    file.writelines(["\n".join(lines).encode(), np.column_stack([*columns.values()]).astype("<f4").tobytes()])
