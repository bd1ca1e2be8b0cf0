"""How ripples spread and fade on still water, exactly, for any length of time.

A patch with walls round it is a sum of cosines, each of which swings at its own rate. So the state is a
height, and its quadrature: the height that each wave would have a quarter of its period later.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sandbox.particles import FloatArray
from sandbox.sim.grid import Grid
from sandbox.sim.runtime.kernels import Floats, View

KICK_WIDTH = 2.0  # texels: the Gaussian radius of the dent that a kick makes
FLAT = 1e-6  # texels. Lower ripples are dropped, and with them the work
_DENTS = ((1.0, 0.7), (2.0, 1.0))  # it is the sum of these: each one's width, in those radii, and its depth
# Waves that the solver's grid carries are its job, and those near two texels would alias. Both fade, at
# these many e-folds a radian.
_LONGEST_CELLS, _HANDOVER = 7.0, 0.25
_SHORTEST_TEXELS, _FILTER = 2.8, 0.05


@dataclass
class Water(View):
    gravity: float
    tension: float  # over density
    viscosity: float  # kinematic


def wave_rates(wavenumber: Any, gravity: Any, tension: Any, viscosity: Any) -> tuple[Any, Any]:
    """Radians a second, in deep water; and e-folds a second. For numbers, arrays, or a kernel's values.

    The damping is in the bulk, and under the film that any real surface has (Lamb, arts. 348 and 351).
    """
    frequency = (wavenumber * (gravity + tension * wavenumber * wavenumber)) ** 0.5
    return frequency, wavenumber * (2 * viscosity * wavenumber + (viscosity * frequency / 8) ** 0.5)


def _dent(wavenumber: FloatArray, radius: float) -> FloatArray:
    """The spectrum of a dent of unit depth, with a raised rim and no volume."""
    scaled = np.square(wavenumber * radius) / 2
    return 2 * math.pi * radius**2 * scaled * np.exp(-np.minimum(scaled, 30))


class Dispersion:
    """Each wave's wavenumber, its share of a dent and its fading; and the CPU's way to swing them."""

    def __init__(self, grid: Grid, shape: tuple[int, int], texel: float) -> None:
        size = grid.tank[0], grid.tank[2]
        along_x, along_z = (np.arange(n) * math.pi / side for n, side in zip(shape, size, strict=True))
        self.wavenumber = k = np.hypot(along_x[:, None], along_z).astype(np.float32)
        self.texel, self._threads = texel, grid.processor.threads
        self.dent = sum(share * _dent(k * self.texel, width * KICK_WIDTH) for width, share in _DENTS)
        waves_per_metre = k / math.tau
        self.fading = _HANDOVER / (1 + (waves_per_metre * _LONGEST_CELLS * float(grid.side)) ** 4)
        self.fading += _FILTER * (waves_per_metre * _SHORTEST_TEXELS * self.texel) ** 6
        self._water: Water | None = None

    def spread(self, planes: Floats, out: Floats, seconds: float, water: Water) -> None:
        """From height, quadrature and kicks, which it overwrites, to the first two so much later."""
        from scipy import fft  # slow to import

        state, later = (each.array.reshape(3, *self.wavenumber.shape) for each in (planes, out))
        if max(state.max(), -state.min()) <= FLAT * self.texel:
            later[:2] = 0
            return
        cos, sin = self._turn(seconds, water)
        spectra = fft.dctn(state, axes=(1, 2), overwrite_x=True, workers=self._threads)
        height, quadrature, kicks = spectra
        kicks *= self.dent
        quadrature += kicks
        lost = np.multiply(sin, height, out=kicks)
        height *= cos
        height += sin * quadrature
        quadrature *= cos
        quadrature -= lost
        later[:2] = fft.idctn(spectra[:2], axes=(1, 2), overwrite_x=True, workers=self._threads)

    def _turn(self, seconds: float, water: Water) -> tuple[FloatArray, FloatArray]:
        """Each wave's swing and fading. Most ticks are as long as the last, but for rounding."""
        if water != self._water:
            self._frequency, damping = wave_rates(
                self.wavenumber, water.gravity, water.tension, water.viscosity
            )
            self._water, self._damping, self._seconds = water, damping + self.fading * self._frequency, 0.0
        if (seconds := float(np.float32(seconds))) != self._seconds or not seconds:
            angle, kept = seconds * self._frequency, np.exp(np.maximum(-seconds * self._damping, -30))
            kept[0, 0] = 0  # ripples hold no volume
            self._seconds, self._swing = seconds, (kept * np.cos(angle), kept * np.sin(angle))
        return self._swing
