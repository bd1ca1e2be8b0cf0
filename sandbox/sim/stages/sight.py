"""Keeps the two sides of a thin wall apart: a particle beside one trades only with the cells in its sight."""

import taichi as ti

from sandbox.sim.geometry import ShapeTable
from sandbox.sim.grid import (
    LEVEL,
    OLD_VELOCITY,
    SHIFT,
    UNIT,
    VELOCITY,
    Grid,
    Layout,
    cell_at,
    cell_index,
    cell_stencil,
    corner_of,
    corner_weight,
)
from sandbox.sim.runtime.kernels import (
    PARTICLES,
    Float,
    Floats,
    Int,
    Ints,
    Vec2,
    Vec3,
    Vec3s,
    Vec4,
    Vec4s,
    batched_loop,
    beyond,
    clamp,
    func,
    kernel,
    turns,
)
from sandbox.sim.stages.octants import cells_in_sight
from sandbox.sim.store import ParticleStore

CLEAR = -1  # the sight of a particle with no thin wall near


@kernel
def _look_round(
    layout: Layout,
    shapes: Vec4s,
    fields: Floats,
    octants: Ints,
    links: Ints,
    lean: Vec4s,
    position: Vec3s,
    sight: Ints,
    unseen: Ints,
    counters: Ints,
) -> None:
    batched_loop(256)
    for i in range(turns(counters[PARTICLES], sight)):
        if beyond(i, counters[PARTICLES]):
            continue
        seen = CLEAR
        if lean[cell_at(layout, position[i])][3] > 0:
            first, past = cell_stencil(layout, position[i])
            seen = cells_in_sight(layout, shapes, fields, octants, links, position[i], first)
            for corner in range(8):
                if not (seen >> corner) & 1:
                    cell = cell_index(layout, first + corner_of(corner))
                    ti.atomic_add(unseen[cell], int(UNIT * corner_weight(corner, past)))
        sight[i] = seen


@func
def faces_in_sight(
    layout: Layout, opening: Vec4s, sight: Int, position: Vec3, axis: Int, corner: Int
) -> tuple[Int, Vec2]:
    """A stencil cell's lower face along an axis, and the weights of that face and of the next.

    With every cell in sight and every face open, the eight cells add up to trilinear interpolation.
    """
    first, past = cell_stencil(layout, position)
    at, bit, weights = first + corner_of(corner), 4 >> axis, Vec2(0.0)
    cell = cell_index(layout, at)
    is_inside = at[axis] == int(position[axis])
    if (sight >> corner) & 1 and (is_inside or not (sight >> (corner ^ bit)) & 1):
        along = clamp(position[axis] - at[axis], 0.0, 1.0)
        has_lower = opening[cell][axis] > 0 or at[axis] == 0
        has_upper = opening[cell + layout.stride[axis]][axis] > 0 or at[axis] == layout.cells[axis] - 1
        if has_lower or has_upper:
            along = along if has_lower and has_upper else 1.0 if has_upper else 0.0
            weights = Vec2(1 - along, along) * (
                corner_weight(corner, past) + corner_weight(corner ^ bit, past)
            )
    return 3 * cell + axis, weights


@func
def read_in_sight(
    layout: Layout, faces: Vec4s, opening: Vec4s, sight: Int, position: Vec3, wall: Vec3, own: Vec3
) -> tuple[Vec3, Vec3, Vec3, Float]:
    """The flow, old flow, shift and level. Along an axis with no open face in sight, flow is the wall's."""
    flow, old_flow, shift, levels = wall, own, Vec3(0.0), Vec2(0.0)
    for axis in range(3):
        total, weight = Vec4(0.0), 0.0
        for corner in range(8):
            face, weights = faces_in_sight(layout, opening, sight, position, axis, corner)
            total += weights[0] * faces[face] + weights[1] * faces[face + 3 * layout.stride[axis]]
            weight += weights.sum()
        if weight > 1e-9:
            total /= weight
            flow[axis], old_flow[axis], shift[axis] = total[VELOCITY], total[OLD_VELOCITY], total[SHIFT]
            levels += Vec2(total[LEVEL], 1)
    return flow, old_flow, shift, levels[0] / levels[1] if levels[1] > 0 else 1.0


def find_sight(grid: Grid, store: ParticleStore, obstacles: ShapeTable) -> None:
    """Each particle's sight stays in `store.key` until it has moved."""
    grid.processor.launch(
        _look_round, grid.layout, obstacles.shapes, obstacles.fields, grid.octants, grid.links, grid.lean,
        store.position, store.key, grid.unseen, grid.counters,
    )  # fmt: skip
