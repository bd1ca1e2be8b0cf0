"""Surface tension, as the pressure just inside the surface: sigma times curvature (Young and Laplace).

The pressure solve takes that as its boundary value, so a round drop is exactly at rest. Curvature is that of
the density's contours, after a filter smooth enough to be differentiated twice. The filter sees the tank's
walls as mirrors and leaves obstacles out, so liquid meets both at a right angle.

Between two families, the same pressure is a jump across the face on which one gives way to the other.
"""

import itertools
from typing import Any

import taichi as ti

from sandbox.scene import Material
from sandbox.sim.cut_cells import Solids
from sandbox.sim.fluids import mean_of, most_of, tension_at
from sandbox.sim.grid import AIR, LIQUID, Grid, cell_coordinates, cell_index, cell_kernel, face_of
from sandbox.sim.liquids import BETWEEN, KIN, tension_between
from sandbox.sim.runtime.kernels import Float, Int, Int3, Static, Vec3, Vec4, clamp, func
from sandbox.sim.stages.pressure import surface_distance
from sandbox.sim.timestep import Step, felt_tension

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
def _liquid_in(grid: Grid, solids: Solids, cell: Int) -> tuple[Float, Float]:
    return grid.density[cell], solids.cell_fraction[cell]


@func
def _family_in(grid: Grid, solids: Solids, cell: Int, kin: Vec4, both: Vec4) -> tuple[Float, Float]:
    return grid.liquids.amounts[cell].dot(kin), grid.liquids.amounts[cell].dot(both)


@func
def _filtered(grid: Grid, solids: Solids, position: Vec3, read: Static, more: Static) -> tuple[Any, Any]:
    """The derivatives of the density and the room that `read(grid, solids, cell, *more)` gives."""
    first, cells = ti.floor(position - 0.5, Int) - (_TAPS // 2 - 1), grid.cells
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
                cell = cell_index(grid, row) + _mirrored(first[2] + z, cells[2])
                weights = Vec3(along_z[z, 0], along_z[z, 1], along_z[z, 2])
                filled, whole = read(grid, solids, cell, *more)
                row_density, row_room = row_density + filled * weights, row_room + whole * weights
            density += _derivatives(along_x, along_y, row_density)
            room += _derivatives(along_x, along_y, row_room)
    return density, room


@func
def _curvature(grid: Grid, solids: Solids, position: Vec3, read: Static, more: Static) -> Float:
    """Twice the mean curvature, per cell, of the contour of density over room through a position."""
    density, room = _filtered(grid, solids, position, read, more)
    whole, scale = ti.max(room[0], 1e-3), grid.side / grid.spacing
    _, x, y, z, xx, yy, zz, yz, zx, xy = (density - density[0] / whole * room) / whole
    gradient = Vec3(x, y, z) * scale
    hessian = ti.Matrix([[xx, xy, zx], [xy, yy, yz], [zx, yz, zz]]) * scale.outer_product(scale)
    # The quotient rule's other terms lie along the gradient, and drop out here.
    normal = gradient.normalized(1e-20)
    across = hessian.trace() - normal.dot(hessian @ normal)
    return clamp(-across / ti.max(gradient.norm(), _FLATTEST), -_SHARPEST, _SHARPEST)


@func
def _jump(grid: Grid, solids: Solids, cell: Int, axis: Int) -> Float:
    """Tension over density times curvature, from the family under a cell's lower face to that over it."""
    table = ti.static(grid.liquids.properties)
    under, over, jump = grid.liquids.amounts[cell - grid.stride[axis]], grid.liquids.amounts[cell], 0.0
    kin, others = table[KIN + most_of(under)], table[KIN + most_of(over)]
    if kin.dot(others) == 0:
        lead, lag = ti.max(under.dot(kin - others), 1e-6), ti.max(over.dot(others - kin), 1e-6)
        crossing = cell_coordinates(grid, cell) + 0.5
        crossing[axis] -= lag / (lead + lag)
        tension = mean_of(grid, BETWEEN + most_of(under), over * others)
        jump = -tension * _curvature(grid, solids, crossing, _family_in, (kin, kin + others))
    return jump


@cell_kernel
def _young_laplace(cell: Int, grid: Grid, solids: Solids, step: Step, has_jumps: int) -> None:
    for axis in range(3):
        below, pressure = cell - grid.stride[axis], 0.0
        is_wet = grid.kind[cell] == LIQUID
        wet, dry = (cell if is_wet else below), (below if is_wet else cell)
        if grid.kind[wet] == LIQUID and solids.face_fraction[cell][axis] > 0:
            if grid.kind[dry] == AIR and step.tension > 0:
                crossing = cell_coordinates(grid, wet) + 0.5
                crossing[axis] += surface_distance(grid, wet, dry) * (1 if dry > wet else -1)
                pressure = (
                    step.tension * tension_at(grid, wet) * _curvature(grid, solids, crossing, _liquid_in, ())
                )
            if ti.static(grid.liquids.are_several):
                if grid.kind[dry] == LIQUID and has_jumps:
                    pressure = _jump(grid, solids, cell, axis)
        grid.laplace_pressure[face_of(cell, axis)] = pressure * step.kick / grid.side**2


def _is_felt_between(first: Material, second: Material, cell: float, g: float) -> bool:
    heavier = max(first.density, second.density)
    reduced = g * abs(first.density - second.density) / heavier
    return felt_tension(tension_between(first, second) / heavier, cell, reduced) > 0


def apply_tension(grid: Grid, solids: Solids, step: Step) -> None:
    """Fills `grid.laplace_pressure`, which is a single zero while tension is negligible."""
    pairs = itertools.combinations(grid.liquids.materials, 2)
    has_jumps = any(_is_felt_between(*pair, grid.side, step.g) for pair in pairs)
    is_felt = has_jumps or step.tension > 0
    grid.laplace_pressure = grid.processor.resized(grid.laplace_pressure, 3 * grid.size if is_felt else 1)
    if is_felt:
        grid.processor.launch(_young_laplace, grid, solids, step, int(has_jumps))
