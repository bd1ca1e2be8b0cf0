"""Conjugate gradients with a multigrid preconditioner, for two right-hand sides at once.

This lists each level's unknowns, and picks the solver that suits the processor and the grid.
"""

from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import NDArray

from sandbox.sim.grid import LIQUID, Grid, padded_count, strides
from sandbox.sim.runtime.kernels import (
    ACTIVE_CELLS,
    Floats,
    Int,
    Int2s,
    Int4,
    Int4s,
    Ints,
    Static,
    Vec4s,
    beyond,
    func,
    kernel,
    sweeping_loop,
    turns,
)
from sandbox.sim.runtime.scan import scan
from sandbox.sim.stages import parallel_solve
from sandbox.sim.stages.serial_solve import solve_serially
from sandbox.sim.stages.sweeps import (
    DONE,
    FIRST_CHILD,
    ITERATIONS,
    LEVELS,
    MAX_ITERATIONS,
    PARENT,
    REPORT_HEAD,
)

SHALLOW_SIDE = 40  # cells; on a grid no longer than this, coarser levels cost more dispatches than they save
# Launched beyond the last solve's iterations: one to see that it has converged, and one that may do nothing.
_SPARE_ITERATIONS = 2


@func
def _slot(level: Int4, cell: Int) -> Int:
    return level[0] + (cell & 1) * level[1] + ((cell - level[0]) >> 1)


@kernel
def _mark(
    is_large: Static,
    levels: Int4s,
    family: Int2s,
    active: Ints,
    kind: Ints,
    rank: Ints,
    rows: Ints,
    bounds: Ints,
    matrix: Vec4s,
    leak: Floats,
    counters: Ints,
) -> None:
    sweeping_loop(is_large)
    for i in range(rows.shape[0]):
        rank[i] = 0
        if i < bounds[2 * LEVELS]:
            matrix[rows[i]] = 0
            leak[rows[i]] = 0
    sweeping_loop(is_large)
    for i in range(turns(counters[ACTIVE_CELLS], active)):
        if beyond(i, counters[ACTIVE_CELLS]):
            continue
        cell = active[i]
        if kind[cell] == LIQUID:
            for depth in range(LEVELS):
                slot = _slot(levels[depth], cell)
                if rank[slot]:
                    break
                rank[slot] = 1
                cell = family[cell][PARENT]


@kernel
def _list(is_large: Static, levels: Int4s, rank: Ints, rows: Ints, bounds: Ints, scratch: Ints) -> None:
    scan(rank, rows.shape[0], scratch)
    sweeping_loop(is_large)
    for slot in range(rows.shape[0]):
        if rank[slot + 1] > rank[slot]:
            level = levels[0]
            for depth in range(1, LEVELS):
                if slot >= levels[depth][0]:
                    level = levels[depth]
            colour = 1 if slot - level[0] >= level[1] else 0
            rows[rank[slot]] = level[0] + 2 * (slot - level[0] - colour * level[1]) + colour
        if slot <= 2 * LEVELS:
            bounds[slot] = rank[levels[slot >> 1][0] + (slot & 1) * levels[slot >> 1][1]]


