"""Floating bubbles cling together and push one another apart, and so make rafts, a ring, and a head.

They are soft balls with no inertia, as in Durian's model of foam. Contacts alone would take a minute
to level a heap, so it also slides down its own slope, as a thin layer of any liquid does.
"""

import math
from typing import Any

import taichi as ti

from sandbox.sim.cut_cells import REACH, Solids
from sandbox.sim.geometry import distance, take_one
from sandbox.sim.grid import Grid, cell_at
from sandbox.sim.runtime.kernels import (
    Float,
    Int,
    Int2,
    Int3,
    Ints,
    Static,
    Vec2,
    Vec2s,
    Vec3,
    Vec3s,
    Vec4,
    Vec4s,
    View,
    clamp,
    func,
    kernel,
    struct,
)
from sandbox.sim.runtime.loops import for_each, rank_by_key, scan

LARGEST = 3.0  # a bubble's radius, over the usual
_BIN = 3.0  # in usual radii
_BINS = (64, 16, 64)  # along each axis, after which they repeat. A column lies together.
_BIN_COUNT = _BINS[0] * _BINS[1] * _BINS[2]
_SUNK = _BIN_COUNT  # the key of all that do not float
_PACKING = 0.96  # of their radii. Bubbles flatten where they touch, and so leave less between them.
_STIFFNESS = 0.45  # the share of an overlap that two alike undo in a substep
_STICKY, _CLINGING = 0.25, 0.2  # the gap that they close, over their radii; and with what share of that
_ONE_LAYER = 2.0  # its height, under which a heap is a raft
_FULLNESS = 0.64  # the share of space that jammed balls fill
_NO_WALL = 1e3  # metres
_LEAST_ROOM = 0.1  # of a column, that is beside a wall
_STEPS = 1 << 14  # in a usual radius. Whole numbers add up the same in any order.

Heap: Any = struct(
    height=Float,  # that its volume needs, in metres; less at a wall, or it would creep up in fingers
    crush=Float,  # that, over the height that it has
    slope=Vec3,
)


class Crowd(View):
    keys: Ints
    ranks: Ints
    starts: Ints  # of each bin, in `balls`
    balls: Vec4s  # centres and radii, in usual radii
    owners: Ints  # the speck that each of those is
    walls: Vec4s  # for each speck: the way out from the nearest, and its distance in metres
    heaps: Vec3s  # for each column of cells: the height that it needs, its room, and the height that it has
    pushes: Vec4s  # for each speck: in usual radii; then how many of its own size it touches, or their like

    def __init__(self, grid: Grid) -> None:
        self._processor, self._columns = (processor := grid.processor), grid.cells[0] * grid.cells[2]
        self.keys, self.ranks, self.starts, self.owners = (processor.ints(1) for _ in range(4))
        self.balls, self.walls, self.pushes = (processor.floats(1, 4) for _ in range(3))
        self.heaps = processor.floats(1, 3)

    def make_room(self, room: int) -> None:
        """For so many specks, in whole workgroups."""
        for name in ("keys", "ranks", "balls", "owners", "walls", "pushes"):
            setattr(self, name, self._processor.resized(getattr(self, name), room))
        self.starts = self._processor.resized(self.starts, _BIN_COUNT + 2)
        self.heaps = self._processor.resized(self.heaps, self._columns)


@func
def _bin_of(place: Static) -> Any:
    return ti.cast(ti.max(place, 0.0) / _BIN, Int)


@func
def _key_of(at: Int3) -> Int:
    return (at & (Int3(_BINS) - 1)).dot(Int3(_BINS[1] * _BINS[2], 1, _BINS[1]))


@func
def _ball_of(i: Int, grid: Grid, specks: Vec4s, sizes: Vec2s, unit: Float) -> Vec4:
    return Vec4(specks[i].xyz * grid.spacing, _PACKING * sizes[i][0]) / unit


@func
def _nearest_wall(grid: Grid, solids: Solids, point: Vec3) -> Vec4:
    """The way out from it, and its distance in metres. The tank's floor and lid do not count."""
    below = ti.select(solids.open_below, _NO_WALL, point * grid.spacing).xz
    above = ti.select(solids.open_above, _NO_WALL, (grid.cells - point) * grid.spacing).xz
    gap = ti.min(below, above).min()
    way = ti.select(below == gap, 1.0, 0.0) - ti.select(above == gap, 1.0, 0.0)
    normal = Vec3(way[0], 0, way[1])
    if ti.static(solids.may_have_obstacles):
        cell = cell_at(grid, point)
        if solids.sdf[cell] < REACH:
            shapes = solids.nearby[cell]
            while shapes.any():
                outwards, away = distance(solids.table, take_one(shapes), point * grid.spacing)
                if away < gap:
                    normal, gap = outwards, away
    return Vec4(normal, gap)


@func
def _choose_bin(
    i: Int, crowd: Crowd, grid: Grid, solids: Solids, specks: Vec4s, sizes: Vec2s, unit: Float
) -> None:
    radius, lift = sizes[i]
    key, wall = _SUNK, Vec4(0, 0, 0, _NO_WALL)
    if radius > 0 and lift > -radius and specks[i][3] < 1:
        key = _key_of(_bin_of(_ball_of(i, grid, specks, sizes, unit).xyz))
        wall = _nearest_wall(grid, solids, specks[i].xyz)
    crowd.keys[i], crowd.walls[i] = key, wall


