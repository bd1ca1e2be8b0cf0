"""A frame as its file has it, and what all the readers share: counts, columns and our own stamp."""

import math
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sandbox.errors import InputError
from sandbox.formats.names import (
    POSITION_NAMES as POSITION_NAMES,
    UNIT_IN_NAME as UNIT_IN_NAME,
    VELOCITY_NAMES,
    Axes,
    find_position,
    find_vector as find_vector,
    find_velocity,
    in_plane,
    plain_name,
    velocity_axes,
)
from sandbox.host.limits import MAX_FRAMES, MAX_PARTICLES
from sandbox.host.reading import Data, decode_text, read_unpacked, refusing, wide_encoding
from sandbox.particles import ARRAYS, CHANNELS, Channel, Particles, channels_of

Array = NDArray[Any]
Columns = Mapping[str, Callable[[], Array]]
Attribute = tuple[int, Callable[[], Array]]  # how many numbers each particle has, and what reads them

# The channels that .ply and .vtk files keep
EXPORTED = {name: channel for name, channel in CHANNELS.items() if channel.stem is not None}
# NumPy's codes for the types that files name, as C does or by their bits
TYPES = {
    **{"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"},
    **{"float": "f4", "double": "f8", "float32": "f4", "float64": "f8"},
    **{f"int{8 * size}": f"i{size}" for size in (1, 2, 4, 8)},
    **{f"uint{8 * size}": f"u{size}" for size in (1, 2, 4, 8)},
}
FORMAT_VERSION = 1
# Micrometres on a map grid stay below this. Bytes read as the wrong type seldom do.
MAX_COORDINATE = 1e15

_STAMP = re.compile(r"Liquid Sandbox particles version (\d{1,9})(?: radius (\S+) time (\S+))?")
_NO_W = (
    "has u and v but no w, and is not flat, so they are taken for a texture's coordinates and it has no "
    "velocity; if they are one, name them vx and vy"
)


def _with_every_array(cls: type) -> type:
    """Each array of `Particles` that the class does not place becomes a field, after the rest."""
    for name in ARRAYS:
        if name not in cls.__annotations__:
            cls.__annotations__[name] = Array | None
            setattr(cls, name, None)
    return cls


@dataclass(frozen=True)
@_with_every_array
class Cloud:
    """In the file's own units, axes and precision. None stands for what the file does not say."""

    position: Array
    velocity: Array | None = None
    radius: float | None = None
    time: float = 0.0
    poses: Array | None = None
    foam: Array | None = None
    motions: Array | None = None
    foam_motion: Array | None = None
    ripples: Array | None = None
    ripple_area: Array | None = None
    dye: Array | None = None
    # Numbers or words, one for each particle, under their plain names. Each is read only if it is asked for.
    attributes: Mapping[str, Callable[[], Array]] = field(default_factory=dict)
    is_ours: bool = False  # written by this program, and so taken exactly as it is
    notes: tuple[str, ...] = ()  # what was left out or mended
    dye_tracers: Array | None = None
    unit: float = 1.0  # the metres in its unit of length, if it names that
    with_walls: Callable[[], "Cloud"] | None = None  # reads it again, with the parts that were left unread
    mixture: Array | None = None

    def __post_init__(self) -> None:
        for name, channel in ARRAYS.items():
            if (values := getattr(self, name)) is not None:
                _check_table(channel, values)
                if why := channel.miscount(self):
                    raise InputError(f"has {why}")
        # Checked here, before anything is moved or scaled.
        Particles([], 1, ripples=self.ripples, ripple_area=self.ripple_area)
        if self.radius is not None and not 0 < self.radius < MAX_COORDINATE:
            raise InputError(f"radius must be a positive number, not {self.radius}")
        if not (math.isfinite(self.time) and self.time >= 0):
            raise InputError(f"time must be a number from 0 up, not {self.time}")

    def rows(self, chosen: Array | slice) -> "Cloud":
        """Only these particles."""
        attributes = {name: _later(itemgetter(chosen), read) for name, read in self.attributes.items()}
        return replace(self, attributes=attributes, **channels_of(self, chosen))

    def labelled(self, name: str, value: int | str) -> "Cloud":
        """With an attribute that is the same for all, unless it has its own of that name."""
        label = self.attributes.get(name) or partial(np.broadcast_to, value, len(self.position))
        return replace(self, attributes={**self.attributes, name: label})


class Series(NamedTuple):
    """A file that holds several frames, each of which is read when it is asked for."""

    length: int
    frame: Callable[[int], Cloud]


def series(length: int, frame: Callable[[int], Cloud]) -> Cloud | Series:
    if not 0 < length <= MAX_FRAMES:
        raise InputError(f"has {length:,} frames; it needs from 1 to the limit of {MAX_FRAMES:,}")
    return frame(0) if length == 1 else Series(length, frame)


