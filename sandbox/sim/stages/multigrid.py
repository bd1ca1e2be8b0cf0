"""Conjugate gradients with a multigrid preconditioner, for two right-hand sides at once.

Coarse cells aggregate eight finer ones, and their couplings are half the sum of the finer couplings. Each
level gets one red-black Gauss-Seidel sweep on the way down and its mirror image on the way up.

All levels share each array. `rows` lists the cells with an unknown, level by level, black (even) before
red (odd). The CPU runs the whole solve on one thread in one launch, because a sweep is shorter than waking
a second thread. A GPU runs the same functions as parallel loops, one launch an iteration.
"""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
import taichi as ti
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
    Vec2,
    Vec2s,
    Vec3,
    Vec4,
    Vec4s,
    func,
    kernel,
    light_loop,
    on_cpu,
)
from sandbox.sim.runtime.scan import scan

LEVELS = 5
MAX_ITERATIONS = 60
BLACK, RED, END = range(3)
# A row of `levels` is (first cell, half the cell count, x stride, y stride); of `family`, as named here.
PARENT, FIRST_CHILD = range(2)
# Slots of `report`. Its tail is for other stages' results, which then reach the host in the same download.
_ERROR, _STEP, _TURN, _ITERATIONS, _DONE = 0, 2, 4, 6, 7
REPORT_HEAD = 8
# A GPU shares the finest rows among this many threads. A fixed number spares Taichi a dispatch per loop to
# find its length, and fixes the order of every sum.
_LANES, _GROUPS = 8192, 64
_SPARE_ITERATIONS = 3  # launched beyond the last solve's count; once converged they do nothing


def _lanes(depth: Any) -> int:
    return 1 if on_cpu() else max(_LANES >> 2 * depth, _GROUPS)


@func
def _slot(level: Int4, cell: Int) -> Int:
    return level[0] + (cell & 1) * level[1] + ((cell - level[0]) >> 1)


@func
def _neighbour_sum(level: Int4, matrix: Vec4s, values: Vec2s, cell: Int) -> Vec2:
    """A row of `matrix` is the coupling through each lower face, then one over the diagonal."""
    x, y, row = level[2], level[3], matrix[cell]
    lower = row[0] * values[cell - x] + row[1] * values[cell - y] + row[2] * values[cell - 1]
    upper = matrix[cell + x][0] * values[cell + x] + matrix[cell + y][1] * values[cell + y]
    return lower + upper + matrix[cell + 1][2] * values[cell + 1]