class Multigrid:
    """Use: `list_rows`; fill the finest `matrix`, `leak`, `residual` and `solution`; `solve`.

    A row's leak is what its diagonal has beyond its couplings: the pull towards zero at the free surface.
    """

    def __init__(self, grid: Grid, report_tail: int = 0) -> None:
        self._grid = grid
        processor = grid.processor
        levels, family = _hierarchy(grid.cells)
        size = len(family)
        self.levels, self._family = processor.ints(len(levels), 4), processor.ints(size, 2)
        processor.write(self.levels, levels)
        processor.write(self._family, family)
        self.rows, self.bounds = processor.ints(size), processor.ints(2 * LEVELS + 1)
        self.matrix, self.leak = processor.floats(size, 4), processor.floats(size)
        self.residual, self.solution = processor.floats(size, 2), processor.floats(grid.size, 2)
        self.report = processor.floats(REPORT_HEAD + report_tail)
        self._rank = processor.ints(size + 1)
        self._guess, self._direction = processor.floats(size, 2), processor.floats(grid.size, 2)
        self._is_serial = processor.is_cpu and not grid.is_large
        if not self._is_serial:
            self._is_deep = bool(max(grid.cells) > SHALLOW_SIDE)
            self._guess_product, self._direction_product = (processor.floats(grid.size, 2) for _ in range(2))
            self._sums = processor.floats(parallel_solve.SUMS_LENGTH, 2)
        self._expected_iterations = 6

    def lengthen_report(self, tail: int) -> None:
        if len(self.report) < REPORT_HEAD + tail:
            self.report = self._grid.processor.grown(self.report, REPORT_HEAD + tail)

    def list_rows(self) -> None:
        grid = self._grid
        grid.processor.launch(
            _mark, grid.is_large, self.levels, self._family, grid.active, grid.kind,
            self._rank, self.rows, self.bounds, self.matrix, self.leak, grid.counters,
        )  # fmt: skip
        grid.processor.launch(
            _list, grid.is_large, self.levels, self._rank, self.rows, self.bounds, grid.scratch
        )

    def solve(self, tolerance: tuple[float, float], measure: Callable[[Self], None]) -> NDArray[np.float32]:
        """Iterate until the RMS error of each solution's gradient is within its tolerance.

        `measure` may launch kernels that fill the report's tail from the solution; the tail is returned.
        """
        processor = self._grid.processor
        system = self.levels, self._family, self.rows, self.bounds, self.matrix
        vectors = self.residual, self._guess
        if not self._is_serial:
            processor.launch(parallel_solve.prepare, self._is_deep, *system, self.leak, *vectors, self._sums)
        while True:
            if self._is_serial:
                processor.launch(
                    solve_serially, tolerance, *system, self.leak, *vectors, self._direction, self.solution,
                    self.report,
                )  # fmt: skip
            else:
                for _ in range(self._expected_iterations + _SPARE_ITERATIONS):
                    processor.launch(
                        parallel_solve.iterate, self._is_deep, tolerance, *system, *vectors,
                        self._guess_product, self._direction, self._direction_product, self.solution,
                        self._sums, self.report,
                    )  # fmt: skip
            measure(self)
            report = processor.read(self.report)
            if report[DONE]:
                break
        self._expected_iterations = int(report[ITERATIONS])
        processor.counts["pressure_iterations"] += self._expected_iterations
        processor.counts["unconverged_solves"] += self._expected_iterations >= MAX_ITERATIONS
        return report[REPORT_HEAD:]


def _hierarchy(cells: tuple[int, ...]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """The `levels` table, with one more row to mark the end, and the `family` table."""
    shapes = [tuple(-(-count >> depth) for count in cells) for depth in range(LEVELS)]
    firsts = np.cumsum([0, *map(padded_count, shapes)])
    levels = [(firsts[d], padded_count(shape) // 2, *strides(shape)[:2]) for d, shape in enumerate(shapes)]

    def index(depth: int, axes: list[NDArray[np.int32]]) -> NDArray[np.int32]:
        x, y, z = np.ix_(*axes)
        return int(firsts[depth]) + (x + 1) * levels[depth][2] + (y + 1) * levels[depth][3] + z + 1

    family = np.zeros((firsts[-1], 2), np.int32)
    for depth, shape in enumerate(shapes):
        axes = [np.arange(count, dtype=np.int32) for count in shape]
        if depth + 1 < LEVELS:
            family[index(depth, axes), PARENT] = index(depth + 1, [axis // 2 for axis in axes])
        if depth > 0:
            family[index(depth, axes), FIRST_CHILD] = index(depth - 1, [axis * 2 for axis in axes])
    return np.array([*levels, (firsts[-1], 0, 0, 0)], np.int32), family
