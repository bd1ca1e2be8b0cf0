"""A stable counting sort by cell. It keeps neighbours close in memory and drops lost particles."""

import taichi as ti

from sandbox.sim.grid import Grid
from sandbox.sim.runtime.kernels import Int, Vec3, func, kernel, on_cpu
from sandbox.sim.runtime.loops import for_each, scan
from sandbox.sim.store import DRAINED, EXTRA_CELLS, WIDEST_CARGO, ParticleStore, tally_of


@func
def _clear(cell: Int, particles: ParticleStore) -> None:
    particles.cell_start[cell] = 0


@func
def _count_in_turn(i: Int, particles: ParticleStore) -> None:
    cell = particles.cell[i]
    particles.rank[i] = particles.cell_start[cell]
    particles.cell_start[cell] = particles.rank[i] + 1


@func
def _count_at_once(particles: ParticleStore, grid: Grid) -> None:
    """The solver's only atomic. For Vulkan and Metal a barrier comes with it, which every thread must reach.

    So the loop covers whole workgroups, and a thread with no particle adds nothing to a cell of its own.
    """
    for i in range(particles.cell.shape[0]):
        is_real = i < tally_of(particles)
        cell = ti.select(is_real, particles.cell[i], i % grid.size)
        particles.rank[i] = ti.atomic_add(particles.cell_start[cell], ti.select(is_real, 1, 0))


@func
def _count_of(cell: Int, particles: ParticleStore, grid: Grid) -> Int:
    return particles.cell_start[cell]


@func
def _set_start(cell: Int, start: Int, _count: Int, _total: Int, particles: ParticleStore, grid: Grid) -> None:
    particles.cell_start[cell] = start
    if cell == grid.size + DRAINED:
        particles.tally[1 - particles.latest] = start


@func
def _list_in_cell(i: Int, particles: ParticleStore) -> None:
    particles.order[particles.cell_start[particles.cell[i]] + particles.rank[i]] = i


@func
def _move(i: Int, particles: ParticleStore, grid: Grid) -> None:
    cell = particles.cell[i]
    if cell < grid.size + DRAINED:
        first = particles.cell_start[cell]
        slot = first + particles.rank[i]
        if ti.static(not on_cpu()):  # threads took their ranks in any order, so count the earlier particles
            slot = first
            for other in range(first, particles.cell_start[cell + 1]):
                slot += 1 if particles.order[other] < i else 0
        particles.spare_position[slot] = particles.position[i]
        particles.spare_velocity[slot] = particles.velocity[i]
        particles.spare_label[slot], particles.spare_cell[slot] = particles.label[i], cell
        if particles.spinning:
            particles.spare_spin[slot] = particles.spin[i] if i < particles.spinning else Vec3(0.0)
        width = particles.cargo_width
        if width:
            for k in ti.static(range(WIDEST_CARGO)):  # a loop of unknown length is a quarter slower
                if k < width:
                    particles.spare_cargo[slot * width + k] = particles.cargo[i * width + k]


@kernel
def _sort(particles: ParticleStore, grid: Grid) -> None:
    if ti.static(on_cpu()):
        ti.loop_config(serialize=True)
        for _ in range(1):
            for cell in range(grid.size + EXTRA_CELLS + 1):
                _clear(cell, particles)
            for i in range(tally_of(particles)):
                _count_in_turn(i, particles)
    else:
        for_each(grid.size + EXTRA_CELLS + 1, _clear, (particles,))
        _count_at_once(particles, grid)
    scan(grid.size + EXTRA_CELLS + 1, _count_of, _set_start, (particles, grid), grid.scratch)
    if ti.static(not on_cpu()):
        for_each(tally_of(particles), _list_in_cell, (particles,))
    for_each(tally_of(particles), _move, (particles, grid))


def sort_particles(particles: ParticleStore, grid: Grid) -> None:
    grid.processor.launch(_sort, particles, grid)
    particles.swap()
    particles.latest = 1 - particles.latest
