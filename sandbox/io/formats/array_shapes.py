"""Arrays as solvers save them: batched, transposed, in 2D, a frame after another, or one for each axis."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from sandbox.errors import InputError
from sandbox.io.formats.cloud import Array, Cloud, Series, common_radius, from_records, in_3d, series
from sandbox.io.formats.names import POSITION_NAMES, VELOCITY_NAMES, Axes, find_position, find_velocity
from sandbox.io.formats.unnamed import check_unnamed_columns

Arrays = Mapping[str, Callable[[], Array]]

_WIDEST = 16  # numbers for each particle. A longer last axis counts particles
_PLAIN_WIDTH = 7  # up to this, it is the columns even if there are fewer rows


def _as_frames(array: Array) -> Array:
    """(frames, particles, columns)."""
    shape = array.shape
    while array.ndim > 2 and 1 in array.shape:
        array = array.squeeze(array.shape.index(1))
    if array.ndim not in (2, 3) or array.dtype.names or array.dtype.kind == "b":
        raise InputError(f"holds an array of shape {shape}; save (N, 3), or (T, N, 3) for T frames")
    frames = array[None] if array.ndim == 2 else array
    count, rows, columns = frames.shape
    if columns > _WIDEST and 1 < rows <= _WIDEST:
        # Of (T, 3, N) and Matlab's (N, 3, T), the longer axis is the particles.
        return frames.transpose(2, 0, 1) if count > columns else frames.swapaxes(1, 2)
    if count > 1 and rows in (2, 3) and columns > 3 and count > _WIDEST:
        return frames.transpose(2, 0, 1)
    is_wide = columns > rows > 1 and (columns > _PLAIN_WIDTH or rows == 3)
    if is_wide or columns < 2 or (count > 1 and columns > _WIDEST):
        raise InputError(f"is ambiguous: its shape is {shape}; transpose it to (N, 3), or (T, N, 3)")
    return frames


def _vectors(rows: Array) -> Array:
    return rows[:, :3] if rows.shape[1] > 2 else in_3d(list(rows.T))


def _positions(rows: Array) -> Array:
    if rows.shape[1] > 3:
        check_unnamed_columns(rows[:, :3])
    return _vectors(rows)


def from_array(array: Array) -> Cloud | Series:
    if array.dtype.names and array.ndim in (1, 2):
        records = np.atleast_2d(array)
        return series(len(records), lambda index: from_records(records[index]))
    frames = _as_frames(array)
    return series(len(frames), lambda index: Cloud(_positions(frames[index])))


def _stacked(arrays: Arrays, axes: Axes | None) -> Array | None:
    """From an array for each axis: (N,), (N, 1), or (T, N)."""
    if axes is None:
        return None
    names = list(arrays)
    parts = [None if column is None else arrays[names[column]]() for column in axes]
    shapes = {part.shape for part in parts if part is not None}
    shape = next(iter(shapes))
    if len(shapes) > 1 or len(shape) not in (1, 2) or (None in axes and shape[1:] in ((2,), (3,))):
        return None  # they are whole vectors, or have nothing to do with each other
    stacked = np.stack([np.zeros(shape, np.float32) if part is None else part for part in parts], axis=-1)
    return stacked.reshape(1, -1, 3) if shape[1:] in ((), (1,)) else stacked


def _whole(arrays: Arrays, names: Sequence[str]) -> Array | None:
    found = (arrays[name]() for name in names if name in arrays)
    return next((_as_frames(array) for array in found if array.ndim > 1), None)


def _column(read: Callable[[], Array], frames: int, count: int, index: int) -> Array:
    values = read()
    if values.size not in (count, frames * count):
        raise InputError(
            f"an attribute of shape {values.shape} has not one value for each of {count} particles"
        )
    return values.reshape(-1, count)[index if values.size > count else 0]


def from_archive(arrays: Arrays) -> Cloud | Series:
    """Another tool's arrays, under their plain names."""
    names = list(arrays)
    axes = find_position(names)
    trusted, doubtful = POSITION_NAMES[:-2], ("x", *POSITION_NAMES[-2:])
    ways = (
        partial(_whole, arrays, trusted),
        partial(_stacked, arrays, axes),
        partial(_whole, arrays, doubtful),
    )
    position = next((found for way in ways if (found := way()) is not None), None)
    if position is None and len(names) == 1:
        return from_array(arrays[names[0]]())
    if position is None:
        raise InputError(f"has no array named 'position'; it has {', '.join(names) or 'none'}")
    velocity = _stacked(arrays, find_velocity(names, axes))
    velocity = _whole(arrays, VELOCITY_NAMES) if velocity is None else velocity
    frames, count, _ = position.shape
    if velocity is not None and velocity.shape[:2] != (frames, count):
        raise InputError(f"has velocities of shape {velocity.shape[frames == 1 :]} for {count} positions")
    times = np.zeros(frames)
    for name in filter(arrays.__contains__, ("t", "times", "time")):
        with suppress(InputError, TypeError, ValueError):  # it may be anything
            times = stated if ((stated := arrays[name]().astype(float).reshape(frames)) >= 0).all() else times
    radius = common_radius(arrays["radius"]()) if "radius" in arrays else None
    extras = {name: arrays[name]() for name in ("poses", "foam") if name in arrays and frames == 1}

    def frame(index: int) -> Cloud:
        return Cloud(
            _positions(position[index]),
            None if velocity is None else _vectors(velocity[index]),
            radius,
            float(times[index]),
            extras.get("poses"),
            extras.get("foam"),
            attributes={name: partial(_column, read, frames, count, index) for name, read in arrays.items()},
        )

    return series(frames, frame)
