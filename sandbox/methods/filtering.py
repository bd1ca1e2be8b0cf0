"""What the separable filters share: their widths, and a pass for each axis."""

from typing import NamedTuple

from sandbox.methods.declaration import Passes

AXES = ((1, 0), (0, 1))


class _Widths(NamedTuple):
    """In particle spacings, but for the reach."""

    sigmas: tuple[float, ...]  # each round is finer, to fill in between the taps of the one before
    range: float  # a larger jump in depth is another surface
    rounding: float  # how far an edge is bent back
    longest_reach: float  # texels


# Fitted splats already lie on a smooth surface with true outlines, and need only their seams closed.
_WIDTHS = {"fitted": _Widths((0.6,), 1.2, 0.0, 6), "spheres": _Widths((2.0, 1.3, 0.5), 4.0, 0.5, 256)}


def separable_passes(splats: str, spacing: float) -> Passes:
    widths = _WIDTHS[splats]
    shared = {
        "range": widths.range * spacing,
        "rounding": widths.rounding * spacing,
        "longest_reach": widths.longest_reach,
    }
    return [{**shared, "sigma": sigma * spacing, "axis": axis} for sigma in widths.sigmas for axis in AXES]
