"""Particles to grid: velocities onto faces, density onto nodes half a cell apart; then gravity.

Sums are kept in fixed point, which gives the same answer in any order of addition.
"""

import math

import taichi as ti

from sandbox.sim.grid import (
    UNIT,
    Grid,
    Layout,
    cell_coordinates,
    cell_index,
    face_stencil,
    fine_index,
    in_tank,
)
from sandbox.sim.runtime.kernels import (
    ACTIVE_CELLS,
    PARTICLES,
    Float,
    Floats,
    Int,
    Int2,
    Int2s,
    Int3,
    Ints,
    Static,
    Vec2,
    Vec3,
    Vec3s,
    Vec4,
    Vec4s,
    batched_loop,
    beyond,
    clamp,
    func,
    in_one_piece,
    kernel,
    on_cpu,
    turns,
)
from sandbox.sim.stages.sight import CLEAR, faces_in_sight
from sandbox.sim.stages.spin import add_spin
from sandbox.sim.store import ParticleStore
from sandbox.sim.timestep import Step

_ROUNDING = 1e-3 * UNIT  # what may be left of a density when all of it is taken away
# A CPU's threads take upright tiles, this many cells along x and at least as many along z, in four colours.
# A particle reaches one cell either way, so tiles of one colour never write to the same place.
_SLAB = 2
_TILES_PER_THREAD = 6  # since most of a tank may be dry


@func
def _add(array: Static, index: Int, amount: Static) -> None:
    if ti.static(on_cpu()):
        array[index] = array[index] + amount
    else:
        ti.atomic_add(array[index], amount)


@func
def _add_momentum(layout: Layout, position: Vec3, velocity: Vec3, sums: Int2s) -> None:
    for axis in ti.static(range(3)):
        first, t = face_stencil(layout, position, axis)
        far = Vec2(velocity[axis], 1) * (UNIT * t[2])
        near = Vec2(velocity[axis], 1) * (UNIT - UNIT * t[2])
        for x in range(2):
            for y in range(2):
                face = in_one_piece(first + 3 * (x * layout.stride[0] + y * layout.stride[1]))
                weight = (t[0] if x else 1 - t[0]) * (t[1] if y else 1 - t[1])
                _add(sums, face, int(weight * near))
                _add(sums, in_one_piece(face + 3), int(weight * far))


@func
def _add_density(layout: Layout, position: Vec3, crowding: Ints) -> None:
    node = int(2 * position)
    past = 2 * position - node
    # A node on a wall has liquid on one side only, so it counts that side twice.
    low = (1 - past) * ti.select(node == 0, 2.0, 1.0)
    high = past * ti.select(node == 2 * layout.cells - 1, 2.0, 1.0)
    corner = fine_index(layout, node)
    for x in range(2):
        for y in range(2):
            index = corner + 4 * x * layout.stride[0] + 2 * y * layout.stride[1]
            weight = UNIT * (high[0] if x else low[0]) * (high[1] if y else low[1])
            _add(crowding, index, int(weight * low[2]))
            _add(crowding, index + 1, int(weight * high[2]))


@func
def _deposit(
    layout: Layout, is_clear: Int, position: Vec3, velocity: Vec3, sums: Int2s, crowding: Ints
) -> None:
    if is_clear:
        _add_momentum(layout, position, velocity, sums)
    _add_density(layout, position, crowding)


@kernel
def _scatter_in_sight(
    layout: Layout,
    speed_limit: Float,
    position: Vec3s,
    velocity: Vec3s,
    opening: Vec4s,
    sight: Ints,
    sums: Int2s,
    counters: Ints,
) -> None:
    """Momentum beside thin walls. Mesa's lavapipe 22.3 loses sums in a loop that only some threads enter."""
    batched_loop(1024)
    for turn in range(3 * counters[PARTICLES]):
        i, axis, stride = turn // 3, turn % 3, layout.stride
        for corner in range(0 if sight[i] == CLEAR else 8):
            face, weights = faces_in_sight(layout, opening, sight[i], position[i], axis, corner)
            if weights.sum() > 0:
                near, far, speed = UNIT * weights[0], UNIT * weights[1], velocity[i][axis] / speed_limit
                ti.atomic_add(sums[face], Int2(near * speed, near))
                ti.atomic_add(sums[face + 3 * stride[axis]], Int2(far * speed, far))


