"""Houdini's classic binary geometry, version 5, as Partio and SPlisHSPlasH write it: gzipped or not."""

import gzip
import io
import struct
import zlib
from functools import partial
from pathlib import Path

import numpy as np

from sandbox.errors import InputError
from sandbox.formats.cloud import Array, Cloud, check_count, from_attributes, plain_name, truncated
from sandbox.formats.names import VELOCITY_NAMES
from sandbox.host.reading import GZIP_MAGIC, check_size, refusing

_FLOAT, _INT, _INDEX, _VECTOR = 0, 1, 4, 5
_POSITION_WORDS = 4  # x, y, z and a homogeneous w
_END_MARK = b"\xff"
# Bounds on what we pass over, so that a small gzipped file cannot keep us unpacking for long.
_MAX_ATTRIBUTES = 1024
_MAX_HEADER_BYTES = 4 * 1024**2
_TAIL_BYTES_PER_POINT, _TAIL_BYTES = 64, 64 * 1024**2
_READ_AT_ONCE = 1 << 20  # bytes


def _take(stream: io.BufferedIOBase, size: int, what: str) -> bytes:
    data = stream.read(size)
    if len(data) < size:
        raise truncated(what)
    return data


def _header_bytes(stream: io.BufferedIOBase, size: int) -> bytes:
    if stream.tell() + size > _MAX_HEADER_BYTES:
        raise InputError(f"is damaged: its header runs past {_MAX_HEADER_BYTES:,} bytes")
    return _take(stream, size, "its header")


def _integers(stream: io.BufferedIOBase, layout: str) -> tuple[int, ...]:
    return struct.unpack(layout, _header_bytes(stream, struct.calcsize(layout)))


def _string(stream: io.BufferedIOBase) -> str:
    return _header_bytes(stream, _integers(stream, ">H")[0]).decode("latin-1")


def _read_attributes(stream: io.BufferedIOBase, count: int) -> tuple[dict[str, tuple[range, str]], int]:
    """The columns and type of each numeric attribute, and the number of 4-byte words a point takes."""
    if count > _MAX_ATTRIBUTES:
        raise InputError(f"is damaged: it declares {count} point attributes")
    columns, words = {}, _POSITION_WORDS
    for _ in range(count):
        name = _string(stream)
        size, _qualifier, kind = _integers(stream, ">HHH")
        if kind == _INDEX:
            for _ in range(_integers(stream, ">I")[0]):
                _string(stream)
        elif kind in (_FLOAT, _INT, _VECTOR):
            _header_bytes(stream, 4 * size)  # the default value
        else:
            raise InputError(f"attribute {name[:40]!r} has type {kind}, which is not read; remove it")
        if kind != _INDEX:
            columns[plain_name(name)] = range(words, words + size), ">i4" if kind == _INT else ">f4"
        words += size
    return columns, words


def _read_points(stream: io.BufferedIOBase, count: int, words: int, kept: list[int]) -> Array:
    """Only these of each point's words."""
    step, blocks = max(_READ_AT_ONCE // (4 * words), 1), [np.empty((0, len(kept)), "u4")]
    for first in range(0, count, step):
        data = _take(stream, 4 * words * min(step, count - first), "its points")
        blocks.append(np.frombuffer(data, "u4").reshape(-1, words).take(kept, axis=1))
    return np.concatenate(blocks)


def _check_tail(stream: io.BufferedIOBase, most: int) -> None:
    """Reading to the end is what makes gzip compare its checksum."""
    start, last = stream.tell(), b""
    while piece := stream.read(_READ_AT_ONCE):
        if stream.tell() - start >= most:
            raise InputError(
                f"has more after its points than the limit of {most:,} bytes; export points only"
            )
        last = piece
    if not last.endswith(_END_MARK):
        raise truncated("what follows its points")


def _read_stream(stream: io.BufferedIOBase) -> Cloud:
    if _header_bytes(stream, 5) != b"BgeoV":
        raise InputError("is not classic Houdini geometry; in Houdini 12 or later, save it as .bhclassic")
    version, count, _prims, _groups, _prim_groups, attributes, *_ = _integers(stream, ">iiiiiIiii")
    if version != 5:
        raise InputError(f"is classic geometry of version {version}; only version 5 is read")
    check_count(count)
    columns, words = _read_attributes(stream, attributes)
    check_size(4 * words * count)
    kept, places = [0, 1, 2], {}
    for name, (where, kind) in columns.items():
        if len(where) == 1 or (name in VELOCITY_NAMES and len(where) <= 3):
            places[name] = slice(len(kept), len(kept) + len(where)), kind
            kept += where
    points = _read_points(stream, count, words, kept)
    _check_tail(stream, _TAIL_BYTES + _TAIL_BYTES_PER_POINT * count)
    own = {name: points.view(kind)[:, where] for name, (where, kind) in places.items()}
    return from_attributes(
        points.view(">f4")[:, :3],
        {name: (each.shape[1], partial(np.asarray, each)) for name, each in own.items()},
    )


def read(path: Path) -> Cloud:
    with path.open("rb") as file:
        if not file.peek().startswith(GZIP_MAGIC):
            return _read_stream(file)
        with refusing("is truncated or damaged: {error}", EOFError, gzip.BadGzipFile, zlib.error):
            return _read_stream(gzip.GzipFile(fileobj=file))
