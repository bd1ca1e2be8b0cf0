"""Mixes dye and liquids at scales finer than a cell.

What a particle carries tends to the mean of its family's in its cell, which conserves it. Eddies too small
for the grid do the mixing, so the rate is their speed over the cell's side. Their speed is taken from how
much those particles differ in velocity. Still liquid keeps its streaks.
"""

from typing import Any

import taichi as ti

from sandbox.sim.cut_cells import Solids
from sandbox.sim.detail.tracers import Tracers
from sandbox.sim.fluids import most_of, shares_of
from sandbox.sim.grid import Grid, cell_kernel
from sandbox.sim.liquids import KIN
from sandbox.sim.runtime.kernels import Float, Int, Vec3, Vec4, func
from sandbox.sim.stencil import sees_own_cell, stencil_of
from sandbox.sim.store import WIDEST_CARGO, ParticleStore
from sandbox.sim.timestep import Step

_Row: Any = ti.types.vector(WIDEST_CARGO, Float)


@func
def _takes_part(particles: ParticleStore, grid: Grid, solids: Solids, kin: Vec4, i: Int) -> Int:
    """One that a thin wall cuts off from its cell does not."""
    takes_part = not solids.has_thin_walls or sees_own_cell(stencil_of(particles, grid, solids, i))
    if ti.static(grid.liquids.are_several):
        takes_part = takes_part and shares_of(particles, grid, i).dot(kin) > 0.5
    return takes_part


@func
def _mix_family(
    cell: Int, grid: Grid, particles: ParticleStore, solids: Solids, step: Step, kin: Vec4
) -> Float:
    """Returns the eddies' speed."""
    first, end, width = particles.cell_start[cell], particles.cell_start[cell + 1], particles.cargo_width
    total, flow, squares, count = _Row(0.0), Vec3(0.0), 0.0, 0
    for i in range(first, end):
        if _takes_part(particles, grid, solids, kin, i):
            relative = particles.velocity[i] - particles.velocity[first]
            flow, squares, count = flow + relative, squares + relative.norm_sqr(), count + 1
            for k in ti.static(range(WIDEST_CARGO)):
                if k < width:
                    total[k] += particles.cargo[i * width + k]
    eddy_speed = ti.sqrt(ti.max(squares * count - flow.norm_sqr(), 0.0) / 2) / ti.max(count, 1)
    if count > 1:
        share, mean = 1 - ti.exp(-eddy_speed * step.dt / grid.side), total / count
        for i in range(first, end):
            if _takes_part(particles, grid, solids, kin, i):
                for k in ti.static(range(WIDEST_CARGO)):
                    if k < width:
                        own = particles.cargo[i * width + k]
                        particles.cargo[i * width + k] = own + share * (mean[k] - own)
    return eddy_speed


@cell_kernel
def _mix(
    cell: Int, grid: Grid, particles: ParticleStore, solids: Solids, step: Step, tracers: Tracers
) -> None:
    eddy_speed = 0.0
    if ti.static(grid.liquids.are_several):
        left = Vec4(0.0)
        for i in range(particles.cell_start[cell], particles.cell_start[cell + 1]):
            left += shares_of(particles, grid, i)
        while left.max() > 0:
            kin = grid.liquids.properties[KIN + most_of(left)]
            eddy_speed = ti.max(eddy_speed, _mix_family(cell, grid, particles, solids, step, kin))
            left *= 1 - kin
    else:
        eddy_speed = _mix_family(cell, grid, particles, solids, step, Vec4(1.0))
    tracers.eddy_speed[cell] = eddy_speed


def mix(particles: ParticleStore, grid: Grid, solids: Solids, step: Step, tracers: Tracers) -> None:
    if particles.widths["dye"] or grid.liquids.may_mix:
        tracers.eddy_speed = grid.processor.resized(tracers.eddy_speed, grid.size)
        grid.processor.launch(_mix, grid, particles, solids, step, tracers)
