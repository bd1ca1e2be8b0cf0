"""Tells the grid where the tank's walls and the obstacles are, and how they move."""

import taichi as ti

from sandbox.sim.geometry import (
    MOTION,
    ROWS,
    SWEPT_FROM,
    SWEPT_SPAN,
    ShapeTable,
    shape_count,
    surface_velocity,
)
from sandbox.sim.grid import Grid, Layout, cell_coordinates, cell_index, corner_of, corner_weight, in_tank
from sandbox.sim.runtime.kernels import (
    ACTIVE_CELLS,
    Float,
    Floats,
    Int,
    Int3,
    Ints,
    Vec3,
    Vec4,
    Vec4s,
    batched_loop,
    func,
    kernel,
)
from sandbox.sim.stages.octants import (
    ALL_LINKED,
    CLOSED,
    DEEPEST,
    FAR,
    OPEN,
    OWNED,
    depth_of,
    joined,
    link,
    links_round,
    nearest,
    open_share,
    survey,
)

_NEAR = DEEPEST + 0.45  # in cells; further from a cell's centre, a surface affects none of its octants
REACH = 1.6  # and further than this, none of those that its faces and its filter take in
_LEAST_OPENING = 0.05  # a narrower gap is closed: it would carry little but noise


@func
def _tank_opening(layout: Layout, at: Int3) -> Vec4:
    return Vec4(ti.select(at > 0, 1.0, 0.0), 1.0) * (1.0 if in_tank(layout, at) else 0.0)


@kernel
def _empty_tank(layout: Layout, size: Int, opening: Vec4s, solid: Vec4s) -> None:
    for cell in range(size):
        opening[cell] = _tank_opening(layout, cell_coordinates(layout, cell))
        solid[cell] = Vec4(0, 0, 0, FAR)


