"""Finds the free surface, to a fraction of a cell, as the place where density is half its rest value.

The renderer draws the same surface, so whatever it would show as a bump, gravity levels.
"""

import taichi as ti

from sandbox.sim.grid import AIR, LIQUID, RELEASED, VELOCITY, Grid, Layout, cell_coordinates
from sandbox.sim.runtime.kernels import (
    ACTIVE_CELLS,
    Float,
    Floats,
    Int,
    Int3,
    Ints,
    Vec3,
    Vec4s,
    clamp,
    func,
    kernel,
)
from sandbox.sim.timestep import Step

_DAMP = 0.02  # a cell with less in it is dry, wherever its open part lies
_NARROWING = 1.1  # how the open part's height shrinks as its middle moves off centre, for a flat solid
_MOSTLY_SOLID = 0.15  # such a cell has too few particles of its own to judge by
_NEIGHBOURS_SAY = 0.3
_OVERHANG = 0.1  # how squarely a solid must lie above a cell for liquid to fall from it


@func
def outflow(layout: Layout, cell: Int, faces: Vec4s, opening: Vec4s, solid: Vec4s) -> Float:
    """The divergence of liquid and solid together, times the cell's side."""
    total = 0.0
    for axis in ti.static(range(3)):
        above = cell + layout.stride[axis]
        leaving = opening[above][axis] * faces[3 * above + axis][VELOCITY] + solid[above][axis]
        entering = opening[cell][axis] * faces[3 * cell + axis][VELOCITY] + solid[cell][axis]
        total += (leaving - entering) * layout.side / layout.spacing[axis]
    return total


@func
def _level(fill: Float) -> Float:
    """The distance from a flat surface at which the tent filter reads `fill`."""
    distance = 1 - ti.sqrt(2 * clamp(ti.min(fill, 1 - fill), 0.0, 0.5))
    return -distance if fill > 0.5 else distance


@func
def _level_beside_solid(layout: Layout, up: Vec3, cell: Int, mass: Floats, opening: Vec4s) -> Float:
    """Here the filter sees only the cell's open part, whose middle may be above or below the cell's.

    Without allowing for that, still water would be forever running up a beach and falling back.
    """
    stride, cells, at = layout.stride, layout.cells, cell_coordinates(layout, cell)
    say = _NEIGHBOURS_SAY * ti.max(1 - opening[cell][3] / _MOSTLY_SOLID, 0.0)
    liquid, room, moment, touches_air = 0.0, 1e-4, 0.0, False
    for side in range(7):
        step = Int3(0)
        if side < 6:
            step[side >> 1] = 2 * (side & 1) - 1
        other, weight = cell + step.dot(stride), say if side < 6 else 1.0
        lower = opening[other]
        upper = Vec3(opening[other + stride[0]][0], opening[other + stride[1]][1], opening[other + 1][2])
        slope = ti.select(at + step == cells - 1, lower[3], upper) - ti.select(
            at + step == 0, lower[3], lower.xyz
        )
        if lower[3] > 0:
            liquid += weight * mass[other]
            room += weight * lower[3]
            moment += weight * up.dot(lower[3] * step + slope / 6)  # 1/6 is the filter's variance
            touches_air = touches_air or (lower[3] > 2 * _MOSTLY_SOLID and mass[other] < 0.5 * lower[3])
    fill, rise = liquid / room, clamp(moment / room, -1.0, 1.0)
    level = _level(fill)
    if fill > _DAMP and (rise > 0 or touches_air):
        level = level * ti.max(1 - _NARROWING * ti.abs(rise), 0.4) - rise
    return level


@kernel
def _classify(
    layout: Layout,
    gravity: Vec3,
    active: Ints,
    mass: Floats,
    faces: Vec4s,
    opening: Vec4s,
    solid: Vec4s,
    pressure: Floats,
    level: Floats,
    kind: Ints,
    counters: Ints,
) -> None:
    for i in range(counters[ACTIVE_CELLS]):
        cell = active[i]
        stride = layout.stride
        lower = opening[cell]
        upper = Vec3(opening[cell + stride[0]][0], opening[cell + stride[1]][1], opening[cell + 1][2])
        level[cell] = _level(mass[cell])
        if 0 < lower[3] < 1 or (lower[3] == 0 and (lower.xyz + upper).any()):
            level[cell] = _level_beside_solid(layout, -gravity.normalized(1e-20), cell, mass, opening)
        state = AIR
        if level[cell] < 0 and (lower.xyz + upper).sum() > 0:
            state = LIQUID
            hanging = pressure[cell] < 0 and gravity.dot(upper - lower.xyz) > _OVERHANG * gravity.norm()
            if hanging and (solid[cell].xyz + solid[cell + stride[1]].xyz).any():
                # A body bobbing on deep liquid keeps its suction, or it would hop; only a film drops off.
                size = ti.abs(gravity)
                downward = ti.select(size == size.max(), ti.select(gravity < 0, -stride, stride), 0).sum()
                under = clamp(cell + 2 * downward, 0, mass.shape[0] - 1)
                hanging = mass[under] < 0.5 * opening[under][3]
            if hanging and outflow(layout, cell, faces, opening, solid) > 0:
                state = RELEASED
        if state == AIR:
            pressure[cell] = 0
        kind[cell] = state


def find_surface(grid: Grid, step: Step) -> None:
    grid.processor.launch(
        _classify, grid.layout, step.gravity, grid.active, grid.mass, grid.faces, grid.opening, grid.solid,
        grid.pressure, grid.level, grid.kind, grid.counters,
    )  # fmt: skip
