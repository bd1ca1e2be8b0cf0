"""Packs a frame's particles, foam and tracers into one host array, in metres."""

import numpy as np
import taichi as ti

from sandbox.particles import FloatArray
from sandbox.sim.detail.foam import LIFE, Foam
from sandbox.sim.detail.tracers import Tracers
from sandbox.sim.grid import Grid
from sandbox.sim.runtime.kernels import Floats, Int, Static, Vec3, Vec3s, Vec4, View, func, kernel
from sandbox.sim.runtime.loops import SUM_LANES, for_each, lane_by_lane, share, sum_lanes
from sandbox.sim.store import ParticleStore

_BOUNDS = 6  # floats, after the rest
_HUGE = 1e30


class Packer(View):
    in_arrival_order: int
    speck_count: int
    extremes: Vec3s  # each lane's least position, and its greatest

    def __init__(self, grid: Grid) -> None:
        self._grid, self.extremes = grid, grid.processor.floats(2 * SUM_LANES, 3)
        self.in_arrival_order = True

    def download(
        self, particles: ParticleStore, foam: Foam, specks: int, tracers: Tracers, out: FloatArray
    ) -> dict[str, FloatArray]:
        """Arrays of `Particles` by name, as views of `out`."""
        count, processor, self.speck_count = particles.count, self._grid.processor, specks
        out = out[: floats_needed(count, specks, particles.is_dyed, tracers.count)]
        processor.launch(_pack, self, particles, foam, tracers, self._grid, out)
        processor.finish_download(out)
        parts = np.split(
            out[:-_BOUNDS],
            np.cumsum([3 * count, 3 * count, 4 * specks, 4 * specks, 3 * count * particles.is_dyed]),
        )
        widths = {"position": 3, "velocity": 3, "foam": 4, "foam_motion": 4, "dye": 3, "dye_tracers": 6}
        return {
            name: part.reshape(-1, width) for (name, width), part in zip(widths.items(), parts, strict=True)
        }


def floats_needed(count: int, foam_count: int, is_dyed: int, tracers: int) -> int:
    return (9 if is_dyed else 6) * count + 8 * foam_count + 6 * tracers + _BOUNDS


def bounds_in(out: FloatArray) -> FloatArray:
    """Of the positions in an array that `download` has filled to its end: the least, then the greatest."""
    return out[-_BOUNDS:].reshape(2, 3).copy()


@func
def _write(out: Floats, first: Int, value: Static) -> None:
    for k in ti.static(range(value.n)):
        out[first + k] = value[k]


@func
def _write_bounds(packer: Packer, grid: Grid, out: Floats) -> None:
    least, most = Vec3(_HUGE), Vec3(-_HUGE)
    for lane in range(ti.static(sum_lanes())):
        least, most = ti.min(least, packer.extremes[2 * lane]), ti.max(most, packer.extremes[2 * lane + 1])
    least, most = least * grid.spacing, most * grid.spacing
    _write(out, out.shape[0] - _BOUNDS, least)
    _write(out, out.shape[0] - _BOUNDS + 3, most)


@func
def _pack_one(
    slot: Int, packer: Packer, particles: ParticleStore, foam: Foam, tracers: Tracers, grid: Grid, out: Floats
) -> None:
    """The particles, the specks, the tracers, and then the bounds."""
    count, specks = particles.count, packer.speck_count
    if slot < count:
        i = particles.order[slot]
        position, velocity = particles.position[i] * grid.spacing, particles.velocity[i]
        _write(out, 3 * slot, position)
        _write(out, 3 * (count + slot), velocity)
        if particles.is_dyed:
            dye = particles.dye[i]
            _write(out, 6 * count + 8 * specks + 3 * slot, dye)
    elif slot < count + specks:
        i = slot - count
        speck, motion = Vec4(foam.specks[i].xyz * grid.spacing, foam.specks[i][LIFE]), foam.motions[i]
        _write(out, 6 * count + 4 * i, speck)
        _write(out, 6 * count + 4 * (specks + i), motion)
    elif slot < count + specks + tracers.count:
        i = slot - count - specks
        position, amount = tracers.position[i] * grid.spacing, tracers.amount[i]
        _write(out, 9 * count + 8 * specks + 6 * i, position)
        _write(out, 9 * count + 8 * specks + 6 * i + 3, amount)
    else:
        _write_bounds(packer, grid, out)


@kernel
def _pack(
    packer: Packer, particles: ParticleStore, foam: Foam, tracers: Tracers, grid: Grid, out: Floats
) -> None:
    """It finds who goes where first, so that `out`, which a GPU reaches over its bus, is written in order."""
    lane_by_lane()
    for lane in range(ti.static(sum_lanes())):
        first, step, length = share(lane, ti.static(sum_lanes()), particles.count)
        least, most = Vec3(_HUGE), Vec3(-_HUGE)
        for n in range(length):
            i = first + n * step
            particles.order[particles.label[i] if packer.in_arrival_order else i] = i
            position = particles.position[i]
            least, most = (
                ti.select(position < least, position, least),
                ti.select(position > most, position, most),
            )
        packer.extremes[2 * lane], packer.extremes[2 * lane + 1] = least, most
    # As a variable, the count would cost a GPU a dispatch.
    for_each(
        particles.count + packer.speck_count + tracers.count + 1,
        _pack_one,
        (packer, particles, foam, tracers, grid, out),
    )
