"""The stencil: which cells and faces a point trades with, and by what weights. Every transfer uses it.

In the open, the weights are trilinear. Beside a thin wall, a point uses only those of its eight cells that
are *visible*, on its own side of the wall, and only their open faces.
"""

from typing import Any

import taichi as ti

from sandbox.sim.cut_cells import Solids
from sandbox.sim.geometry import surface_velocity
from sandbox.sim.grid import (
    LEVEL,
    OLD_VELOCITY,
    SHIFT,
    VELOCITY,
    Grid,
    all_at_once,
    cell_at,
    cell_index,
    corner_of,
    face_of,
)
from sandbox.sim.runtime.kernels import Float, Int, Int3, Vec2, Vec3, Vec4, clamp, func, mix, struct
from sandbox.sim.stages.octants import visible_cells
from sandbox.sim.store import ParticleStore, particle_kernel

CLEAR = -1  # the visibility of a point with no thin wall near

Stencil: Any = struct(
    position=Vec3,
    first=Int3,  # of its eight cells
    past=Vec3,  # how far the position is past that cell's centre
    visibility=Int,  # a bit for each of the eight
)
Flow: Any = struct(velocity=Vec3, old_velocity=Vec3, shift=Vec3, level=Float)  # as the faces hold them


@func
def stencil_with(grid: Grid, position: Vec3, visibility: Int) -> Stencil:
    """Clamping mirrors the flow in the tank's walls, so liquid slips along them freely."""
    place = clamp(position - 0.5, 0.0, grid.cells - 1.0)
    return Stencil(position, int(place), place - int(place), visibility)


@func
def stencil_at(grid: Grid, solids: Solids, position: Vec3) -> Stencil:
    stencil = stencil_with(grid, position, CLEAR)
    if ti.static(solids.may_have_thin_walls):
        if solids.has_thin_walls and solids.is_divided[cell_at(grid, position)]:
            stencil.visibility = visible_cells(grid, solids, position, stencil.first)
    return stencil


@particle_kernel
def _keep_visibility(i: Int, particles: ParticleStore, grid: Grid, solids: Solids) -> None:
    particles.visibility[i] = stencil_at(grid, solids, particles.position[i]).visibility


def find_visibility(particles: ParticleStore, grid: Grid, solids: Solids) -> None:
    """Once a substep, for `stencil_of`."""
    if solids.has_thin_walls:
        grid.processor.launch(_keep_visibility, particles, grid, solids)


@func
def stencil_of(particles: ParticleStore, grid: Grid, solids: Solids, i: Int) -> Stencil:
    return stencil_with(
        grid, particles.position[i], particles.visibility[i] if solids.has_thin_walls else CLEAR
    )


@func
def trilinear(corner: Int, past: Vec3) -> Float:
    weights = ti.select(corner_of(corner), past, 1 - past)
    return weights[0] * weights[1] * weights[2]


@func
def is_visible(stencil: Stencil, corner: Int) -> Int:
    return (stencil.visibility >> corner) & 1


@func
def sees_own_cell(stencil: Stencil) -> Int:
    return is_visible(stencil, (int(stencil.position) - stencil.first).dot(Int3(4, 2, 1)))


@func
def cell_weight(stencil: Stencil, corner: Int) -> Float:
    return trilinear(corner, stencil.past) * is_visible(stencil, corner)


@func
def face_weights(grid: Grid, solids: Solids, stencil: Stencil, corner: Int, axis: Int) -> Vec2:
    """Of one cell's lower and upper faces along an axis. It stands in for a hidden cell in line with it."""
    at, partner, weights = stencil.first + corner_of(corner), corner ^ (4 >> axis), Vec2(0.0)
    is_inside = at[axis] == int(stencil.position[axis])
    if is_visible(stencil, corner) and (is_inside or not is_visible(stencil, partner)):
        along, has_lower, has_upper = clamp(stencil.position[axis] - at[axis], 0.0, 1.0), True, True
        if stencil.visibility != CLEAR:
            cell = cell_index(grid, at)
            has_lower = solids.face_fraction[cell][axis] > 0 or at[axis] == 0
            has_upper = solids.face_fraction[cell + grid.stride[axis]][axis] > 0
            has_upper = has_upper or at[axis] == grid.cells[axis] - 1
        if has_lower or has_upper:
            along = along if has_lower and has_upper else 1.0 if has_upper else 0.0
            weights = Vec2(1 - along, along) * (
                trilinear(corner, stencil.past) + trilinear(partner, stencil.past)
            )
    return weights


@func
def faces_round(grid: Grid, stencil: Stencil, axis: Int) -> tuple[Int, Vec3]:
    """In the open: the cell of the first of the eight faces, and how far past that face the position is."""
    first, past, own = stencil.first, stencil.past, int(stencil.position[axis])
    past[axis] = stencil.position[axis] - own
    return cell_index(grid, first) + (own - first[axis]) * grid.stride[axis], past


@func
def _along_z(grid: Grid, cell: Int, axis: Int, share: Float) -> Vec4:
    return mix(grid.faces[face_of(cell, axis)], grid.faces[face_of(cell + 1, axis)], share)


@func
def _interpolate_in_the_open(grid: Grid, stencil: Stencil, axis: Int) -> Vec4:
    """What `face_weights` comes to with every cell visible, in a third of the loads."""
    first, t = faces_round(grid, stencil, axis)
    near = mix(_along_z(grid, first, axis, t[2]), _along_z(grid, first + grid.stride[1], axis, t[2]), t[1])
    first += grid.stride[0]
    far = mix(_along_z(grid, first, axis, t[2]), _along_z(grid, first + grid.stride[1], axis, t[2]), t[1])
    return all_at_once(grid, mix(near, far, t[0]))


@func
def _interpolate_beside_a_wall(grid: Grid, solids: Solids, stencil: Stencil, own: Vec3) -> Flow:
    """Along an axis with no open face in view, the flow is the wall's."""
    nearest = solids.nearest[cell_at(grid, stencil.position)]
    wall = surface_velocity(solids.table, nearest, stencil.position * grid.spacing)
    velocity, old_velocity, shift, level, levels = wall, own, Vec3(0.0), 0.0, 0
    for axis in range(3):
        total, weight = Vec4(0.0), 0.0
        for corner in range(8):
            weights = face_weights(grid, solids, stencil, corner, axis)
            if weights.sum() > 0:
                cell = cell_index(grid, stencil.first + corner_of(corner))
                total += weights[0] * grid.faces[face_of(cell, axis)]
                total += weights[1] * grid.faces[face_of(cell + grid.stride[axis], axis)]
                weight += weights.sum()
        if weight > 1e-9:
            total /= weight
            velocity[axis] = total[VELOCITY]
            old_velocity[axis] = total[OLD_VELOCITY]
            shift[axis] = total[SHIFT]
            level, levels = level + total[LEVEL], levels + 1
    return Flow(velocity, old_velocity, shift, level / levels if levels else 1.0)


@func
def interpolate(grid: Grid, solids: Solids, stencil: Stencil, own: Vec3) -> Flow:
    """The faces' values at a point that moves at the velocity `own`."""
    flow = Flow()
    for axis in ti.static(range(3)):
        face = _interpolate_in_the_open(grid, stencil, axis)
        flow.velocity[axis], flow.old_velocity[axis] = face[VELOCITY], face[OLD_VELOCITY]
        flow.shift[axis] = face[SHIFT]
        flow.level += face[LEVEL] * (1 / 3)
    if ti.static(solids.may_have_thin_walls):
        if stencil.visibility != CLEAR:
            flow = _interpolate_beside_a_wall(grid, solids, stencil, own)
    return flow
