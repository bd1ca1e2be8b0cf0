"""Parts liquids of different families, where they lie closer together than the grid can tell.

One velocity never separates a mixed cell. So a *stray*, a particle among more of other families than of its
own, is taken for a drop: it slips up or down at a ball's terminal speed, and cohesion draws it to its kind.
The density projection makes room for it. A body of liquid that the grid does see is left to the flow.
"""

import taichi as ti

from sandbox.sim.acceleration import terminal_speed
from sandbox.sim.cut_cells import Solids
from sandbox.sim.fluids import mean_of, most_of, shares_of
from sandbox.sim.grid import Grid, cell_index, corner_of
from sandbox.sim.liquids import DENSITY, KIN, LOG_VISCOSITY
from sandbox.sim.runtime.kernels import Float, Int, Vec3, Vec4, func, ramp
from sandbox.sim.stages.corrections import Corrections
from sandbox.sim.stages.spacing import gradient_of
from sandbox.sim.stencil import cell_weight, stencil_of
from sandbox.sim.store import ParticleStore, particle_kernel
from sandbox.sim.timestep import Step

# Its own family's share round a particle, between which it becomes a stray. At a flat boundary, the nearest
# particles have 0.66.
_AT_HOME, _ASTRAY = 0.62, 0.45
_NEARLY_AIR = 0.3
_SUNKEN = -0.5  # in cells above the surface. Higher up, there is less and less liquid to slip through.


@func
def _share_of_kin(grid: Grid, cell: Int, kin: Vec4) -> Float:
    """One family's gradient is then minus the other's. By amounts, both would crowd into the same place."""
    return grid.liquids.amounts[cell].dot(kin) / ti.max(grid.density[cell], _NEARLY_AIR)


@func
def _sinking_speed(grid: Grid, step: Step, fix: Corrections, shares: Vec4, others: Vec4) -> Float:
    """In m/s."""
    around, size = mean_of(grid, DENSITY, others), fix.particle_spacing * grid.side
    pull = step.g * (mean_of(grid, DENSITY, shares) / around - 1)
    return terminal_speed(pull, size, step.viscosity * ti.exp(mean_of(grid, LOG_VISCOSITY, others)) / around)


@particle_kernel
def _plan_move(
    i: Int, particles: ParticleStore, grid: Grid, solids: Solids, step: Step, fix: Corrections
) -> None:
    shares, cell, move = shares_of(particles, grid, i), particles.cell[i], Vec3(0.0)
    kin = grid.liquids.properties[KIN + most_of(shares)]
    if grid.liquids.amounts[cell].dot(1 - kin) > 0.1 * grid.density[cell]:
        stencil, around = stencil_of(particles, grid, solids, i), Vec4(0.0)
        for corner in range(8):
            other = cell_index(grid, stencil.first + corner_of(corner))
            around += cell_weight(stencil, corner) * grid.liquids.amounts[other]
        astray = ramp(around.dot(kin) / (around.sum() + 1e-9), _AT_HOME, _ASTRAY)
        if astray > 0:
            speed = _sinking_speed(grid, step, fix, shares, around * (1 - kin))
            slip = ramp(grid.level_set[cell], 0.0, _SUNKEN) * speed * step.dt / grid.spacing * step.down
            towards_kin = gradient_of(grid, stencil.position, _share_of_kin, (kin,))
            move = astray * (fix.slipping * slip + fix.gathering * towards_kin)
    particles.spare_position[i] = move


def plan_parting(particles: ParticleStore, grid: Grid, solids: Solids, step: Step, fix: Corrections) -> None:
    """Leaves each particle's move, in cells, in its `spare_position`."""
    if grid.liquids.may_part:
        grid.processor.launch(_plan_move, particles, grid, solids, step, fix)
