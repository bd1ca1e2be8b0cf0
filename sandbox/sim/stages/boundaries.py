"""Tells the grid where the tank's walls and the obstacles are, and how they move.

A move changes the octants of the cells within reach of that obstacle, which get the move's *stamp*. That
changes their links and those of their upper neighbours, which get one less. And that changes the fractions of
all the cells round them, since a cell that a wall divides may now belong to its other side.
"""

import math

import numpy as np
import taichi as ti

from sandbox.geometry.shapes import Vector
from sandbox.sim.cut_cells import FAR, REACH, Solids
from sandbox.sim.geometry import distance, least_distance, of_shape, one_of, surface_velocity, take_one
from sandbox.sim.grid import (
    NEWLY_ACTIVE,
    Grid,
    cell_coordinates,
    cell_index,
    cell_kernel,
    corner_of,
    for_each_active_cell,
    in_tank,
    unravel,
)
from sandbox.sim.runtime.kernels import Float, Int, Int2, Int3, Vec3, func, kernel
from sandbox.sim.runtime.loops import counted_kernel, for_each
from sandbox.sim.stages.octants import (
    ALL_LINKED,
    CLOSED,
    DEEPEST,
    OPEN,
    OWNED,
    depth_of,
    joined,
    link,
    links_round,
    open_share,
    survey,
)
from sandbox.sim.stencil import trilinear

_NEAR = DEEPEST + 0.45  # in cells; further from a cell's centre, a surface affects none of its octants
_LEAST_OPENING = 0.05  # a narrower gap is closed: it would carry little but noise


@func
def _changed_cell(grid: Grid, solids: Solids, changed: Int, number: Int) -> Int3:
    """`changed` cells are looked at again: the whole tank's, or if fewer, the swept boxes' in turn."""
    low, span, left = Int3(0), grid.cells, number
    for index in range(solids.table.count if changed < span[0] * span[1] * span[2] else 0):
        span = ti.cast(of_shape(solids.table, index, "swept_span"), Int)
        if left < span[0] * span[1] * span[2]:
            low = int(of_shape(solids.table, index, "swept_from"))
            break
        left -= span[0] * span[1] * span[2]
    return low + unravel(left, span)


@func
def _tank_fractions(grid: Grid, solids: Solids, at: Int3) -> tuple[Vec3, Float]:
    """Of a cell's lower faces, and of the cell."""
    faces = Vec3(0.0)
    for axis in ti.static(range(3)):
        below = at
        below[axis] -= 1
        has_below = in_tank(grid, below) or (solids.open_below[axis] != 0 and in_tank(grid, at))
        has_above = in_tank(grid, at) or (solids.open_above[axis] != 0 and in_tank(grid, below))
        faces[axis] = 1.0 if has_below and has_above else 0.0
    return faces, 1.0 if in_tank(grid, at) else 0.0


@counted_kernel(for_each)
def _empty_cell(cell: Int, grid: Grid, solids: Solids) -> None:
    at = cell_coordinates(grid, cell)
    solids.face_fraction[cell], solids.cell_fraction[cell] = _tank_fractions(grid, solids, at)
    solids.flux[cell], solids.sdf[cell], solids.nearest[cell] = 0, FAR, 0
    if not in_tank(grid, at):
        grid.level_set[cell] = 1


@func
def _measure_distance(cell: Int, grid: Grid, solids: Solids, is_new: Int) -> None:
    point = (cell_coordinates(grid, cell) + 0.5) * grid.spacing
    best, nearest, nearby = FAR * grid.side, 0, Int2(0)
    for index in range(solids.table.count):
        if least_distance(solids.table, index, point) < ti.max(best, REACH * grid.side):
            _, gap = distance(solids.table, index, point)
            if gap < best:
                best, nearest = gap, index
            if gap < REACH * grid.side:
                nearby |= one_of(index)
    if ((nearby | solids.nearby[cell]) & solids.table.moved).any() or is_new:
        solids.stamps[cell] = solids.stamp
    solids.sdf[cell], solids.nearest[cell], solids.nearby[cell] = best / grid.side, nearest, nearby


