"""Multigrid-preconditioned conjugate gradients (PCG) on one thread, where a sweep is too short for more."""

import taichi as ti

from sandbox.sim.runtime.kernels import Vec2, func, kernel
from sandbox.sim.stages.pocket_rows import row_at, row_count, row_times, sum_links
from sandbox.sim.stages.sweeps import (
    BLACK,
    DONE,
    END,
    ITERATIONS,
    LEVELS,
    RED,
    System,
    bound,
    coarsen,
    is_solved,
    level_at,
    ratio,
    relax,
    restrict,
    start_guess,
    unknown,
)


@func
def _v_cycle(system: System) -> None:
    """A red-black sweep on the way down, and its mirror image. The finest red cells have had theirs."""
    for depth in range(LEVELS):
        level = level_at(system, depth)
        if depth > 0:
            fine = level_at(system, depth - 1)
            for i in range(bound(system, depth, BLACK), bound(system, depth, END)):
                restrict(system, fine, unknown(system, i))
        for i in range(bound(system, depth, BLACK), bound(system, depth, RED)):
            relax(system, level, unknown(system, i))
    for height in range(LEVELS):
        depth = LEVELS - 1 - height
        level = level_at(system, depth)
        if height > 0:  # the sweep overwrites the black cells, so only the red take the correction
            for i in range(bound(system, depth, RED), bound(system, depth, END)):
                cell = unknown(system, i)
                system.guess[cell] = system.guess[cell] + system.guess[system.parent[cell]]
        for i in range(bound(system, depth, BLACK), bound(system, depth, END)):
            relax(system, level, unknown(system, i))


@kernel
def solve_serially(system: System, tolerance: Vec2) -> None:
    ti.loop_config(serialize=True)
    for _ in range(1):
        count, finest, last_error, iterations = row_count(system), level_at(system, 0), Vec2(0.0), 0
        for i in range(count):
            start_guess(system, row_at(system, i))
        for depth in range(1, LEVELS):
            for i in range(bound(system, depth, BLACK), bound(system, depth, END)):
                coarsen(system, level_at(system, depth - 1), unknown(system, i))
        while True:
            _v_cycle(system)
            error, curvature = Vec2(0.0), Vec2(0.0)
            for i in range(count):
                error += system.residual[row_at(system, i)] * system.guess[row_at(system, i)]
            if is_solved(system, error, tolerance, iterations):
                break
            keep = ratio(error, last_error)
            for i in range(count):
                cell = row_at(system, i)
                system.direction[cell] = system.guess[cell] + keep * system.direction[cell]
            if ti.static(system.air.is_trapped):
                for chunk in range(system.air.chunk_count):
                    sum_links(chunk, system, system.direction)
            for i in range(count):  # the guess is spent, so its place holds the matrix times the direction
                cell = row_at(system, i)
                system.guess[cell] = row_times(system, finest, system.direction, cell)
                curvature += system.guess[cell] * system.direction[cell]
            length = ratio(error, curvature)
            for i in range(count):
                cell = row_at(system, i)
                system.solution[cell] = system.solution[cell] + length * system.direction[cell]
                system.residual[cell] = system.residual[cell] - length * system.guess[cell]
                start_guess(system, cell)
            last_error, iterations = error, iterations + 1
        system.report[ITERATIONS], system.report[DONE] = iterations, 1
