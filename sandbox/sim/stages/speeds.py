"""What the host needs at the end of a substep: the counts, and the top speeds for the CFL condition."""

import math
from typing import NamedTuple

import numpy as np
import taichi as ti

from sandbox.sim.acceleration import fall_on_faces
from sandbox.sim.detail.foam import Foam
from sandbox.sim.grid import LIQUID, OLD_VELOCITY, VELOCITY, Grid, on_faces, visit_active_cells
from sandbox.sim.runtime.kernels import Int, Int2, Int2s, Ints, Static, func, kernel
from sandbox.sim.runtime.loops import SUM_LANES, lane_by_lane, on_one_cpu_thread, sum_lanes
from sandbox.sim.store import EXTRA_CELLS, ParticleStore, tally_of
from sandbox.sim.timestep import Step

_LIQUID, _SPRAY, _PARTICLES, _SPECKS, _OUTSIDE = range(5)


class Outcome(NamedTuple):
    liquid_speed: float
    spray_speed: float
    particles: int
    specks: int
    flying: int  # these three are in the order of the store's extra cells
    drained: int  # in this substep
    gone: int


@func
def _note_speed(cell: Int, grid: Grid, step: Step, top: Static) -> None:
    """Positive floats order as their bits do, and a NaN's bits are higher still, so none is lost."""
    flow, own = on_faces(grid, cell, VELOCITY), on_faces(grid, cell, OLD_VELOCITY)
    if grid.kind[cell] == LIQUID:
        top[_LIQUID] = ti.max(top[_LIQUID], ti.bit_cast(flow.norm_sqr(), Int) & 0x7FFFFFFF)
    elif grid.density[cell] > 0:
        flight = own + fall_on_faces(grid, step, cell, own)
        top[_SPRAY] = ti.max(top[_SPRAY], ti.bit_cast(flight.norm_sqr(), Int) & 0x7FFFFFFF)


@kernel
def _sum_up(grid: Grid, particles: ParticleStore, foam: Foam, step: Step, tops: Int2s, out: Ints) -> None:
    lane_by_lane()
    for lane in range(ti.static(sum_lanes())):
        top = Int2(0)
        visit_active_cells(grid, lane, ti.static(sum_lanes()), _note_speed, (grid, step, top))
        tops[lane] = top
    on_one_cpu_thread()
    for _ in range(1):
        top = Int2(0)
        for lane in range(ti.static(sum_lanes())):
            top = ti.max(top, tops[lane])
        out[_LIQUID], out[_SPRAY] = top
        out[_PARTICLES], out[_SPECKS] = tally_of(particles), foam.tally[0]
        for extra in range(EXTRA_CELLS):
            cell = grid.size + extra
            out[_OUTSIDE + extra] = particles.cell_start[cell + 1] - particles.cell_start[cell]


class Speedometer:
    def __init__(self, grid: Grid) -> None:
        self._grid, self._tops = grid, grid.processor.ints(SUM_LANES, 2)

    def read(self, particles: ParticleStore, foam: Foam, step: Step) -> Outcome:
        """Waits for the processor. A speed is infinite if it is no number."""
        processor, out = self._grid.processor, np.empty(len(Outcome._fields), np.int32)
        processor.launch(_sum_up, self._grid, particles, foam, step, self._tops, out)
        processor.finish_download(out)
        liquid, spray = (
            math.sqrt(x) if x < math.inf else math.inf for x in out.view(np.float32)[:2].tolist()
        )
        return Outcome(liquid, spray, *out[_PARTICLES:].tolist())
