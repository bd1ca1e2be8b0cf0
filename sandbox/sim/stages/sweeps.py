"""The multigrid's arrays, and what it does to one cell.

Coarse cells aggregate eight finer ones, and their couplings are half the sum of the finer couplings. All
levels share each array. A cell with an even index is black, and one with an odd index red.
"""

from typing import Any

import taichi as ti

from sandbox.sim.air import Air
from sandbox.sim.runtime.kernels import (
    Floats,
    Int,
    Int4s,
    Ints,
    Vec2,
    Vec2s,
    Vec3,
    Vec4,
    Vec4s,
    View,
    func,
    in_one_piece,
    struct,
)

LEVELS = 5
MAX_ITERATIONS = 60
BLACK, RED, END = range(3)
INVERSE_DIAGONAL = 3  # in a row of the matrix, after the coupling through each lower face
# Slots of `report`. Its tail is for other stages' results, which then reach the host in the same download.
ITERATIONS, DONE = range(2)
REPORT_HEAD = 2

Level: Any = struct(first=Int, half_count=Int, x_stride=Int, y_stride=Int)


class System(View):
    """A Poisson problem with two right-hand sides, on every level."""

    air: Air
    levels: Int4s
    parent: Ints
    first_child: Ints
    unknowns: Ints  # the cells that have one, level by level, black before red
    bounds: Ints  # where in that list each colour of each level starts
    matrix: Vec4s
    leak: Floats  # what the diagonal has over the couplings: the pull towards zero at the free surface
    residual: Vec2s  # on a coarse level, its right-hand side
    guess: Vec2s  # the preconditioned residual
    finished: Vec2s  # on a GPU, a coarse level's last guess
    direction: Vec2s
    solution: Vec2s
    report: Floats


@func
def level_at(system: System, depth: Int) -> Level:
    first, half_count, x_stride, y_stride = system.levels[depth]
    return Level(first, half_count, x_stride, y_stride)


@func
def bound(system: System, depth: Int, colour: Int) -> Int:
    return system.bounds[2 * depth + colour]


@func
def unknown(system: System, i: Int) -> Int:
    return in_one_piece(system.unknowns[i])


@func
def neighbour_sum(system: System, level: Level, values: Vec2s, cell: Int) -> Vec2:
    x, y, row = in_one_piece(cell + level.x_stride), in_one_piece(cell + level.y_stride), system.matrix[cell]
    total = row[0] * values[in_one_piece(cell - level.x_stride)] + system.matrix[x][0] * values[x]
    total += row[1] * values[in_one_piece(cell - level.y_stride)] + system.matrix[y][1] * values[y]
    return total + row[2] * values[in_one_piece(cell - 1)] + system.matrix[cell + 1][2] * values[cell + 1]


@func
def times_matrix(system: System, level: Level, values: Vec2s, cell: Int) -> Vec2:
    return values[cell] / system.matrix[cell][INVERSE_DIAGONAL] - neighbour_sum(system, level, values, cell)


@func
def start_guess(system: System, cell: Int) -> None:
    """A sweep from zero."""
    system.guess[cell] = system.residual[cell] * system.matrix[cell][INVERSE_DIAGONAL]


@func
def coarsen(system: System, fine: Level, cell: Int) -> None:
    couplings, diagonal, leak = Vec3(0.0), 0.0, 0.0
    for corner in range(8):
        x, y, z = corner >> 2, (corner >> 1) & 1, corner & 1
        child = system.first_child[cell] + x * fine.x_stride + y * fine.y_stride + z
        lower = system.matrix[child].xyz * Vec3(1 - x, 1 - y, 1 - z)
        upper = x * system.matrix[child + fine.x_stride][0] + y * system.matrix[child + fine.y_stride][1]
        couplings += lower
        diagonal += lower.sum() + upper + z * system.matrix[child + 1][2]
        leak += system.leak[child]
    system.leak[cell], system.matrix[cell] = 0.5 * leak, Vec4(0.5 * couplings, 2 / (diagonal + leak))


@func
def relaxed(system: System, level: Level, cell: Int) -> Vec2:
    """By Gauss and Seidel's step."""
    total = system.residual[cell] + neighbour_sum(system, level, system.guess, cell)
    return total * system.matrix[cell][INVERSE_DIAGONAL]


@func
def relax(system: System, level: Level, cell: Int) -> None:
    system.guess[cell] = relaxed(system, level, cell)


@func
def red_child(system: System, fine: Level, cell: Int, number: Int) -> Int:
    x, y = number >> 1, number & 1
    return in_one_piece(system.first_child[cell] + x * fine.x_stride + y * fine.y_stride + (x ^ y))


@func
def restrict(system: System, fine: Level, cell: Int) -> None:
    """After a sweep from zero only red cells have a residual, and it is their neighbours' sum."""
    total = Vec2(0.0)
    for red in range(4):
        total += neighbour_sum(system, fine, system.guess, red_child(system, fine, cell, red))
    system.residual[cell] = total
    start_guess(system, cell)


@func
def ratio(above: Vec2, below: Vec2) -> Vec2:
    """Zero for a right-hand side that has nothing left to solve."""
    return ti.select(below > 1e-30, above / ti.max(below, 1e-30), 0.0)


@func
def is_solved(system: System, error: Vec2, tolerance: Vec2, iterations: Int) -> Int:
    """`error` is the residual times its preconditioned self, which estimates the gradient's squared error."""
    return (error <= tolerance * tolerance * bound(system, 0, END)).all() or iterations >= MAX_ITERATIONS