@func
def _changed_cell(layout: Layout, shapes: Vec4s, everywhere: Int, number: Int) -> Int3:
    """Counts through the tank, or through each moving obstacle's box in turn."""
    low, span, left = Int3(0), layout.cells, number
    for index in range(0 if everywhere else shape_count(shapes)):
        low = ti.cast(shapes[index * ROWS + SWEPT_FROM].xyz, Int)
        span = ti.cast(shapes[index * ROWS + SWEPT_SPAN].xyz, Int)
        if left < span[0] * span[1] * span[2]:
            break
        left -= span[0] * span[1] * span[2]
    return low + Int3(left // (span[1] * span[2]), left // span[2] % span[1], left % span[2])


@func
def _face_share(layout: Layout, octants: Ints, links: Ints, cell: Int, axis: Int) -> Float:
    """The mean over the eight octants at a cell's lower face, counting the pairs that join the two cells."""
    below, bit, share = cell - layout.stride[axis], 4 >> axis, 0.0
    passable = (links[cell] >> (8 * axis)) & (links[cell] >> OWNED) & (links[below] >> (OWNED + bit))
    for corner in range(8):
        if (corner & bit) == 0 and (passable >> corner) & 1:
            share += open_share(depth_of(octants[8 * cell + corner]))
            share += open_share(depth_of(octants[8 * below + corner + bit]))
    return share / 8 if share >= 8 * _LEAST_OPENING else 0.0


@func
def _room(layout: Layout, octants: Ints, links: Ints, at: Int3, thickness: Float) -> tuple[Float, Vec4]:
    """What the density filter would read here if the cell's side of every wall were full; and `Grid.lean`."""
    room, moment, divided = 0.0, Vec3(0.0), 0.0
    cell = cell_index(layout, at)
    for toward in range(8):
        sign, own = 2 * corner_of(toward) - 1, 7 - toward
        block = links_round(layout, links, at + corner_of(toward))
        seen = joined(block, (block >> OWNED) & (1 << own))
        inside = ti.select(sign < 0, at > 0, at < layout.cells - 1)  # beyond the tank's walls is its mirror
        steps, axes = ti.select(inside, sign * layout.stride, 0), ti.select(inside, Int3(4, 2, 1), 0).sum()
        total, foreign, outer = 0.0, ~(seen & (block >> OWNED)), Vec3(0.0)
        for beyond in range(8):
            member = own ^ (beyond & axes)
            octant = octants[8 * (cell + corner_of(beyond).dot(steps)) + 7 - member]
            # Across a wall, part of an octant may stick out on this side.
            depth = depth_of(octant) if (seen >> member) & 1 else -depth_of(octant) - thickness
            weight = corner_weight(beyond, Vec3(0.25)) / 8 * (open_share(depth) if octant != CLOSED else 0.0)
            total, outer = total + weight, outer + weight * corner_of(beyond)
            divided = 1.0 if octant != CLOSED and (foreign >> member) & 1 else divided
        room += total
        moment += (
            sign * (2 * total + 4 * outer) / 9
        )  # the filter's mean is at 2/9 in the one, 2/3 in the other
    return room, Vec4(moment, divided)


@kernel
def _survey(
    layout: Layout,
    changed: Int,
    everywhere: Int,
    shapes: Vec4s,
    fields: Floats,
    active: Ints,
    octants: Ints,
    solid: Vec4s,
    owner: Ints,
    counters: Ints,
) -> None:
    batched_loop(64)
    for i in range(changed + counters[ACTIVE_CELLS]):
        at = cell_coordinates(layout, active[ti.max(i - changed, 0)])
        if i < changed:
            at = _changed_cell(layout, shapes, everywhere, i)
        cell = cell_index(layout, at)
        found, owner[cell] = nearest(layout, shapes, fields, at + 0.5, 0)
        solid[cell][3] = found[3]
        for corner in range(8 if i < changed else 0):
            octant = OPEN if found[3] > 0 else CLOSED
            if ti.abs(found[3]) < _NEAR:
                octant = survey(layout, shapes, fields, at + 0.25 + 0.5 * corner_of(corner))
            octants[8 * cell + corner] = octant


@kernel
def _link(
    layout: Layout,
    changed: Int,
    everywhere: Int,
    any_thin: Int,
    shapes: Vec4s,
    fields: Floats,
    octants: Ints,
    solid: Vec4s,
    links: Ints,
) -> None:
    batched_loop(64)
    for i in range(changed):
        at = _changed_cell(layout, shapes, everywhere, i)
        word = ALL_LINKED
        if solid[cell_index(layout, at)][3] < _NEAR:
            word = link(layout, shapes, fields, octants, at, any_thin)
        links[cell_index(layout, at)] = word


@kernel
def _open_faces(
    layout: Layout,
    changed: Int,
    everywhere: Int,
    shapes: Vec4s,
    octants: Ints,
    owner: Ints,
    links: Ints,
    opening: Vec4s,
    solid: Vec4s,
    lean: Vec4s,
) -> None:
    batched_loop(64)
    for i in range(changed):
        at = _changed_cell(layout, shapes, everywhere, i)
        cell = cell_index(layout, at)
        share, flux, tilt, depth = _tank_opening(layout, at), Vec3(0.0), Vec4(0.0), solid[cell][3]
        if depth < REACH:
            for axis in range(3):
                if share[axis] > 0:
                    share[axis] = _face_share(layout, octants, links, cell, axis)
                    below, point = cell - layout.stride[axis], at + 0.5
                    point[axis] -= 0.5
                    mover = owner[cell if depth < solid[below][3] else below]
                    motion = surface_velocity(shapes, mover, point * layout.spacing)
                    flux[axis] = (1 - share[axis]) * motion[axis]
            share[3] = 0.0
            if depth > -REACH:
                share[3], tilt = _room(layout, octants, links, at, shapes[owner[cell] * ROWS + MOTION][3])
        opening[cell], lean[cell] = share, tilt
        for axis in ti.static(range(3)):
            solid[cell][axis] = flux[axis]


def build_tank(grid: Grid) -> None:
    grid.processor.launch(_empty_tank, grid.layout, grid.size, grid.opening, grid.solid)


def place_obstacles(grid: Grid, table: ShapeTable, everywhere: bool) -> None:
    """All obstacles are placed everywhere, once; then the cells round the moving ones, every substep."""
    spans = [grid.cells] if everywhere else table.rows[:, SWEPT_SPAN, :3].astype(int).tolist()
    region = grid.layout, sum(x * y * z for x, y, z in spans), int(everywhere)
    grid.processor.launch(
        _survey, *region, table.shapes, table.fields, grid.active, grid.octants, grid.solid, grid.owner,
        grid.counters,
    )  # fmt: skip
    grid.processor.launch(
        _link, *region, int(table.any_thin), table.shapes, table.fields, grid.octants, grid.solid, grid.links
    )
    grid.processor.launch(
        _open_faces, *region, table.shapes, grid.octants, grid.owner, grid.links, grid.opening, grid.solid,
        grid.lean,
    )  # fmt: skip
