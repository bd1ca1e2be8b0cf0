"""Implicit viscosity in Batty and Bridson's (2008) form, which leaves a free surface free of stress.

The new velocity is the one nearest to the old that dissipates least, where dissipation is the squared rate of
strain, weighted by how much liquid there is. Spinning is no strain, and bending is little, so blobs turn and
ropes coil. Normal stresses lie at cells' centres and shear stresses on their edges. Liquid sticks to solids.
"""

import taichi as ti

from sandbox.sim.acceleration import fall_on_faces
from sandbox.sim.cut_cells import REACH, Solids
from sandbox.sim.fluids import face_density, viscosity_at
from sandbox.sim.geometry import of_shape, surface_velocity
from sandbox.sim.grid import (
    LIQUID,
    OLD_VELOCITY,
    Grid,
    cell_coordinates,
    cell_kernel,
    in_tank,
    neighbour,
    on_faces,
)
from sandbox.sim.runtime.kernels import Float, Int, Int3, Static, Vec2, Vec3, Vec3s, Vec4, View, clamp, func
from sandbox.sim.sources.emitters import Mouth
from sandbox.sim.stages.extrapolation import is_walled_off
from sandbox.sim.stages.pressure import rise_across, surface_pressure
from sandbox.sim.timestep import Step

_NARROWEST = 0.25  # a face that is less open is gripped as if it were this open
_FRINGE = 3.0  # a stress counts for at most this many times the emptiest of its faces
# The share of its grip that a free body has on liquid across a gap of air. With all, it stops a cell above
# a syrup; with none, it feels pressure before any grip, and is thrown off.
_ACROSS_AIR = 0.15
_NOZZLE_GRIP = 4.0  # times the diffusion: that of two walls, half a cell away


class Stresses(View):
    """The equations for each cell's lower faces. Each has a value for x, y and z."""

    normal: Vec3s  # the weights of the stresses at the cell's centre
    shear: Vec3s  # and on the edges that meet at its lowest corner
    diagonal: Vec3s
    rhs: Vec3s
    step_size: Vec3s  # 0 for a face with no unknown
    set_aside: Vec3s  # velocity that takes no part

    def __init__(self, grid: Grid) -> None:
        for name in Stresses.__annotations__:
            setattr(self, name, grid.processor.floats(grid.size, 3))


@func
def _fill(grid: Grid, solids: Solids, cell: Int, axis: Int) -> Float:
    return ti.min(grid.face_weight[cell][axis] / 8, solids.face_fraction[cell][axis])


@func
def _weight(fills: Vec4) -> Float:
    return ti.min(fills.sum() / 4, _FRINGE * fills.min())


@func
def _pressure_kick(grid: Grid, solids: Solids, warm: Float, cell: Int, axis: Int) -> Float:
    """What pressure would take from a face's velocity; at the fringe, from its neighbours'."""
    total, count = 0.0, 0
    for side in range(-1, 6):
        above = cell if side < 0 else neighbour(grid, cell, ti.max(side, 0))
        below = ti.max(above - grid.stride[axis], 0)
        if solids.face_fraction[above][axis] > 0 and (
            grid.kind[above] == LIQUID or grid.kind[below] == LIQUID
        ):
            outside = surface_pressure(grid, above, axis) / warm
            total, count = total + warm * rise_across(grid, grid.pressure, outside, below, above), count + 1
            if side < 0:
                break
    return total / ti.max(count, 1) * grid.side / grid.spacing[axis] / face_density(grid, cell, axis)


