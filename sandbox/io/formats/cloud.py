"""A frame as its file has it, and what all the readers share: counts, names and our own stamp."""

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sandbox.errors import InputError
from sandbox.limits import MAX_PARTICLES
from sandbox.particles import Particles

Array = NDArray[Any]

FORMAT_VERSION = 1
# Micrometres on a map grid stay below this. Bytes read as the wrong type seldom do.
MAX_COORDINATE = 1e15

# In order of trust: "p" and "u" may also be momentum and displacement.
POSITION_NAMES = (
    "points",
    "point",
    "",
    "position",
    "positions",
    "pos",
    "coordinates",
    "coords",
    "coord",
    "p",
)
VELOCITY_NAMES = ("velocity", "velocities", "vel", "v", "u")
_COLUMNS = {"position": 3, "velocity": 3, "poses": 7, "foam": 4, "motions": 6, "foam_motion": 4, "dye": 3}
_STAMP = re.compile(r"Liquid Sandbox particles version (\d{1,9})(?: radius (\S+) time (\S+))?")
UNIT_IN_NAME = re.compile(r"\s*(\([^\d()][^()]*\)|\[[^\d\[\]][^\[\]]*\])|[_ /](m|cm|mm)\b")


@dataclass(frozen=True)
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

    def __post_init__(self) -> None:
        for name, columns in _COLUMNS.items():
            if (values := getattr(self, name)) is not None:
                _check_table(name, values, columns)
        if self.velocity is not None and len(self.velocity) != len(self.position):
            raise InputError(f"has {len(self.velocity)} velocities for {len(self.position)} positions")
        if self.dye is not None and len(self.dye) not in (0, len(self.position)):
            raise InputError(f"has {len(self.dye)} rows of dye for {len(self.position)} positions")
        # Checked here, before anything is moved or scaled.
        Particles(
            [],
            1,
            foam=self.foam,
            foam_motion=self.foam_motion,
            ripples=self.ripples,
            ripple_area=self.ripple_area,
        )
        if self.radius is not None and not 0 < self.radius < MAX_COORDINATE:
            raise InputError(f"radius must be a positive number, not {self.radius}")
        if not (math.isfinite(self.time) and self.time >= 0):
            raise InputError(f"time must be a number from 0 up, not {self.time}")


def _check_table(name: str, values: Array, columns: int) -> None:
    if values.dtype.kind not in "fiu" or values.ndim != 2 or values.shape[1] != columns:
        raise InputError(f"{name} must be (N, {columns}) numbers, not {values.shape} of {values.dtype}")
    with np.errstate(invalid="ignore"):
        usable = np.abs(values) < np.float64(MAX_COORDINATE)
    if not usable.all():
        row = int(np.argmin(usable.all(axis=1)))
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


def binary_values(data: bytes, at: int, dtype: np.dtype[Any], count: int, what: str) -> Array:
    if count < 0 or at + count * dtype.itemsize > len(data):
        raise truncated(what)
    return np.frombuffer(data, dtype, count, at)


def text_values(text: str | bytes, count: int, what: str) -> Array:
    """Exactly `count` numbers separated by white space."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # older versions of NumPy only warn of a word among the numbers
            values = np.fromstring(text, sep=" ") if text.strip() else np.empty(0)
    except (ValueError, DeprecationWarning) as error:
        raise InputError(f"is damaged: {what} holds something that is not a number") from error
    if len(values) != count:
        raise InputError(f"is truncated or damaged: {what} should hold {count} numbers, not {len(values)}")
    return values


def plain_name(name: str) -> str:
    """'Pos.X [m]' becomes 'posx', and 'Points:0' becomes 'points0'."""
    return re.sub(r"[^a-z0-9]", "", UNIT_IN_NAME.sub("", name.lower()))


def find_vector(names: Sequence[str], stems: Sequence[str]) -> list[int] | None:
    """Which of the plain names are a vector's three components."""
    for stem in stems:
        spellings = [[stem + axis for axis in "xyz"], [axis + stem for axis in "xyz"]]
        spellings += [[(stem or "x") + digit for digit in digits] for digits in ("012", "123")]
        for spelling in spellings:
            if all(name in names for name in spelling):
                if repeated := [name for name in spelling if names.count(name) > 1]:
                    raise InputError(f"is ambiguous: more than one column is named '{repeated[0]}'")
                return [names.index(name) for name in spelling]
    return None


def common_radius(radii: Array | None) -> float | None:
    """One radius for all. Tools fill an attribute that they do not use with zeros."""
    if radii is None or not radii.size or not radii.any():
        return None
    with np.errstate(invalid="ignore", over="ignore"):
        return float(np.median(radii))


def from_attributes(position: Array, attributes: Mapping[str, Array]) -> Cloud:
    """From positions and (N, components) arrays under their plain names."""
    vectors = (attributes[name] for name in VELOCITY_NAMES if name in attributes)
    velocity = next((values for values in vectors if values.shape[1:] == (3,)), None)
    return Cloud(position, velocity, common_radius(attributes.get("radius")))


def from_records(records: Array) -> Cloud:
    """From a structured array with a field for each component."""
    fields = [name for name in records.dtype.names or () if records.dtype[name].kind in "fiu"]
    names = [plain_name(field) for field in fields]

    def vector(stems: Sequence[str]) -> Array | None:
        columns = find_vector(names, stems)
        return None if columns is None else np.column_stack([records[fields[i]] for i in columns])

    position = vector(POSITION_NAMES)
    if position is None:
        raise InputError(f"has no x, y and z; it has {', '.join(fields) or 'no numbers'}")
    radii = records[fields[names.index("radius")]] if "radius" in names else None
    return Cloud(position, vector(VELOCITY_NAMES), common_radius(radii))


def check_version(version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"format version {version} is newer, and this program reads version {FORMAT_VERSION}; "
            "update Liquid Sandbox"
        )


def stamp(particles: Particles) -> str:
    """A comment for other people's formats, which keeps the radius exact even in a frame with no liquid."""
    return (
        f"Liquid Sandbox particles version {FORMAT_VERSION} radius {particles.radius} time {particles.time}"
    )


def with_stamp(cloud: Cloud, header: str) -> Cloud:
    found = _STAMP.search(header)
    if found is None:
        return cloud
    check_version(int(found[1]))
    try:
        radius, time = float(found[2]), float(found[3])
    except (TypeError, ValueError) as error:
        raise InputError("is damaged: its header should give a radius and a time") from error
    return replace(cloud, radius=radius, time=time)
