"""What the window gives up to hold its frame rate, in order. The governor walks it, on any driver.

First go fine caustics; then moving shadows and the finer rays; then sharpness. The frame rate goes last.
"""

import math
from typing import NamedTuple

from sandbox.render.look import Look


class Rung(NamedTuple):
    look: Look
    scale: float  # of the liquid's picture, over the pane's size

    @property
    def work(self) -> float:
        return self.look.pixel_cost * self.scale**2


# Each scale has 23% fewer pixels than the last: too small a change to catch the eye.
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
# The fewest pixels in which a pane still looks like water, alone and beside others.
_FEWEST_PIXELS, _FEWEST_PIXELS_SHARED = 54_000, 22_000
_WITH_GLASS = 0.5  # of that, since each of its pixels costs many rays


def rungs_for(pixels: float, panes: int, can_draft: bool, has_glass: bool = False) -> tuple[Rung, ...]:
    """The ladder for panes of this many pixels each. Modes that have no draft stay coarse, at its scales."""
    fewest = (_FEWEST_PIXELS if panes == 1 else _FEWEST_PIXELS_SHARED) * (_WITH_GLASS if has_glass else 1)
    coarsest = min(math.sqrt(fewest / pixels), 1.0)
    lowest = Look.DRAFT if can_draft else Look.COARSE
    rungs: list[Rung] = []
    for look, scale in LADDER:
        rung = Rung(max(look, lowest), max(scale, coarsest))
        if not rungs or rung.work < rungs[-1].work:
            rungs.append(rung)
    return tuple(rungs)
