"""Packs a frame's particles and foam into one host array, in metres."""

import numpy as np
import taichi as ti

from sandbox.particles import FloatArray
from sandbox.sim.detail.foam import Foam
from sandbox.sim.grid import Grid, Layout
from sandbox.sim.runtime.kernels import Floats, Int, Ints, Vec3s, Vec4s, kernel, light_loop
from sandbox.sim.store import ParticleStore


@kernel
def _pack(
    layout: Layout,
    count: Int,
    by_label: Int,
    position: Vec3s,
    velocity: Vec3s,
    label: Ints,
    foam_count: Int,
    foam: Vec4s,
    motion: Vec4s,
    out: Floats,
) -> None:
    light_loop()
    for i in range(count):
        slot, point = label[i] if by_label else i, position[i] * layout.spacing
        for axis in ti.static(range(3)):
            out[3 * slot + axis] = point[axis]
            out[3 * (count + slot) + axis] = velocity[i][axis]
    light_loop()
    for i in range(foam_count):
        speck = foam[i]
        speck.xyz *= layout.spacing
        for k in ti.static(range(4)):
            out[6 * count + 4 * i + k] = speck[k]
            out[6 * count + 4 * (foam_count + i) + k] = motion[i][k]


def floats_needed(count: int, foam_count: int) -> int:
    return 6 * count + 8 * foam_count


def download(
    grid: Grid, store: ParticleStore, in_arrival_order: bool, foam: Foam, foam_count: int, out: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Positions, velocities, foam and its motion, as views of `out`."""
    count = store.count
    out = out[: floats_needed(count, foam_count)]
    if len(out):
        grid.processor.launch(
            _pack, grid.layout, count, int(in_arrival_order), store.position, store.velocity, store.label,
            foam_count, foam.specks, foam.motions, out,
        )  # fmt: skip
        grid.processor.finish_download(out)
    position, velocity, specks = np.split(out, [3 * count, 6 * count])
    specks, motions = specks.reshape(2, foam_count, 4)
    return position.reshape(-1, 3), velocity.reshape(-1, 3), specks, motions
