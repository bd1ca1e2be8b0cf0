"""What becomes of a particle that is no longer in the tank.

Through an open side or bottom, it is gone. Over an open top it flies on, with no grid, until it falls back
in or reaches the ground.
"""

import taichi as ti

from sandbox.sim.acceleration import fall_at
from sandbox.sim.bodies.body import FARTHEST
from sandbox.sim.cut_cells import UNBOUNDED, Solids
from sandbox.sim.grid import PARTICLE_RADIUS, Grid, cell_at
from sandbox.sim.runtime.kernels import Int, Vec3, func, kernel
from sandbox.sim.runtime.loops import for_a_few
from sandbox.sim.sources.drains import Drains, is_drained
from sandbox.sim.stages.collisions import Path, slide
from sandbox.sim.store import DRAINED, FLYING, GONE, ParticleStore
from sandbox.sim.timestep import Step


@func
def cell_after(grid: Grid, solids: Solids, drains: Drains, start: Vec3, end: Vec3) -> Int:
    """The sort's key for a particle that was in the tank."""
    cell = cell_at(grid, end)
    if solids.has_open_sides and not ((end >= 0).all() and (end < grid.cells).all()):
        is_over = end[1] >= grid.cells[1]
        cell = grid.size + (FLYING if is_over else GONE)
    if drains.open_count and is_drained(drains, grid, start, end):
        cell = grid.size + DRAINED
    return cell


@func
def _is_over_tank(grid: Grid, position: Vec3) -> Int:
    return (position.xz >= 0).all() and (position.xz < grid.cells.xz).all()


@func
def _fly(n: Int, particles: ParticleStore, grid: Grid, solids: Solids, drains: Drains, step: Step) -> None:
    i = particles.cell_start[grid.size + FLYING] + n
    start, velocity, rim = particles.position[i], particles.velocity[i], grid.cells[1]
    fall, cell = fall_at(grid, step, start, velocity), grid.size + FLYING
    velocity += fall
    end = start + velocity * step.dt / grid.spacing
    end, velocity = slide(
        grid, solids, step.dt, Path(start, end, velocity, Vec3(-UNBOUNDED), Vec3(UNBOUNDED))
    )
    at_rim = start + (end - start) * ((start[1] - rim) / ti.max(start[1] - end[1], 1e-9))
    if end[1] < rim and start[1] >= rim and _is_over_tank(grid, at_rim):
        end = ti.min(ti.max(end, PARTICLE_RADIUS), grid.cells - Vec3(PARTICLE_RADIUS, 1e-3, PARTICLE_RADIUS))
        cell = cell_at(grid, end)
    elif end[1] < rim and _is_over_tank(grid, end):  # it has met the glass from outside, and runs down it
        end.xz, velocity.xz = at_rim.xz if start[1] >= rim else start.xz, 0.0
    away = (end - 0.5 * grid.cells) * grid.spacing
    is_far = away.norm() > FARTHEST * (grid.cells * grid.spacing).norm()
    if end[1] < 0 or (is_far and fall.dot(away) >= 0):
        cell = grid.size + GONE
    if is_drained(drains, grid, start, end):
        cell = grid.size + DRAINED
    particles.position[i], particles.velocity[i], particles.cell[i] = end, velocity, cell


@kernel
def _fly_all(particles: ParticleStore, grid: Grid, solids: Solids, drains: Drains, step: Step) -> None:
    for_a_few(
        particles.count - particles.cell_start[grid.size + FLYING],
        _fly,
        (particles, grid, solids, drains, step),
    )


def fly_over_the_tank(
    particles: ParticleStore, grid: Grid, solids: Solids, drains: Drains, step: Step
) -> None:
    grid.processor.launch(_fly_all, particles, grid, solids, drains, step)
