"""What other programs call a particle's position and velocity, and their components."""

import re
from collections.abc import Sequence

from sandbox.errors import InputError

# In order of trust: "p" and "u" may also be momentum and displacement.
POSITION_NAMES = (
    *("points", "point", "", "position", "positions", "pos", "coordinates", "coordinate", "coords", "coord"),
    *("location", "loc", "xyz", "centroid", "center", "centre", "r", "p"),
)
VELOCITY_NAMES = ("velocity", "velocities", "velo", "vel", "vels", "v", "u")
# But not an axis in brackets, as in Houdini's P[x].
UNIT_IN_NAME = re.compile(
    r"\s*(?![(\[][xyzijkXYZ][)\]])(\([^\d()][^()]*\)|\[[^\d\[\]][^\[\]]*\])|[_ /](m|cm|mm)\b"
)
_DECORATION = re.compile(r"^(\d+[:=]|(particles?|fluid)[ _.-]?(?=(pos|vel|coord|type|radius|id|[xyzuvw]$)))")
_OWN_SPELLINGS = {
    "x": ("xu", "yu", "zu"),
    "v": ("u", "v", "w"),
}  # LAMMPS's unwrapped positions; PySPH's and CFD's

Axes = Sequence[int | None]  # the columns of x, y and z. 2D data lacks one


def plain_name(name: str) -> str:
    """'Pos.X [m]' becomes 'posx', 'Points:0' becomes 'points0', and 'particle_type' becomes 'type'."""
    return re.sub(r"[^a-z0-9]", "", _DECORATION.sub("", UNIT_IN_NAME.sub("", name).lower().strip()))


def _spellings(stems: Sequence[str]) -> list[Sequence[str]]:
    found: list[Sequence[str]] = []
    for stem in stems:
        found += [[stem + axis for axis in "xyz"], [axis + stem for axis in "xyz"]]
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
    """It may lack a component only if the position, where that is among these columns, lacks the same."""
    planes = [(0, 1)] if position is None else [[axis for axis in range(3) if position[axis] is not None]]
    return next(filter(None, (_find(names, VELOCITY_NAMES, axes) for axes in ((0, 1, 2), *planes))), None)
