"""Multigrid conjugate gradients in as few parallel loops as possible, for a GPU or a large grid.

Each loop is a dispatch. So the coarse correction is read during the sweep that needs it, the coarsest level
only divides by its diagonal, and an iteration has one round of sums (after Chronopoulos and Gear 1989).
Rows are shared among a fixed number of lanes, which spares a dispatch per loop to find its length, and fixes
the order of every sum.
"""

from typing import Any

import taichi as ti

from sandbox.sim.runtime.kernels import (
    Floats,
    Int,
    Int2s,
    Int3,
    Int4,
    Int4s,
    Ints,
    Static,
    Vec2,
    Vec2s,
    Vec4s,
    batched_loop,
    func,
    kernel,
    on_cpu,
)
from sandbox.sim.stages.sweeps import (
    BLACK,
    DONE,
    END,
    ITERATIONS,
    LEVELS,
    PARENT,
    RED,
    coarsen,
    is_solved,
    neighbour_sum,
    ratio,
    relax,
    restrict,
)

_LANES, _GROUPS = 8192, 64
_SHALLOW_LEVELS = 3
# `sums` starts with the last iteration's error, curvature and (iterations, done); then a copy of those, for
# the loop that overwrites them to read; then three dot products for each lane.
_ERROR, _CURVATURE, _PROGRESS, _COPY, _DOTS = 0, 1, 2, 3, 6
SUMS_LENGTH = _DOTS + 3 * _LANES
_CORRECTED = END  # a third kind of sweep: black, beside red cells that have yet to take the coarse correction


def _lanes(depth: int) -> int:
    return max(_GROUPS >> 2 * depth, 1) if on_cpu() else max(_LANES >> 2 * depth, _GROUPS)


def _levels(is_deep: Any) -> int:
    return LEVELS if is_deep else _SHALLOW_LEVELS


@func
def _share(first: Int, end: Int, lane: Int, lanes: Int, sums: Vec2s) -> Int3:
    """A lane's rows, as (first, step, how many): none, once solved. A CPU's are adjacent, a GPU's dealt."""
    share = Int3(first + lane, lanes, ti.raw_div(end - first - lane + lanes - 1, lanes))
    if ti.static(on_cpu()):
        run = ti.raw_div(end - first + lanes - 1, lanes)
        share = Int3(first + lane * run, 1, ti.min(run, end - first - lane * run))
    if sums[_PROGRESS][1] != 0:
        share[2] = 0
    return share


@func
def _correction(level: Int4, family: Int2s, matrix: Vec4s, guess: Vec2s, cell: Int) -> Vec2:
    """What the neighbours' sum gains from their parents."""
    total = Vec2(0.0)
    for axis, step in ti.static(enumerate((level[2], level[3], 1))):
        total += matrix[cell][axis] * guess[family[cell - step][PARENT]]
        total += matrix[cell + step][axis] * guess[family[cell + step][PARENT]]
    return total


@func
def _sweep(
    depth: Static,
    kind: Static,
    levels: Int4s,
    family: Int2s,
    rows: Ints,
    bounds: Ints,
    matrix: Vec4s,
    rhs: Vec2s,
    guess: Vec2s,
    sums: Vec2s,
) -> None:
    part, lanes = ti.static(2 * depth + (kind == RED), _lanes(depth))
    batched_loop(1)
    for lane in range(lanes):
        share, level = _share(bounds[part], bounds[part + 1], lane, lanes, sums), levels[depth]
        for turn in range(share[2]):
            cell = rows[share[0] + turn * share[1]]
            relax(level, matrix, rhs, guess, cell)
            if ti.static(kind == _CORRECTED):
                guess[cell] = guess[cell] + _correction(level, family, matrix, guess, cell) * matrix[cell][3]


@kernel
def prepare(
    is_deep: Static,
    levels: Int4s,
    family: Int2s,
    rows: Ints,
    bounds: Ints,
    matrix: Vec4s,
    leak: Floats,
    residual: Vec2s,
    guess: Vec2s,
    sums: Vec2s,
) -> None:
    for depth in ti.static(range(1, _levels(is_deep))):
        batched_loop(1)
        for lane in range(ti.static(_lanes(depth - 1))):
            lanes = ti.static(_lanes(depth - 1))
            if ti.static(depth == 1):
                if lane < _COPY:
                    sums[lane] = 0
                for turn in range(ti.raw_div(bounds[END] - lane + lanes - 1, lanes)):
                    cell = rows[lane + turn * lanes]
                    guess[cell] = residual[cell] * matrix[cell][3]
            first = bounds[2 * depth] + lane
            for turn in range(ti.raw_div(bounds[2 * depth + END] - first + lanes - 1, lanes)):
                coarsen(levels[depth - 1], family, matrix, leak, rows[first + turn * lanes])


