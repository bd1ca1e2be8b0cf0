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
from sandbox.sim.runtime.kernels import Float, Int, Int3, Vec3, Vec4, clamp, func, mix, struct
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
def open_faces(grid: Grid, solids: Solids, at: Int3) -> tuple[Vec3, Vec3]:
    """1 for each of a cell's lower faces, and of its upper ones, that no obstacle closes; else 0."""
    cell = cell_index(grid, at)
    upper = Vec3([solids.face_fraction[cell + grid.stride[axis]][axis] for axis in ti.static(range(3))])
    return (
        ti.select(at == 0, 1.0, ti.select(solids.face_fraction[cell] > 0, 1.0, 0.0)),
        ti.select(at == grid.cells - 1, 1.0, ti.select(upper > 0, 1.0, 0.0)),
    )


@func
def face_weights(stencil: Stencil, corner: Int, has_lower: Vec3, has_upper: Vec3) -> tuple[Vec3, Vec3]:
    """Of a cell's lower and upper faces, given `open_faces`. It stands in for a hidden cell in line."""
    at, own = stencil.first + corner_of(corner), ti.select(corner_of(corner), stencil.past, 1 - stencil.past)
    partners = (stencil.visibility >> (corner ^ Int3(4, 2, 1))) & 1
    serves = ti.select(at == int(stencil.position), 1, 1 - partners) * is_visible(stencil, corner)
    across, along = own.yxx * own.zzy * serves, clamp(stencil.position - at, 0.0, 1.0)
    return across * has_lower * (1 - along * has_upper), across * has_upper * (1 - (1 - along) * has_lower)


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
    totals, weights = ti.Matrix.zero(Float, 3, 4), Vec3(0.0)
    for corner in range(8):
        if is_visible(stencil, corner):
            at = stencil.first + corner_of(corner)
            has_lower, has_upper = open_faces(grid, solids, at)
            cell = cell_index(grid, at)
            lower, upper = face_weights(stencil, corner, has_lower, has_upper)
            weights += lower + upper
            for axis in ti.static(range(3)):
                if lower[axis] + upper[axis] > 0:
                    totals[axis, :] += lower[axis] * grid.faces[face_of(cell, axis)]
                    totals[axis, :] += upper[axis] * grid.faces[face_of(cell + grid.stride[axis], axis)]
    for axis in ti.static(range(3)):
        if weights[axis] > 1e-9:
            total = totals[axis, :] / weights[axis]
            velocity[axis] = total[VELOCITY]
            old_velocity[axis] = total[OLD_VELOCITY]
            shift[axis] = total[SHIFT]
            level, levels = level + total[LEVEL], levels + 1
    return Flow(velocity, old_velocity, shift, level / levels if levels else 1.0)


@func
def interpolate(grid: Grid, solids: Solids, stencil: Stencil, own: Vec3) -> Flow:
    """The faces' values at a point that moves at the velocity `own`."""
    flow, is_clear = Flow(), True
    if ti.static(solids.may_have_thin_walls):
        is_clear = stencil.visibility == CLEAR
        if not is_clear:
            flow = _interpolate_beside_a_wall(grid, solids, stencil, own)
    if is_clear:
        for axis in ti.static(range(3)):
            face = _interpolate_in_the_open(grid, stencil, axis)
            flow.velocity[axis], flow.old_velocity[axis] = face[VELOCITY], face[OLD_VELOCITY]
            flow.shift[axis] = face[SHIFT]
            flow.level += face[LEVEL] * (1 / 3)
    return flow
