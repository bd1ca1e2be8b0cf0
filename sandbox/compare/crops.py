"""Finds the squares of a picture in which the methods differ most."""

from typing import NamedTuple

import numpy as np

from sandbox.metrics import Picture
from sandbox.particles import FloatArray

COUNT = 3
_ACROSS = 7  # crops that fit along the picture's shorter side


class Crop(NamedTuple):
    left: int
    top: int
    side: int

    def of(self, picture: Picture) -> Picture:
        return np.ascontiguousarray(
            picture[self.top : self.top + self.side, self.left : self.left + self.side]
        )


def telling_crops(errors: list[FloatArray], coverage: FloatArray) -> list[Crop]:
    """By the spread of the modes' errors over the liquid, the reference's own 0 among them. None overlap."""
    spread = np.std([np.zeros_like(coverage), *errors], axis=0) * (coverage > 0.5)
    side = max(min(spread.shape) // _ACROSS, 1)
    summed = np.pad(np.rint(spread * 4096).astype(np.int64).cumsum(0).cumsum(1), ((1, 0), (1, 0)))
    totals = summed[side:, side:] - summed[:-side, side:] - summed[side:, :-side] + summed[:-side, :-side]
    crops: list[Crop] = []
    while len(crops) < COUNT and totals.max() > 0:
        top, left = map(int, np.unravel_index(totals.argmax(), totals.shape))
        crops.append(Crop(left, top, side))
        totals[max(top - side + 1, 0) : top + side, max(left - side + 1, 0) : left + side] = 0
    return crops