def _later(change: Callable[..., Array], *readers: Callable[[], Array]) -> Callable[[], Array]:
    return lambda: change(*(read() for read in readers))


def joined(pieces: Iterable[Cloud]) -> Cloud:
    """One frame from the parts that several processes wrote. None is asked for once there are too many."""
    found, count = [], 0
    for part in pieces:
        count = check_count(count + len(part.position))
        found += [part] if len(part.position) else []
    if len(found) < 2:
        return found[0] if found else Cloud(np.empty((0, 3)))
    velocity = None
    if any(piece.velocity is not None for piece in found):
        velocity = np.concatenate([0 * p.position if p.velocity is None else p.velocity for p in found])
    shared = [name for name in found[0].attributes if all(name in piece.attributes for piece in found)]
    return Cloud(
        np.concatenate([piece.position for piece in found]),
        velocity,
        next((piece.radius for piece in found if piece.radius), None),
        attributes={name: _later(chained, *(each.attributes[name] for each in found)) for name in shared},
        notes=tuple(dict.fromkeys(note for piece in found for note in piece.notes)),
    )


def chained(*parts: Array) -> Array:
    return np.concatenate(parts)


def in_3d(columns: Sequence[Array | None]) -> Array:
    """(N, 3) from its columns. One that is missing, as in 2D data, is zero."""
    given = [column for column in columns if column is not None]
    if len({column.shape for column in given}) > 1:
        raise InputError(f"has components of unequal lengths: {', '.join(str(len(c)) for c in given)}")
    return np.column_stack([np.zeros_like(given[0]) if c is None else c for c in (*columns, None)[:3]])


def flat_axes(position: Array) -> list[bool]:
    """Those along which all the particles are at one place."""
    return [len(column) > 0 and bool((column == column[0]).all()) for column in position.T]


def is_usable(values: Array) -> bool:
    with np.errstate(invalid="ignore"):
        return (
            not values.size or -MAX_COORDINATE < float(values.min()) <= float(values.max()) < MAX_COORDINATE
        )


def _check_table(channel: Channel, values: Array) -> None:
    name = channel.name
    if values.dtype.kind not in "fiu" or values.ndim != 2 or values.shape[1] not in channel.widths:
        raise InputError(f"{name} must be {channel.shape} numbers, not {values.shape} of {values.dtype}")
    if name == "velocity" or is_usable(values):  # a few bad velocities are mended later
        return
    with np.errstate(invalid="ignore"):
        usable = (np.abs(values) < np.float64(MAX_COORDINATE)).all(axis=1)
    if (
        name == "position"
        and np.isfinite(values).all()
        and len(np.unique(values[~usable], axis=0)) == 1 < len(values) - usable.sum()
    ):
        return  # unused particles, all parked at one place
    row = int(np.argmin(usable))
    cause = "too large to be real" if np.isfinite(values[row]).all() else "NaN or infinite"
    raise InputError(f"{name} of particle {row + 1} is {cause}")


def check_count(count: int) -> int:
    if count < 0:
        raise InputError(f"is damaged: it declares {count} particles")
    if count > MAX_PARTICLES:
        raise InputError(f"has {count:,} particles; the limit is {MAX_PARTICLES:,}; export fewer")
    return count


def truncated(where: str) -> InputError:
    return InputError(f"is truncated: it ends inside {where}")


def read_declared(path: Path, count: bytes) -> Data:
    """A file that begins as text, in UTF-8. The pattern's group is how many particles it declares."""

    def check_head(head: bytes) -> None:
        if found := re.search(count, head, re.I | re.M):
            check_count(int(found[1][:20]))

    data = read_unpacked(path, check_head)
    return decode_text(data[:]).encode() if wide_encoding(data) else data


def binary_values(data: Data | memoryview, at: int, dtype: np.dtype[Any], count: int, what: str) -> Array:
    """A view of the data."""
    if count < 0 or at + count * dtype.itemsize > len(data):
        raise truncated(what)
    return np.frombuffer(data, dtype, count, at)


def text_values(text: str | bytes, count: int, what: str) -> Array:
    """Exactly `count` numbers separated by white space."""
    why = f"is damaged: {what} holds something that is not a number"
    with refusing(why, ValueError, DeprecationWarning), warnings.catch_warnings():
        warnings.simplefilter("error")  # older versions of NumPy only warn of a word among the numbers
        values = np.fromstring(text, sep=" ") if text.strip() else np.empty(0)
    if len(values) != count:
        raise InputError(f"is truncated or damaged: {what} should hold {count} numbers, not {len(values)}")
    return values


def common_radius(radii: Array | None) -> float | None:
    """One radius for all. Tools fill an attribute that they do not use with zeros."""
    if radii is None or not radii.size or not radii.any():
        return None
    with np.errstate(invalid="ignore", over="ignore"):
        return float(np.median(radii))