@kernel
def _scatter(
    layout: Layout,
    colour: Int,
    depth: Int,
    tiles_across: Int,
    any_thin: Int,
    speed_limit: Float,
    position: Vec3s,
    velocity: Vec3s,
    start: Ints,
    sight: Ints,
    sums: Int2s,
    crowding: Ints,
    counters: Ints,
) -> None:
    if ti.static(on_cpu()):
        ti.loop_config(block_dim=1)
        for tile in range((layout.cells[0] // (2 * _SLAB) + 1) * tiles_across):
            own = layout  # which LLVM need not read again after each write
            x = (2 * (tile // tiles_across) + (colour & 1)) * _SLAB
            near = ti.min((2 * (tile % tiles_across) + (colour >> 1)) * depth, own.cells[2])
            far = ti.min(near + depth, own.cells[2])
            for plane in range(x, ti.min(x + _SLAB, own.cells[0])):
                for y in range(own.cells[1]):
                    row = cell_index(own, Int3(plane, y, 0))
                    for i in range(start[row + near], start[row + far]):
                        scaled, place = velocity[i] * (1 / speed_limit), position[i]
                        _deposit(own, not any_thin or sight[i] == CLEAR, place, scaled, sums, crowding)
    else:
        for i in range(turns(counters[PARTICLES], position)):
            if beyond(i, counters[PARTICLES]):
                continue
            _deposit(
                layout,
                not any_thin or sight[i] == CLEAR,
                position[i],
                velocity[i] / speed_limit,
                sums,
                crowding,
            )


@kernel
def _normalise(
    layout: Layout,
    speed_limit: Float,
    kick: Vec3,
    particle_share: Float,
    any_thin: Int,
    active: Ints,
    sums: Int2s,
    crowding: Ints,
    unseen: Ints,
    faces: Vec4s,
    mass: Floats,
    counters: Ints,
) -> None:
    for i in range(turns(counters[ACTIVE_CELLS], active)):
        if beyond(i, counters[ACTIVE_CELLS]):
            continue
        cell = active[i]
        for axis in ti.static(range(3)):
            total = sums[3 * cell + axis]
            old = speed_limit * clamp(total[0] / ti.max(float(total[1]), 1.0), -1.0, 1.0)
            faces[3 * cell + axis] = Vec4(old + kick[axis], old, 0, 0)
        at = cell_coordinates(layout, cell)
        weight = 0.0
        if in_tank(layout, at):
            # A cell's tent is exactly the sum of the 27 finer tents under it, weighted 1/2, 1, 1/2.
            middle = fine_index(layout, 2 * at + Int3(1))
            for x in range(-1, 2):
                for y in range(-1, 2):
                    row = middle + 4 * x * layout.stride[0] + 2 * y * layout.stride[1]
                    along = crowding[row] + 0.5 * crowding[row - 1] + 0.5 * crowding[row + 1]
                    weight += along * (0.5 if x else 1.0) * (0.5 if y else 1.0)
        if any_thin:
            weight = weight - unseen[cell] if weight - unseen[cell] > _ROUNDING else 0.0
            unseen[cell] = 0
        mass[cell] = weight * particle_share / UNIT


def tile_depth(cells: tuple[int, int, int], threads: int) -> int:
    """In cells along z: the whole tank, unless that leaves too few tiles of a colour to share evenly."""
    across = _TILES_PER_THREAD * threads // (cells[0] // (2 * _SLAB) + 1)
    return max(math.ceil(cells[2] / (2 * across)), _SLAB) if across > 1 else cells[2]


def particles_to_grid(grid: Grid, store: ParticleStore, step: Step, any_thin: bool) -> None:
    launch = grid.processor.launch
    depth = tile_depth(grid.cells, grid.processor.threads)
    for colour in range(1 if not grid.processor.is_cpu else 4 if depth < grid.cells[2] else 2):
        launch(
            _scatter, grid.layout, colour, depth, math.ceil(grid.cells[2] / (2 * depth)), int(any_thin),
            step.speed_limit, store.position, store.velocity, store.cell_start, store.key, grid.sums,
            grid.crowding, grid.counters,
        )  # fmt: skip
    if any_thin:
        launch(
            _scatter_in_sight, grid.layout, step.speed_limit, store.position, store.velocity, grid.opening,
            store.key, grid.sums, grid.counters,
        )  # fmt: skip
    add_spin(grid, store, step)
    launch(
        _normalise, grid.layout, step.speed_limit, step.gravity * step.kick, store.volume / grid.side**3,
        int(any_thin), grid.active, grid.sums, grid.crowding, grid.unseen, grid.faces, grid.mass,
        grid.counters,
    )  # fmt: skip
