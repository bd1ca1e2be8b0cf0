"""One frame of particles, from or to a file."""

import io
import logging
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from sandbox.errors import InputError, suggest
from sandbox.formats import arrays, bgeo, hdf5, ply, table, vtk, vtk_lists, vtu, xdmf, xyz
from sandbox.formats.cloud import Array, Cloud, Series
from sandbox.host.atomic import atomic_write, output_suffix, write_bytes
from sandbox.host.behind import Behind
from sandbox.host.reading import StrPath, check_file, naming
from sandbox.io.frame_names import TABLE_SUFFIXES, format_suffix
from sandbox.io.selection import check_select, liquid_of
from sandbox.io.staging import estimate_radius
from sandbox.particles import ARRAYS, FIELDS, Particles

READERS: dict[str, Callable[[Path], Cloud | Series]] = {
    ".vtk": vtk.read,
    ".vtu": vtu.read,
    ".vtp": vtu.read,
    ".pvtu": vtk_lists.read_pieces,
    ".pvtp": vtk_lists.read_pieces,
    ".pvd": vtk_lists.read_collection,
    ".bgeo": bgeo.read,
    ".bhclassic": bgeo.read,
    ".ply": ply.read,
    ".xyz": xyz.read,
    **dict.fromkeys(TABLE_SUFFIXES, table.read),
    **dict.fromkeys((".h5", ".hdf5", ".hdf", ".h5part", ".vtkhdf"), hdf5.read),
    **dict.fromkeys((".xdmf", ".xmf"), xdmf.read),
    ".npy": arrays.read_npy,
    ".npz": arrays.read_npz,
}
WRITERS: dict[str, Callable[[BinaryIO, Particles], None]] = {
    ".npz": arrays.write_npz,
    ".vtk": vtk.write,
    ".ply": ply.write,
}
UP_AXES = ("y", "z")


def _z_to_y(rows: Array | None) -> Array | None:
    """A quarter turn about x. Swapping two axes would mirror the data."""
    if rows is None:
        return None
    return np.column_stack([rows[:, 0], rows[:, 2], -rows[:, 1].astype(np.float64), rows[:, 3:]])


def open_file(path: Path, in_sequence: bool = False) -> Cloud | Series:
    """All that a file holds, just as it has it."""
    with naming(path):
        check_file(path, limit=None)  # each reader measures what it reads
        suffix = format_suffix(path)
        if suffix == ".sc":
            raise InputError("is compressed with Blosc; in Houdini, save it as .bhclassic")
        if suffix not in READERS:
            raise InputError(f"unknown particle format '{suffix}'; {suggest(suffix, READERS)}")
        # Raw triples have no header, so a frame from before the liquid appears has no bytes.
        if not path.stat().st_size and not (in_sequence and suffix == ".xyz"):
            raise InputError("is empty")
        with np.errstate(invalid="ignore"):  # a damaged file's signalling NaNs are reported as NaNs
            return READERS[suffix](path)


def read_cloud(
    path: Path, up: str, in_sequence: bool = False, frame: int | None = None, select: str | None = None
) -> Cloud:
    """The liquid in a file, or in one of its frames."""
    check_choices(up, select)
    return cloud_of(path, open_file(path, in_sequence), frame, up, select, in_sequence)


def check_choices(up: str, select: str | None) -> None:
    if up not in UP_AXES:
        raise InputError(f"up: unknown axis '{up}'; {suggest(up, UP_AXES)}")
    check_select(select)


def cloud_of(
    path: Path, held: Cloud | Series, frame: int | None, up: str, select: str | None, in_sequence: bool
) -> Cloud:
    length = held.length if isinstance(held, Series) else 1
    with naming(path), np.errstate(invalid="ignore"):
        if frame is None and length > 1:
            raise InputError(f"holds {length} frames; open it by itself as a sequence, or choose a frame")
        if not 0 <= (frame or 0) < length:
            raise InputError(f"has no frame {frame}; the last is {length - 1}")
        cloud = liquid_of(held.frame(frame or 0) if isinstance(held, Series) else held, select, in_sequence)
    if up == "y":
        return cloud
    turned = {name: _z_to_y(getattr(cloud, name)) for name, each in ARRAYS.items() if each.kind != "scalar"}
    return replace(cloud, **turned | dict.fromkeys(("poses", "motions", "ripples")))


def check_radius(radius: float | None) -> None:
    if radius is not None and not (math.isfinite(radius) and radius > 0):
        raise InputError(f"radius must be a positive number, not {radius}")


def read_particles(
    path: StrPath,
    radius: float | None = None,
    up: str = "y",
    frame: int | None = None,
    select: str | None = None,
) -> Particles:
    """One frame, in the file's own units and place.

    Without `radius`, the file's is used, or else one estimated from the spacing. `up="z"` turns z-up data.
    `frame` picks one of several in the file, and `select` picks particles, as `--select` does. The `sandbox`
    logger is told what was left out.
    """
    check_radius(radius)
    cloud = read_cloud(Path(path), up, frame=frame, select=select)
    for note in cloud.notes:
        logging.getLogger("sandbox").warning("%s: %s", path, note)
    radius = radius or cloud.radius or estimate_radius(cloud.position)
    with naming(Path(path)):
        return Particles(**{name: getattr(cloud, name) for name in FIELDS} | {"radius": radius})


def write_particles(path: StrPath, particles: Particles) -> None:
    """Write .npz, .vtk or .ply. All keep position, velocity, radius and time; .npz all the rest too."""
    write = _writer_of(path)
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        write(file, particles)


def write_frame(path: StrPath, particles: Particles, behind: Behind) -> None:
    """Only the disk's work is left `behind`. The rest would wait there for Python's lock."""
    _writer_of(path)(file := io.BytesIO(), particles)
    behind.run(write_bytes, path, file.getbuffer())


def _writer_of(path: StrPath) -> Callable[[BinaryIO, Particles], None]:
    return WRITERS[output_suffix(path, WRITERS, "cannot write particles as")]
