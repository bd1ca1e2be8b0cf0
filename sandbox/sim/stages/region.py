"""Marks the cells near particles as active, so that the empty part of a tank costs almost nothing."""

import taichi as ti

from sandbox.sim.cut_cells import Solids
from sandbox.sim.grid import (
    AIR,
    NEWLY_ACTIVE,
    STILL_ACTIVE,
    Grid,
    cell_coordinates,
    face_of,
    node_beside,
    node_index,
)
from sandbox.sim.runtime.kernels import Int, Int2, Int3, clamp, func, kernel, on_cpu
from sandbox.sim.runtime.loops import for_each
from sandbox.sim.store import ParticleStore


@func
def _any_between(grid: Grid, particles: ParticleStore, first: Int, end: Int) -> Int:
    """Whether there is a particle in this run of cells."""
    return particles.cell_start[clamp(end, 0, grid.size)] > particles.cell_start[clamp(first, 0, grid.size)]


@func
def _reach_below(solids: Solids) -> Int:
    """Beside a thin wall, a particle may use the far face of the next cell, which the one after owns."""
    return 2 if solids.has_thin_walls else 1


@func
def _is_near_particles(grid: Grid, particles: ParticleStore, solids: Solids, cell: Int) -> Int:
    below = _reach_below(solids)
    found = _any_between(grid, particles, cell - below, cell + 2)
    if not found:
        for x in range(-below, 2):
            for y in range(-below, 2):
                middle = cell + x * grid.stride[0] + y * grid.stride[1]
                found = _any_between(grid, particles, middle - below, middle + 2) or found
    return found


@func
def _update(grid: Grid, particles: ParticleStore, solids: Solids, cell: Int, at: Int3) -> Int:
    """A cell that is not active must read as empty air. The CPU also needs empty nodes to add to."""
    is_active = (
        (at >= 0).all() and (at <= grid.cells).all() and _is_near_particles(grid, particles, solids, cell)
    )
    if grid.is_active[cell]:
        if ti.static(on_cpu()) or not is_active:
            first = node_index(grid, 2 * at)
            for node in range(8):
                index = node_beside(grid, first, node >> 2, (node >> 1) & 1, node & 1)
                grid.nodes[index] = 0
                if ti.static(grid.liquids.are_several):
                    grid.liquids.share_nodes[index] = 0
        if not is_active:
            if ti.static(grid.liquids.are_several):
                grid.liquids.amounts[cell], grid.liquids.face_densities[cell] = 0, 0
            grid.density[cell], grid.kind[cell], grid.face_weight[cell] = 0, AIR, 0
            for axis in range(3):
                grid.faces[face_of(cell, axis)], grid.valid[face_of(cell, axis)] = 0, 0
    grid.is_active[cell] = (STILL_ACTIVE if grid.is_active[cell] else NEWLY_ACTIVE) if is_active else 0
    return is_active


@func
def _update_cell(cell: Int, grid: Grid, particles: ParticleStore, solids: Solids) -> None:
    _update(grid, particles, solids, cell, cell_coordinates(grid, cell))


@func
def _update_row(row: Int, grid: Grid, particles: ParticleStore, solids: Solids) -> None:
    start, below, needs_work = row * grid.stride[1] + 1, _reach_below(solids), grid.spans[row][1] > 0
    for x in range(-below, 2):
        plane = start + x * grid.stride[0]
        if _any_between(grid, particles, plane - below * grid.stride[1], plane + 2 * grid.stride[1]):
            needs_work = True
    if needs_work:
        at, first, end = cell_coordinates(grid, start), 0, 0
        for z in range(grid.cells[2] + 1):
            if _update(grid, particles, solids, start + z, Int3(at[0], at[1], z)):
                first, end = first if end else start + z, start + z + 1
        grid.spans[row] = Int2(first, end)


@kernel
def _mark_active(grid: Grid, particles: ParticleStore, solids: Solids) -> None:
    if ti.static(on_cpu()):
        for_each(grid.rows, _update_row, (grid, particles, solids))
    else:
        for_each(grid.size, _update_cell, (grid, particles, solids))


def find_active_cells(particles: ParticleStore, grid: Grid, solids: Solids) -> None:
    grid.processor.launch(_mark_active, grid, particles, solids)
