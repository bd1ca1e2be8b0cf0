"""Multigrid conjugate gradients on one thread, for grids where a sweep is shorter than waking a second."""

import taichi as ti

from sandbox.sim.runtime.kernels import Floats, Int2s, Int4s, Ints, Vec2, Vec2s, Vec4s, func, kernel
from sandbox.sim.stages.sweeps import (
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


@func
def _v_cycle(
    levels: Int4s, family: Int2s, rows: Ints, bounds: Ints, matrix: Vec4s, rhs: Vec2s, guess: Vec2s
) -> None:
    """A red-black sweep on the way down, and its mirror image. The finest red cells have had theirs."""
    for depth in range(LEVELS):
        level = levels[depth]
        if depth > 0:
            fine = levels[depth - 1]
            for i in range(bounds[2 * depth], bounds[2 * depth + END]):
                restrict(fine, family, matrix, rhs, guess, rows[i])
        for i in range(bounds[2 * depth], bounds[2 * depth + RED]):
            relax(level, matrix, rhs, guess, rows[i])
    for height in range(LEVELS):
        depth = LEVELS - 1 - height
        level = levels[depth]
        if height > 0:  # the sweep overwrites the black cells, so only the red take the correction
            for i in range(bounds[2 * depth + RED], bounds[2 * depth + END]):
                guess[rows[i]] = guess[rows[i]] + guess[family[rows[i]][PARENT]]
        for i in range(bounds[2 * depth], bounds[2 * depth + END]):
            relax(level, matrix, rhs, guess, rows[i])


@kernel
def solve_serially(
    tolerance: Vec2,
    levels: Int4s,
    family: Int2s,
    rows: Ints,
    bounds: Ints,
    matrix: Vec4s,
    leak: Floats,
    residual: Vec2s,
    guess: Vec2s,
    direction: Vec2s,
    solution: Vec2s,
    report: Floats,
) -> None:
    ti.loop_config(serialize=True)
    for _ in range(1):
        unknowns, finest, last_error, iterations = bounds[END], levels[0], Vec2(0.0), 0
        for i in range(unknowns):
            guess[rows[i]] = residual[rows[i]] * matrix[rows[i]][3]
        for depth in range(1, LEVELS):
            for i in range(bounds[2 * depth], bounds[2 * depth + END]):
                coarsen(levels[depth - 1], family, matrix, leak, rows[i])
        while True:
            _v_cycle(levels, family, rows, bounds, matrix, residual, guess)
            error, curvature = Vec2(0.0), Vec2(0.0)
            for i in range(unknowns):
                error += residual[rows[i]] * guess[rows[i]]
            if is_solved(error, tolerance, unknowns, iterations):
                break
            keep = ratio(error, last_error)
            for i in range(unknowns):
                direction[rows[i]] = guess[rows[i]] + keep * direction[rows[i]]
            for i in range(unknowns):
                cell = rows[i]
                product = direction[cell] / matrix[cell][3] - neighbour_sum(finest, matrix, direction, cell)
                guess[cell] = product
                curvature += product * direction[cell]
            length = ratio(error, curvature)
            for i in range(unknowns):
                cell = rows[i]
                solution[cell] = solution[cell] + length * direction[cell]
                residual[cell] = residual[cell] - length * guess[cell]
                guess[cell] = residual[cell] * matrix[cell][3]
            last_error, iterations = error, iterations + 1
        report[ITERATIONS], report[DONE] = iterations, 1
