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
    dyed: Int,
    dye: Vec3s,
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
            if dyed:
                out[6 * count + 8 * foam_count + 3 * slot + axis] = dye[i][axis]
    light_loop()
    for i in range(foam_count):
        speck = foam[i]
        speck.xyz *= layout.spacing
        for k in ti.static(range(4)):
            out[6 * count + 4 * i + k] = speck[k]
            out[6 * count + 4 * (foam_count + i) + k] = motion[i][k]


def floats_needed(count: int, foam_count: int, is_dyed: bool) -> int:
    return (9 if is_dyed else 6) * count + 8 * foam_count


def download(
    grid: Grid, store: ParticleStore, in_arrival_order: bool, foam: Foam, foam_count: int, out: FloatArray
) -> dict[str, FloatArray]:
    """Arrays of `Particles` by name, as views of `out`."""
    count = store.count
    out = out[: floats_needed(count, foam_count, store.is_dyed)]
    if len(out):
        grid.processor.launch(
            _pack, grid.layout, count, int(in_arrival_order), store.position, store.velocity, store.label,
            int(store.is_dyed), store.dye, foam_count, foam.specks, foam.motions, out,
        )  # fmt: skip
        grid.processor.finish_download(out)
    parts = np.split(out, np.cumsum([3 * count, 3 * count, 4 * foam_count, 4 * foam_count]))
    widths = {"position": 3, "velocity": 3, "foam": 4, "foam_motion": 4, "dye": 3}
    return {name: part.reshape(-1, width) for (name, width), part in zip(widths.items(), parts, strict=True)}
