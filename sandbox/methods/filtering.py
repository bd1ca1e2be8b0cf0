"""What the separable filters share: widths in metres, and a pass for each axis."""

from collections.abc import Callable
from typing import NamedTuple

from sandbox.methods.declaration import Passes, Settings

AXES = ((1, 0), (0, 1))


class Widths(NamedTuple):
    """In particle spacings, but for the reach."""

    sigmas: tuple[float, ...]  # each round is finer, to fill in between the taps of the one before
    range: float  # a larger jump in depth is another surface
    rounding: float = 0.0  # how far an edge is bent back
    longest_reach: float = 6  # texels


_FOR_SPHERES = Widths((2.0, 1.3, 0.5), 4.0, 0.5, 256)


def separable(for_fitted: Widths) -> Callable[[Settings, float], Passes]:
    """Fitted splats already lie on a smooth surface with true outlines, and need only their seams closed.

    The edge-aware filters' widths for them were chosen by error and flicker on pour, pool and honey.
    """

    def passes(settings: Settings, spacing: float) -> Passes:
        widths = for_fitted if settings["splats"] == "fitted" else _FOR_SPHERES
        shared = {
            "range": widths.range * spacing,
            "rounding": widths.rounding * spacing,
            "longest_reach": widths.longest_reach,
        }
        return [
            {**shared, "sigma": sigma * spacing, "axis": axis} for sigma in widths.sigmas for axis in AXES
        ]

    return passes
