"""Solves the equations of stress.py by Chebyshev's iteration: it needs no sums, so a GPU never waits."""

import math
from collections.abc import Iterable

import taichi as ti

from sandbox.sim.geometry import ShapeTable
from sandbox.sim.grid import VELOCITY, Grid, Layout
from sandbox.sim.runtime.buffers import Buffer
from sandbox.sim.runtime.kernels import (
    ACTIVE_CELLS,
    Float,
    Ints,
    Vec3,
    Vec3s,
    Vec4s,
    batched_loop,
    beyond,
    kernel,
    turns,
)
from sandbox.sim.sources.emitters import Mouth
from sandbox.sim.stages.stress import (
    DIAGONAL,
    KNOWN,
    NORMAL,
    SET_ASIDE,
    SHEAR,
    STEP,
    TERMS,
    assemble,
    hold,
    viscous_force,
    weigh,
)
from sandbox.sim.timestep import Step

# Below this many cells squared a substep, diffusion is far under the grid's own, and is skipped.
_NEGLIGIBLE = 1e-3
_ERROR_LEFT = 0.01
_MOST_ITERATIONS = 96


@kernel
def _iterate(
    layout: Layout,
    gain: Float,
    momentum: Float,
    active: Ints,
    terms: Vec3s,
    latest: Vec3s,
    older: Vec3s,
    counters: Ints,
) -> None:
    """Overwrites the older guess with the next."""
    batched_loop(256)
    for i in range(turns(counters[ACTIVE_CELLS], active)):
        if beyond(i, counters[ACTIVE_CELLS]):
            continue
        cell = active[i]
        step, own = terms[TERMS * cell + STEP], latest[cell]
        if step.any():
            residual = terms[TERMS * cell + KNOWN] - terms[TERMS * cell + DIAGONAL] * own
            residual += viscous_force(layout, terms, latest, cell)
            older[cell] = own + gain * step * residual + momentum * (own - older[cell])


@kernel
def _finish(active: Ints, terms: Vec3s, solution: Vec3s, faces: Vec4s, counters: Ints) -> None:
    """Also clears the weights, so that every cell off the next substep's list has none."""
    for i in range(turns(counters[ACTIVE_CELLS], active)):
        if beyond(i, counters[ACTIVE_CELLS]):
            continue
        cell = active[i]
        for axis in ti.static(range(3)):
            if terms[TERMS * cell + STEP][axis] > 0:
                faces[3 * cell + axis][VELOCITY] = (
                    solution[cell][axis] + terms[TERMS * cell + SET_ASIDE][axis]
                )
        terms[TERMS * cell + NORMAL], terms[TERMS * cell + SHEAR] = Vec3(0.0), Vec3(0.0)


def _chebyshev_steps(least: float) -> list[tuple[float, float]]:
    """Each iteration's gain and momentum, for eigenvalues from `least` to 1.

    If that would take too many, the slowest modes are left unfinished, and the liquid seems too thin.
    """
    reach = math.acosh(1 / _ERROR_LEFT)
    least = max(least, (reach / (2 * _MOST_ITERATIONS)) ** 2)
    middle, radius = (1 + least) / 2, (1 - least) / (1 + least)
    steps, omega = [(1 / middle, 0.0)], 2.0
    for _ in range(math.ceil(reach / math.acosh(1 / radius)) - 1):
        omega = 1 / (1 - radius**2 * omega / 4)
        steps.append((omega / middle, omega - 1))
    return steps


class Viscosity:
    """Its arrays are made when first needed, which for water is only at the smallest scales."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._arrays: list[Buffer] = []

    def diffuse(
        self, step: Step, warm: float, obstacles: ShapeTable, mouths: Iterable[Mouth]
    ) -> Buffer | None:
        """`warm` scales `grid.pressure` to this substep. For a thick liquid, returns the velocities found."""
        grid, launch, diffusion = self._grid, self._grid.processor.launch, step.diffusion
        if diffusion < _NEGLIGIBLE:
            return None
        self._arrays = self._arrays or [grid.processor.floats(n * grid.size, 3) for n in (TERMS, 1, 1)]
        terms, latest, older = self._arrays
        launch(weigh, grid.layout, diffusion, grid.active, grid.sums, grid.opening, terms, grid.counters)
        launch(
            assemble, grid.layout, diffusion, step.gravity * step.kick, warm, grid.active, grid.sums,
            grid.opening, grid.owner, obstacles.shapes, grid.level, grid.jumps, grid.kind, grid.pressure,
            grid.faces, terms, latest, grid.counters,
        )  # fmt: skip
        for mouth in mouths:
            launch(
                hold,
                grid.layout,
                4 * diffusion,
                *mouth,
                grid.active,
                grid.sums,
                grid.opening,
                terms,
                grid.counters,
            )
        for gain, momentum in _chebyshev_steps(1 / (1 + 24 * diffusion)):  # 24: `_coupling`, in open liquid
            launch(_iterate, grid.layout, gain, momentum, grid.active, terms, latest, older, grid.counters)
            latest, older = older, latest
        launch(_finish, grid.active, terms, latest, grid.faces, grid.counters)
        return latest if step.is_thick else None
