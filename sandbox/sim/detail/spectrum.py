"""`Dispersion.spread` on a GPU, so that the ripples never leave it while they are simulated.

The cosine transform is a product with a matrix. That takes far more arithmetic than an FFT, which a GPU has
to spare, and only one dispatch for each axis. A thread finds four values, so that it loads a quarter as much.
"""

import math

import numpy as np
import taichi as ti

from sandbox.sim.detail.dispersion import FLAT, Dispersion, Water, wave_rates
from sandbox.sim.runtime.kernels import (
    Float,
    Floats,
    Int,
    Int2,
    Static,
    Vec3,
    Vec3s,
    Vec4s,
    View,
    func,
    kernel,
)
from sandbox.sim.runtime.loops import for_each
from sandbox.sim.runtime.processor import Processor

_FORWARD, _INVERSE = range(2)


class Spectrum(View):
    shape: Int2
    along_x: Vec4s  # the transform's matrix, and then its inverse; each row is padded to a multiple of four
    along_z: Vec4s
    modes: Vec3s  # each wave's wavenumber, share of a dent, and fading
    transposed: Floats  # three planes, between one axis and the next
    flat: float  # in metres

    def __init__(self, processor: Processor, dispersion: Dispersion) -> None:
        self._processor, self.shape = processor, dispersion.wavenumber.shape
        self.along_x, self.along_z = (processor.holding(_cosines(length)) for length in self.shape)
        modes = np.dstack([dispersion.wavenumber, dispersion.dent, dispersion.fading])
        self.modes = processor.holding(modes.reshape(-1, 3))
        self.transposed, self.flat = processor.floats(3 * len(self.modes)), FLAT * dispersion.texel

    def spread(self, state: Floats, out: Floats, seconds: float, water: Water) -> None:
        self._processor.launch(_spread, self, state, out, seconds, water)


def _cosines(length: int) -> np.ndarray:
    """Orthonormal, so the inverse is the transpose."""
    matrix = np.cos(np.outer(np.arange(length) + 0.5, np.arange(length)) * math.pi / length) * math.sqrt(
        2 / length
    )
    matrix[:, 0] /= math.sqrt(2)
    return np.pad([matrix, matrix.T], ((0, 0), (0, 0), (0, -length % 4))).reshape(-1, 4)


@func
def _swung(index: Int, value: Vec3, spectrum: Spectrum, seconds: Float, water: Water) -> Vec3:
    wavenumber, dent, fading = spectrum.modes[index]
    height, quadrature, kick = value
    frequency, damping = ti.static(wave_rates(wavenumber, water.gravity, water.tension, water.viscosity))
    quadrature += dent * kick
    is_kept = index > 0 and ti.abs(height) + ti.abs(quadrature) > spectrum.flat  # ripples hold no volume
    kept = ti.exp(ti.max(-seconds * (damping + fading * frequency), -30)) if is_kept else 0.0
    cos, sin = ti.cos(seconds * frequency), ti.sin(seconds * frequency)
    return kept * Vec3(cos * height + sin * quadrature, cos * quadrature - sin * height, 0)


@func
def _transform(thread: Int, stage: Static, spectrum: Spectrum, seconds: Float, water: Water) -> None:
    """Along the first axis of `source`, which becomes the second of `target`."""
    axis, way, source, target = ti.static(stage)
    length, across = spectrum.shape[axis], spectrum.shape[1 - axis]
    matrix = ti.static(spectrum.along_z if axis else spectrum.along_x)
    fours, plane = (length + 3) >> 2, length * across
    planes = ti.static(2 if way == _INVERSE else 3)
    four, line, sums = thread // across, thread % across, ti.Matrix.zero(Float, 4, 3)
    for k in range(length):
        value = Vec3(
            [
                source[p * plane + k * across + line] if ti.static(p < planes) else 0.0
                for p in ti.static(range(3))
            ]
        )
        sums += matrix[(way * length + k) * fours + four].outer_product(value)
    for n in ti.static(range(4)):
        if 4 * four + n < length:
            index, value = line * length + 4 * four + n, sums[n, :]
            if ti.static(axis == 1 and way == _FORWARD):
                value = _swung(index, value, spectrum, seconds, water)
            for p in ti.static(range(planes)):
                target[p * plane + index] = value[p]


@kernel
def _spread(spectrum: Spectrum, state: Floats, out: Floats, seconds: float, water: Water) -> None:
    for stage in ti.static(
        (
            (0, _FORWARD, state, spectrum.transposed),
            (1, _FORWARD, spectrum.transposed, state),
            (0, _INVERSE, state, spectrum.transposed),
            (1, _INVERSE, spectrum.transposed, out),
        )
    ):
        for_each(
            ((spectrum.shape[stage[0]] + 3) >> 2) * spectrum.shape[1 - stage[0]],
            _transform,
            (stage, spectrum, seconds, water),
        )