@kernel
def iterate(
    is_deep: Static,
    tolerance: Vec2,
    levels: Int4s,
    family: Int2s,
    rows: Ints,
    bounds: Ints,
    matrix: Vec4s,
    residual: Vec2s,
    guess: Vec2s,
    guess_product: Vec2s,
    direction: Vec2s,
    direction_product: Vec2s,
    solution: Vec2s,
    sums: Vec2s,
    report: Floats,
) -> None:
    """A product is the matrix times that vector."""
    for depth in ti.static(range(_levels(is_deep) - 1)):
        _sweep(depth, BLACK, levels, family, rows, bounds, matrix, residual, guess, sums)
        batched_loop(1)
        for lane in range(ti.static(_lanes(depth + 1))):
            share = _share(
                bounds[2 * depth + 2], bounds[2 * depth + 4], lane, ti.static(_lanes(depth + 1)), sums
            )
            for turn in range(share[2]):
                restrict(levels[depth], family, matrix, residual, guess, rows[share[0] + turn * share[1]])
    for depth in ti.static(range(_levels(is_deep) - 2, -1, -1)):
        _sweep(depth, _CORRECTED, levels, family, rows, bounds, matrix, residual, guess, sums)
        _sweep(depth, RED, levels, family, rows, bounds, matrix, residual, guess, sums)

    batched_loop(1)
    for lane in range(ti.static(_lanes(0))):
        share = _share(0, bounds[END], lane, ti.static(_lanes(0)), sums)
        error, own, mixed, finest = Vec2(0.0), Vec2(0.0), Vec2(0.0), levels[0]
        for turn in range(share[2]):
            cell = rows[share[0] + turn * share[1]]
            product = guess[cell] / matrix[cell][3] - neighbour_sum(finest, matrix, guess, cell)
            guess_product[cell] = product
            error += guess[cell] * residual[cell]
            own += guess[cell] * product
            mixed += guess[cell] * direction_product[cell]
        sums[_DOTS + 3 * lane], sums[_DOTS + 3 * lane + 1], sums[_DOTS + 3 * lane + 2] = error, own, mixed

    for slot in range(3 * _GROUPS):
        total = Vec2(0.0)
        for member in range(ti.static(_lanes(0)) // _GROUPS):
            total += sums[_DOTS + 3 * _GROUPS * member + slot]
        sums[_DOTS + slot] = total
        if slot < _COPY:
            sums[_COPY + slot] = sums[slot]

    batched_loop(1)
    for lane in range(ti.static(_lanes(0))):
        progress, error, own, mixed = sums[_COPY + _PROGRESS], Vec2(0.0), Vec2(0.0), Vec2(0.0)
        if progress[1] == 0:
            for group in range(_GROUPS):
                error += sums[_DOTS + 3 * group]
                own += sums[_DOTS + 3 * group + 1]
                mixed += sums[_DOTS + 3 * group + 2]
            keep = ratio(error, sums[_COPY + _ERROR])
            curvature = own + keep * (2 * mixed + keep * sums[_COPY + _CURVATURE])
            length = ratio(error, curvature)
            if is_solved(error, tolerance, bounds[END], int(progress[0])):
                progress[1] = 1
            else:
                progress[0] += 1
                share = _share(0, bounds[END], lane, ti.static(_lanes(0)), sums)
                for turn in range(share[2]):
                    cell = rows[share[0] + turn * share[1]]
                    direction[cell] = guess[cell] + keep * direction[cell]
                    direction_product[cell] = guess_product[cell] + keep * direction_product[cell]
                    solution[cell] = solution[cell] + length * direction[cell]
                    residual[cell] = residual[cell] - length * direction_product[cell]
                    guess[cell] = residual[cell] * matrix[cell][3]
            if lane == 0:
                sums[_ERROR], sums[_CURVATURE], sums[_PROGRESS] = error, curvature, progress
                report[ITERATIONS], report[DONE] = progress[0], progress[1]
