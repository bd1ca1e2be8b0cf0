"""Tells the grid where the tank's walls and the obstacles are, and how they move."""

import taichi as ti

from sandbox.sim.geometry import (
    MOTION,
    ROWS,
    ShapeTable,
    distance,
    least_distance,
    shape_count,
    surface_velocity,
)
from sandbox.sim.grid import Grid, Layout, cell_coordinates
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
    clamp,
    func,
    kernel,
)

FAR = 8.0  # in cells; distances are not measured beyond this
_NEAR = 1.6  # in cells; a solid further from a cell's centre touches none of its faces
_CRACK = 0.65  # in cells; a particle needs about half a cell
_SQUARELY = 0.7  # the cosine within which two surfaces face each other
_LEAST_OPENING = 0.05  # a narrower gap is closed: it would carry little but noise


@func
def _tank_opening(layout: Layout, at: Int3) -> Vec4:
    inside = (at >= 0).all() and (at < layout.cells).all()
    return Vec4(ti.select(at > 0, 1.0, 0.0), 1.0) * (1.0 if inside else 0.0)


@func
def _open_share(depth: Float) -> Float:
    """How much of the tent filter lies outside a flat solid `depth` cells away."""
    tail = 0.5 * ti.max(1 - ti.abs(depth), 0.0) ** 2
    return 1 - tail if depth > 0 else tail


@kernel
def _empty_tank(layout: Layout, size: Int, opening: Vec4s) -> None:
    for cell in range(size):
        opening[cell] = _tank_opening(layout, cell_coordinates(layout, cell))


@func
def _probe(layout: Layout, shapes: Vec4s, fields: Floats, place: Vec3) -> tuple[Float, Int, Int]:
    """The distance in cells to the nearest obstacle; which it is; and whether a cell centred here is sealed.

    A cell is sealed if it straddles a thin obstacle, or lies in a crack too narrow for a particle. Left
    open, the one would leak pressure, and the other would be a pocket of air that swallows flow for ever.
    """
    point = place * layout.spacing
    depth, nearest, sealed, facing = FAR, 0, 0, Vec3(0.0)
    for index in range(shape_count(shapes)):
        if least_distance(shapes, index, point) < ti.max(depth, _CRACK) * layout.side:
            found = distance(shapes, fields, index, point)
            gap = found[3] / layout.side
            to_wall = ti.select(found.xyz < 0, place, layout.cells - place)
            if (
                found[3] < shapes[index * ROWS + MOTION][3]
                or ((to_wall < 1) and (gap + to_wall < _CRACK) and (ti.abs(found.xyz) > _SQUARELY)).any()
                or (facing.dot(found.xyz) < -_SQUARELY and gap + depth < _CRACK)
            ):
                sealed = 1
            if gap < depth:
                depth, nearest, facing = gap, index, found.xyz
    return depth, nearest, sealed


@kernel
def _add_obstacles(
    layout: Layout,
    every_cell: Int,
    shapes: Vec4s,
    fields: Floats,
    active: Ints,
    opening: Vec4s,
    solid: Vec4s,
    owner: Ints,
    counters: Ints,
) -> None:
    for i in range(every_cell if every_cell else counters[ACTIVE_CELLS]):
        cell = i if every_cell else active[i]
        at = cell_coordinates(layout, cell)
        # Probes: the centre, the three lower faces, the three upper faces, the three lower neighbours.
        depth, nearest, sealed = ti.Vector([-FAR] * 10), ti.Vector([0] * 10), ti.Vector([0] * 10)
        for probe in range(10):
            offset = Vec3(0.5)
            if probe > 0:
                offset[(probe - 1) % 3] = 0.0 if probe < 4 else 1.0 if probe < 7 else -0.5
            depth[probe], nearest[probe], sealed[probe] = _probe(layout, shapes, fields, at + offset)
            if depth[0] > _NEAR or (depth[0] < -_NEAR and probe == 3):
                break
        share, flux = _tank_opening(layout, at), Vec3(0.0)
        if depth[0] <= _NEAR:
            # A convex solid hides less of a filter than a flat one: by half the filter's variance (1/6 for a
            # cell's tent, 1/12 for a face's box) times the Laplacian of the distance.
            bulge = clamp((depth[1:7].sum() - 6 * depth[0]) / 3, -0.15, 0.15)
            for axis in range(3):
                if share[axis] > 0:
                    gap = clamp(0.5 + depth[1 + axis], 0.0, 1.0)
                    gap += 3 * gap * (1 - gap) * bulge  # which averages bulge / 2
                    share[axis] = 0.0 if gap < _LEAST_OPENING or sealed[0] or sealed[7 + axis] else gap
                    point = at + 0.5
                    point[axis] -= 0.5
                    motion = surface_velocity(shapes, nearest[1 + axis], point * layout.spacing)
                    flux[axis] = (1 - share[axis]) * motion[axis]
            share[3] *= _open_share(depth[0] + bulge)
        opening[cell] = share
        solid[cell] = Vec4(flux, depth[0])
        owner[cell] = nearest[0]


def build_tank(grid: Grid) -> None:
    grid.processor.launch(_empty_tank, grid.layout, grid.size, grid.opening)


def place_obstacles(grid: Grid, table: ShapeTable, everywhere: bool) -> None:
    """Fixed obstacles are placed everywhere, once; moving ones in the active cells, every substep."""
    grid.processor.launch(
        _add_obstacles, grid.layout, grid.size if everywhere else 0, table.shapes, table.fields,
        grid.active, grid.opening, grid.solid, grid.owner, grid.counters,
    )  # fmt: skip
