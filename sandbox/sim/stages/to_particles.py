"""Grid to particles (G2P): each particle takes its new velocity from the grid, and moves."""

import taichi as ti

from sandbox.sim.acceleration import fall_at
from sandbox.sim.cut_cells import Solids
from sandbox.sim.grid import Grid
from sandbox.sim.runtime.kernels import Float, Int, Vec3, func, limited, ramp
from sandbox.sim.sources.drains import Drains
from sandbox.sim.stages.collisions import Path, may_touch, slide, stop_at_walls
from sandbox.sim.stages.corrections import Corrections
from sandbox.sim.stages.friction import cling, drag, find_bed
from sandbox.sim.stages.outside import cell_after
from sandbox.sim.stages.parting import plan_parting
from sandbox.sim.stages.spacing import spacing_move
from sandbox.sim.stencil import CLEAR, Flow, interpolate, stencil_of, stencil_with
from sandbox.sim.store import ParticleStore, particle_kernel
from sandbox.sim.timestep import Step

# In cells above the surface. The liquid carries a particle below the first; above the second it is a drop in
# free flight. The top layer lies at -0.25, so strays sink into it instead of hovering.
_CARRIED, _FLYING = -0.1, 0.3


@func
def _pic_flip(flow: Flow, own: Vec3, flip: Float) -> Vec3:
    """Zhu and Bridson 2005: PIC takes the grid's velocity, and FLIP only the grid's change."""
    return flow.velocity + flip * (own - flow.old_velocity)


@particle_kernel
def _advect(
    i: Int, particles: ParticleStore, grid: Grid, solids: Solids, drains: Drains, step: Step, fix: Corrections
) -> None:
    position, own, cell = particles.position[i], particles.velocity[i], particles.cell[i]
    stencil = stencil_with(grid, position, CLEAR)
    if ti.static(solids.may_have_thin_walls):
        stencil = stencil_of(particles, grid, solids, i)
    flow = interpolate(grid, solids, stencil, own)

    submerged = ramp(flow.level, _FLYING, _CARRIED)
    carried = ramp(flow.level - fix.fringe, _FLYING, _CARRIED)
    fall = fall_at(grid, step, position, own)
    flight = (1 - carried) * (own + fall)
    velocity = limited(carried * _pic_flip(flow, own, fix.flip) + flight, step.speed_limit)
    travel = limited(carried * flow.velocity + flight, step.speed_limit)

    bed = find_bed(grid, solids, step.down, position, cell)
    move = spacing_move(grid, step, fix, particles.label[i], position, flow, fall, carried, bed.share)
    if ti.static(grid.liquids.may_part):
        move += carried * particles.spare_position[i]
    if ti.static(solids.may_have_obstacles):
        velocity, travel, move = cling(fix, bed, submerged, own, velocity, travel, move)
    goal = position + travel * (step.dt / grid.spacing) + move

    grip = fix.film_grip * (1 - submerged)
    goal, velocity = stop_at_walls(solids, goal, velocity, grip)
    velocity = drag(fix, bed, carried, velocity)
    if ti.static(solids.may_have_obstacles):
        if may_touch(grid, solids, step.dt, cell, position, goal):
            path = Path(position, goal, velocity, solids.lowest, solids.highest)
            path.grip, path.flow, path.turning = grip, flow.velocity, carried * fix.turning
            goal, velocity = slide(grid, solids, step.dt, path)
    particles.position[i], particles.velocity[i] = goal, velocity
    particles.cell[i] = cell_after(grid, solids, drains, position, goal)


def grid_to_particles(
    particles: ParticleStore, grid: Grid, solids: Solids, drains: Drains, step: Step, fix: Corrections
) -> None:
    plan_parting(particles, grid, solids, step, fix)
    grid.processor.launch(_advect, particles, grid, solids, drains, step, fix)
