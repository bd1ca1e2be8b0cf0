"""What the window gives up to hold its frame rate, in order. The governor walks it, on any driver.

First go fine caustics; then moving shadows and the finer rays; then sharpness. The frame rate goes last.
"""

import math
from typing import NamedTuple

from sandbox.render.look import Look

_SQUARE_ABOVE, _NARROWEST = 0.5, 0.6  # a scale; and a pixel's height over its width


class Rung(NamedTuple):
    look: Look
    scale: float  # of the liquid's picture, over the pane's height

    @property
    def across(self) -> float:
        """The same for its width. Level liquid is seen foreshortened, so a small draft needs rows most."""
        narrowing = min(max(self.scale / _SQUARE_ABOVE, _NARROWEST), 1.0) if self.look.rays.is_layer else 1.0
        return self.scale * narrowing

    @property
    def work(self) -> float:
        return self.look.pixel_cost * self.scale * self.across


# Each scale is 12% less than the last: too small a change to catch the eye.
LADDER = (
    Rung(Look.FULL, 1.0),
    Rung(Look.COARSE, 1.0),
    *(
        Rung(Look.DRAFT, scale)
        for scale in (1.0, 0.88, 0.77, 0.68, 0.6, 0.53, 0.46, 0.41, 0.36, 0.32, 0.28, 0.25, 0.22, 0.19)
    ),
)
TOP = LADDER[0]
FIXED_SCALES = {"low": 0.6, "medium": 0.8, "high": 1.0, "ultra": 1.0}  # these qualities keep the full look
# The fewest square pixels in which a pane still looks like water, alone and beside others.
_FEWEST_PIXELS, _FEWEST_PIXELS_SHARED = 44_000, 22_000


def rungs_for(pixels: float, panes: int, can_draft: bool) -> tuple[Rung, ...]:
    """The ladder for panes of this many pixels each. Modes that have no draft stay coarse, at its scales."""
    fewest = _FEWEST_PIXELS if panes == 1 else _FEWEST_PIXELS_SHARED
    coarsest = min(math.sqrt(fewest / pixels), 1.0)
    lowest = Look.DRAFT if can_draft else Look.COARSE
    rungs: list[Rung] = []
    for look, scale in LADDER:
        rung = Rung(max(look, lowest), max(scale, coarsest))
        if not rungs or rung.work < rungs[-1].work:
            rungs.append(rung)
    return tuple(rungs)
