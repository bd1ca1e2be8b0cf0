"""NumPy's files: a bare .npy array, and .npz, our own format. Nothing is ever unpickled."""

import math
import tokenize
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import IO, BinaryIO

import numpy as np
from numpy.lib import format as npy

from sandbox.errors import InputError
from sandbox.io.formats.cloud import (
    FORMAT_VERSION,
    POSITION_NAMES,
    VELOCITY_NAMES,
    Array,
    Cloud,
    check_count,
    check_version,
    common_radius,
    from_records,
    truncated,
)
from sandbox.io.formats.table import check_unnamed_columns
from sandbox.io.reading import check_size
from sandbox.particles import Particles

_ONLY_OURS = (
    "motions",
    "foam_motion",
    "ripples",
    "ripple_area",
    "dye",
)  # in other tools' archives they could be anything
_SAVED = ("position", "velocity", "radius", "poses", "foam", "time", *_ONLY_OURS)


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
        raise InputError("holds pickled Python objects, which are never loaded; save an array of numbers")
    if dtype.kind not in "fiu" and not dtype.names:
        raise InputError(f"holds values of type {dtype}, not real numbers")
    for length in shape:
        check_count(length)
    size = math.prod(shape) * dtype.itemsize
    check_size(size)
    if size > available or len(data := file.read(size)) < size:
        raise truncated("its array")
    return np.frombuffer(data, dtype).reshape(shape, order="F" if fortran else "C")


def _from_array(array: Array) -> Cloud:
    if array.dtype.names and array.ndim == 1:
        return from_records(array)
    if array.ndim != 2 or array.shape[1] < 3 or array.dtype.names:
        raise InputError(f"holds an array of shape {array.shape}; save one frame to a file, as (N, 3)")
    if array.shape[1] > 3:
        if len(array) == 3:
            raise InputError(f"is ambiguous: its shape is {array.shape}; transpose it to (N, 3)")
        check_unnamed_columns(array[:, 0])
    return Cloud(array[:, :3])


def read_npy(path: Path) -> Cloud:
    with path.open("rb") as file:
        return _from_array(_read_array(file, path.stat().st_size))


def _read_archive(archive: zipfile.ZipFile) -> Cloud:
    members = {member.filename.removesuffix(".npy").lower(): member for member in archive.infolist()}
    check_size(sum(member.file_size for member in members.values()))

    def load(*names: str) -> Array | None:
        for name in filter(members.__contains__, names):
            with archive.open(members[name]) as file:
                return _read_array(file, members[name].file_size)
        return None

    def number(name: str) -> float:
        array = load(name)
        if array is not None and (array.size != 1 or array.dtype.names or not np.isfinite(array).all()):
            raise InputError(f"'{name}' must be one finite number")
        return 0 if array is None else array.item()

    check_version(math.ceil(number("version")))
    position = load(*POSITION_NAMES)
    if position is None:
        if len(members) == 1 and (only := load(*members)) is not None:
            return _from_array(only)
        raise InputError(f"has no array named 'position'; it has {', '.join(members) or 'none'}")
    radius = common_radius(load("radius"))
    return Cloud(
        position,
        load(*VELOCITY_NAMES),
        radius,
        number("time"),
        load("poses"),
        load("foam"),
        *(load(name) if "version" in members else None for name in _ONLY_OURS),
    )


def read_npz(path: Path) -> Cloud:
    try:
        with zipfile.ZipFile(path) as archive:
            return _read_archive(archive)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, TypeError) as error:
        raise InputError(f"is truncated, damaged or not an .npz file: {error}") from error


def write_npz(file: BinaryIO, particles: Particles) -> None:
    np.savez(file, version=FORMAT_VERSION, **{key: getattr(particles, key) for key in _SAVED})
