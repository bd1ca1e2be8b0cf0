"""Multigrid-preconditioned conjugate gradients (PCG) in few parallel loops, for a GPU or a large grid.

Each loop is a dispatch. So the coarse correction is read during the sweep that needs it, the coarsest level
only divides by its diagonal, and an iteration has one round of sums (after Chronopoulos and Gear 1989).
On a GPU's coarse levels, a red cell works out its black neighbours for itself, which saves them a loop.
"""

from typing import Any

import taichi as ti

from sandbox.sim.grid import Grid
from sandbox.sim.runtime.kernels import Int, Static, Vec2, Vec2s, View, func, kernel, on_cpu
from sandbox.sim.runtime.loops import for_a_few, lane_by_lane, share
from sandbox.sim.stages.pocket_rows import row_at, row_count, row_times, sum_links
from sandbox.sim.stages.sweeps import (
    BLACK,
    DONE,
    END,
    INVERSE_DIAGONAL,
    ITERATIONS,
    LEVELS,
    RED,
    Level,
    System,
    bound,
    coarsen,
    is_solved,
    level_at,
    ratio,
    red_child,
    relax,
    relaxed,
    restrict,
    start_guess,
    unknown,
)

SHALLOW_SIDE = 40  # cells; on a grid no longer than this, coarser levels cost more dispatches than they save
_SHALLOW_LEVELS = 3
_LANES, _GROUPS = 8192, 64
# `state` has the last iteration's error, curvature and (iterations, done); then a copy of those, for the loop
# that overwrites them to read.
_ERROR, _CURVATURE, _PROGRESS, _COPY = range(4)


class Workspace(View):
    """A product is the matrix times that vector."""

    is_deep: bool
    guess_product: Vec2s
    direction_product: Vec2s
    dots: Vec2s  # three dot products for each lane
    state: Vec2s

    def __init__(self, grid: Grid) -> None:
        floats = grid.processor.floats
        self.is_deep = max(grid.cells) > SHALLOW_SIDE
        self.guess_product, self.direction_product = floats(grid.size, 2), floats(grid.size, 2)
        self.dots, self.state = floats(3 * _LANES, 2), floats(2 * _COPY, 2)


def _lanes(depth: int) -> int:
    return max(_GROUPS >> 2 * depth, 1) if on_cpu() else max(_LANES >> 2 * depth, _GROUPS)


def _levels(is_deep: Any) -> int:
    return LEVELS if is_deep else _SHALLOW_LEVELS


@func
def _share(system: System, depth: Static, colours: Static, lane: Int, is_done: Int) -> tuple[Int, Int, Int]:
    """Of the unknowns from the first of two colours up to the second."""
    start = bound(system, depth, colours[0])
    first, step, length = share(lane, ti.static(_lanes(depth)), bound(system, depth, colours[1]) - start)
    return start + first, step, 0 if is_done else length


@func
def _share_of_rows(system: System, lane: Int, is_done: Int) -> tuple[Int, Int, Int]:
    first, step, length = share(lane, ti.static(_lanes(0)), row_count(system))
    return first, step, 0 if is_done else length


@func
def _for_unknowns(
    system: System, work: Workspace, depth: Static, colours: Static, body: Static, of: Static
) -> None:
    """`body(system, level, cell)`, with the level whose depth is `of`. Once solved, it does nothing."""
    lane_by_lane()
    for lane in range(ti.static(_lanes(depth))):
        first, step, length = _share(system, depth, colours, lane, work.state[_PROGRESS][DONE] != 0)
        level = level_at(system, of)
        for n in range(length):
            body(system, level, unknown(system, first + n * step))


@func
def _corrected(system: System, level: Level, cell: Int) -> Vec2:
    """A black cell's relaxed value, beside red ones that have yet to take the coarse correction."""
    coarse = ti.static(system.guess if on_cpu() else system.finished)
    total = Vec2(0.0)
    for axis, stride in ti.static(enumerate((level.x_stride, level.y_stride, 1))):
        total += system.matrix[cell][axis] * coarse[system.parent[cell - stride]]
        total += system.matrix[cell + stride][axis] * coarse[system.parent[cell + stride]]
    return relaxed(system, level, cell) + total * system.matrix[cell][INVERSE_DIAGONAL]


@func
def _correct_and_relax(system: System, level: Level, cell: Int) -> None:
    system.guess[cell] = _corrected(system, level, cell)


@func
def _sum_round(system: System, level: Level, cell: Int, value_of: Static) -> Vec2:
    """As `neighbour_sum`, of values that are worked out on the spot."""
    total = Vec2(0.0)
    for side in range(6):
        stride = level.x_stride if side < 2 else level.y_stride if side < 4 else 1
        upper = cell + (side & 1) * stride
        coupling = system.matrix[upper][side >> 1]
        if coupling > 0:
            total += coupling * value_of(system, level, upper if side & 1 else cell - stride)
    return total


@func
def _sweep_down(system: System, fine: Level, cell: Int) -> None:
    """`relax` for the finer level's black cells and `restrict`, at once."""
    total = Vec2(0.0)
    for red in range(4):
        total += _sum_round(system, fine, red_child(system, fine, cell, red), relaxed)
    system.residual[cell] = total
    start_guess(system, cell)
    system.finished[cell] = system.guess[cell]  # as it is on the coarsest level


