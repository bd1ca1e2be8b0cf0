"""Surface tension, as the pressure just inside the surface: sigma times curvature (Young and Laplace).

The pressure solve takes that as its boundary value, so a round drop is exactly at rest. Curvature is that of
the density's contours, after a filter smooth enough to be differentiated twice. The filter sees the tank's
walls as mirrors and leaves obstacles out, so liquid meets both at a right angle.
"""

from typing import Any

import taichi as ti

from sandbox.sim.grid import AIR, LIQUID, Grid, Layout, cell_coordinates, cell_index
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
    clamp,
    func,
    kernel,
)
from sandbox.sim.stages.pressure import surface_distance
from sandbox.sim.timestep import Step

_Derivatives: Any = ti.types.vector(10, Float)
_TAPS = 6  # cells along each axis that a quintic B-spline covers
_SHARPEST = 2.0  # per cell: the curvature of the smallest drop that has a cell of liquid
_FLATTEST = 0.02  # a density gradient per cell below which a contour has no direction to speak of


@func
def _spline(x: Float) -> Vec3:
    """The quintic B-spline, and its first two derivatives."""
    total = Vec3(0.0)
    for knot in ti.static(range(3)):
        past = ti.max(3 - knot - ti.abs(x), 0.0)
        total += ti.static((1, -6, 15)[knot]) / 120 * past**3 * Vec3(past * past, 5 * past, 20)
    return total * Vec3(1, -1.0 if x > 0 else 1.0, 1)


@func
def _derivatives(x: Vec3, y: Vec3, z: Vec3) -> Any:
    """Of a product of three functions, each given with its first two: 1, x, y, z, xx, yy, zz, yz, zx, xy."""
    first = Vec4(x[0] * y[0] * z[0], x[1] * y[0] * z[0], x[0] * y[1] * z[0], x[0] * y[0] * z[1])
    pure = Vec3(x[2] * y[0] * z[0], x[0] * y[2] * z[0], x[0] * y[0] * z[2])
    return _Derivatives(first, pure, x[0] * y[1] * z[1], x[1] * y[0] * z[1], x[1] * y[1] * z[0])


@func
def _mirrored(place: Int, count: Int) -> Int:
    return clamp(ti.min(ti.max(place, -1 - place), 2 * count - 1 - place), 0, count - 1)


@func
def _filtered(layout: Layout, mass: Floats, opening: Vec4s, position: Vec3) -> tuple[Any, Any]:
    """The derivatives of density, and of room."""
    first, cells = ti.floor(position - 0.5, Int) - (_TAPS // 2 - 1), layout.cells
    past, along_z = position - 0.5 - first, ti.Matrix.zero(Float, _TAPS, 3)
    for z in range(_TAPS):
        along_z[z, 0], along_z[z, 1], along_z[z, 2] = _spline(past[2] - z)
    density, room = _Derivatives(0.0), _Derivatives(0.0)
    for x in range(_TAPS):
        along_x = _spline(past[0] - x)
        for y in range(_TAPS):
            row = Int3(_mirrored(first[0] + x, cells[0]), _mirrored(first[1] + y, cells[1]), 0)
            along_y, row_density, row_room = _spline(past[1] - y), Vec3(0.0), Vec3(0.0)
            for z in range(_TAPS):
                cell = cell_index(layout, row) + _mirrored(first[2] + z, cells[2])
                weights = Vec3(along_z[z, 0], along_z[z, 1], along_z[z, 2])
                row_density += mass[cell] * weights
                row_room += opening[cell][3] * weights
            density += _derivatives(along_x, along_y, row_density)
            room += _derivatives(along_x, along_y, row_room)
    return density, room


@func
def _curvature(layout: Layout, mass: Floats, opening: Vec4s, position: Vec3) -> Float:
    """Twice the mean curvature, per cell, of the contour of density over room through a position."""
    density, room = _filtered(layout, mass, opening, position)
    whole, scale = ti.max(room[0], 1e-3), layout.side / layout.spacing
    _, x, y, z, xx, yy, zz, yz, zx, xy = (density - density[0] / whole * room) / whole
    gradient = Vec3(x, y, z) * scale
    hessian = ti.Matrix([[xx, xy, zx], [xy, yy, yz], [zx, yz, zz]]) * scale.outer_product(scale)
    # The quotient rule's other terms lie along the gradient, and drop out here.
    normal = gradient.normalized(1e-20)
    across = hessian.trace() - normal.dot(hessian @ normal)
    return clamp(-across / ti.max(gradient.norm(), _FLATTEST), -_SHARPEST, _SHARPEST)


@kernel
def _measure(
    layout: Layout,
    strength: Float,
    active: Ints,
    mass: Floats,
    opening: Vec4s,
    level: Floats,
    kind: Ints,
    jumps: Floats,
    counters: Ints,
) -> None:
    batched_loop(64)
    for i in range(3 * counters[ACTIVE_CELLS]):
        cell, axis, stride = active[i // 3], i % 3, layout.stride
        below, jump = ti.max(cell - stride[axis], 0), 0.0
        wet, dry = (cell if kind[cell] == LIQUID else below), (below if kind[cell] == LIQUID else cell)
        if kind[wet] == LIQUID and kind[dry] == AIR and opening[cell][axis] > 0:
            crossing = cell_coordinates(layout, wet) + 0.5
            crossing[axis] += surface_distance(level, kind, wet, dry) * (1 if dry > wet else -1)
            jump = strength * _curvature(layout, mass, opening, crossing)
        jumps[3 * cell + axis] = jump


def pull_surface(grid: Grid, step: Step) -> None:
    """Fills `grid.jumps`, which is a single zero while tension is negligible."""
    processor, length = grid.processor, 3 * grid.size if step.tension else 1
    if len(grid.jumps) != length:
        processor.free(grid.jumps)
        grid.jumps = processor.floats(length)
    if step.tension:
        processor.launch(
            _measure, grid.layout, step.tension * step.kick / grid.side**2, grid.active, grid.mass,
            grid.opening, grid.level, grid.kind, grid.jumps, grid.counters,
        )  # fmt: skip
