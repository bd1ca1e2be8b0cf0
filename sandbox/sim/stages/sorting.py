"""A stable counting sort by cell. It keeps neighbours close in memory and drops lost particles."""

import taichi as ti

from sandbox.sim.grid import Grid
from sandbox.sim.runtime.kernels import Int, Vec3, func, kernel, on_cpu
from sandbox.sim.runtime.loops import for_each, rank_by_key, scan
from sandbox.sim.store import DRAINED, EXTRA_CELLS, WIDEST_CARGO, ParticleStore, tally_of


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
    cells, ranks = ti.static(particles.cell, particles.rank)
    rank_by_key(cells, tally_of(particles), grid.size + EXTRA_CELLS + 1, ranks, particles.cell_start)
    scan(grid.size + EXTRA_CELLS + 1, _count_of, _set_start, (particles, grid), grid.scratch)
    if ti.static(not on_cpu()):
        for_each(tally_of(particles), _list_in_cell, (particles,))
    for_each(tally_of(particles), _move, (particles, grid))


def sort_particles(particles: ParticleStore, grid: Grid) -> None:
    grid.processor.launch(_sort, particles, grid)
    particles.swap()
    particles.latest = 1 - particles.latest
