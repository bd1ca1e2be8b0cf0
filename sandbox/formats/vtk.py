"""Legacy .vtk files, ASCII or binary, versions 2 to 5.1: any dataset that lists its points."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import numpy as np

from sandbox.errors import InputError
from sandbox.formats.cloud import (
    TYPES,
    Array,
    Attribute,
    Cloud,
    binary_values,
    check_count,
    exported_columns,
    from_attributes,
    plain_name,
    read_declared,
    stamp,
    text_values,
    truncated,
    with_stamp,
)
from sandbox.formats.names import VELOCITY_NAMES
from sandbox.host.reading import Data, decode_text
from sandbox.particles import Particles

_TYPES = TYPES | {"long": "i8", "ulong": "u8", "vtkidtype": "i4"}
_OWN_SPELLING = re.compile("^vtktype|^signed_|(?<=^u)nsigned_")  # of those
_CELL_LISTS = ("cells", "vertices", "lines", "polygons", "triangle_strips")
_COMPONENTS = {"vectors": 3, "normals": 3, "tensors": 9, "tensors6": 6, "global_ids": 1, "pedigree_ids": 1}
_VERTEX_CELL = 1
_Array = tuple[int, Attribute]  # with its number of rows

_HEADER = re.compile(rb"\s*#\s*vtk DataFile(.*?)^[ \t]*(ascii|binary)[ \t\r]*\n", re.I | re.M | re.S)
_HEADER_BYTES = 2048  # the title may have 256 characters
_LINE = re.compile(rb"[\s\x1a]*+([^\n]{0,1024})\n?")
_NUMBERS = re.compile(rb"(?:[-+.0-9e\s]++|(?:nan(?:\(\w*\))?|inf(?:inity)?)(?!\w))*+", re.I)
_BLANK_LINE = re.compile(rb"\n[ \t\r]*\n|\Z")
_COUNTED_AT_ONCE = 1 << 20  # bytes


def _word_count(data: Data, start: int, end: int) -> int:
    """Without holding them."""
    count, last = 0, b" "
    for at in range(start, end, _COUNTED_AT_ONCE):
        text = last + data[at : min(at + _COUNTED_AT_ONCE, end)]
        is_word = np.frombuffer(text, np.uint8) > ord(" ")
        count, last = count + int(np.count_nonzero(is_word[1:] > is_word[:-1])), text[-1:]
    return count


class _Sections:
    """A cursor over the file's body, which alternates keyword lines with blocks of values."""

    def __init__(self, data: Data, at: int, binary: bool) -> None:
        self.data, self.at, self.binary = data, at, binary
        self._line_start = at

    def line(self) -> list[str]:
        """The words of the next line that has any, in lower case. Notes on the last array are skipped."""
        while (found := _LINE.match(self.data, self.at)) and found[1].strip().lower() == b"metadata":
            blank = _BLANK_LINE.search(self.data, found.end() - 1)
            self.at = blank.end() if blank else len(self.data)
        assert found  # the pattern matches even nothing
        self.at, self._line_start = found.end(), found.start(1)
        return found[1].decode("latin-1").lower().split()

    def after_words(self, count: int) -> None:
        """Values may begin on the line just read, after this many words."""
        found = re.compile(rb"(?:\S+[ \t]+){%d}(?=[-+.\d])" % count).match(self.data, self._line_start)
        if found and not self.binary:
            self.at = found.end()

    def optional_line(self, keyword: str) -> list[str] | None:
        start = self.at
        if (words := self.line())[:1] == [keyword]:
            return words
        self.at = start
        return None

    def values(self, count: int, kind: str, what: str) -> Callable[[], Array]:
        """Passes over them, and gives what reads them."""
        if kind == "bit":
            count, kind = -(-count // 8) if self.binary else count, "char"
        if (code := _TYPES.get(_OWN_SPELLING.sub("", kind))) is None:
            raise InputError(f"is truncated or damaged: {what} has the unknown type '{kind}'")
        if self.binary:
            values = binary_values(self.data, self.at, np.dtype(">" + code), count, what)
            self.at += values.nbytes
            return values.copy
        numbers = _NUMBERS.match(self.data, self.at)
        start, end = self.at, numbers.end() if numbers else self.at
        if self.data[end : end + 1] not in (b"", b"\x1a"):  # DOS tools end a file with Ctrl-Z
            end = max(start, self.data.rfind(b"\n", start, end))
        self.at = end
        if (found := _word_count(self.data, start, end)) != count:
            raise InputError(f"is truncated or damaged: {what} should hold {count} numbers, not {found}")
        return lambda: text_values(self.data[start:end], count, what)

    def skip_strings(self, count: int) -> None:
        for _ in range(count):
            if self.at >= len(self.data):
                raise truncated("an array of strings")
            if self.binary:  # the top two bits say how many bytes the length takes
                size = (8, 4, 2, 1)[self.data[self.at] >> 6]
                self.at += size + int.from_bytes(self.data[self.at : self.at + size]) % 2 ** (8 * size - 2)
            else:
                self.at = self.data.find(b"\n", self.at) + 1 or len(self.data)

    def array(self, name: str, rows: int, columns: int, kind: str) -> dict[str, _Array]:
        if kind in ("string", "utf8_string"):
            self.skip_strings(rows * columns)
            return {}
        values = self.values(rows * columns, kind, f"the array '{name}'")
        return {} if kind == "bit" else {plain_name(name): (rows, (columns, values))}

    def skip_cells(self, keyword: str, count: int, size: int) -> None:
        if offsets := self.optional_line("offsets"):  # version 5.1
            self.values(count, offsets[1], "OFFSETS")
            self.values(size, self.line()[1], "CONNECTIVITY")
        else:
            self.values(size, "int", keyword.upper())

    def attributes(self, keyword: str, words: list[str], rows: int) -> dict[str, _Array]:
        color = "unsigned_char" if self.binary else "float"
        if keyword == "field":
            arrays: dict[str, _Array] = {}
            for _ in range(int(words[1])):
                if (line := self.line()) != ["null_array"]:
                    self.after_words(4)
                    arrays |= self.array(line[0], int(line[2]), int(line[1]), line[3])
            return arrays
        if keyword == "scalars":
            if self.optional_line("lookup_table"):
                self.after_words(2)
            return self.array(words[0], rows, int(words[2]) if words[2:] else 1, words[1])
        if keyword in _COMPONENTS:
            self.after_words(3)
            return self.array(words[0], rows, _COMPONENTS[keyword], words[1])
        if keyword == "texture_coordinates":
            self.array(words[0], rows, int(words[1]), words[2])
        elif keyword == "color_scalars":
            self.array(words[0], rows, int(words[1]), color)
        elif keyword == "lookup_table":
            self.array(words[0], int(words[1]), 4, color)
        else:
            raise InputError(f"is truncated or damaged: unexpected {keyword[:20]!r} near byte {self.at}")
        return {}


def _read_body(sections: _Sections) -> Cloud:
    position, attributes = None, {}
    rows, on_points = 0, False
    while line := sections.line():
        keyword, *words = line
        if keyword in ("points", "cell_types", *_CELL_LISTS):
            sections.after_words(2 if keyword == "cell_types" else 3)
        if keyword == "points":
            count = check_count(int(words[0]))
            position = sections.values(3 * count, words[1], "POINTS")().reshape(count, 3)
        elif keyword == "dataset" and words[0] in ("structured_points", "rectilinear_grid"):
            raise InputError(f"holds a {words[0].upper()} volume, not particles")
        elif keyword in _CELL_LISTS:
            sections.skip_cells(keyword, int(words[0]), int(words[1]))
        elif keyword == "cell_types":
            sections.values(int(words[0]), "int", "CELL_TYPES")
        elif keyword in ("point_data", "cell_data"):
            rows, on_points = int(words[0]), keyword == "point_data"
        elif keyword not in ("dataset", "dimensions") and not keyword.startswith("#"):
            arrays = sections.attributes(keyword, words, rows)
            attributes.update(arrays if on_points else {})
    if position is None:
        raise InputError("is truncated or holds no particles: it has no POINTS")
    for name, (rows, (columns, _)) in attributes.items():
        if rows != len(position) and name in VELOCITY_NAMES and columns in (2, 3):
            raise InputError(f"has {rows} velocities for {len(position)} positions")
    return from_attributes(
        position, {name: own for name, (rows, own) in attributes.items() if rows == len(position)}
    )


def read(path: Path) -> Cloud:
    data = read_declared(path, rb"^\s?points +(\d+)")
    if b"\r" in (head := data[:_HEADER_BYTES]) and b"\n" not in head:
        data = decode_text(data[:]).encode()
    header = _HEADER.match(data[:_HEADER_BYTES])
    if header is None:
        raise InputError("is truncated or not a legacy VTK file: no '# vtk DataFile' and ASCII or BINARY")
    binary = header[2].lower() == b"binary"
    sections = _Sections(data, header.end(), binary)
    try:
        cloud = _read_body(sections)
    except InputError:
        raise
    except (IndexError, ValueError) as error:
        raise InputError(f"is truncated or damaged: an incomplete line before byte {sections.at}") from error
    ours = with_stamp(cloud, header[1].decode("latin-1"))
    if ours is not cloud and cloud.radius is None and len(cloud.position):
        raise truncated("its point data")  # we write the radii last
    return ours


def write(file: BinaryIO, particles: Particles) -> None:
    """Binary version 4.1 with a vertex cell per particle, as SPlisHSPlasH writes it."""
    count, columns = len(particles), exported_columns(particles, "position", "velocity")
    file.write(
        f"# vtk DataFile Version 4.1\n{stamp(particles)}\nBINARY\nDATASET UNSTRUCTURED_GRID\n".encode()
    )
    point_data = f"POINT_DATA {count}\nFIELD FieldData {1 + len(columns)}"
    for heading, values, dtype in (
        (f"POINTS {count} float", particles.position, ">f4"),
        (f"CELLS {count} {2 * count}", np.column_stack([np.ones(count, int), np.arange(count)]), ">i4"),
        (f"CELL_TYPES {count}", np.full(count, _VERTEX_CELL), ">i4"),
        (f"{point_data}\nvelocity 3 {count} float", particles.velocity, ">f4"),
        *((f"{name} 1 {count} float", column, ">f4") for name, column in columns.items()),
    ):
        file.writelines([f"{heading}\n".encode(), values.astype(dtype).tobytes(), b"\n"])
