"""How ripples spread and fade on still water, exactly, for any length of time. On the host; no Taichi.

A patch with walls round it is a sum of cosines, each of which swings at its own rate. So the state is a
height, and its quadrature: the height that each wave would have a quarter of its period later.
"""

import math
from typing import NamedTuple

import numpy as np

from sandbox.particles import FloatArray

KICK_WIDTH = 2.0  # texels: the Gaussian radius of the dent that a kick makes
_DENTS = ((1.0, 0.7), (2.0, 1.0))  # it is the sum of these: each one's width, in those radii, and its depth
# Waves that the solver's grid carries are its job, and those near two texels would alias. Both fade, at
# these many e-folds a radian.
_LONGEST_CELLS, _HANDOVER = 7.0, 0.25
_SHORTEST_TEXELS, _FILTER = 2.8, 0.05


class Water(NamedTuple):
    gravity: float
    tension: float  # over density
    viscosity: float  # kinematic

    def frequency(self, wavenumber: FloatArray | float) -> FloatArray:
        """Radians a second, where the water is deeper than half a wavelength."""
        return np.sqrt(wavenumber * (self.gravity + self.tension * np.square(wavenumber)))

    def damping(self, wavenumber: FloatArray | float) -> FloatArray:
        """Per second: in the bulk, and under the film that any real surface has (Lamb, arts. 348 and 351)."""
        film = wavenumber * (self.viscosity * self.frequency(wavenumber) / 8) ** 0.5
        return np.asarray(2 * self.viscosity * wavenumber**2 + film, np.float32)


def _dent(wavenumber: FloatArray, radius: float) -> FloatArray:
    """The spectrum of a dent of unit depth, with a raised rim and no volume."""
    scaled = np.square(wavenumber * radius) / 2
    return 2 * math.pi * radius**2 * scaled * np.exp(-np.minimum(scaled, 30))


class Dispersion:
    def __init__(self, shape: tuple[int, int], size: tuple[float, float], cell: float) -> None:
        along_x, along_z = (np.arange(n) * math.pi / side for n, side in zip(shape, size, strict=True))
        self._wavenumber = k = np.hypot(along_x[:, None], along_z).astype(np.float32)
        self.texel = max(side / n for n, side in zip(shape, size, strict=True))
        self.typical_wavenumber = math.sqrt(2) / (KICK_WIDTH * self.texel)
        self._dent = sum(share * _dent(k * self.texel, width * KICK_WIDTH) for width, share in _DENTS)
        waves_per_metre = k / math.tau
        self._fading = _HANDOVER / (1 + (waves_per_metre * _LONGEST_CELLS * cell) ** 4)
        self._fading += _FILTER * (waves_per_metre * _SHORTEST_TEXELS * self.texel) ** 6
        self._water: Water | None = None

    def spread(self, state: FloatArray, seconds: float, water: Water, threads: int = 1) -> FloatArray:
        """From (height, quadrature, kicks), which it overwrites, the height and quadrature so much later."""
        from scipy import fft  # slow to import

        cos, sin = self._turn(seconds, water)
        spectra = fft.dctn(state, axes=(1, 2), overwrite_x=True, workers=threads)
        height, quadrature, kicks = spectra
        kicks *= self._dent
        quadrature += kicks
        lost = np.multiply(sin, height, out=kicks)
        height *= cos
        height += sin * quadrature
        quadrature *= cos
        quadrature -= lost
        return fft.idctn(spectra[:2], axes=(1, 2), overwrite_x=True, workers=threads)

    def _turn(self, seconds: float, water: Water) -> tuple[FloatArray, FloatArray]:
        """Each wave's swing and fading. Most ticks are as long as the last, but for rounding."""
        if water != self._water:
            self._water, self._frequency = water, water.frequency(self._wavenumber)
            self._damping = water.damping(self._wavenumber) + self._fading * self._frequency
            self._seconds = 0.0
        if (seconds := float(np.float32(seconds))) != self._seconds or not seconds:
            angle, kept = seconds * self._frequency, np.exp(np.maximum(-seconds * self._damping, -30))
            kept[0, 0] = 0  # ripples hold no volume
            self._seconds, self._swing = seconds, (kept * np.cos(angle), kept * np.sin(angle))
        return self._swing
