"""Lists the cells near liquid, so that the empty part of a tank costs almost nothing."""

from sandbox.sim.grid import AIR, Grid, Layout, cell_coordinates, fine_index
from sandbox.sim.runtime.kernels import (
    ACTIVE_CELLS,
    Floats,
    Int2s,
    Ints,
    Static,
    batched_loop,
    beyond,
    kernel,
    sweeping_loop,
    turns,
)
from sandbox.sim.runtime.scan import scan
from sandbox.sim.store import ParticleStore


@kernel
def _wipe_and_mark(
    is_large: Static,
    layout: Layout,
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
    batched_loop(1024)
    for i in range(turns(counters[ACTIVE_CELLS], active)):
        if beyond(i, counters[ACTIVE_CELLS]):
            continue
        cell = active[i]
        mass[cell] = 0
        kind[cell] = AIR
        for axis in range(3):
            sums[3 * cell + axis] = 0
            known[3 * cell + axis] = 0
        first = fine_index(layout, 2 * cell_coordinates(layout, cell))
        for node in range(8):
            crowding[first + (node & 4) * layout.stride[0] + (node & 2) * layout.stride[1] + (node & 1)] = 0
    sweeping_loop(is_large)
    for cell in range(active.shape[0]):
        marks[cell] = 0
    sweeping_loop(is_large)
    for cell in range(active.shape[0]):
        if start[cell + 1] > start[cell]:
            is_first = start[cell] == start[cell - 1]  # of a run along z; the rest only add a layer each
            for x in range(-1, 2):
                for y in range(-1, 2):
                    row = cell + x * layout.stride[0] + y * layout.stride[1]
                    marks[row + 1] = 1
                    if is_first:
                        marks[row - 1], marks[row] = 1, 1


@kernel
def _list(is_large: Static, marks: Ints, active: Ints, counters: Ints, scratch: Ints) -> None:
    scan(marks, active.shape[0], scratch)
    sweeping_loop(is_large)
    for cell in range(active.shape[0]):
        if marks[cell + 1] > marks[cell]:
            active[marks[cell]] = cell
        if cell == 0:
            counters[ACTIVE_CELLS] = marks[active.shape[0]]


def find_active_cells(grid: Grid, store: ParticleStore) -> None:
    """Also wipes the last substep's cells, so that every cell off the list reads as empty air."""
    grid.processor.launch(
        _wipe_and_mark, grid.is_large, grid.layout, store.cell_start, grid.marks,
        grid.active, grid.sums, grid.crowding, grid.mass, grid.kind, grid.known, grid.counters,
    )  # fmt: skip
    grid.processor.launch(_list, grid.is_large, grid.marks, grid.active, grid.counters, grid.scratch)
