"""Solves the equations of stress.py by Chebyshev's iteration: it needs no sums, so a GPU never waits."""

import math
from collections.abc import Iterable

import taichi as ti

from sandbox.sim.bodies.traction import Traction, further_pull
from sandbox.sim.cut_cells import Solids
from sandbox.sim.grid import VELOCITY, Grid, cell_kernel, face_of
from sandbox.sim.runtime.kernels import Int, Vec3s
from sandbox.sim.sources.emitters import Mouth
from sandbox.sim.stages.pressure import OPEN_COUPLING
from sandbox.sim.stages.stress import Stresses, assemble, hold, viscous_force, weigh
from sandbox.sim.timestep import Step

_ERROR_LEFT = 0.01
_MOST_ITERATIONS = 96
_ONE_PASS, _MOST_PASSES = 0.6, 6  # the diffusion that one pass is enough for; and a limit


@cell_kernel
def _iterate(
    cell: Int,
    grid: Grid,
    solids: Solids,
    stresses: Stresses,
    traction: Traction,
    latest: Vec3s,
    older: Vec3s,
    gain: float,
    momentum: float,
) -> None:
    """Overwrites the older guess with the next."""
    step_size, own = stresses.step_size[cell], latest[cell]
    if step_size.any():
        residual = (
            stresses.rhs[cell] - stresses.diagonal[cell] * own + viscous_force(grid, stresses, latest, cell)
        )
        if ti.static(traction.is_yielding):
            residual += further_pull(grid, solids, traction, cell)
        older[cell] = own + gain * step_size * residual + momentum * (own - older[cell])


@cell_kernel
def _finish(cell: Int, grid: Grid, stresses: Stresses, solution: Vec3s) -> None:
    """Also clears the weights, so that a cell that is not active in the next substep has none."""
    for axis in ti.static(range(3)):
        if stresses.step_size[cell][axis] > 0:
            grid.faces[face_of(cell, axis)][VELOCITY] = solution[cell][axis] + stresses.set_aside[cell][axis]
    stresses.normal[cell], stresses.shear[cell] = 0, 0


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


def viscous_passes(step: Step, has_free_bodies: bool) -> int:
    """Pressure and viscosity are solved in turn, which lets a very thick liquid slip a little on solids.

    The eye misses that, but a sinking body would show it. Each further pass starts from the last pressure.
    """
    return (
        min(math.ceil(math.sqrt(step.diffusion / _ONE_PASS)), _MOST_PASSES)
        if has_free_bodies and step.is_thick
        else 1
    )


class Viscosity:
    """Its arrays are made when first needed, which for water is only at the smallest scales."""

    def __init__(self, grid: Grid, solids: Solids) -> None:
        self._grid, self._solids = grid, solids
        self._stresses: Stresses | None = None
        self.traction = Traction(grid, solids)
        self.velocity, self._older = grid.processor.floats(1, 3), grid.processor.floats(1, 3)

    @property
    def mobility(self) -> Vec3s:
        """How readily each face gave way to a force in the last pass; 0 for one that was not solved for."""
        assert self._stresses
        return self._stresses.step_size

    def begin(self, step: Step) -> None:
        if step.is_viscous:
            resized, size = self._grid.processor.resized, self._grid.size
            self.velocity, self._older = resized(self.velocity, size), resized(self._older, size)

    def diffuse(self, step: Step, warm: float, mouths: Iterable[Mouth], is_first: bool) -> None:
        """`warm` scales `grid.pressure` to this substep. A later pass starts from the one before."""
        if not step.is_viscous:
            return
        grid, solids, launch = self._grid, self._solids, self._grid.processor.launch
        self._stresses = stresses = self._stresses or Stresses(grid)
        latest, older = self.velocity, self._older
        launch(weigh, grid, solids, stresses, step)
        launch(assemble, grid, solids, stresses, step, warm, latest if is_first else older)
        for mouth in mouths:
            launch(hold, grid, solids, stresses, step, mouth)
        for gain, momentum in _chebyshev_steps(1 / (1 + OPEN_COUPLING * step.diffusion)):
            if self.traction.is_yielding:
                self.traction.follow(latest)
            launch(_iterate, grid, solids, stresses, self.traction, latest, older, gain, momentum)
            latest, older = older, latest
        launch(_finish, grid, stresses, latest)
        self.velocity, self._older = latest, older
