"""What accelerates things, apart from pressure, viscosity and contacts.

Faces, drops, specks and bodies all ask here. `Step.down` and `Step.g` are only a direction and a scale.
"""

import math

import taichi as ti

from sandbox.geometry.shapes import Vector
from sandbox.sim.grid import Grid, cell_coordinates
from sandbox.sim.runtime.kernels import Float, Int, Vec3, func
from sandbox.sim.timestep import Step

BALL_DRAG = 0.47  # its drag coefficient


@func
def acceleration_at(grid: Grid, step: Step, position: Vec3, velocity: Vec3) -> Vec3:
    """In m/s^2, at a position in cells, which may lie outside the tank."""
    return step.gravity


@func
def terminal_speed(pull: Float, size: Float, viscosity: Float) -> Float:
    """Of a ball of this diameter, whose buoyancy would give the liquid in its place this acceleration.

    The viscosity is kinematic. Stokes's drag and Newton's are added up.
    """
    stokes = 18 * viscosity / (size * size)
    return 2 * pull / (stokes + ti.sqrt(stokes * stokes + 3 * BALL_DRAG * ti.abs(pull) / size) + 1e-20)


def strongest_acceleration(gravity: Vector) -> float:
    """The most that `acceleration_at` gives in the tank. It sets the longest substep and the top speed."""
    return math.hypot(*gravity)


@func
def fall_at(grid: Grid, step: Step, position: Vec3, velocity: Vec3) -> Vec3:
    """The velocity that it adds in the substep's kick. Gravity's part comes from the host, rounded once."""
    return step.fall + step.kick * (acceleration_at(grid, step, position, velocity) - step.gravity)


@func
def fall_on_faces(grid: Grid, step: Step, cell: Int, velocity: Vec3) -> Vec3:
    """Across each of a cell's lower faces."""
    fall = Vec3(0.0)
    for axis in ti.static(range(3)):
        middle = cell_coordinates(grid, cell) + 0.5
        middle[axis] -= 0.5
        fall[axis] = fall_at(grid, step, middle, velocity)[axis]
    return fall
