"""Finds the free surface, to a fraction of a cell, as the place where density is half its rest value.

The renderer draws the same surface, so whatever it would show as a bump, gravity levels.
"""

import taichi as ti

from sandbox.sim.grid import AIR, LIQUID, RELEASED, VELOCITY, Grid, Layout
from sandbox.sim.kernels import ACTIVE_CELLS, Float, Floats, Int, Ints, Vec3, Vec4s, clamp, func, kernel
from sandbox.sim.timestep import Step

_MOSTLY_SOLID = 0.5  # such a cell has too few particles of its own to judge by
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
        liquid, room = mass[cell], lower[3]
        if room < _MOSTLY_SOLID and cell >= stride[0]:
            say = _NEIGHBOURS_SAY * (1 - room / _MOSTLY_SOLID)
            for side in range(6):
                other = cell + stride[side >> 1] * (2 * (side & 1) - 1)
                liquid += say * mass[other]
                room += say * opening[other][3]
        level[cell] = _level(liquid / ti.max(room, 1e-3))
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
    grid.device.launch(
        _classify, grid.layout, step.gravity, grid.active, grid.mass, grid.faces, grid.opening, grid.solid,
        grid.pressure, grid.level, grid.kind, grid.counters,
    )  # fmt: skip
