"""NumPy's files: a bare .npy array, and .npz, our own format. Nothing is ever unpickled."""

import math
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import IO, Any, BinaryIO, Literal, NamedTuple

import numpy as np
from numpy.lib import format as npy

from sandbox.errors import InputError
from sandbox.formats.array_shapes import Arrays, from_archive, from_array
from sandbox.formats.cloud import (
    FORMAT_VERSION,
    Array,
    Cloud,
    Series,
    check_count,
    check_version,
    common_radius,
    truncated,
)
from sandbox.formats.names import plain_name
from sandbox.formats.stored import Stored, computed, raw
from sandbox.host.reading import check_size, refusing
from sandbox.particles import FIELDS, Particles

_SAVED = tuple(dict.fromkeys(("position", "velocity", *FIELDS)))  # in the order that files have had
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, TypeError)
_reporting_damage = partial(refusing, "is truncated, damaged or not an .npz file: {error}", *_DAMAGE)


class _Header(NamedTuple):
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    order: Literal["C", "F"]


def _read_header(file: IO[bytes]) -> _Header:
    why = "is truncated or not a NumPy array: its header cannot be read"
    with refusing(why, ValueError, SyntaxError, TypeError, tokenize.TokenError), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about headers that Python 2 wrote
        short = npy.read_magic(file) == (1, 0)
        shape, fortran, dtype = (npy.read_array_header_1_0 if short else npy.read_array_header_2_0)(file)
    if min(shape, default=0) < 0:
        raise InputError(f"is damaged: it declares an array of shape {shape}")
    return _Header(shape, dtype, "F" if fortran else "C")


def _check_numbers(dtype: np.dtype[Any]) -> None:
    if dtype.hasobject:
        raise InputError("holds pickled Python objects, which are never loaded; save an array of numbers")
    if dtype.kind not in "fiub" and not dtype.names:
        raise InputError(f"holds values of type {dtype}, not real numbers")


def read_npy(path: Path) -> Cloud | Series:
    with path.open("rb") as file:
        header, start = _read_header(file), file.tell()
    _check_numbers(header.dtype)
    return from_array(raw(path, start, *header))


def _read_member(path: Path, member: zipfile.ZipInfo) -> Array:
    with _reporting_damage(), zipfile.ZipFile(path) as archive, archive.open(member) as file:
        shape, dtype, order = _read_header(file)
        _check_numbers(dtype)
        size = math.prod(shape) * dtype.itemsize
        if size > member.file_size or len(data := file.read(size)) < size:
            raise truncated("its array")
    return np.frombuffer(data, dtype).reshape(shape, order=order)


def _members(path: Path) -> Iterator[tuple[str, Stored]]:
    with _reporting_damage(), zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            with archive.open(member) as file:
                if file.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX or member.filename.endswith(".npy"):
                    file.seek(0)
                    shape, dtype, _ = _read_header(file)
                    whole = cache(partial(_read_member, path, member))
                    yield plain_name(member.filename.removesuffix(".npy")), computed(shape, dtype, whole)


def _number(arrays: Arrays, name: str) -> float:
    if name not in arrays:
        return 0.0
    array = arrays[name]
    if array.size != 1 or array.dtype.names or not np.isfinite(array.read()).all():
        raise InputError(f"'{name}' must be one finite number")
    return array.read().item()


def _read_ours(arrays: Arrays) -> Cloud:
    check_version(math.ceil(_number(arrays, "version")))
    wanted = {name: arrays[key] for name in _SAVED if (key := plain_name(name)) in arrays}
    check_count(max(max(array.shape, default=0) for array in wanted.values()))
    check_size(sum(array.size * array.dtype.itemsize for array in wanted.values()))
    values: dict[str, Any] = {name: array.read() for name, array in wanted.items()}
    values |= {"radius": common_radius(values.get("radius")), "time": _number(arrays, "time")}
    return Cloud(**values, is_ours=True)


def read_npz(path: Path) -> Cloud | Series:
    arrays = dict(_members(path))
    if "version" in arrays and "position" in arrays:
        return _read_ours(arrays)
    try:
        return from_archive(arrays, is_strict=True)
    except InputError as error:
        if any(array.dtype.hasobject for array in arrays.values()):
            raise InputError(
                "is another tool's archive of pickled Python objects, as PySPH writes, and those are never "
                "loaded; export VTK from that tool"
            ) from error
        if "version" in arrays:
            check_version(math.ceil(_number(arrays, "version")))
        raise


def write_npz(file: BinaryIO, particles: Particles) -> None:
    np.savez(file, version=FORMAT_VERSION, **{key: getattr(particles, key) for key in _SAVED})
