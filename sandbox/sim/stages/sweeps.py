"""What multigrid does to one cell, and the layout of the arrays that its two solvers share.

Coarse cells aggregate eight finer ones, and their couplings are half the sum of the finer couplings. All
levels share each array. `rows` lists the cells with an unknown, level by level, black (even) before red
(odd); `bounds` says where each colour of each level starts.
"""

import taichi as ti

from sandbox.sim.runtime.kernels import Floats, Int, Int2s, Int4, Vec2, Vec2s, Vec3, Vec4, Vec4s, func

LEVELS = 5
MAX_ITERATIONS = 60
BLACK, RED, END = range(3)
# A row of `levels` is (first cell, half the cell count, x stride, y stride); of `family`, as named here.
PARENT, FIRST_CHILD = range(2)
# Slots of `report`. Its tail is for other stages' results, which then reach the host in the same download.
ITERATIONS, DONE = range(2)
REPORT_HEAD = 2


@func
def neighbour_sum(level: Int4, matrix: Vec4s, values: Vec2s, cell: Int) -> Vec2:
    """A row of `matrix` is the coupling through each lower face, then one over the diagonal."""
    x, y, row = level[2], level[3], matrix[cell]
    lower = row[0] * values[cell - x] + row[1] * values[cell - y] + row[2] * values[cell - 1]
    upper = matrix[cell + x][0] * values[cell + x] + matrix[cell + y][1] * values[cell + y]
    return lower + upper + matrix[cell + 1][2] * values[cell + 1]


@func
def coarsen(fine: Int4, family: Int2s, matrix: Vec4s, leak: Floats, cell: Int) -> None:
    row, loss = Vec4(0.0), 0.0
    for corner in range(8):
        x, y, z = corner >> 2, (corner >> 1) & 1, corner & 1
        child = family[cell][FIRST_CHILD] + x * fine[2] + y * fine[3] + z
        lower = matrix[child].xyz * Vec3(1 - x, 1 - y, 1 - z)
        upper = x * matrix[child + fine[2]][0] + y * matrix[child + fine[3]][1] + z * matrix[child + 1][2]
        row += Vec4(lower, lower.sum() + upper)
        loss += leak[child]
    leak[cell] = 0.5 * loss
    matrix[cell] = Vec4(0.5 * row.xyz, 2 / (row[3] + loss))


@func
def relax(level: Int4, matrix: Vec4s, rhs: Vec2s, guess: Vec2s, cell: Int) -> None:
    guess[cell] = (rhs[cell] + neighbour_sum(level, matrix, guess, cell)) * matrix[cell][3]


@func
def restrict(fine: Int4, family: Int2s, matrix: Vec4s, rhs: Vec2s, guess: Vec2s, cell: Int) -> None:
    """After a sweep from zero only red cells have a residual, and it is their neighbours' sum."""
    total = Vec2(0.0)
    for red in range(4):
        x, y = red >> 1, red & 1
        child = family[cell][FIRST_CHILD] + x * fine[2] + y * fine[3] + (x ^ y)
        total += neighbour_sum(fine, matrix, guess, child)
    rhs[cell] = total
    guess[cell] = total * matrix[cell][3]


@func
def ratio(above: Vec2, below: Vec2) -> Vec2:
    """Zero for a right-hand side that has nothing left to solve."""
    return ti.select(below > 1e-30, above / ti.max(below, 1e-30), 0.0)


@func
def is_solved(error: Vec2, tolerance: Vec2, unknowns: Int, iterations: Int) -> Int:
    """`error` is the residual times its preconditioned self, which estimates the gradient's squared error."""
    return (error <= tolerance * tolerance * unknowns).all() or iterations >= MAX_ITERATIONS