@func
def _is_near_a_move(grid: Grid, solids: Solids, cell: Int) -> Int:
    """Whether an obstacle that has moved was, or may now be, the nearest or within reach."""
    point, moved = (cell_coordinates(grid, cell) + 0.5) * grid.spacing, solids.table.moved
    is_near = ((one_of(solids.nearest[cell]) | solids.nearby[cell]) & moved).any()
    while moved.any() and not is_near:
        is_near = (
            least_distance(solids.table, take_one(moved), point) < ti.max(solids.sdf[cell], REACH) * grid.side
        )
    return is_near


@func
def _measure_active(cell: Int, grid: Grid, solids: Solids, is_new: Int) -> None:
    is_stale = is_new or grid.is_active[cell] == NEWLY_ACTIVE
    if is_stale or (solids.table.moved.any() and _is_near_a_move(grid, solids, cell)):
        _measure_distance(cell, grid, solids, is_new)


@func
def _measure_changed(number: Int, grid: Grid, solids: Solids, changed: Int, is_new: Int) -> None:
    cell = cell_index(grid, _changed_cell(grid, solids, changed, number))
    if not grid.is_active[cell]:
        _measure_distance(cell, grid, solids, is_new)


@func
def _survey_octants(number: Int, grid: Grid, solids: Solids, changed: Int) -> None:
    at = _changed_cell(grid, solids, changed, number)
    cell = cell_index(grid, at)
    for corner in range(8 if solids.stamps[cell] == solids.stamp else 0):
        octant = OPEN if solids.sdf[cell] > 0 else CLOSED
        if ti.abs(solids.sdf[cell]) < _NEAR:
            octant = survey(grid, solids, at + 0.25 + 0.5 * corner_of(corner))
        solids.octants[8 * cell + corner] = octant


@func
def _link_octants(number: Int, grid: Grid, solids: Solids, changed: Int) -> None:
    at = _changed_cell(grid, solids, changed, number)
    cell = cell_index(grid, at)
    below = Int3([solids.stamps[cell - grid.stride[axis]] for axis in ti.static(range(3))])
    if solids.stamps[cell] == solids.stamp or (below == solids.stamp).any():
        word = ALL_LINKED
        if solids.sdf[cell] < _NEAR:
            word = link(grid, solids, at)
        solids.links[cell], solids.stamps[cell] = word, ti.max(solids.stamps[cell], solids.stamp - 1)


@func
def _face_fraction(grid: Grid, solids: Solids, cell: Int, axis: Int) -> Float:
    """The mean over the eight octants at a cell's lower face, counting the pairs that join the two cells."""
    below, bit, share, links = cell - grid.stride[axis], 4 >> axis, 0.0, solids.links[cell]
    passable = (links >> (8 * axis)) & (links >> OWNED) & (solids.links[below] >> (OWNED + bit))
    for corner in range(8):
        if (corner & bit) == 0 and (passable >> corner) & 1:
            share += open_share(depth_of(solids.octants[8 * cell + corner]))
            share += open_share(depth_of(solids.octants[8 * below + corner + bit]))
    return share / 8 if share >= 8 * _LEAST_OPENING else 0.0


@func
def _cell_fraction(grid: Grid, solids: Solids, at: Int3) -> tuple[Float, Vec3, Int]:
    """What the density would read here if the cell's side of every wall were full; its moment; if divided."""
    room, moment, is_divided, cell = 0.0, Vec3(0.0), 0, cell_index(grid, at)
    thickness = of_shape(solids.table, solids.nearest[cell], "thickness")
    for toward in range(8):
        sign, own = 2 * corner_of(toward) - 1, 7 - toward
        block = links_round(grid, solids, at + corner_of(toward))
        seen = joined(block, (block >> OWNED) & (1 << own))
        inside = ti.select(sign < 0, at > 0, at < grid.cells - 1)  # past the tank's walls is its mirror
        steps, axes = ti.select(inside, sign * grid.stride, 0), ti.select(inside, Int3(4, 2, 1), 0).sum()
        total, foreign, outer = 0.0, ~(seen & (block >> OWNED)), Vec3(0.0)
        for further in range(8):
            member = own ^ (further & axes)
            octant = solids.octants[8 * (cell + corner_of(further).dot(steps)) + 7 - member]
            # Across a wall, part of an octant may stick out on this side.
            depth = depth_of(octant) if (seen >> member) & 1 else -depth_of(octant) - thickness
            weight = trilinear(further, Vec3(0.25)) / 8 * (open_share(depth) if octant != CLOSED else 0.0)
            total, outer = total + weight, outer + weight * corner_of(further)
            is_divided = 1 if octant != CLOSED and (foreign >> member) & 1 else is_divided
        room += total
        # The tent's centroid is at 2/9 in the cell's own octant, and at 2/3 in the next.
        moment += sign * (2 * total + 4 * outer) / 9
    return room, moment, is_divided


