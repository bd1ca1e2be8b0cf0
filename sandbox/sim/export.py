"""Packs a frame's particles, foam and tracers into one host array, in metres."""

import itertools
import math
from typing import Any

import taichi as ti

from sandbox.particles import ARRAYS, PACKED, FloatArray, Shapes, frame_arrays
from sandbox.sim.detail.foam import LIFE, Foam
from sandbox.sim.detail.tracers import Tracers
from sandbox.sim.grid import Grid
from sandbox.sim.runtime.kernels import Floats, Int, Static, Vec3, Vec3s, Vec4, View, func, kernel, store
from sandbox.sim.runtime.loops import SUM_LANES, for_each, lane_by_lane, share, sum_lanes
from sandbox.sim.store import CARGO, ParticleStore, place_of

_HUGE = 1e30
_WIDEST = [ARRAYS[name].widths[-1] for name in CARGO]
_PARTS = (*PACKED, "bounds")
_Offsets: Any = ti.types.vector(len(_PARTS), Int)


class Packer(View):
    in_arrival_order: int
    speck_count: int
    offsets: _Offsets  # where each of `_PARTS` begins
    extremes: Vec3s  # each lane's least position, and its greatest

    def __init__(self, grid: Grid) -> None:
        self._grid, self.extremes = grid, grid.processor.floats(2 * SUM_LANES, 3)
        self.in_arrival_order = True

    def download(
        self, particles: ParticleStore, foam: Foam, specks: int, tracers: Tracers, out: FloatArray
    ) -> dict[str, FloatArray]:
        """Arrays of `Particles` by name, as views of `out`."""
        processor, self.speck_count = self._grid.processor, specks
        shapes = frame_shapes(particles, foam, particles.count, specks, tracers.count)
        *self.offsets, end = 0, *itertools.accumulate(map(math.prod, shapes.values()))
        out = out[:end]
        processor.launch(_pack, self, particles, foam, tracers, self._grid, out)
        processor.finish_download(out)
        return frame_arrays(out, shapes)


def frame_shapes(particles: ParticleStore, foam: Foam, count: int, specks: int, tracers: int) -> Shapes:
    """With so many of each. A channel that is not in use has no rows."""
    rows = {"foam": specks, "foam_motion": specks, "dye_tracers": tracers} | dict.fromkeys(CARGO, 0)
    rows["foam_bubbles"] = specks * foam.bubbles.are_possible
    shapes: Shapes = {name: (rows.get(name, count), ARRAYS[name].widths[0]) for name in PACKED}
    shapes |= {name: (count, width) for name, width in particles.widths.items() if width}
    return shapes | {"bounds": (2, 3)}


@func
def _offset(packer: Packer, name: Static) -> Int:
    return packer.offsets[ti.static(_PARTS.index(name))]


@func
def _write_bounds(packer: Packer, grid: Grid, out: Floats) -> None:
    least, most = Vec3(_HUGE), Vec3(-_HUGE)
    for lane in range(ti.static(sum_lanes())):
        least, most = ti.min(least, packer.extremes[2 * lane]), ti.max(most, packer.extremes[2 * lane + 1])
    least, most = least * grid.spacing, most * grid.spacing
    store(out, _offset(packer, "bounds"), least)
    store(out, _offset(packer, "bounds") + 3, most)


@func
def _pack_one(
    slot: Int, packer: Packer, particles: ParticleStore, foam: Foam, tracers: Tracers, grid: Grid, out: Floats
) -> None:
    """The particles, the specks, the tracers, and then the bounds. Positions and velocities lie first."""
    count, specks = particles.count, packer.speck_count
    if slot < count:
        i = particles.order[slot]
        position, velocity = particles.position[i] * grid.spacing, particles.velocity[i]
        store(out, 3 * slot, position)
        store(out, 3 * (count + slot), velocity)
        for n, name in ti.static(enumerate(CARGO)):
            width, first = particles.starts[n + 1] - particles.starts[n], place_of(particles, i, name)
            place = _offset(packer, name) + width * slot
            for k in ti.static(range(_WIDEST[n])):
                if k < width:
                    out[place + k] = particles.cargo[first + k]
    elif slot < count + specks:
        i = slot - count
        speck, motion = Vec4(foam.specks[i].xyz * grid.spacing, foam.specks[i][LIFE]), foam.motions[i]
        store(out, _offset(packer, "foam") + 4 * i, speck)
        store(out, _offset(packer, "foam_motion") + 4 * i, motion)
        if ti.static(foam.bubbles.are_possible):
            size = foam.bubbles.sizes[i]
            store(out, _offset(packer, "foam_bubbles") + 2 * i, size)
    elif slot < count + specks + tracers.count:
        i = slot - count - specks
        position, amount = tracers.position[i] * grid.spacing, tracers.amount[i]
        store(out, _offset(packer, "dye_tracers") + 6 * i, position)
        store(out, _offset(packer, "dye_tracers") + 6 * i + 3, amount)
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
            least = ti.select(position < least, position, least)
            most = ti.select(position > most, position, most)
        packer.extremes[2 * lane], packer.extremes[2 * lane + 1] = least, most
    # As a variable, the count would cost a GPU a dispatch.
    for_each(
        particles.count + packer.speck_count + tracers.count + 1,
        _pack_one,
        (packer, particles, foam, tracers, grid, out),
    )