@kernel
def _mark(
    size: Int,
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
    light_loop()
    for i in range(bounds[2 * LEVELS]):
        matrix[rows[i]] = 0
        leak[rows[i]] = 0
    light_loop()
    for i in range(size):
        rank[i] = 0
    light_loop()
    for i in range(counters[ACTIVE_CELLS]):
        cell = active[i]
        if kind[cell] == LIQUID:
            for depth in range(LEVELS):
                slot = _slot(levels[depth], cell)
                if rank[slot]:
                    break
                rank[slot] = 1
                cell = family[cell][PARENT]


@kernel
def _list(size: Int, levels: Int4s, rank: Ints, rows: Ints, bounds: Ints, scratch: Ints) -> None:
    scan(rank, size, scratch)
    light_loop()
    for slot in range(size):
        if rank[slot + 1] > rank[slot]:
            level = levels[0]
            for depth in range(1, LEVELS):
                if slot >= levels[depth][0]:
                    level = levels[depth]
            colour = 1 if slot - level[0] >= level[1] else 0
            rows[rank[slot]] = level[0] + 2 * (slot - level[0] - colour * level[1]) + colour
    light_loop()
    for i in range(2 * LEVELS + 1):
        bounds[i] = rank[levels[i >> 1][0] + (i & 1) * levels[i >> 1][1]]


@func
def _turns(bounds: Ints, first: Int, end: Int, lane: Int, lanes: Int, report: Floats) -> Int:
    """How many of the rows between two bounds fall to a lane: none, once the solve has converged."""
    return ti.raw_div(bounds[end] - bounds[first] - lane + lanes - 1, lanes) if report[_DONE] == 0 else 0


@func
def _coarsen(
    depth: Static,
    levels: Int4s,
    family: Int2s,
    rows: Ints,
    bounds: Ints,
    matrix: Vec4s,
    leak: Floats,
    report: Floats,
) -> None:
    lanes = ti.static(_lanes(depth))
    for lane in range(lanes):
        for turn in range(_turns(bounds, 2 * depth, 2 * depth + END, lane, lanes, report)):
            cell, fine = rows[bounds[2 * depth] + lane + turn * lanes], levels[depth - 1]
            row, loss = Vec4(0.0), 0.0
            for corner in range(8):
                x, y, z = corner >> 2, (corner >> 1) & 1, corner & 1
                child = family[cell][FIRST_CHILD] + x * fine[2] + y * fine[3] + z
                lower = matrix[child].xyz * Vec3(1 - x, 1 - y, 1 - z)
                upper = (
                    x * matrix[child + fine[2]][0] + y * matrix[child + fine[3]][1] + z * matrix[child + 1][2]
                )
                row += Vec4(lower, lower.sum() + upper)
                loss += leak[child]
            leak[cell] = 0.5 * loss
            matrix[cell] = Vec4(0.5 * row.xyz, 2 / (row[3] + loss))


@func
def _relax(
    depth: Static,
    colour: Static,
    levels: Int4s,
    rows: Ints,
    bounds: Ints,
    matrix: Vec4s,
    rhs: Vec2s,
    guess: Vec2s,
    report: Floats,
) -> None:
    lanes = ti.static(_lanes(depth))
    for lane in range(lanes):
        part, level = 2 * depth + colour, levels[depth]
        first = bounds[part] + lane
        for turn in range(_turns(bounds, part, part + 1, lane, lanes, report)):
            cell = rows[first + turn * lanes]
            guess[cell] = (rhs[cell] + _neighbour_sum(level, matrix, guess, cell)) * matrix[cell][3]


@func
def _restrict(
    depth: Static,
    levels: Int4s,
    family: Int2s,
    rows: Ints,
    bounds: Ints,
    matrix: Vec4s,
    rhs: Vec2s,
    guess: Vec2s,
    report: Floats,
) -> None:
    """After a sweep from zero only red cells have a residual, and it is their neighbours' sum."""
    lanes = ti.static(_lanes(depth))
    for lane in range(lanes):
        first, fine = bounds[2 * depth] + lane, levels[depth - 1]
        for turn in range(_turns(bounds, 2 * depth, 2 * depth + END, lane, lanes, report)):
            cell, total = rows[first + turn * lanes], Vec2(0.0)
            for red in range(4):
                x, y = red >> 1, red & 1
                child = family[cell][FIRST_CHILD] + x * fine[2] + y * fine[3] + (x ^ y)
                total += _neighbour_sum(fine, matrix, guess, child)
            rhs[cell] = total
            guess[cell] = total * matrix[cell][3]


@func
def _prolong(depth: Static, family: Int2s, rows: Ints, bounds: Ints, guess: Vec2s, report: Floats) -> None:
    """To red cells only: the sweep that follows overwrites the black ones."""
    lanes = ti.static(_lanes(depth))
    for lane in range(lanes):
        for turn in range(_turns(bounds, 2 * depth + RED, 2 * depth + END, lane, lanes, report)):
            cell = rows[bounds[2 * depth + RED] + lane + turn * lanes]
            guess[cell] = guess[cell] + guess[family[cell][PARENT]]


@func
def _v_cycle(
    levels: Int4s,
    family: Int2s,
    rows: Ints,
    bounds: Ints,
    matrix: Vec4s,
    rhs: Vec2s,
    guess: Vec2s,
    report: Floats,
) -> None:
    """The finest red cells have had their first sweep already."""
    if ti.static(on_cpu()):
        for depth in range(LEVELS):
            if depth > 0:
                _restrict(depth, levels, family, rows, bounds, matrix, rhs, guess, report)
            _relax(depth, BLACK, levels, rows, bounds, matrix, rhs, guess, report)
        for height in range(LEVELS):
            if height > 0:
                _prolong(LEVELS - 1 - height, family, rows, bounds, guess, report)
            for colour in range(2):
                _relax(LEVELS - 1 - height, colour, levels, rows, bounds, matrix, rhs, guess, report)
    else:  # the same cycle unrolled, because only a kernel's outermost loops are parallel
        for depth in ti.static(range(LEVELS)):
            if ti.static(depth > 0):
                _restrict(depth, levels, family, rows, bounds, matrix, rhs, guess, report)
            _relax(depth, BLACK, levels, rows, bounds, matrix, rhs, guess, report)
        for depth in ti.static(range(LEVELS - 1, -1, -1)):
            if ti.static(depth < LEVELS - 1):
                _prolong(depth, family, rows, bounds, guess, report)
                _relax(depth, BLACK, levels, rows, bounds, matrix, rhs, guess, report)
            _relax(depth, RED, levels, rows, bounds, matrix, rhs, guess, report)


@func
def _fold(sums: Vec2s) -> None:
    """Reduce the lanes' sums to a few, in a fixed pattern, so that rounding is repeatable."""
    if ti.static(not on_cpu()):
        for group in range(_GROUPS):
            total = Vec2(0.0)
            for member in range(_LANES // _GROUPS):
                total += sums[member * _GROUPS + group]
            sums[group] = total


@func
def _total(sums: Vec2s) -> Vec2:
    total = Vec2(0.0)
    for group in range(ti.static(min(_GROUPS, _lanes(0)))):
        total += sums[group]
    return total


@func
def _iterate(
    tolerance: Static,
    levels: Int4s,
    family: Int2s,
    rows: Ints,
    bounds: Ints,
    matrix: Vec4s,
    residual: Vec2s,
    guess: Vec2s,
    direction: Vec2s,
    solution: Vec2s,
    sums: Vec2s,
    report: Floats,
) -> None:
    lanes = ti.static(_lanes(0))
    _v_cycle(levels, family, rows, bounds, matrix, residual, guess, report)
    for lane in range(lanes):
        total = Vec2(0.0)
        for turn in range(_turns(bounds, 0, END, lane, lanes, report)):
            cell = rows[lane + turn * lanes]
            total += residual[cell] * guess[cell]
        sums[lane] = total
    _fold(sums)
    for _ in range(1):
        if report[_DONE] == 0:
            error = _total(sums)  # this estimates the error's energy: the squared error of the gradient
            for k in ti.static(range(2)):
                report[_TURN + k] = error[k] / report[_ERROR + k] if report[_ERROR + k] > 1e-30 else 0.0
                report[_ERROR + k] = error[k]
            if (error <= tolerance * tolerance * bounds[END]).all() or report[_ITERATIONS] >= MAX_ITERATIONS:
                report[_DONE] = 1
    for lane in range(lanes):
        keep = Vec2(report[_TURN], report[_TURN + 1])
        for turn in range(_turns(bounds, 0, END, lane, lanes, report)):
            cell = rows[lane + turn * lanes]
            direction[cell] = guess[cell] + keep * direction[cell]
    for lane in range(lanes):
        total, level = Vec2(0.0), levels[0]
        for turn in range(_turns(bounds, 0, END, lane, lanes, report)):
            cell = rows[lane + turn * lanes]
            product = direction[cell] / matrix[cell][3] - _neighbour_sum(level, matrix, direction, cell)
            guess[cell] = product
            total += product * direction[cell]
        sums[lane] = total
    _fold(sums)
    for _ in range(1):
        if report[_DONE] == 0:
            curvature = _total(sums)
            for k in ti.static(range(2)):
                report[_STEP + k] = report[_ERROR + k] / curvature[k] if curvature[k] > 1e-30 else 0.0
            report[_ITERATIONS] = report[_ITERATIONS] + 1
    for lane in range(lanes):
        length = Vec2(report[_STEP], report[_STEP + 1])
        for turn in range(_turns(bounds, 0, END, lane, lanes, report)):
            cell = rows[lane + turn * lanes]
            solution[cell] = solution[cell] + length * direction[cell]
            residual[cell] = residual[cell] - length * guess[cell]
            guess[cell] = residual[cell] * matrix[cell][3]


@kernel
def _prepare(
    levels: Int4s,
    family: Int2s,
    rows: Ints,
    bounds: Ints,
    matrix: Vec4s,
    leak: Floats,
    residual: Vec2s,
    guess: Vec2s,
    report: Floats,
) -> None:
    light_loop()
    for k in range(REPORT_HEAD):
        report[k] = 0
    light_loop()
    for i in range(bounds[END]):
        guess[rows[i]] = residual[rows[i]] * matrix[rows[i]][3]
    if ti.static(on_cpu()):
        ti.loop_config(serialize=True)
        for depth in range(1, LEVELS):
            _coarsen(depth, levels, family, rows, bounds, matrix, leak, report)
    else:
        for depth in ti.static(range(1, LEVELS)):
            _coarsen(depth, levels, family, rows, bounds, matrix, leak, report)


@kernel
def _advance(
    tolerance: Vec2,
    levels: Int4s,
    family: Int2s,
    rows: Ints,
    bounds: Ints,
    matrix: Vec4s,
    residual: Vec2s,
    guess: Vec2s,
    direction: Vec2s,
    solution: Vec2s,
    sums: Vec2s,
    report: Floats,
) -> None:
    if ti.static(on_cpu()):
        while report[_DONE] == 0:
            _iterate(
                tolerance,
                levels,
                family,
                rows,
                bounds,
                matrix,
                residual,
                guess,
                direction,
                solution,
                sums,
                report,
            )
    else:
        _iterate(
            tolerance,
            levels,
            family,
            rows,
            bounds,
            matrix,
            residual,
            guess,
            direction,
            solution,
            sums,
            report,
        )


class Multigrid:
    """Use: `list_rows`; fill the finest `matrix`, `leak`, `residual` and `solution`; `solve`.

    A row's leak is what its diagonal has beyond its couplings: the pull towards zero at the free surface.
    """

    def __init__(self, grid: Grid, report_tail: int = 0) -> None:
        self._grid = grid
        processor = grid.processor
        levels, family = _hierarchy(grid.cells)
        self._size = size = len(family)
        self.levels, self._family = processor.ints(len(levels), 4), processor.ints(size, 2)
        processor.write(self.levels, levels)
        processor.write(self._family, family)
        self.rows, self.bounds = processor.ints(size), processor.ints(2 * LEVELS + 1)
        self.matrix, self.leak = processor.floats(size, 4), processor.floats(size)
        self.residual, self.solution = processor.floats(size, 2), processor.floats(grid.size, 2)
        self.report = processor.floats(REPORT_HEAD + report_tail)
        self._rank = processor.ints(size + 1)
        self._guess, self._direction = processor.floats(size, 2), processor.floats(grid.size, 2)
        self._sums = processor.floats(_LANES, 2)
        self._expected_iterations = 6

    def lengthen_report(self, tail: int) -> None:
        if len(self.report) < REPORT_HEAD + tail:
            self.report = self._grid.processor.grown(self.report, REPORT_HEAD + tail)

    def list_rows(self) -> None:
        grid = self._grid
        grid.processor.launch(
            _mark, self._size, self.levels, self._family, grid.active, grid.kind, self._rank,
            self.rows, self.bounds, self.matrix, self.leak, grid.counters,
        )  # fmt: skip
        grid.processor.launch(
            _list, self._size, self.levels, self._rank, self.rows, self.bounds, grid.scratch
        )

    def solve(self, tolerance: tuple[float, float], measure: Callable[[Self], None]) -> NDArray[np.float32]:
        """Iterate until the RMS error of each solution's gradient is within its tolerance.

        `measure` may launch kernels that fill the report's tail from the solution; the tail is returned.
        """
        processor = self._grid.processor
        system = self.levels, self._family, self.rows, self.bounds, self.matrix
        vectors = self.residual, self._guess, self._direction, self.solution, self._sums
        processor.launch(_prepare, *system, self.leak, self.residual, self._guess, self.report)
        while True:
            for _ in range(1 if processor.is_cpu else self._expected_iterations + _SPARE_ITERATIONS):
                processor.launch(_advance, tolerance, *system, *vectors, self.report)
            measure(self)
            report = processor.read(self.report)
            if report[_DONE]:
                break
        self._expected_iterations = int(report[_ITERATIONS])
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
