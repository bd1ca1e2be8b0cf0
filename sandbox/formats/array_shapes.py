"""Arrays as solvers save them: batched, transposed, in 2D, a frame after another, or one for each axis.

What each array is follows from its name and shape, so only a frame's own numbers are ever read.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sandbox.errors import InputError
from sandbox.formats.cloud import (
    Array,
    Cloud,
    Series,
    check_count,
    common_radius,
    from_columns,
    from_records,
    in_3d,
    series,
)
from sandbox.formats.names import POSITION_NAMES, VELOCITY_NAMES, find_position
from sandbox.formats.stored import Stored
from sandbox.formats.unnamed import check_unnamed_columns
from sandbox.particles import ARRAYS

Arrays = Mapping[str, Stored]  # under their plain names

TIME_NAMES = ("time", "times", "timevalue", "t")
_WIDEST = 16  # numbers for each particle. A longer last axis counts particles
_PLAIN_WIDTH = 7  # up to this, it is the columns even if there are fewer rows
_TRUSTED, _DOUBTFUL = POSITION_NAMES[:-2], ("x", *POSITION_NAMES[-2:])
_EXTRAS = ("poses", "foam")


class _Vectors(NamedTuple):
    frames: int
    particles: int
    read: Callable[[int], Array]  # a frame's (particles, columns)


def _axes(array: Stored) -> tuple[int | None, int, int]:
    """Which of them count frames, particles and columns."""
    shape, axes = array.shape, list(range(len(array.shape)))
    while len(axes) > 2 and (single := [axis for axis in axes if shape[axis] == 1]):
        axes.remove(single[0])
    if len(axes) not in (2, 3) or array.dtype.kind not in "fiu":
        raise InputError(f"holds an array of shape {shape}; save (N, 3), or (T, N, 3) for T frames")
    first, middle, last = axes[0] if len(axes) == 3 else None, axes[-2], axes[-1]
    count, rows, columns = 1 if first is None else shape[first], shape[middle], shape[last]
    # Of (T, 3, N) and Matlab's (N, 3, T), the longer axis is the particles.
    is_turned = columns > _WIDEST and 1 < rows <= _WIDEST
    if is_turned and count <= columns:
        return first, last, middle
    if first is not None and (is_turned or (rows in (2, 3) and columns > 3 and count > _WIDEST)):
        return last, first, middle
    is_wide = columns > rows > 1 and (columns > _PLAIN_WIDTH or rows == 3)
    if is_wide or columns < 2 or (count > 1 and columns > _WIDEST):
        raise InputError(f"is ambiguous: its shape is {shape}; transpose it to (N, 3), or (T, N, 3)")
    return first, middle, last


def _vectors(array: Stored) -> _Vectors:
    frames, rows, columns = _axes(array)

    def read(index: int) -> Array:
        block = [
            slice(index, index + 1) if axis == frames else slice(None) for axis in range(len(array.shape))
        ]
        values = np.moveaxis(array.read(*block), (rows, columns), (-2, -1))
        return values.reshape(values.shape[-2:])

    return _Vectors(1 if frames is None else array.shape[frames], array.shape[rows], read)


def _positions(rows: Array) -> Array:
    if rows.shape[1] > 3:
        check_unnamed_columns(rows[:, :3])
    return rows[:, :3] if rows.shape[1] > 2 else in_3d(list(rows.T))


def _column(array: Stored, count: int, index: int) -> Array:
    """A frame's values, from an array that has one for each particle, in every frame or once for all."""
    if array.size == count:
        return array.read().reshape(count)
    # The frames have an axis of their own, or else follow one another along the only one.
    axes = [axis for axis, length in enumerate(array.shape) if length != 1]
    axis = next((axis for axis in axes if array.shape[axis] * count == array.size), axes[0])
    step = count if len(axes) == 1 else 1
    return array.read(*[slice(None)] * axis, slice(index * step, (index + 1) * step)).reshape(count)


def _is_column(array: Stored, frames: int, count: int) -> bool:
    lengths = [length for length in array.shape if length != 1]
    wanted = ([count], [frames * count], [frames, count], [count, frames]) if count != 1 else ([], [frames])
    return array.is_numeric and lengths in wanted