@cell_kernel
def weigh(cell: Int, grid: Grid, solids: Solids, stresses: Stresses, step: Step) -> None:
    normal, shear = Vec3(0.0), Vec3(0.0)
    for axis in range(3 if in_tank(grid, cell_coordinates(grid, cell)) else 0):
        a, b = (axis + 1) % 3, (axis + 2) % 3
        ends = Vec2(_fill(grid, solids, cell, axis), _fill(grid, solids, cell + grid.stride[axis], axis))
        across_b = Vec2(_fill(grid, solids, cell, a), _fill(grid, solids, cell - grid.stride[b], a))
        across_a = Vec2(_fill(grid, solids, cell, b), _fill(grid, solids, cell - grid.stride[a], b))
        normal[axis], shear[axis] = 2 * _weight(Vec4(ends, ends)), _weight(Vec4(across_b, across_a))
        shear[axis] *= viscosity_at(grid, cell, grid.stride[a], grid.stride[b])
    stresses.normal[cell] = step.diffusion * viscosity_at(grid, cell) * normal
    stresses.shear[cell] = step.diffusion * shear


@func
def _borders_on_air(grid: Grid, solids: Solids, cell: Int, axis: Int) -> Int:
    below = ti.max(cell - grid.stride[axis], 0)
    return (grid.kind[cell] != LIQUID and solids.cell_fraction[cell] > _NARROWEST) or (
        grid.kind[below] != LIQUID and solids.cell_fraction[below] > _NARROWEST
    )


@func
def _grip(grid: Grid, solids: Solids, cell: Int, axis: Int, with_tank: Int) -> tuple[Float, Float]:
    """How firmly the solids round a face hold it, over `Step.diffusion`; and that times their velocity."""
    aspect, grip, pull = grid.side / grid.spacing, 0.0, 0.0
    for side in range(6):
        way, toward = side >> 1, Int3(0)
        toward[way] = 2 * (side & 1) - 1
        share = solids.face_fraction[neighbour(grid, cell, side)][axis]
        if is_walled_off(grid, solids, cell, axis, side):
            share = 0.0
        other, motion, loose = cell_coordinates(grid, cell) + toward, Vec3(0.0), 1.0
        if not in_tank(grid, other) or other[axis] == 0:
            is_open = solids.open_above[way] if side & 1 else solids.open_below[way]
            share = share if with_tank and not is_open else 1.0
        elif share < 1 and solids.table.count > 0:
            place = other + 0.5 - 0.5 * toward
            place[axis] -= 0.5
            motion = surface_velocity(solids.table, solids.nearest[cell], place * grid.spacing)
            if of_shape(solids.table, solids.nearest[cell], "is_free") > 0:
                is_apart = _borders_on_air(grid, solids, cell, axis)
                if is_apart or _borders_on_air(grid, solids, neighbour(grid, cell, side), axis):
                    loose = _ACROSS_AIR
        # A wall alongside is half a cell away. One ahead is a whole cell, under twice the stress.
        firmness = (2.0 if share == 0 or way == axis else 1.0) * aspect[way] ** 2 * (1 - share) * loose
        grip, pull = grip + firmness, pull + firmness * motion[axis]
    # On a face that a solid cuts, the liquid is nearer to it, and there is less to slow.
    nearness = viscosity_at(grid, cell) / ti.max(solids.face_fraction[cell][axis], _NARROWEST) ** 2
    return nearness * grip, nearness * pull


@func
def obstacle_grip(grid: Grid, solids: Solids, cell: Int, axis: Int) -> tuple[Float, Float]:
    """The obstacles' part of `_grip`, for the liquid that a face has."""
    fill, grip, pull = _fill(grid, solids, cell, axis), 0.0, 0.0
    if fill > 0 and solids.sdf[cell] < REACH + 1:
        grip, pull = _grip(grid, solids, cell, axis, False)
    return fill * grip, fill * pull


@func
def _coupling(grid: Grid, stresses: Stresses, cell: Int, axis: Int) -> Float:
    """The sum of the sizes of the stresses' entries in a face's row of the matrix."""
    aspect, total = grid.side / grid.spacing, 0.0
    for side in range(6):
        way, offset = side >> 1, grid.stride[side >> 1] * (side & 1)
        if way == axis:
            total += 2 * aspect[axis] ** 2 * stresses.normal[cell - offset][axis]
        else:
            total += (
                2 * aspect[way] * (aspect[way] + aspect[axis]) * stresses.shear[cell + offset][3 - axis - way]
            )
    return total


