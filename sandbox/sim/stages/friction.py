"""A model of the losses that the grid is too coarse to show, without which a tank would slosh for minutes.

Boundary layers, the surface film and small eddies are all far thinner than a cell. Their place is taken by
drag on the lowest liquid and a much weaker drag on the rest. Both fade for liquid faster than a
ripple, so they calm the last sloshing and leave jets, bores and splashes alone. Rates scale with gravity and
size as waves do. `solver.calming` scales both. The friction of fast flow over the bed is physical, and stays.
"""

import math
from typing import Any

import taichi as ti

from sandbox.sim.grid import Grid
from sandbox.sim.runtime.kernels import Float, Static, Vec4, func
from sandbox.sim.timestep import Step

_FLOOR_DRAG = 0.11  # in units of sqrt(g / cell)
# In units of the angular frequency of a deep-water wave twice the tank's length. It gives way to the floor's
# drag as the liquid gets shallow enough for that wave to reach the floor.
_BULK_DRAG = 0.023
_RIPPLE_SPEED = 2.0  # in units of sqrt(g * cell); at this speed both drags are halved
_FLOOR_FRICTION = 0.004  # the drag coefficient of fast, turbulent flow over a smooth bed


@func
def on_bed(height: Static) -> Any:
    """How much of a bed's drag acts this many cells above it. It fades over two cells, and adds up to one."""
    return ti.max(1 - 0.5 * height, 0.0)


@func
def kept_speed(rates: Vec4, bed: Float, speed: Float, carried: Float) -> Float:
    """The share of a particle's speed that is left after a substep."""
    slow = (rates[0] * bed + rates[1] * carried) / (1 + rates[2] * speed)
    return 1 / (1 + slow + rates[3] * bed * speed)


def drag_rates(
    grid: Grid, step: Step, liquid_volume: float, calming: float
) -> tuple[float, float, float, float]:
    gravity = math.hypot(*step.gravity)
    wavenumber, depth = math.pi / grid.tank.max(), liquid_volume / (grid.tank[0] * grid.tank[2])
    return (
        calming * _FLOOR_DRAG * math.sqrt(gravity / grid.side) * step.dt,
        calming * _BULK_DRAG * math.sqrt(gravity * wavenumber) * math.tanh(wavenumber * depth) * step.dt,
        1 / max(_RIPPLE_SPEED * math.sqrt(gravity * grid.side), 1e-9),
        _FLOOR_FRICTION * step.dt / grid.side,
    )
