"""Finds the free surface, to a fraction of a cell, as the place where density is half its rest value.

The renderer draws the same surface, so whatever it would show as a bump, gravity levels.
"""

import math

import taichi as ti

from sandbox.sim.cut_cells import FAR, REACH, Solids
from sandbox.sim.fluids import ATMOSPHERE, air_pressure_at
from sandbox.sim.grid import (
    AIR,
    LIQUID,
    RELEASED,
    VELOCITY,
    Grid,
    cell_coordinates,
    cell_kernel,
    face_of,
    in_tank,
    neighbour,
)
from sandbox.sim.runtime.kernels import Float, Int, Int3, Vec3, clamp, func
from sandbox.sim.timestep import Step

_DAMP = 0.02  # a cell with less in it is dry, wherever its open part lies
_NARROWING = 1.1  # how the open part's height shrinks as its middle moves off centre, for a flat solid
_MOSTLY_SOLID = 0.15  # such a cell has too few particles of its own to judge by
_NEIGHBOURS_SAY = 0.3
_WIDE = 0.7  # a hanging layer is wide if no obstacle is within this share of its thickness of its underside
_UNSQUEEZED = 1.01  # times rest density. Sealed in, pressure has no true zero, so density must allow a vacuum
_HELD = -0.5  # the level of a cell that suction keeps full
_OVERHANG = 0.1  # how squarely a solid must lie above a cell for liquid to fall from it


@func
def divergence(grid: Grid, solids: Solids, cell: Int) -> Float:
    """Of liquid and solid together, times the cell's side."""
    total = 0.0
    for axis in ti.static(range(3)):
        above = cell + grid.stride[axis]
        leaving = solids.face_fraction[above][axis] * grid.faces[face_of(above, axis)][VELOCITY]
        entering = solids.face_fraction[cell][axis] * grid.faces[face_of(cell, axis)][VELOCITY]
        swept = solids.flux[above][axis] - solids.flux[cell][axis]
        total += (leaving - entering + swept) * (grid.side / grid.spacing[axis])
    return total


@func
def _level(fill: Float) -> Float:
    """The distance from a flat surface at which the tent filter reads `fill`."""
    distance = 1 - ti.sqrt(2 * clamp(ti.min(fill, 1 - fill), 0.0, 0.5))
    return -distance if fill > 0.5 else distance


@func
def _level_beside_solid(grid: Grid, solids: Solids, up: Vec3, cell: Int) -> Float:
    """Here the filter sees only the cell's open part, whose middle may be above or below the cell's.

    Without allowing for that, still water would be forever running up a beach and falling back.
    """
    say = _NEIGHBOURS_SAY * ti.max(1 - solids.cell_fraction[cell] / _MOSTLY_SOLID, 0.0)
    liquid, room, moment, touches_air = 0.0, 1e-4, 0.0, False
    for side in range(7):
        offset = Int3(0)
        if side < 6:
            offset[side >> 1] = 2 * (side & 1) - 1
        other, weight = cell + offset.dot(grid.stride), say if side < 6 else 1.0
        share = solids.cell_fraction[other]
        if share > 0 and (side == 6 or solids.face_fraction[ti.max(cell, other)][ti.min(side >> 1, 2)] > 0):
            liquid += weight * grid.density[other]
            room += weight * share
            moment += weight * up.dot(share * offset + solids.moment[other])
            touches_air = touches_air or (share > 2 * _MOSTLY_SOLID and grid.density[other] < 0.5 * share)
    fill, rise = liquid / room, clamp(moment / room, -1.0, 1.0)
    level = _level(fill)
    if fill > _DAMP and (rise > 0 or touches_air):
        level = level * ti.max(1 - _NARROWING * ti.abs(rise), 0.4) - rise
    return level


@func
def _is_air(grid: Grid, solids: Solids, cell: Int) -> Int:
    """It is empty, and was open to the air in the last substep, which left it the air's pressure."""
    is_empty = grid.density[cell] <= 0.5 * solids.cell_fraction[cell]
    return is_empty and grid.pressure[cell] == air_pressure_at(grid, cell)


@func
def _air_reaches(grid: Grid, solids: Solids, down: Vec3, cell: Int) -> Int:
    """Air is next to the cell, or under the liquid that hangs from it, with room to rise straight through.

    Liquid on top of air is unstable (Rayleigh and Taylor). A layer wider than it is thick overturns in about
    the time that it takes to fall its thickness, so it may as well drop. In a pipe, air must work upwards.
    """
    reaches = 0
    for side in range(6):
        other = neighbour(grid, cell, side)
        if solids.face_fraction[ti.max(cell, other)][side >> 1] > 0 and _is_air(grid, solids, other):
            reaches = 1
    size, under, thickness = ti.abs(down), cell, 0
    axis = 0 if size[0] == size.max() else 1 if size[1] == size.max() else 2
    stride = -grid.stride[axis] if down[axis] < 0 else grid.stride[axis]
    while not reaches and solids.face_fraction[ti.max(under, under + stride)][axis] > 0:
        under, thickness = under + stride, thickness + 1
        if _is_air(grid, solids, under):
            reaches = 1 if solids.sdf[under] >= ti.min(_WIDE * thickness, FAR) else 0
            break
    return reaches


@cell_kernel
def _classify(
    cell: Int, grid: Grid, solids: Solids, step: Step, up: Vec3, vacuum: float, meniscus: float
) -> None:
    """`vacuum` is the lowest pressure there can be, and `meniscus` the one under which air gets in."""
    lower, density = solids.face_fraction[cell], grid.density[cell]
    pressure = grid.pressure[cell] - air_pressure_at(grid, cell)
    upper = Vec3([solids.face_fraction[cell + grid.stride[axis]][axis] for axis in ti.static(range(3))])
    level, is_beside_solid, kind = _level(density), solids.sdf[cell] < REACH, AIR
    is_ghost = solids.has_open_sides and not in_tank(grid, cell_coordinates(grid, cell))
    if (lower + upper).any() and not is_ghost:
        if is_beside_solid:
            level = _level_beside_solid(grid, solids, up, cell)
        kind = LIQUID if level < 0 else AIR
        lets_go = kind == AIR and (pressure < 0 or is_beside_solid)
        if kind == LIQUID and pressure < meniscus:
            hangs = step.down.dot(upper - lower) > _OVERHANG
            lets_go = hangs and divergence(grid, solids, cell) > 0
        if lets_go:
            boils = pressure < vacuum and density < _UNSQUEEZED * solids.cell_fraction[cell]
            if boils or _air_reaches(grid, solids, step.down, cell):
                kind = RELEASED if kind == LIQUID else AIR
            elif density > 0 or pressure != 0:
                kind, level = LIQUID, ti.min(level, _HELD)
    grid.level_set[cell], grid.kind[cell] = level, kind


def find_surface(grid: Grid, solids: Solids, step: Step) -> None:
    """Suction is limited by the air's pressure; and air gets in only past a meniscus about a cell across."""
    unit = step.previous_kick / grid.side  # takes a pressure over density to `grid.pressure`
    atmosphere = ATMOSPHERE / step.density
    # Where neither a fall nor the flow can make an atmosphere, such suction is only sealed liquid's drift.
    can_boil = step.g * math.hypot(*grid.tank) + step.speed**2 > atmosphere
    vacuum, meniscus = -unit * atmosphere if can_boil else -1e30, -unit * 2 * step.tension / grid.side
    # A surface meets a solid level where gravity rules, and at a right angle where tension does.
    up = (step.capillarity - 1) * step.down
    grid.processor.launch(_classify, grid, solids, step, up, vacuum, meniscus)
