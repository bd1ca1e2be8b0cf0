"""What the ripples need to know of the liquid: where its surface is, how that flows, and what disturbs it."""

from typing import Any

import taichi as ti

from sandbox.sim.grid import LIQUID, VELOCITY, Layout, cell_index, cell_mean
from sandbox.sim.runtime.kernels import (
    Float,
    Floats,
    Int,
    Int2,
    Int3,
    Ints,
    Static,
    Vec2,
    Vec3s,
    Vec4,
    Vec4s,
    batched_loop,
    beyond,
    clamp,
    func,
    kernel,
    random3,
    struct,
    sweeping_loop,
    turns,
)

DRY = -1.0  # a column's level, and its distance from a solid, if it has no surface
KICK_UNIT = float(2**16)  # a texel's side, in fixed point
_STREAM_WIDTH = 3  # cells. What stands above the surface and is no wider is a stream, not a higher pool
_DEEPEST_KICK = 0.7  # texels; a deeper dent would break
# The shares of a speed's head, v^2 / 2g, that go into a dent. Chosen by eye.
_EDDY_SHARE, _DROP_SHARE = 6.0, 0.5
_EDDIES = 1.5  # in a column, while the flow shears by one cell
_MOST_EDDIES = 4

Patch: Any = struct(
    shape=Int2,  # texels along x and z
    dt=Float,
    head=Float,  # texels of height for a speed of 1 m/s, squared
    salt=Int,
)


@func
def _kick(layout: Layout, patch: Patch, place: Vec2, head: Float, sign: Float, kicks: Ints) -> None:
    """`place` is in cells, and `head` is a squared speed."""
    depth = head * patch.head
    depth *= KICK_UNIT * _DEEPEST_KICK / (depth + _DEEPEST_KICK) * (1.0 if sign < 0.5 else -1.0)
    at = clamp(place * patch.shape / layout.cells.xz - 0.5, 0.0, patch.shape - 1.001)
    first = ti.cast(at, Int)
    for corner in range(4):
        step = Int2(corner >> 1, corner & 1)
        shares = ti.select(step, at - first, 1 - (at - first))
        texel = (first[0] + step[0]) * patch.shape[1] + first[1] + step[1]
        ti.atomic_add(kicks[texel], int(depth * shares[0] * shares[1]))


@kernel
def find_levels(
    is_large: Static, layout: Layout, kind: Ints, level: Floats, opening: Vec4s, levels: Floats
) -> None:
    """For each column, in cells: the highest free surface of liquid that rests on something."""
    sweeping_loop(is_large, 256)
    for column in range(levels.shape[0]):
        cell = cell_index(layout, Int3(column // layout.cells[2], 0, column % layout.cells[2]))
        found, rests, is_wet = DRY, 1, 0
        for y in range(layout.cells[1]):
            if kind[cell] == LIQUID:
                is_wet = 1 if rests or opening[cell][1] < 0.5 else 0
                rests = is_wet
            else:
                if is_wet and opening[cell][3] > 0.3:
                    found = y - 0.5 + clamp(-level[cell - layout.stride[1]], 0.0, 1.0)
                rests, is_wet = 1 if opening[cell][3] < 0.7 else 0, 0
            cell += layout.stride[1]
        levels[column] = found


@func
def _level_at(layout: Layout, levels: Floats, x: Int, z: Int) -> Float:
    return levels[clamp(x, 0, layout.cells[0] - 1) * layout.cells[2] + clamp(z, 0, layout.cells[2] - 1)]


@func
def _pool_level(layout: Layout, levels: Floats, x: Int, z: Int) -> Float:
    """Under a stream, that of the pool round it. Beside a solid or a shore, that of the nearest liquid."""
    height, around, beside = _level_at(layout, levels, x, z), DRY, DRY
    for n in range(9):
        dx, dz = n // 3 - 1, n % 3 - 1
        beside = ti.max(beside, _level_at(layout, levels, x + dx, z + dz))
        if n != 4:
            around = ti.max(around, _level_at(layout, levels, x + _STREAM_WIDTH * dx, z + _STREAM_WIDTH * dz))
    return beside if height == DRY else around if around != DRY and height > around + 2 else height


@kernel
def survey(
    is_large: Static,
    layout: Layout,
    patch: Patch,
    levels: Floats,
    kind: Ints,
    faces: Vec4s,
    solid: Vec4s,
    columns: Vec4s,
    kicks: Ints,
) -> None:
    """`columns` gets the level, the flow along x and z, and the distance from a solid.

    Where the flow shears, it has eddies too small for the grid, and their pressure dents the surface.
    """
    sweeping_loop(is_large, 256)
    for column in range(levels.shape[0]):
        x, z = column // layout.cells[2], column % layout.cells[2]
        height, found = _pool_level(layout, levels, x, z), Vec4(DRY, 0, 0, DRY)
        if height != DRY:
            at = Int3(x, int(ti.max(height - 0.49, 0.0)), z)
            cell = cell_index(layout, at)
            flow, shear = cell_mean(layout, faces, cell, VELOCITY), 0.0
            above = cell + layout.stride[1]
            found = Vec4(height, flow[0], flow[2], 0.5 * (solid[cell][3] + solid[above][3]))
            if kind[cell] == LIQUID:
                for side in range(4):
                    other = at + Int3((side - 1) * (1 - (side & 1)), 0, (side - 2) * (side & 1))
                    beside = cell_index(layout, clamp(other, 0, layout.cells - 1))
                    shear += 0.25 * (cell_mean(layout, faces, beside, VELOCITY) - flow).norm_sqr()
            expected = _EDDIES * ti.sqrt(shear) * patch.dt / layout.side
            for eddy in range(ti.min(int(expected + random3(column, patch.salt)[0]), _MOST_EDDIES)):
                chance = random3(column * _MOST_EDDIES + eddy, patch.salt + 1)
                _kick(layout, patch, Vec2(x, z) + chance.xy, _EDDY_SHARE * shear, chance[2], kicks)
        columns[column] = found


@kernel
def land(
    layout: Layout, patch: Patch, count: Int, position: Vec3s, velocity: Vec3s, columns: Vec4s, kicks: Ints
) -> None:
    """A particle that is about to come within a cell of the surface dents it."""
    batched_loop(4096)
    for i in range(turns(count, position)):
        if beyond(i, count):
            continue
        fall = -velocity[i][1]
        at = clamp(int(position[i]), 0, layout.cells - 1)
        height = columns[at[0] * layout.cells[2] + at[2]][0]
        gap = (position[i][1] - height - 1) * layout.spacing[1]
        if height != DRY and 0 < gap < fall * patch.dt:
            place = (
                position[i] + velocity[i] * ti.min((gap + layout.side) / fall, 2 * patch.dt) / layout.spacing
            )
            _kick(layout, patch, place.xz, _DROP_SHARE * fall * fall, random3(i, patch.salt)[0], kicks)
