"""Holds a drop that touches nothing to Newton's second law, where surface tension acts.

Tension's pressure should add up to no force on such a drop. Curvature is measured on the grid, and its errors
leave a force that drags the drop towards the grid's rest. So whatever a substep adds to a drop's mean
velocity, beyond what free flight would, is taken away.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from sandbox.sim.acceleration import fall_at
from sandbox.sim.cut_cells import Solids
from sandbox.sim.grid import Grid, cell_at, cell_coordinates, cell_kernel
from sandbox.sim.runtime.kernels import Int, Ints, Vec3, Vec3s, View, clamp
from sandbox.sim.runtime.loops import counted_kernel, for_each
from sandbox.sim.stages.components import find_components
from sandbox.sim.store import ParticleStore
from sandbox.sim.timestep import Step

_TOUCHING = 2.0  # cells from an obstacle


class FreeDrops(View):
    have_moved: int
    # For each cell, over the particles that began the substep in it:
    members: Ints  # how many; negative if they may have touched anything
    sums: Vec3s  # of their velocities, and then of their positions, less what free flight would give
    drop: Ints  # the label of theirs
    errors: Vec3s  # for each drop, the means of `sums`; zeros for all other liquid

    def __init__(self, grid: Grid) -> None:
        self._grid, floats, ints = grid, grid.processor.floats, grid.processor.ints
        self.members, self.drop, self.sums, self.errors = ints(1), ints(1), floats(1, 3), floats(1, 3)

    @contextmanager
    def conserving(
        self, particles: ParticleStore, solids: Solids, step: Step, is_held: bool
    ) -> Iterator[None]:
        """Round the moving of particles. Liquid `is_held` if a nozzle grips it."""
        if not step.tension or is_held:
            yield
            return
        grid, processor = self._grid, self._grid.processor
        self.members, self.drop = (processor.resized(each, grid.size) for each in (self.members, self.drop))
        self.sums = processor.resized(self.sums, 2 * grid.size)
        self.errors = processor.resized(self.errors, grid.size)
        self.have_moved = False
        processor.launch(_sum, grid.size, self, grid, particles, solids, step)
        yield
        self.have_moved = True
        processor.launch(_sum, grid.size, self, grid, particles, solids, step)
        drops = find_components(grid, self.members, by_corners=True)
        is_free = drops.totals(drops.marks < 0) == 0
        if is_free[1:].any():
            sums, sizes = processor.look_at(self.sums).reshape(-1, 6)[drops.cells], drops.totals(drops.marks)
            errors = np.array([drops.totals(part) for part in sums.T]) * is_free / sizes.clip(1)
            processor.write(self.drop, drops.labels)
            processor.write(self.errors, errors.T.reshape(-1, 3))
            processor.launch(_take_away, grid, self, particles)


@counted_kernel(for_each)
def _sum(
    cell: Int, drops: FreeDrops, grid: Grid, particles: ParticleStore, solids: Solids, step: Step
) -> None:
    first, end = particles.cell_start[cell], particles.cell_start[cell + 1]
    members = end - first
    if solids.sdf[cell] < _TOUCHING:
        members = -members
    if members > 0:
        at, velocity, position, has_left = cell_coordinates(grid, cell), Vec3(0.0), Vec3(0.0), False
        for i in range(first, end):
            place = particles.position[i]
            velocity, position = velocity + particles.velocity[i], position + (place - at)
            is_at_a_wall = (place < 1).any() or (place > grid.cells - 1).any()
            has_left = has_left or is_at_a_wall or particles.cell[i] >= grid.size
        if drops.have_moved:
            velocity, position = velocity - drops.sums[2 * cell], position - drops.sums[2 * cell + 1]
            members = -members if has_left or drops.members[cell] < 0 else members
        else:
            velocity += members * fall_at(grid, step, at + position / members, velocity / members)
            position += velocity * step.dt / grid.spacing
            members = -members if has_left else members
        drops.sums[2 * cell], drops.sums[2 * cell + 1] = velocity, position
    drops.members[cell] = members


@cell_kernel
def _take_away(cell: Int, grid: Grid, drops: FreeDrops, particles: ParticleStore) -> None:
    if drops.members[cell] > 0:
        gained, strayed = drops.errors[2 * drops.drop[cell]], drops.errors[2 * drops.drop[cell] + 1]
        for i in range(particles.cell_start[cell], particles.cell_start[cell + 1]):
            position = particles.position[i] - clamp(strayed, -0.5, 0.5)
            particles.position[i], particles.cell[i] = position, cell_at(grid, position)
            particles.velocity[i] = particles.velocity[i] - gained
