"""Mixes dye at scales finer than a cell: each particle's tends to the mean of its cell's, which conserves it.

Eddies too small for the grid do the mixing, so the rate is their speed over the cell's side. Their speed is
taken from how much the particles in the cell differ in velocity. Still liquid keeps its streaks.
"""

import taichi as ti

from sandbox.sim.cut_cells import Solids
from sandbox.sim.detail.tracers import Tracers, dye_of
from sandbox.sim.grid import Grid, cell_kernel
from sandbox.sim.runtime.kernels import Int, Vec3, in_one_piece
from sandbox.sim.stencil import sees_own_cell, stencil_of
from sandbox.sim.store import ParticleStore, place_of
from sandbox.sim.timestep import Step


@cell_kernel
def _mix(
    cell: Int, grid: Grid, particles: ParticleStore, solids: Solids, step: Step, tracers: Tracers
) -> None:
    """A particle that a thin wall cuts off from its cell takes no part."""
    first, end = particles.cell_start[cell], particles.cell_start[cell + 1]
    total, flow, squares, count = Vec3(0.0), Vec3(0.0), 0.0, 0
    for i in range(first, end):
        if not solids.has_thin_walls or sees_own_cell(stencil_of(particles, grid, solids, i)):
            relative = particles.velocity[i] - particles.velocity[first]
            flow, squares = flow + relative, squares + relative.norm_sqr()
            total, count = total + dye_of(particles, i), count + 1
    eddy_speed = ti.sqrt(ti.max(squares * count - flow.norm_sqr(), 0.0) / 2) / ti.max(count, 1)
    tracers.eddy_speed[cell] = eddy_speed
    if count > 1:
        share = 1 - ti.exp(-eddy_speed * step.dt / grid.side)
        for i in range(first, end):
            if not solids.has_thin_walls or sees_own_cell(stencil_of(particles, grid, solids, i)):
                mixed = (1 - share) * dye_of(particles, i) + share * total / count
                place = in_one_piece(place_of(particles, i, "dye"))
                for k in ti.static(range(3)):
                    particles.cargo[place + k] = mixed[k]


def mix_dye(particles: ParticleStore, grid: Grid, solids: Solids, step: Step, tracers: Tracers) -> None:
    if particles.widths["dye"]:
        tracers.eddy_speed = grid.processor.resized(tracers.eddy_speed, grid.size)
        grid.processor.launch(_mix, grid, particles, solids, step, tracers)
