"""Implicit viscosity in Batty and Bridson's (2008) form, which leaves a free surface free of stress.

The new velocity is the one nearest to the old that dissipates least, where dissipation is the squared rate of
strain, weighted by how much liquid there is. Spinning is no strain, and bending is little, so blobs turn and
ropes coil. Normal stresses lie at cells' centres and shear stresses on their edges. Liquid sticks to solids.
"""

import taichi as ti

from sandbox.sim.geometry import surface_velocity
from sandbox.sim.grid import LIQUID, UNIT, VELOCITY, Layout, cell_coordinates, in_tank
from sandbox.sim.runtime.kernels import (
    ACTIVE_CELLS,
    Float,
    Floats,
    Int,
    Int2s,
    Int3,
    Ints,
    Static,
    Vec2,
    Vec3,
    Vec3s,
    Vec4,
    Vec4s,
    beyond,
    clamp,
    func,
    indexable,
    kernel,
    turns,
)
from sandbox.sim.stages.extrapolation import is_walled_off
from sandbox.sim.stages.pressure import jump_at, rise_across

_FRINGE = 3.0  # a stress counts for at most this many times the emptiest of its faces
# A cell's rows of `terms`, each with a value for x, y and z. Its edges meet at its lowest corner.
NORMAL, SHEAR, DIAGONAL, KNOWN, STEP, SET_ASIDE = range(6)
TERMS = 6


@func
def _fill(sums: Int2s, opening: Vec4s, cell: Int, axis: Int) -> Float:
    return ti.min(sums[3 * cell + axis][1] / (8 * UNIT), opening[cell][axis])


@func
def _weight(fills: Vec4) -> Float:
    return ti.min(fills.sum() / 4, _FRINGE * fills.min())


@func
def _borne(
    layout: Layout,
    scale: Float,
    cell: Int,
    axis: Int,
    opening: Vec4s,
    level: Floats,
    jumps: Floats,
    kind: Ints,
    pressure: Floats,
) -> Float:
    """What pressure would take from a face's velocity; at the fringe, from its neighbours'."""
    stride, aspect, total = layout.stride, layout.side / layout.spacing, Vec2(0.0)
    for turn in range(7):
        above = cell + (stride[(turn - 1) >> 1] * (2 * (turn & 1) - 1) if turn else 0)
        below = ti.max(above - stride[axis], 0)
        if opening[above][axis] > 0 and (kind[above] == LIQUID or kind[below] == LIQUID):
            outside = jump_at(jumps, 3 * above + axis) / scale
            total += Vec2(scale * rise_across(pressure, outside, level, kind, below, above), 1)
            if turn == 0:
                break
    return total[0] / ti.max(total[1], 1.0) * aspect[axis]


@kernel
def weigh(
    layout: Layout, diffusion: Float, active: Ints, sums: Int2s, opening: Vec4s, terms: Vec3s, counters: Ints
) -> None:
    for i in range(turns(counters[ACTIVE_CELLS], active)):
        if beyond(i, counters[ACTIVE_CELLS]):
            continue
        cell, stride = active[i], layout.stride
        normal, shear = Vec3(0.0), Vec3(0.0)
        for axis in range(3 if in_tank(layout, cell_coordinates(layout, cell)) else 0):
            a, b = (axis + 1) % 3, (axis + 2) % 3
            ends = Vec2(_fill(sums, opening, cell, axis), _fill(sums, opening, cell + stride[axis], axis))
            normal[axis] = 2 * _weight(Vec4(ends, ends))
            round_edge = Vec4(
                _fill(sums, opening, cell, a), _fill(sums, opening, cell - stride[b], a),
                _fill(sums, opening, cell, b), _fill(sums, opening, cell - stride[a], b),
            )  # fmt: skip
            shear[axis] = _weight(round_edge)
        terms[TERMS * cell + NORMAL], terms[TERMS * cell + SHEAR] = diffusion * normal, diffusion * shear


@func
def _grip(layout: Layout, cell: Int, axis: Int, opening: Vec4s, owner: Ints, shapes: Vec4s) -> Vec2:
    """How firmly the solids round a face hold it, for unit diffusion; and that times their velocity."""
    stride, aspect, total = layout.stride, layout.side / layout.spacing, Vec2(0.0)
    for side in range(6):
        way, toward = side >> 1, Int3(0)
        toward[way] = 2 * (side & 1) - 1
        share = opening[cell + toward.dot(stride)][axis]
        if is_walled_off(layout, opening, cell, axis, side):
            share = 0.0
        beyond, motion = cell_coordinates(layout, cell) + toward, Vec3(0.0)
        if share < 1 and in_tank(layout, beyond) and beyond[axis] > 0:
            place = beyond + 0.5 - 0.5 * toward
            place[axis] -= 0.5
            motion = surface_velocity(shapes, owner[cell], place * layout.spacing)
        # A wall alongside is half a cell away. One ahead is a whole cell, under twice the stress.
        firmness = 2.0 if share == 0 or way == axis else 1.0
        total += firmness * aspect[way] ** 2 * (1 - share) * Vec2(1, motion[axis])
    return total


