"""Finds the free surface, to a fraction of a cell, as the place where density is half its rest value.

The renderer draws the same surface, so whatever it would show as a bump, gravity levels.
"""

import math

import taichi as ti

from sandbox.sim.grid import AIR, LIQUID, RELEASED, VELOCITY, Grid, Layout
from sandbox.sim.runtime.kernels import (
    ACTIVE_CELLS,
    Float,
    Floats,
    Int,
    Int3,
    Ints,
    Vec3,
    Vec4s,
    beyond,
    clamp,
    func,
    indexable,
    kernel,
    turns,
)
from sandbox.sim.stages.boundaries import REACH
from sandbox.sim.stages.octants import FAR
from sandbox.sim.timestep import Step

_DAMP = 0.02  # a cell with less in it is dry, wherever its open part lies
_NARROWING = 1.1  # how the open part's height shrinks as its middle moves off centre, for a flat solid
_MOSTLY_SOLID = 0.15  # such a cell has too few particles of its own to judge by
_NEIGHBOURS_SAY = 0.3
_WIDE = 0.7  # a hanging layer is wide if no obstacle is within this share of its thickness of its underside
_UNSQUEEZED = 1.01  # times rest density. Sealed in, pressure has no true zero, so density must allow a vacuum
_HELD = -0.5  # the level of a cell that suction keeps full
_ATMOSPHERE = 101_325.0  # Pa: the most that air pressure can hold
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
def _level_beside_solid(
    layout: Layout, up: Vec3, cell: Int, mass: Floats, opening: Vec4s, lean: Vec4s
) -> Float:
    """Here the filter sees only the cell's open part, whose middle may be above or below the cell's.

    Without allowing for that, still water would be forever running up a beach and falling back.
    """
    stride = layout.stride
    say = _NEIGHBOURS_SAY * ti.max(1 - opening[cell][3] / _MOSTLY_SOLID, 0.0)
    liquid, room, moment, touches_air = 0.0, 1e-4, 0.0, False
    for side in range(7):
        step = Int3(0)
        if side < 6:
            step[side >> 1] = 2 * (side & 1) - 1
        other, weight = cell + step.dot(stride), say if side < 6 else 1.0
        share = opening[other][3]
        if share > 0 and (side == 6 or opening[ti.max(cell, other)][ti.min(side >> 1, 2)] > 0):
            liquid += weight * mass[other]
            room += weight * share
            moment += weight * up.dot(share * step + lean[other].xyz)
            touches_air = touches_air or (share > 2 * _MOSTLY_SOLID and mass[other] < 0.5 * share)
    fill, rise = liquid / room, clamp(moment / room, -1.0, 1.0)
    level = _level(fill)
    if fill > _DAMP and (rise > 0 or touches_air):
        level = level * ti.max(1 - _NARROWING * ti.abs(rise), 0.4) - rise
    return level


@func
def _is_air(cell: Int, mass: Floats, opening: Vec4s, pressure: Floats) -> Int:
    """It is empty, and was open to the air in the last substep, which left it no pressure."""
    return pressure[cell] == 0 and mass[cell] < 0.5 * opening[cell][3]


@func
def _air_reaches(
    layout: Layout, gravity: Vec3, cell: Int, mass: Floats, opening: Vec4s, solid: Vec4s, pressure: Floats
) -> Int:
    """Air is next to the cell, or under the liquid that hangs from it, with room to rise straight through.

    Liquid on top of air is unstable (Rayleigh and Taylor). A layer wider than it is thick overturns in about
    the time that it takes to fall its thickness, so it may as well drop. In a pipe, air must work upwards.
    """
    stride, reaches = layout.stride, 0
    for side in range(6):
        other = cell + stride[side >> 1] * (2 * (side & 1) - 1)
        if opening[ti.max(cell, other)][side >> 1] > 0 and _is_air(other, mass, opening, pressure):
            reaches = 1
    size, under, thickness = ti.abs(gravity), cell, 0
    axis = 0 if size[0] == size.max() else 1 if size[1] == size.max() else 2
    down = -stride[axis] if gravity[axis] < 0 else stride[axis]
    while not reaches and opening[ti.max(under, under + down)][axis] > 0:
        under, thickness = under + down, thickness + 1
        if _is_air(under, mass, opening, pressure):
            reaches = 1 if solid[under][3] >= ti.min(_WIDE * thickness, FAR) else 0
            break
    return reaches


@kernel
def _classify(
    layout: Layout,
    gravity: Vec3,
    up: Vec3,
    vacuum: Float,
    meniscus: Float,
    active: Ints,
    mass: Floats,
    faces: Vec4s,
    opening: Vec4s,
    solid: Vec4s,
    lean: Vec4s,
    pressure: Floats,
    level: Floats,
    kind: Ints,
    counters: Ints,
) -> None:
    for i in range(turns(counters[ACTIVE_CELLS], active)):
        if beyond(i, counters[ACTIVE_CELLS]):
            continue
        cell = active[i]
        stride = layout.stride
        lower = opening[cell]
        upper = Vec3(opening[cell + stride[0]][0], opening[cell + stride[1]][1], opening[cell + 1][2])
        height, is_beside_solid = _level(mass[cell]), solid[cell][3] < REACH
        state = AIR
        if (lower.xyz + upper).any():
            if is_beside_solid:
                height = _level_beside_solid(layout, up, cell, mass, opening, lean)
            state = LIQUID if height < 0 else AIR
            sucks, hangs = pressure[cell] < 0, gravity.dot(upper - lower.xyz) > _OVERHANG * gravity.norm()
            lets_go = state == AIR and (sucks or is_beside_solid)
            if state == LIQUID and pressure[cell] < meniscus and hangs:
                lets_go = outflow(layout, cell, faces, opening, solid) > 0
            if lets_go:
                fall = indexable(gravity)
                boils = pressure[cell] < vacuum and mass[cell] < _UNSQUEEZED * lower[3]
                if boils or _air_reaches(layout, fall, cell, mass, opening, solid, pressure):
                    state = RELEASED if state == LIQUID else AIR
                elif mass[cell] > 0 or pressure[cell] != 0:
                    state, height = LIQUID, ti.min(height, _HELD)
        level[cell], kind[cell] = height, state


def find_surface(grid: Grid, step: Step, density: float) -> None:
    """Suction is limited by the air's pressure; and air gets in only past a meniscus about a cell across."""
    unit = step.previous_kick / grid.side  # takes a pressure over density to `grid.pressure`
    # Where neither a fall nor the flow can make an atmosphere, such suction is only sealed liquid's drift.
    most = math.hypot(*step.gravity) * math.hypot(*grid.tank) + step.speed**2
    vacuum = -unit * _ATMOSPHERE / density if most > _ATMOSPHERE / density else -1e30
    # A surface meets a solid level where gravity rules, and at a right angle where tension does.
    up = (step.capillarity - 1) * step.gravity / (math.hypot(*step.gravity) or 1.0)
    grid.processor.launch(
        _classify, grid.layout, step.gravity, up, vacuum,
        -unit * 2 * step.tension / grid.side, grid.active, grid.mass, grid.faces, grid.opening, grid.solid,
        grid.lean, grid.pressure, grid.level, grid.kind, grid.counters,
    )  # fmt: skip