@func
def _count_in(key: Int, crowd: Crowd) -> Int:
    return crowd.starts[key]


@func
def _set_start(key: Int, start: Int, _count: Int, _total: Int, crowd: Crowd) -> None:
    crowd.starts[key] = start


@func
def _list(i: Int, crowd: Crowd, grid: Grid, specks: Vec4s, sizes: Vec2s, unit: Float) -> None:
    slot = crowd.starts[crowd.keys[i]] + crowd.ranks[i]
    crowd.balls[slot], crowd.owners[slot] = _ball_of(i, grid, specks, sizes, unit), i


@func
def _measure_heap(column: Int, crowd: Crowd, grid: Grid, sizes: Vec2s, unit: Float) -> None:
    """The bubbles' volume over their area, through a tent filter. A wall takes some of that area."""
    reach = grid.spacing.xz / unit
    middle, sums = (Vec2(column // grid.cells[2], column % grid.cells[2]) + 0.5) * reach, Int3(0)
    first, last = _bin_of(middle - reach), _bin_of(middle + reach)
    for x in range(first[0], last[0] + 1):
        for z in range(first[1], last[1] + 1):
            key = _key_of(Int3(x, 0, z))
            for slot in range(crowd.starts[key], crowd.starts[key + _BINS[1]]):
                ball, i = crowd.balls[slot], crowd.owners[slot]
                way, wall = (middle - ball.xz) / reach, crowd.walls[i]
                weights = ti.max(1 - ti.abs(way), 0.0) / reach
                height = weights[0] * weights[1] * 4 / 3 * math.pi * ball[3] ** 3 / _FULLNESS
                clear = clamp((wall[3] / grid.side + way.dot(wall.xz)) / (wall.xz.norm() + 1e-3), -1.0, 1.0)
                room = 0.5 + clear - 0.5 * clear * ti.abs(clear)
                sums += int(_STEPS * height * Vec3(1, room, 2 * ti.max(sizes[i][1], 0.0) / unit))
    room = (sums[1] + 1) / (sums[0] + 1)
    crowd.heaps[column] = Vec3(sums[0] / _STEPS, room, room * sums[2] / (sums[0] + 1))


@func
def heap_at(crowd: Crowd, grid: Grid, position: Vec3, unit: Float) -> Heap:
    place = clamp(position.xz - 0.5, 0.0, ti.max(grid.cells.xz - 1.001, 0.0))
    past, here, along_x, along_z = place - int(place), Vec3(0.0), Vec2(0.0), Vec2(0.0)
    for corner in range(4):
        way = Int2(corner & 1, corner >> 1)
        at, weights = ti.min(int(place) + way, grid.cells.xz - 1), ti.select(way, past, 1 - past)
        heap = crowd.heaps[at[0] * grid.cells[2] + at[1]]
        heap.xz = ti.max(heap.xz, _ONE_LAYER * heap[1])
        here += heap * weights[0] * weights[1]
        along_x += heap.xy * (2 * way[0] - 1) * weights[1]
        along_z += heap.xy * (2 * way[1] - 1) * weights[0]
    room = ti.max(here[1], _LEAST_ROOM)
    rise = Vec3(along_x.cross(here.xy), 0, along_z.cross(here.xy)) / room**2
    return Heap(here[0] / ti.sqrt(room) * unit, here[0] / (here[2] + 1e-9), rise * unit / grid.spacing)


@func
def _push(i: Int, crowd: Crowd) -> None:
    apart, together, touching = Int3(0), Int3(0), 0
    if crowd.keys[i] != _SUNK:
        own = crowd.balls[crowd.starts[crowd.keys[i]] + crowd.ranks[i]]
        reach = own[3] + _PACKING * LARGEST
        first, last = _bin_of(own.xyz - reach), _bin_of(own.xyz + reach)
        for x in range(first[0], last[0] + 1):
            for y in range(first[1], last[1] + 1):
                for z in range(first[2], last[2] + 1):
                    key = _key_of(Int3(x, y, z))
                    for slot in range(crowd.starts[key], crowd.starts[key + 1]):
                        other = crowd.balls[slot]
                        offset, both = own.xyz - other.xyz, own[3] + other[3]
                        if 0 < offset.norm_sqr() < ((1 + _STICKY) * both) ** 2:
                            overlap, share = both - offset.norm(), other[3] / both
                            push = int(_STEPS * _STIFFNESS * overlap * share * offset.normalized())
                            apart, together = apart + push * (overlap > 0), together + push * (overlap < 0)
                            touching += int(_STEPS * 4 * share * share)
    total = apart + together * _CLINGING / ti.max(touching / _STEPS, 1.0)
    crowd.pushes[i] = Vec4(total, touching) / _STEPS


@kernel
def find_pushes(
    crowd: Crowd, count: int, grid: Grid, solids: Solids, specks: Vec4s, sizes: Vec2s, unit: float
) -> None:
    for_each(count, _choose_bin, (crowd, grid, solids, specks, sizes, unit))
    rank_by_key(crowd.keys, count, _BIN_COUNT + 2, crowd.ranks, crowd.starts)
    scan(_BIN_COUNT + 2, _count_in, _set_start, (crowd,), grid.scratch)
    for_each(count, _list, (crowd, grid, specks, sizes, unit))
    for_each(grid.cells[0] * grid.cells[2], _measure_heap, (crowd, grid, sizes, unit))
    for_each(count, _push, (crowd,))