@func
def _sweep_up(system: System, level: Level, cell: Int) -> None:
    """`_correct_and_relax` for the black cells and `relax` for the red, at once."""
    if cell & 1:
        total = system.residual[cell] + _sum_round(system, level, cell, _corrected)
        system.finished[cell] = total * system.matrix[cell][INVERSE_DIAGONAL]
    else:
        system.finished[cell] = _corrected(system, level, cell)


@kernel
def prepare(system: System, work: Workspace) -> None:
    lane_by_lane()
    for lane in range(ti.static(_lanes(0))):
        if lane < _COPY:
            work.state[lane] = 0
        first, step, length = _share_of_rows(system, lane, False)
        for n in range(length):
            start_guess(system, row_at(system, first + n * step))
        first, step, length = share(
            lane, ti.static(_lanes(0)), bound(system, 1, END) - bound(system, 1, BLACK)
        )
        for n in range(length):
            coarsen(system, level_at(system, 0), unknown(system, bound(system, 1, BLACK) + first + n * step))
    for depth in ti.static(range(2, _levels(work.is_deep))):
        _for_unknowns(system, work, depth, (BLACK, END), coarsen, depth - 1)


@func
def _v_cycle(system: System, work: Workspace) -> None:
    for depth in ti.static(range(_levels(work.is_deep) - 1)):
        if ti.static(depth == 0 or on_cpu()):
            _for_unknowns(system, work, depth, (BLACK, RED), relax, depth)
            _for_unknowns(system, work, ti.static(depth + 1), (BLACK, END), restrict, depth)
        else:
            _for_unknowns(system, work, ti.static(depth + 1), (BLACK, END), _sweep_down, depth)
    for depth in ti.static(range(_levels(work.is_deep) - 2, -1, -1)):
        if ti.static(depth == 0 or on_cpu()):
            _for_unknowns(system, work, depth, (BLACK, RED), _correct_and_relax, depth)
            _for_unknowns(system, work, depth, (RED, END), relax, depth)
        else:
            _for_unknowns(system, work, depth, (BLACK, END), _sweep_up, depth)


@func
def _take_dot_products(system: System, work: Workspace) -> None:
    lane_by_lane()
    for lane in range(ti.static(_lanes(0))):
        first, step, length = _share_of_rows(system, lane, work.state[_PROGRESS][DONE] != 0)
        error, own, mixed, finest = Vec2(0.0), Vec2(0.0), Vec2(0.0), level_at(system, 0)
        for n in range(length):
            cell = row_at(system, first + n * step)
            guess, product = system.guess[cell], row_times(system, finest, system.guess, cell)
            work.guess_product[cell] = product
            error += guess * system.residual[cell]
            own += guess * product
            mixed += guess * work.direction_product[cell]
        work.dots[3 * lane], work.dots[3 * lane + 1], work.dots[3 * lane + 2] = error, own, mixed
    for slot in range(3 * _GROUPS):
        total = Vec2(0.0)
        for member in range(ti.static(_lanes(0)) // _GROUPS):
            total += work.dots[3 * _GROUPS * member + slot]
        work.dots[slot] = total
        if slot < _COPY:
            work.state[_COPY + slot] = work.state[slot]


@kernel
def iterate(system: System, work: Workspace, tolerance: Vec2) -> None:
    _v_cycle(system, work)
    if ti.static(system.air.is_trapped):
        for_a_few(system.air.chunk_count, sum_links, (system, system.guess))
    _take_dot_products(system, work)
    lane_by_lane()
    for lane in range(ti.static(_lanes(0))):
        progress, error, own, mixed = work.state[_COPY + _PROGRESS], Vec2(0.0), Vec2(0.0), Vec2(0.0)
        if progress[DONE] == 0:
            for group in range(_GROUPS):
                error += work.dots[3 * group]
                own += work.dots[3 * group + 1]
                mixed += work.dots[3 * group + 2]
            keep = ratio(error, work.state[_COPY + _ERROR])
            curvature = own + keep * (2 * mixed + keep * work.state[_COPY + _CURVATURE])
            length = ratio(error, curvature)
            is_done = is_solved(system, error, tolerance, int(progress[ITERATIONS]))
            progress += Vec2(0, 1) if is_done else Vec2(1, 0)
            first, step, count = _share_of_rows(system, lane, is_done)
            for n in range(count):
                cell = row_at(system, first + n * step)
                direction = system.guess[cell] + keep * system.direction[cell]
                product = work.guess_product[cell] + keep * work.direction_product[cell]
                system.direction[cell], work.direction_product[cell] = direction, product
                system.solution[cell] = system.solution[cell] + length * direction
                system.residual[cell] = system.residual[cell] - length * product
                start_guess(system, cell)
            if lane == 0:
                work.state[_ERROR], work.state[_CURVATURE], work.state[_PROGRESS] = error, curvature, progress
                system.report[ITERATIONS], system.report[DONE] = progress[ITERATIONS], progress[DONE]