@func
def _flux(grid: Grid, solids: Solids, at: Int3, faces: Vec3) -> Vec3:
    cell, flux = cell_index(grid, at), Vec3(0.0)
    for axis in range(3):
        if at[axis] > 0:
            below, point = cell - grid.stride[axis], at + 0.5
            point[axis] -= 0.5
            mover = solids.nearest[cell if solids.sdf[cell] < solids.sdf[below] else below]
            flux[axis] = (1 - faces[axis]) * surface_velocity(solids.table, mover, point * grid.spacing)[axis]
    return flux


@func
def _cut(grid: Grid, solids: Solids, at: Int3) -> None:
    cell = cell_index(grid, at)
    faces, room = _tank_fractions(grid, solids, at)
    flux, moment, is_divided, depth = Vec3(0.0), Vec3(0.0), 0, solids.sdf[cell]
    if depth < REACH:
        for axis in range(3):
            if at[axis] > 0:
                faces[axis] = _face_fraction(grid, solids, cell, axis)
        flux = _flux(grid, solids, at, faces)
        room = 0.0
        if depth > -REACH:
            room, moment, is_divided = _cell_fraction(grid, solids, at)
    solids.face_fraction[cell], solids.cell_fraction[cell], solids.flux[cell] = faces, room, flux
    solids.moment[cell], solids.is_divided[cell] = moment, is_divided


@counted_kernel(for_each)
def _cut_cell(number: Int, grid: Grid, solids: Solids, changed: Int) -> None:
    at, latest = _changed_cell(grid, solids, changed, number), 0
    for row in range(9):
        first = cell_index(grid, at + Int3(row // 3, row % 3, 0) - 1)
        latest = ti.max(latest, solids.stamps[first], solids.stamps[first + 1], solids.stamps[first + 2])
    if latest >= solids.stamp - 1:
        _cut(grid, solids, at)


@kernel
def _survey(grid: Grid, solids: Solids, changed: int, is_new: int) -> None:
    for_each_active_cell(_measure_active, (grid, solids, is_new))
    for_each(changed, _measure_changed, (grid, solids, changed, is_new))
    for_each(changed, _survey_octants, (grid, solids, changed))
    for_each(changed, _link_octants, (grid, solids, changed))


@cell_kernel
def refresh_flux(cell: Int, grid: Grid, solids: Solids) -> None:
    """For obstacles that have changed speed, and have not moved."""
    at = cell_coordinates(grid, cell)
    if in_tank(grid, at) and solids.sdf[cell] < REACH:
        solids.flux[cell] = _flux(grid, solids, at, solids.face_fraction[cell])


def _place(grid: Grid, solids: Solids, changed: int, is_new: bool) -> None:
    solids.stamp += 2
    grid.processor.launch(_survey, grid, solids, changed, int(is_new))
    if changed:
        grid.processor.launch(_cut_cell, changed, grid, solids, changed)


def place_solids(grid: Grid, solids: Solids) -> None:
    """The tank and every obstacle."""
    grid.processor.launch(_empty_cell, grid.size, grid, solids)
    if solids.table.count:
        _place(grid, solids, math.prod(grid.cells), is_new=True)


def changed_box(grid: Grid, low: Vector, high: Vector) -> tuple[Vector, Vector]:
    """The first and the end of the cells that a move within these bounds can change."""
    reach = REACH * grid.side
    first, end = (
        np.ceil((low - reach) / grid.spacing - 0.5) - 1,
        np.floor((high + reach) / grid.spacing + 0.5) + 2,
    )
    return first.clip(0, grid.cells), end.clip(0, grid.cells)


def move_solids(grid: Grid, solids: Solids) -> None:
    """Only the cells round the obstacles that have moved."""
    swept = solids.table.records["swept_span"].astype(int).prod(axis=1).sum()
    _place(grid, solids, min(swept, math.prod(grid.cells)), is_new=False)