@func
def _coupling(layout: Layout, terms: Vec3s, cell: Int, axis: Int) -> Float:
    """The sum of the sizes of the stresses' entries in a face's row of the matrix."""
    stride, aspect, total = layout.stride, layout.side / layout.spacing, 0.0
    for side in range(6):
        way, step = side >> 1, stride[side >> 1] * (side & 1)
        if way == axis:
            total += 2 * aspect[axis] ** 2 * terms[TERMS * (cell - step) + NORMAL][axis]
        else:
            edge = terms[TERMS * (cell + step) + SHEAR][3 - axis - way]
            total += 2 * aspect[way] * (aspect[way] + aspect[axis]) * edge
    return total


@kernel
def assemble(
    layout: Layout,
    diffusion: Float,
    kick: Vec3,
    scale: Float,
    active: Ints,
    sums: Int2s,
    opening: Vec4s,
    owner: Ints,
    shapes: Vec4s,
    level: Floats,
    jumps: Floats,
    kind: Ints,
    pressure: Floats,
    faces: Vec4s,
    terms: Vec3s,
    guess: Vec3s,
    counters: Ints,
) -> None:
    for i in range(turns(counters[ACTIVE_CELLS], active)):
        if beyond(i, counters[ACTIVE_CELLS]):
            continue
        cell, fall = active[i], indexable(kick)
        start, diagonal, known, step, aside = Vec3(0.0), Vec3(0.0), Vec3(0.0), Vec3(0.0), Vec3(0.0)
        for axis in range(3):
            fill = _fill(sums, opening, cell, axis)
            if fill > 0:
                # Set aside what pressure is about to cancel, or walls would stir a pool at rest.
                aside[axis] = fall[axis]
                if scale > 0:
                    aside[axis] = _borne(layout, scale, cell, axis, opening, level, jumps, kind, pressure)
                start[axis] = faces[3 * cell + axis][VELOCITY] - aside[axis]
                grip = diffusion * _grip(layout, cell, axis, opening, owner, shapes)
                diagonal[axis], known[axis] = fill * (1 + grip[0]), fill * (start[axis] + grip[1])
                # By Gershgorin, no eigenvalue is then above 1.
                step[axis] = 1 / (diagonal[axis] + _coupling(layout, terms, cell, axis))
        terms[TERMS * cell + DIAGONAL], terms[TERMS * cell + KNOWN] = diagonal, known
        terms[TERMS * cell + STEP], terms[TERMS * cell + SET_ASIDE] = step, aside
        guess[cell] = start


@kernel
def hold(
    layout: Layout,
    grip: Float,
    center: Vec3,
    jet: Vec3,
    radius: Float,
    active: Ints,
    sums: Int2s,
    opening: Vec4s,
    terms: Vec3s,
    counters: Ints,
) -> None:
    """A nozzle grips the liquid in its mouth, as a wall would. That is what a rope hangs from."""
    for i in range(turns(counters[ACTIVE_CELLS], active)):
        if beyond(i, counters[ACTIVE_CELLS]):
            continue
        cell, way = active[i], jet.normalized(1e-20)
        for axis in ti.static(range(3)):
            place = cell_coordinates(layout, cell) + 0.5
            place[axis] -= 0.5
            offset = (place * layout.spacing - center) / layout.side
            along, across = offset.dot(way), offset.cross(way).norm() - radius / layout.side
            held = (
                grip
                * _fill(sums, opening, cell, axis)
                * clamp(1.5 - ti.abs(along), 0.0, 1.0)
                * clamp(1 - across, 0.0, 1.0)
            )
            if held > 0:
                row = TERMS * cell
                terms[row + DIAGONAL][axis] = terms[row + DIAGONAL][axis] + held
                terms[row + KNOWN][axis] = terms[row + KNOWN][axis] + held * jet[axis]
                terms[row + STEP][axis] = 1 / (1 / terms[row + STEP][axis] + held)


@func
def viscous_force(layout: Layout, terms: Vec3s, u: Vec3s, cell: Int) -> Vec3:
    """The divergence of stress at a cell's three lower faces."""
    stride, aspect, force = layout.stride, layout.side / layout.spacing, Vec3(0.0)
    for a in ti.static(range(3)):
        back, own = cell - stride[a], u[cell][a]
        ahead = terms[TERMS * cell + NORMAL][a] * (u[cell + stride[a]][a] - own)
        force[a] += aspect[a] ** 2 * (ahead - terms[TERMS * back + NORMAL][a] * (own - u[back][a]))
        b, edge = ti.static((a + 1) % 3, (a + 2) % 3)
        low = _shear_stress(layout, terms, u, cell, a, b, edge)
        force[a] += aspect[b] * (_shear_stress(layout, terms, u, cell + stride[b], a, b, edge) - low)
        force[b] += aspect[a] * (_shear_stress(layout, terms, u, cell + stride[a], a, b, edge) - low)
    return force


@func
def _shear_stress(
    layout: Layout, terms: Vec3s, u: Vec3s, cell: Int, a: Static, b: Static, edge: Static
) -> Float:
    stride, aspect = layout.stride, layout.side / layout.spacing
    strain = aspect[b] * (u[cell][a] - u[cell - stride[b]][a]) + aspect[a] * (
        u[cell][b] - u[cell - stride[a]][b]
    )
    return terms[TERMS * cell + SHEAR][edge] * strain
