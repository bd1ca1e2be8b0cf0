"""Mixes dye at scales finer than a cell: each particle's tends to the mean of its cell's, which conserves it.

Eddies too small for the grid do the mixing, so the rate is their speed over the cell's side. Their speed is
taken from how much the particles in the cell differ in velocity. Still liquid keeps its streaks.
"""

import taichi as ti

from sandbox.sim.grid import Grid
from sandbox.sim.runtime.kernels import (
    ACTIVE_CELLS,
    Float,
    Int,
    Ints,
    Vec3,
    Vec3s,
    Vec4s,
    batched_loop,
    beyond,
    kernel,
    turns,
)
from sandbox.sim.store import ParticleStore
from sandbox.sim.timestep import Step


@kernel
def _mix(
    seconds_per_metre: Float,
    any_thin: Int,
    active: Ints,
    start: Ints,
    lean: Vec4s,
    velocity: Vec3s,
    dye: Vec3s,
    counters: Ints,
) -> None:
    batched_loop(256)
    for n in range(turns(counters[ACTIVE_CELLS], active)):
        if beyond(n, counters[ACTIVE_CELLS]):
            continue
        cell = active[n]
        first, end = start[cell], start[cell + 1]
        if any_thin:
            if lean[cell][3] > 0:  # the cell may hold liquid on both sides of a wall
                end = first
        total, flow, squares = Vec3(0.0), Vec3(0.0), 0.0
        for i in range(first, end):
            relative = velocity[i] - velocity[first]
            total += dye[i]
            flow += relative
            squares += relative.dot(relative)
        count = ti.max(end - first, 1)
        energy = ti.max(squares / count - flow.dot(flow) / count**2, 0.0) / 2
        share = 1 - ti.exp(-ti.sqrt(energy) * seconds_per_metre)
        for i in range(first, end):
            dye[i] = (1 - share) * dye[i] + share * total / count


def mix_dye(grid: Grid, store: ParticleStore, step: Step, any_thin: bool) -> None:
    if store.is_dyed:
        grid.processor.launch(
            _mix, step.dt / grid.side, int(any_thin), grid.active, store.cell_start, grid.lean,
            store.velocity, store.dye, grid.counters,
        )  # fmt: skip
