"""What other programs call a particle's position and velocity, and their components; and walls."""

import re
import unicodedata
from collections.abc import Sequence
from typing import TypeVar

from sandbox.errors import InputError

# In order of trust: "p" and "u" may also be momentum and displacement.
POSITION_NAMES = (
    *("points", "point", "", "position", "positions", "pos", "coordinates", "coordinate", "coords", "coord"),
    *("location", "loc", "xyz", "centroid", "center", "centre", "r", "p"),
)
VELOCITY_NAMES = ("velocity", "velocities", "velo", "vel", "vels", "v", "u")
WALL = re.compile(r"(is)?(wall|bound(ary|aries)?|solid|rigid|ghost|dummy)s?")
LIQUID = re.compile(r"(is)?(fluid|liquid|water)s?")
# But not an axis in brackets, as in Houdini's P[x].
UNIT_IN_NAME = re.compile(
    r"\s*(?![(\[][xyzijkXYZ][)\]])(\([^\d()][^()]*\)|\[[^\d\[\]][^\[\]]*\])"
    r"|[_ /](m|cm|mm)(/s|_s|_per_s|ps)?\b"
)
_DECORATION = re.compile(r"^(\d+[:=]|(particles?|fluid)[ _.-]?(?=(pos|vel|coord|type|radius|id|[xyzuvw]$)))")
# LAMMPS's unwrapped positions; PySPH's and CFD's velocities
_OWN_SPELLINGS = {"x": ("xu", "yu", "zu"), "v": ("u", "v", "w")}
_LOOK_ALIKES = str.maketrans("\N{MINUS SIGN}\N{MIDDLE DOT}\u3010\u3011", "-*[]")
_UNIT = re.compile(r"([a-z]+)(?:(?:\s*/\s*|[ .*](?=.*-1))(ms|s|sec|min|h)(?:\^?-1)?)?")
_METRES = {
    **dict.fromkeys(("um", "microm", "micron", "microns"), 1e-6),
    **dict.fromkeys(("mm", "millim"), 1e-3),
    **dict.fromkeys(("cm", "centim"), 1e-2),
    **dict.fromkeys(("in", "inch", "inches"), 0.0254),
    **dict.fromkeys(("ft", "feet"), 0.3048),
    **{"nm": 1e-9, "dm": 0.1, "m": 1.0, "km": 1e3},
}
_SECONDS = {"ms": 1e-3, "s": 1, "sec": 1, "min": 60, "h": 3600}

T = TypeVar("T")
Axes = Sequence[int | None]  # the columns of x, y and z. 2D data lacks one


def in_plain_characters(text: str) -> str:
    """Without the wide brackets of East Asian keyboards, raised digits or the typographer's minus."""
    return unicodedata.normalize("NFKC", text).translate(_LOOK_ALIKES)


def plain_name(name: str) -> str:
    """'Pos.X [m]' becomes 'posx', 'Points:0' becomes 'points0', and 'particle_type' becomes 'type'."""
    bare = UNIT_IN_NAME.sub("", in_plain_characters(name))
    return re.sub(r"[^a-z0-9]", "", _DECORATION.sub("", bare.lower().strip()))


def _spellings(stems: Sequence[str]) -> list[Sequence[str]]:
    found: list[Sequence[str]] = []
    for stem in stems:
        found += [[stem + axis for axis in "xyz"]]
        found += [[axis + stem for axis in "xyz"]] if stem != "u" else []  # xu is a position
        found += [[(stem or "x") + digit for digit in digits] for digits in ("012", "123")]
        found += [[stem + axis for axis in axes] for axes in ("ijk", "uvw") if len(stem) > 2]
        found += [[axis + stem for axis in "uvw"]] if stem.startswith("vel") else []
    return [*found, _OWN_SPELLINGS["x" if "" in stems else "v"]]


def _find(names: Sequence[str], stems: Sequence[str], axes: Sequence[int]) -> Axes | None:
    for spelling in _spellings(stems):
        wanted = [spelling[axis] for axis in axes]
        if all(name in names for name in wanted):
            if repeated := [name for name in wanted if names.count(name) > 1]:
                raise InputError(f"is ambiguous: more than one column is named '{repeated[0]}'")
            return [names.index(spelling[axis]) if axis in axes else None for axis in range(3)]
    return None


def find_vector(names: Sequence[str], stems: Sequence[str]) -> list[int] | None:
    """Which of the plain names are a vector's three components."""
    found = _find(names, stems, (0, 1, 2))
    return None if found is None else [column for column in found if column is not None]


def find_position(names: Sequence[str]) -> Axes | None:
    return next(
        filter(None, (_find(names, POSITION_NAMES, axes) for axes in ((0, 1, 2), (0, 1), (0, 2)))), None
    )


def find_velocity(names: Sequence[str], position: Axes | None) -> Axes | None:
    """With three components if it can. Two may not be a velocity at all: see `velocity_axes`."""
    planes = (
        [(0, 1), (0, 2)]
        if position is None or None not in position
        else [[a for a in range(3) if position[a] is not None]]
    )
    found = (_find(names, VELOCITY_NAMES, axes) for axes in ((0, 1, 2), *planes))
    return next((axes for axes in found if axes and not (set(axes) - {None}) & set(position or ())), None)


def velocity_axes(names: Sequence[str], velocity: Axes | None, flat: Sequence[bool]) -> Axes | None:
    """Where a velocity of two components lies, given the axes along which the particles have no extent.

    Numbered components lie in the data's plane. Bare u and v on solid data are a texture's coordinates.
    """
    if not velocity or None not in velocity:
        return velocity
    first, second = (column for column in velocity if column is not None)
    if names[second] == "v" and names[first] == "u":
        return in_plane(first, second, flat) if any(flat) else None
    return in_plane(first, second, flat) if names[second][-1].isdigit() else velocity


def in_plane(first: T, second: T, flat: Sequence[bool]) -> list[T | None]:
    components: list[T | None] = [first, second]
    components.insert(2 if flat[2] or not any(flat) else list(flat).index(True), None)
    return components


def metres_in(unit: str) -> float | None:
    """Of a length such as `[mm]`, or of a speed such as `(cm/s)` or `mm s^-1`. None if it is neither."""
    unit = in_plain_characters(unit).strip(" _/[]()\"'").lower()
    found = _UNIT.fullmatch(re.sub("(_|_per_|p)s$", "/s", unit.replace("\N{GREEK SMALL LETTER MU}", "u")))
    if not found or (length := _METRES.get(re.sub("met(er|re)s?$", "m", found[1]))) is None:
        return None
    return length / _SECONDS[found[2] or "s"]
