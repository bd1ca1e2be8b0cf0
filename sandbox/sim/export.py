"""Packs a frame's particles and foam into one host array, in metres."""

import numpy as np
import taichi as ti

from sandbox.particles import FloatArray
from sandbox.sim.detail.foam import Foam
from sandbox.sim.grid import Grid, Layout
from sandbox.sim.runtime.kernels import Float, Floats, Int, Ints, Vec3s, Vec4s, kernel, light_loop
from sandbox.sim.store import ParticleStore

_BOUNDS = 6  # floats, after the rest
_LARGEST = 0x7F7FFFFF  # the bits of the largest float


@kernel
def _pack(
    layout: Layout,
    count: Int,
    by_label: Int,
    position: Vec3s,
    velocity: Vec3s,
    label: Ints,
    dyed: Int,
    dye: Vec3s,
    foam_count: Int,
    foam: Vec4s,
    motion: Vec4s,
    extremes: Ints,
    out: Floats,
) -> None:
    light_loop()
    for i in range(count):
        slot, point = label[i] if by_label else i, position[i] * layout.spacing
        for axis in ti.static(range(3)):
            out[3 * slot + axis] = point[axis]
            out[3 * (count + slot) + axis] = velocity[i][axis]
            bits = ti.bit_cast(point[axis], Int)  # positive floats order as their bits do
            if bits > extremes[axis]:
                ti.atomic_max(extremes[axis], bits)
            if _LARGEST - bits > extremes[3 + axis]:
                ti.atomic_max(extremes[3 + axis], _LARGEST - bits)
            if dyed:
                out[6 * count + 8 * foam_count + 3 * slot + axis] = dye[i][axis]
    light_loop()
    for i in range(foam_count):
        speck = foam[i]
        speck.xyz *= layout.spacing
        for k in ti.static(range(4)):
            out[6 * count + 4 * i + k] = speck[k]
            out[6 * count + 4 * (foam_count + i) + k] = motion[i][k]
    light_loop()
    for k in range(_BOUNDS):
        out[out.shape[0] - 1 - k] = ti.bit_cast(extremes[k] if k < 3 else _LARGEST - extremes[k], Float)
        extremes[k] = 0


def floats_needed(count: int, foam_count: int, is_dyed: bool) -> int:
    return (9 if is_dyed else 6) * count + 8 * foam_count + _BOUNDS


def download(
    grid: Grid, store: ParticleStore, in_arrival_order: bool, foam: Foam, foam_count: int, out: FloatArray
) -> dict[str, FloatArray]:
    """Arrays of `Particles` by name, as views of `out`."""
    count = store.count
    out = out[: floats_needed(count, foam_count, store.is_dyed)]
    grid.processor.launch(
        _pack, grid.layout, count, int(in_arrival_order), store.position, store.velocity, store.label,
        int(store.is_dyed), store.dye, foam_count, foam.specks, foam.motions, store.extremes, out,
    )  # fmt: skip
    grid.processor.finish_download(out)
    parts = np.split(out[:-_BOUNDS], np.cumsum([3 * count, 3 * count, 4 * foam_count, 4 * foam_count]))
    widths = {"position": 3, "velocity": 3, "foam": 4, "foam_motion": 4, "dye": 3}
    return {name: part.reshape(-1, width) for (name, width), part in zip(widths.items(), parts, strict=True)}


def bounds_in(out: FloatArray) -> FloatArray:
    """Of the positions in an array that `download` has filled to its end: the least, then the greatest."""
    return out[-_BOUNDS:].reshape(2, 3)[:, ::-1].copy()
