"""A model of the losses that the grid is too coarse to show, without which a tank would slosh for minutes.

Boundary layers, the surface film and small eddies are all far thinner than a cell. Their place is taken by
drag on the lowest liquid and a much weaker drag on the rest. Both fade for liquid faster than a
ripple, so they calm the last sloshing and leave jets, bores and splashes alone. Rates scale with gravity and
size as waves do.
"""

import math

import taichi as ti

from sandbox.sim.grid import Grid, Layout
from sandbox.sim.runtime.kernels import Float, Vec3, Vec4, clamp, func
from sandbox.sim.timestep import Step

_FLOOR_DRAG = 0.11  # in units of sqrt(g / cell)
# In units of the angular frequency of a deep-water wave twice the tank's length. It gives way to the floor's
# drag as the liquid gets shallow enough for that wave to reach the floor.
_BULK_DRAG = 0.023
_RIPPLE_SPEED = 2.0  # in units of sqrt(g * cell); at this speed both drags are halved
# Where the surface meets an obstacle the liquid is too shallow for the grid, and would never lie still.
_SHORE_DRAG, _SHORE_FADE = 6.0, 4.0  # times the floor's drag, and its fading with speed
_FLOOR_FRICTION = 0.004  # the drag coefficient of fast, turbulent flow over a smooth bed


@func
def kept_speed(
    layout: Layout, rates: Vec4, down: Vec3, position: Vec3, speed: Float, carried: Float
) -> Float:
    """The share of a particle's speed that is left after a substep."""
    height = ti.select(down < 0, position, layout.cells - position)
    on_floor = ti.max(1 - 0.5 * height, 0.0).dot(down * down)  # fades over two cells, and adds up to one
    slow = (rates[0] * on_floor + rates[1] * carried) / (1 + rates[2] * speed)
    return 1 / (1 + slow + rates[3] * on_floor * speed)


@func
def shore_drag(rates: Vec4, gap: Float, level: Float, slip: Vec3) -> Vec3:
    """What a particle loses of its `slip` past an obstacle `gap` cells away, if it is near the waterline."""
    nearness = clamp(1.5 - gap, 0.0, 1.0) * clamp(2 * (level + 1), 0.0, 1.0)
    rate = _SHORE_DRAG * rates[0] * nearness / (1 + (_SHORE_FADE * rates[2]) ** 2 * slip.dot(slip))
    return slip * (rate / (1 + rate))


def drag_rates(grid: Grid, step: Step, liquid_volume: float) -> tuple[float, float, float, float]:
    gravity = math.hypot(*step.gravity)
    wavenumber, depth = math.pi / grid.tank.max(), liquid_volume / (grid.tank[0] * grid.tank[2])
    return (
        _FLOOR_DRAG * math.sqrt(gravity / grid.side) * step.dt,
        _BULK_DRAG * math.sqrt(gravity * wavenumber) * math.tanh(wavenumber * depth) * step.dt,
        1 / max(_RIPPLE_SPEED * math.sqrt(gravity * grid.side), 1e-9),
        _FLOOR_FRICTION * step.dt / grid.side,
    )