def from_attributes(position: Array, attributes: Mapping[str, Attribute]) -> Cloud:
    """From positions, and what else there is for each particle, under its plain name."""
    columns = {name: _later(np.ravel, read) for name, (width, read) in attributes.items() if width == 1}
    vectors = (attributes[name] for name in VELOCITY_NAMES if name in attributes)
    whole = next((read().reshape(-1, width) for width, read in vectors if width in (2, 3)), None)
    cloud = from_columns(columns, position, whole)
    # For VTK, each process also writes copies of its neighbours' nearest particles.
    ghosts = columns.get("vtkghosttype")
    return cloud.rows(ghosts() == 0) if ghosts else cloud


def from_columns(columns: Columns, position: Array | None = None, velocity: Array | None = None) -> Cloud:
    """From a column for each component, under its plain name, but for the vectors that are given whole."""
    names, notes = list(columns), tuple[str, ...]()

    def vector(found: Axes | None) -> Array | None:
        return None if found is None else in_3d([None if i is None else columns[names[i]]() for i in found])

    axes = find_position(names) if position is None else None
    if position is None and (position := vector(axes)) is None:
        raise InputError(f"has no x, y and z; it has {', '.join(names) or 'no numbers'}")
    if position.shape[1:] == (2,):
        position = in_3d(list(position.T))
    if velocity is None:
        found, notes = placed_velocity(names, find_velocity(names, axes), position)
        velocity = vector(found)
    elif velocity.shape[1] == 2:
        velocity = in_3d(in_plane(velocity[:, 0], velocity[:, 1], flat_axes(position)))
    radii = columns["radius"]() if "radius" in columns else None
    return Cloud(position, velocity, common_radius(radii), attributes=columns, notes=notes)


def placed_velocity(
    names: Sequence[str], found: Axes | None, position: Array
) -> tuple[Axes | None, tuple[str, ...]]:
    """The columns of the velocity's x, y and z; or None, with a note if some seemed to be."""
    if not found or None not in found:
        return found or None, ()
    axes = velocity_axes(names, found, flat_axes(position))
    return axes, () if axes or not len(position) else (_NO_W,)


def from_records(records: Array) -> Cloud:
    """From a structured array with a field for each component, or for each vector."""
    columns: dict[str, Callable[[], Array]] = {}
    for name in records.dtype.names or ():
        values = records[name]
        if values.dtype.kind in "fiub" and values.ndim == 1:
            check_unique(plain_name(name), columns)
            columns[plain_name(name)] = partial(np.asarray, values)
        elif values.dtype.kind in "fiu" and values.shape[1:] in ((2,), (3,)):
            columns |= {
                plain_name(name) + a: partial(np.asarray, c) for a, c in zip("xyz", values.T, strict=False)
            }
    return from_columns(columns)


def check_unique(name: str, names: Collection[str]) -> None:
    if name in names and name in ("x", "y", "z"):
        raise InputError(f"is ambiguous: more than one column is named '{name}'")


def check_version(version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"format version {version} is newer, and this program reads version {FORMAT_VERSION}; "
            "update Liquid Sandbox"
        )


def exported_columns(particles: Particles, *but: str) -> dict[str, Array]:
    """What a .ply or .vtk file keeps of each particle, but for these channels. The radius is last."""
    columns: dict[str, Array] = {}
    for name, values in channels_of(particles).items():
        if name in EXPORTED and name not in but and (len(values) or not EXPORTED[name].is_optional):
            columns.update(zip(_column_names(EXPORTED[name], values.shape[1]), values.T, strict=True))
    return columns | {"radius": np.full(len(particles), particles.radius, np.float32)}


def stamp(particles: Particles) -> str:
    """A comment for other people's formats, which keeps the radius exact even in a frame with no liquid."""
    return (
        f"Liquid Sandbox particles version {FORMAT_VERSION} radius {particles.radius} time {particles.time}"
    )


def _column_names(channel: Channel, width: int) -> list[str]:
    """Of one of `EXPORTED`, in a file that has a column for each number."""
    axes = "xyz"[: channel.first_scalar]
    return [f"{channel.stem}{each}" for each in (*axes, *range(width - len(axes)))]


def with_stamp(cloud: Cloud, header: str) -> Cloud:
    """A file of ours also gives the channels that are not looked for in other tools' files."""
    found = _STAMP.search(header)
    if found is None:
        return cloud
    check_version(int(found[1]))
    with refusing("is damaged: its header should give a radius and a time", TypeError, ValueError):
        radius, time = float(found[2]), float(found[3])
    found_too: dict[str, Any] = {}
    for name, channel in EXPORTED.items():
        readers = map(cloud.attributes.get, map(plain_name, _column_names(channel, channel.widths[-1])))
        if getattr(cloud, name) is None and (columns := [read() for read in readers if read]):
            found_too[name] = np.column_stack(columns)
    return replace(cloud, radius=radius, time=time, is_ours=True, **found_too)
