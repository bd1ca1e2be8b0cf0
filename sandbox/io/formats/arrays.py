"""NumPy's files: a bare .npy array, and .npz, our own format. Nothing is ever unpickled."""

import math
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from sandbox.errors import InputError
from sandbox.io.formats.array_shapes import from_archive, from_array
from sandbox.io.formats.cloud import (
    FORMAT_VERSION,
    Array,
    Cloud,
    Series,
    check_count,
    check_version,
    common_radius,
    truncated,
)
from sandbox.io.formats.names import plain_name
from sandbox.io.reading import check_size
from sandbox.particles import Particles

_SAVED = (
    *("position", "velocity", "radius", "poses", "foam", "time", "motions", "foam_motion"),
    *("ripples", "ripple_area", "dye", "dye_tracers"),
)


class _PickledError(InputError): ...


def _read_array(file: IO[bytes], available: int) -> Array:
    """Check what the header declares against the limits and the bytes that follow, then load it."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about headers that Python 2 wrote
            short = npy.read_magic(file) == (1, 0)
            shape, fortran, dtype = (npy.read_array_header_1_0 if short else npy.read_array_header_2_0)(file)
    except (ValueError, SyntaxError, TypeError, tokenize.TokenError) as error:
        raise InputError("is truncated or not a NumPy array: its header cannot be read") from error
    if dtype.hasobject:
        raise _PickledError("holds pickled Python objects, which are never loaded; save an array of numbers")
    if dtype.kind not in "fiub" and not dtype.names:
        raise InputError(f"holds values of type {dtype}, not real numbers")
    for length in shape:
        check_count(length)
    size = math.prod(shape) * dtype.itemsize
    check_size(size)
    if size > available or len(data := file.read(size)) < size:
        raise truncated("its array")
    return np.frombuffer(data, dtype).reshape(shape, order="F" if fortran else "C")


def read_npy(path: Path) -> Cloud | Series:
    with path.open("rb") as file:
        return from_array(_read_array(file, path.stat().st_size))


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, TypeError) as error:
        raise InputError(f"is truncated, damaged or not an .npz file: {error}") from error


def _read_member(path: Path, member: zipfile.ZipInfo) -> Array:
    with _opened(path) as archive, archive.open(member) as file:
        return _read_array(file, member.file_size)


def _number(arrays: Mapping[str, Callable[[], Array]], name: str) -> float:
    array = arrays[name]() if name in arrays else np.zeros(())
    if array.size != 1 or array.dtype.names or not np.isfinite(array).all():
        raise InputError(f"'{name}' must be one finite number")
    return array.item()


def _read_ours(arrays: Mapping[str, Callable[[], Array]]) -> Cloud:
    check_version(math.ceil(_number(arrays, "version")))
    values: dict[str, Any] = {name: arrays[key]() for name in _SAVED if (key := plain_name(name)) in arrays}
    values |= {"radius": common_radius(values.get("radius")), "time": _number(arrays, "time")}
    return Cloud(**values, is_ours=True)


def read_npz(path: Path) -> Cloud | Series:
    with _opened(path) as archive:
        members = archive.infolist()
    check_size(sum(member.file_size for member in members))
    arrays = {
        plain_name(member.filename.removesuffix(".npy")): cache(partial(_read_member, path, member))
        for member in members
    }
    if "version" in arrays and "position" in arrays:
        return _read_ours(arrays)
    try:
        return from_archive(arrays)
    except InputError as error:
        if isinstance(error, _PickledError) or any(map(_is_pickled, arrays.values())):
            raise InputError(
                "is another tool's archive of pickled Python objects, as PySPH writes, and those are never "
                "loaded; export VTK from that tool"
            ) from error
        if "version" in arrays:
            check_version(math.ceil(_number(arrays, "version")))
        raise


def _is_pickled(read: Callable[[], Array]) -> bool:
    try:
        read()
    except InputError as error:
        return isinstance(error, _PickledError)
    return False


def write_npz(file: BinaryIO, particles: Particles) -> None:
    np.savez(file, version=FORMAT_VERSION, **{key: getattr(particles, key) for key in _SAVED})
