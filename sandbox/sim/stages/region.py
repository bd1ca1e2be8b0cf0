"""Lists the cells near liquid, so that the empty part of a tank costs almost nothing."""

import taichi as ti

from sandbox.sim.geometry import HIGH, LOW, ROWS, SPIN, ShapeTable
from sandbox.sim.grid import AIR, Grid, Layout, cell_coordinates, cell_index, fine_index
from sandbox.sim.runtime.kernels import (
    ACTIVE_CELLS,
    Floats,
    Int,
    Int2s,
    Int3,
    Ints,
    Vec4s,
    kernel,
    light_loop,
)
from sandbox.sim.runtime.scan import scan
from sandbox.sim.store import ParticleStore


@kernel
def _wipe_and_mark(
    layout: Layout,
    size: Int,
    start: Ints,
    marks: Ints,
    active: Ints,
    sums: Int2s,
    crowding: Ints,
    mass: Floats,
    kind: Ints,
    known: Ints,
    counters: Ints,
) -> None:
    light_loop()
    for i in range(counters[ACTIVE_CELLS]):
        cell = active[i]
        mass[cell] = 0
        kind[cell] = AIR
        for axis in range(3):
            sums[3 * cell + axis] = 0
            known[3 * cell + axis] = 0
        first = fine_index(layout, 2 * cell_coordinates(layout, cell))
        for node in range(8):
            crowding[first + (node & 4) * layout.stride[0] + (node & 2) * layout.stride[1] + (node & 1)] = 0
    light_loop()
    for cell in range(size):
        marks[cell] = 0
    light_loop()
    for cell in range(size):
        if start[cell + 1] > start[cell]:
            for x in range(-1, 2):
                for y in range(-1, 2):
                    row = cell + x * layout.stride[0] + y * layout.stride[1]
                    for z in range(-1, 2):
                        marks[row + z] = 1


@kernel
def _mark_free_bodies(layout: Layout, obstacles: Int, shapes: Vec4s, marks: Ints) -> None:
    light_loop()
    for index, x in ti.ndrange(obstacles, layout.cells[0]):
        low = ti.floor(ti.max(shapes[index * ROWS + LOW].xyz / layout.spacing - 1.5, 0), Int)
        high = ti.floor(ti.min(shapes[index * ROWS + HIGH].xyz / layout.spacing + 3, layout.cells), Int)
        if shapes[index * ROWS + SPIN][3] > 0 and low[0] <= x < high[0]:
            for y in range(low[1], high[1]):
                for z in range(low[2], high[2]):
                    marks[cell_index(layout, Int3(x, y, z))] = 1


@kernel
def _list(size: Int, marks: Ints, active: Ints, counters: Ints, scratch: Ints) -> None:
    scan(marks, size, scratch)
    light_loop()
    for cell in range(size):
        if marks[cell + 1] > marks[cell]:
            active[marks[cell]] = cell
    counters[ACTIVE_CELLS] = marks[size]


def find_active_cells(grid: Grid, store: ParticleStore, obstacles: ShapeTable) -> None:
    """Also wipes the last substep's cells, so that every cell off the list reads as empty air.

    The cells round a free body are listed too, wet or dry, because its forces are summed over all of it.
    """
    grid.processor.launch(
        _wipe_and_mark, grid.layout, grid.size, store.cell_start, grid.marks, grid.active,
        grid.sums, grid.crowding, grid.mass, grid.kind, grid.known, grid.counters,
    )  # fmt: skip
    if obstacles.rows[:, SPIN, 3].any():
        grid.processor.launch(_mark_free_bodies, grid.layout, len(obstacles), obstacles.shapes, grid.marks)
    grid.processor.launch(_list, grid.size, grid.marks, grid.active, grid.counters, grid.scratch)
