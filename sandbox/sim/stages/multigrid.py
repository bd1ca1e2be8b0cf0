"""Conjugate gradients with a multigrid preconditioner (MGPCG), for two right-hand sides at once.

This builds the levels, and picks the solver that suits the processor and the grid.
"""

from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from sandbox.sim.grid import Grid, padded_count, strides
from sandbox.sim.stages.parallel_solve import Workspace, iterate, prepare
from sandbox.sim.stages.serial_solve import solve_serially
from sandbox.sim.stages.sweeps import DONE, ITERATIONS, LEVELS, MAX_ITERATIONS, REPORT_HEAD, System
from sandbox.sim.stages.unknowns import list_unknowns

LARGE_GRID = 200_000  # cells, from which a sweep is worth all of a CPU's threads
_REMEMBERED = 4  # solves. The next is given the iterations of the longest, and one to see that it is done.
_USUAL = 4  # iterations
_Indices = NDArray[np.int32]


class Multigrid(System):
    """Use: `list_unknowns`; fill the finest `matrix`, `leak`, `residual` and `solution`; `solve`."""

    def __init__(self, grid: Grid) -> None:
        self._grid, processor = grid, grid.processor
        self.air = grid.air
        floats, ints = processor.floats, processor.ints
        self.levels, self.parent, self.first_child = map(processor.holding, _hierarchy(grid.cells))
        size = len(self.parent)
        self.unknowns, self.bounds, self._marks = ints(size), ints(2 * LEVELS + 1), ints(size + 1)
        self.matrix, self.leak = floats(size, 4), floats(size)
        self.residual, self.guess = floats(size, 2), floats(size, 2)
        self.finished = floats(1 if processor.is_cpu else size, 2)
        self.direction, self.solution = floats(grid.size, 2), floats(grid.size, 2)
        self.report = floats(REPORT_HEAD)
        self._work = None if processor.is_cpu and grid.size < LARGE_GRID else Workspace(grid)
        self._recent = {is_warm: deque[int](maxlen=_REMEMBERED) for is_warm in (False, True)}

    def lengthen_report(self, tail: int) -> None:
        if len(self.report) < REPORT_HEAD + tail:
            self.report = self._grid.processor.grown(self.report, REPORT_HEAD + tail)

    def list_unknowns(self) -> None:
        self._grid.processor.launch(list_unknowns, self._grid, self, self._marks)

    def solve(
        self, tolerance: tuple[float, float], is_warm: bool, measure: Callable[[], None]
    ) -> NDArray[np.float32]:
        """Iterate until the RMS error of each solution's gradient is within its tolerance.

        `measure` may launch kernels that fill the report's tail from the solution; the tail is returned.
        A solve `is_warm` if it starts from the last one's solution, and then needs fewer iterations.
        """
        processor, recent = self._grid.processor, self._recent[is_warm]
        if self._work:
            processor.launch(prepare, self, self._work)
        while True:
            if self._work:
                for _ in range(max(recent, default=_USUAL) + 1):
                    processor.launch(iterate, self, self._work, tolerance)
            else:
                processor.launch(solve_serially, self, tolerance)
            measure()
            report = processor.read(self.report)
            if report[DONE]:
                break
        recent.append(iterations := int(report[ITERATIONS]))
        processor.counts["pressure_iterations"] += iterations
        processor.counts["unconverged_solves"] += iterations >= MAX_ITERATIONS
        return report[REPORT_HEAD:]


def _hierarchy(cells: tuple[int, ...]) -> tuple[_Indices, _Indices, _Indices]:
    """Each `Level`, with one more to mark the end; and each cell's parent and first child."""
    shapes = [tuple(-(-count >> depth) for count in cells) for depth in range(LEVELS)]
    firsts = np.cumsum([0, *map(padded_count, shapes)])
    levels = [(firsts[d], padded_count(shape) // 2, *strides(shape)[:2]) for d, shape in enumerate(shapes)]

    def index(depth: int, axes: list[_Indices]) -> _Indices:
        (x, y, z), (x_stride, y_stride, _) = np.ix_(*axes), strides(shapes[depth])
        return int(firsts[depth]) + (x + 1) * x_stride + (y + 1) * y_stride + z + 1

    parent, first_child = np.zeros((2, firsts[-1]), np.int32)
    for depth, shape in enumerate(shapes):
        axes = [np.arange(count, dtype=np.int32) for count in shape]
        if depth + 1 < LEVELS:
            parent[index(depth, axes)] = index(depth + 1, [axis // 2 for axis in axes])
        if depth > 0:
            first_child[index(depth, axes)] = index(depth - 1, [axis * 2 for axis in axes])
    return np.array([*levels, (firsts[-1], 0, 0, 0)], np.int32), parent, first_child