@cell_kernel
def assemble(
    cell: Int, grid: Grid, solids: Solids, stresses: Stresses, step: Step, warm: float, guess: Vec3s
) -> None:
    start, diagonal, rhs, step_size, aside = Vec3(0.0), Vec3(0.0), Vec3(0.0), Vec3(0.0), Vec3(0.0)
    old = on_faces(grid, cell, OLD_VELOCITY)
    fall = fall_on_faces(grid, step, cell, old)
    for axis in range(3):
        fill, density = _fill(grid, solids, cell, axis), face_density(grid, cell, axis)
        if fill > 0:
            # Set aside what pressure is about to cancel, or walls would stir a pool at rest.
            aside[axis] = fall[axis]
            if warm > 0:
                aside[axis] = _pressure_kick(grid, solids, warm, cell, axis)
            start[axis] = old[axis] + fall[axis] - aside[axis]
            grip, pull = _grip(grid, solids, cell, axis, True)
            diagonal[axis] = fill * (density + step.diffusion * grip)
            rhs[axis] = fill * (density * start[axis] + step.diffusion * pull)
            # By Gershgorin, no eigenvalue is then above 1.
            step_size[axis] = 1 / (diagonal[axis] + _coupling(grid, stresses, cell, axis))
    stresses.diagonal[cell], stresses.rhs[cell] = diagonal, rhs
    stresses.step_size[cell], stresses.set_aside[cell], guess[cell] = step_size, aside, start


@cell_kernel
def hold(cell: Int, grid: Grid, solids: Solids, stresses: Stresses, step: Step, mouth: Mouth) -> None:
    """A nozzle grips the liquid in its mouth, as a wall would. That is what a rope hangs from."""
    way, diffusion = mouth.jet.normalized(1e-20), step.diffusion * viscosity_at(grid, cell)
    for axis in ti.static(range(3)):
        place = cell_coordinates(grid, cell) + 0.5
        place[axis] -= 0.5
        offset = (place * grid.spacing - mouth.center) / grid.side
        along, across = offset.dot(way), offset.cross(way).norm() - mouth.radius / grid.side
        within = clamp(1.5 - ti.abs(along), 0.0, 1.0) * clamp(1 - across, 0.0, 1.0)
        held = _NOZZLE_GRIP * diffusion * _fill(grid, solids, cell, axis) * within
        if held > 0:
            stresses.diagonal[cell][axis] = stresses.diagonal[cell][axis] + held
            stresses.rhs[cell][axis] = stresses.rhs[cell][axis] + held * mouth.jet[axis]
            stresses.step_size[cell][axis] = 1 / (1 / stresses.step_size[cell][axis] + held)


@func
def _shear_stress(grid: Grid, stresses: Stresses, u: Vec3s, cell: Int, a: Static, b: Static) -> Float:
    aspect = grid.side / grid.spacing
    strain = aspect[b] * (u[cell][a] - u[cell - grid.stride[b]][a])
    strain += aspect[a] * (u[cell][b] - u[cell - grid.stride[a]][b])
    return stresses.shear[cell][3 - a - b] * strain


@func
def viscous_force(grid: Grid, stresses: Stresses, u: Vec3s, cell: Int) -> Vec3:
    """The divergence of stress at a cell's three lower faces."""
    aspect, force = grid.side / grid.spacing, Vec3(0.0)
    for a, b in ti.static(((0, 1), (1, 2), (2, 0))):
        back, own = cell - grid.stride[a], u[cell][a]
        ahead = stresses.normal[cell][a] * (u[cell + grid.stride[a]][a] - own)
        force[a] += aspect[a] ** 2 * (ahead - stresses.normal[back][a] * (own - u[back][a]))
        low = _shear_stress(grid, stresses, u, cell, a, b)
        force[a] += aspect[b] * (_shear_stress(grid, stresses, u, cell + grid.stride[b], a, b) - low)
        force[b] += aspect[a] * (_shear_stress(grid, stresses, u, cell + grid.stride[a], a, b) - low)
    return force
