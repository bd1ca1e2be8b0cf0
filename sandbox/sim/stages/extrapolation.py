"""Carries the projected velocity out into the air and into solids, and closes the tank's walls.

A particle at the surface reads faces that pressure never reached. Left alone they would be in free fall,
and drag the surface down. A thick liquid takes over only the change in velocity, so that it can turn as one.
"""

import taichi as ti

from sandbox.sim.cut_cells import Solids
from sandbox.sim.grid import (
    LEVEL,
    LIQUID,
    SHIFT,
    VELOCITY,
    Grid,
    cell_coordinates,
    cell_kernel,
    face_of,
    neighbour,
)
from sandbox.sim.runtime.kernels import Int, Vec3s, Vec4, func
from sandbox.sim.timestep import Step

# `grid.valid` holds 0 for a face with no value yet, else the layer in which it got one.
PROJECTED = 1
_LAST_LAYER = 3


@func
def is_walled_off(grid: Grid, solids: Solids, cell: Int, axis: Int, side: Int) -> Int:
    """Whether a face is open, and its neighbour on one of the six sides is in a solid or behind one."""
    way = side >> 1
    between = cell + grid.stride[way] * (side & 1)
    gap = solids.face_fraction[between][way] + solids.face_fraction[between - grid.stride[axis]][way]
    closed = solids.face_fraction[neighbour(grid, cell, side)][axis] == 0 or (way != axis and gap == 0)
    return solids.face_fraction[cell][axis] > 0 and closed


@func
def _has_particles(grid: Grid, solids: Solids, cell: Int, axis: Int) -> Int:
    return solids.face_fraction[cell][axis] > 0 and grid.face_weight[cell][axis] > 0


@func
def _from_neighbours(
    grid: Grid, solids: Solids, step: Step, viscous: Vec3s, cell: Int, axis: Int, layer: Int
) -> Vec4:
    """The face's new value: the mean of the earlier layers' faces round it, if there are any."""
    value, total, count, change, changes = grid.faces[face_of(cell, axis)], Vec4(0.0), 0, 0.0, 0
    for side in range(6):
        other = neighbour(grid, cell, side)
        counts = 0 < grid.valid[face_of(other, axis)] < layer
        if counts and solids.has_thin_walls:
            counts = not is_walled_off(grid, solids, cell, axis, side)
        if counts:
            total, count = total + grid.faces[face_of(other, axis)], count + 1
            if ti.static(step.is_thick):
                if _has_particles(grid, solids, other, axis):
                    change += grid.faces[face_of(other, axis)][VELOCITY] - viscous[other][axis]
                    changes += 1
    if count > 0:
        total /= count
        value[VELOCITY], value[SHIFT] = total[VELOCITY], total[SHIFT]
        if ti.static(step.is_thick):
            if changes > 0 and _has_particles(grid, solids, cell, axis):
                value[VELOCITY] = viscous[cell][axis] + change / changes
        if solids.face_fraction[cell][axis] == 0:  # the inside of a solid is not air
            value[LEVEL] = ti.min(value[LEVEL], total[LEVEL])
        grid.valid[face_of(cell, axis)] = layer
    return value


@cell_kernel
def _extend(cell: Int, grid: Grid, solids: Solids, step: Step, viscous: Vec3s, layer: int) -> None:
    for axis in range(3):
        is_read = layer < _LAST_LAYER or grid.face_weight[cell][axis] > 0
        if not grid.valid[face_of(cell, axis)] and is_read:
            value = _from_neighbours(grid, solids, step, viscous, cell, axis, layer)
            if solids.face_fraction[cell][axis] == 0:
                place = cell_coordinates(grid, cell)
                at = place[axis]
                if at == 0 or at == grid.cells[axis]:
                    # Nothing enters a wall, and only liquid without pressure may leave one.
                    inner, inward = cell if at == 0 else cell - grid.stride[axis], 1 if at == 0 else -1
                    if grid.kind[inner] == LIQUID or value[VELOCITY] * inward < 0:
                        value[VELOCITY] = 0
                    value[SHIFT] = 0
            grid.faces[face_of(cell, axis)] = value


def extrapolate(grid: Grid, solids: Solids, step: Step, viscous: Vec3s) -> None:
    """`viscous` is a thick liquid's velocity on each cell's lower faces, before pressure's last word."""
    for layer in range(PROJECTED + 1, _LAST_LAYER + 1):
        grid.processor.launch(_extend, grid, solids, step, viscous, layer)