def _stacked(arrays: Arrays) -> _Vectors | None:
    """From an array for each axis: (N,), (N, 1), or (T, N)."""
    if (axes := find_position(names := list(arrays))) is None:
        return None
    parts = [None if column is None else arrays[names[column]] for column in axes]
    shape, *others = {part.shape for part in parts if part is not None}
    if others or len(shape) not in (1, 2) or (None in axes and shape[1:] in ((2,), (3,))):
        return None  # they are whole vectors, or have nothing to do with each other
    frames, count = (1, shape[0]) if shape[1:] in ((), (1,)) else shape

    def read(index: int) -> Array:
        return in_3d([None if part is None else _column(part, count, index) for part in parts])

    return _Vectors(frames, count, read)


def _find_positions(arrays: Arrays) -> _Vectors | None:
    numeric = {name: array for name, array in arrays.items() if array.is_numeric}

    def whole(names: tuple[str, ...]) -> _Vectors | None:
        found = (numeric[name] for name in names if name in numeric)
        return next((_vectors(array) for array in found if len(array.shape) > 1), None)

    return whole(_TRUSTED) or _stacked(numeric) or whole(_DOUBTFUL)


def has_positions(arrays: Arrays) -> bool:
    with suppress(InputError):  # the name is right, and the shape is not
        return _find_positions(arrays) is not None
    return False


def _find_velocities(arrays: Arrays, frames: int, count: int) -> tuple[_Vectors | None, str | None]:
    """The particles' own; or else None, and what is wrong with any vectors that have such a name."""
    misfit = None
    for array in (arrays[name] for name in VELOCITY_NAMES if name in arrays):
        with suppress(InputError):  # it may be a component, or a field on a grid
            found = _vectors(array)
            if _is_column(array, frames, count):
                continue
            if found[:2] == (frames, count):
                return found, None
            misfit = misfit or f"has velocities of shape {array.shape} for {count} positions"
    return None, misfit


def _times(arrays: Arrays, frames: int) -> Array:
    """If they begin before zero, they are counted from the first."""
    for array in (arrays[name] for name in TIME_NAMES if name in arrays):
        if (
            array.is_numeric
            and array.size == frames
            and np.isfinite(times := array.read().astype(float)).all()
        ):
            return times.reshape(frames) - times.min(initial=0)
    return np.zeros(frames)


def from_array(array: Stored) -> Cloud | Series:
    if array.dtype.names and len(array.shape) in (1, 2):
        *frames, count = array.shape
        check_count(count)
        return series(
            math.prod(frames),
            lambda index: from_records(array.read(*[slice(index, index + 1)] * len(frames)).reshape(count)),
        )
    position = _vectors(array)
    check_count(position.particles)
    return series(position.frames, lambda index: Cloud(_positions(position.read(index))))


def from_archive(arrays: Arrays, is_strict: bool = False) -> Cloud | Series:
    """Another tool's arrays. Velocities that are not the particles' get a note, or are refused if strict."""
    position = _find_positions(arrays)
    if position is None and len(arrays) == 1:
        return from_array(*arrays.values())
    if position is None:
        raise InputError(f"has no array named 'position'; it has {', '.join(arrays) or 'none'}")
    frames, count = position.frames, check_count(position.particles)
    velocity, misfit = _find_velocities(arrays, frames, count)
    if misfit and is_strict:
        raise InputError(misfit)
    columns = {name: array for name, array in arrays.items() if _is_column(array, frames, count)}
    shared: dict[str, Any] = {}
    radii = None if "radius" in columns else arrays.get("radius")  # one for all, or for each frame or axis
    if radii and radii.is_numeric and radii.size <= max(frames, 3 * count):
        shared["radius"] = common_radius(radii.read())
    for name in _EXTRAS:
        if name in arrays and frames == 1 and arrays[name].shape[1:] == (ARRAYS[name].width,):
            shared[name] = arrays[name].read()

    def frame(index: int) -> Cloud:
        cloud = from_columns(
            {name: partial(_column, array, count, index) for name, array in columns.items()},
            _positions(position.read(index)),
            None if velocity is None else velocity.read(index)[:, :3],
        )
        is_unused = misfit and cloud.velocity is None
        notes = (f"{misfit}, which are not used",) if is_unused else cloud.notes
        return replace(cloud, time=float(_times(arrays, frames)[index]), notes=notes, **shared)

    return series(frames, frame)
