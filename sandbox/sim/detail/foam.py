"""Foam, spray and bubbles (Ihmsen et al. 2012). They ride on the liquid and do not act on it.

The paper's three potentials are sums over neighbouring particles. Here they are sums over neighbouring
cells, which costs an eighth as much and needs no neighbour search.
"""

import math

import numpy as np
import taichi as ti

from sandbox.particles import FloatArray, foam_motion_of
from sandbox.sim.grid import (
    LEVEL,
    OLD_VELOCITY,
    VELOCITY,
    Grid,
    Layout,
    cell_at,
    cell_coordinates,
    cell_mean,
    sample_faces,
)
from sandbox.sim.runtime.kernels import (
    ACTIVE_CELLS,
    FOAM,
    Float,
    Floats,
    Int,
    Ints,
    Vec3,
    Vec4,
    Vec4s,
    batched_loop,
    beyond,
    clamp,
    func,
    kernel,
    light_loop,
    random3,
    turns,
)
from sandbox.sim.runtime.scan import scan
from sandbox.sim.timestep import Step

_CELLS_PER_SPECK = 2  # the pool's size, from the grid's
_FEWEST, _MOST = 8_000, 1_000_000
# Each potential rises from 0 to 1 between two values. Speeds are in units of a fall across the tank.
_MOVING = (0.1, 0.4)
_COLLIDING = (0.09, 0.3)  # the speed at which neighbours close in on a cell or shear past it
_CREST = (0.3, 1.2)  # the surface's curvature, per cell
_LEADING = 0.6  # a crest breaks when the cosine between its velocity and its normal is above this
# Births in a cell at full potential while a fall's speed would cover one cell.
_TRAPPED_BIRTHS, _CREST_BIRTHS = 1.3, 0.4
_DROPS = 0.25  # a cell with less in it has no surface to trap air with
_TORN_BIRTHS = 0.25  # but liquid that has torn into drops sheds finer ones
_FROTHING_REYNOLDS = 300.0  # of a cell at the speed of a fall; thicker liquid traps no air
_FROTHING_WEBER = 100.0  # likewise; at smaller scales, tension keeps the surface whole
_MOST_BIRTHS = 8
_LIFE = 4.5  # on the surface, in units of the time of a fall across the tank
_SLOW_FADE = 0.3  # spray and bubbles age at this share of foam's rate
_SPRAY_LEVEL, _BUBBLE_LEVEL = 0.6, -0.6  # in cells above the surface
_SPREADING = 0.035  # foam slumps into a layer: the range of speeds at which specks part, in falls
_RISE = 0.08  # a bubble's speed through the liquid, in units of a fall across the tank


@func
def _ramp(value: Float, low: Float, high: Float) -> Float:
    return clamp((value - low) / (high - low), 0.0, 1.0)


@func
def _cell_velocity(layout: Layout, faces: Vec4s, cell: Int) -> Vec3:
    """Before the pressure solve, when streams that collide still show it."""
    return cell_mean(layout, faces, cell, OLD_VELOCITY)


@func
def _is_torn_off(layout: Layout, mass: Floats, cell: Int) -> Float:
    """1 if what is in the cell is drops, with no body of liquid beside it."""
    stride, most = layout.stride, 0.0
    for side in range(6):
        most = ti.max(most, mass[cell + (2 * (side & 1) - 1) * stride[side >> 1]])
    return 1.0 if most < _DROPS else 0.0


@func
def _has_air_at_hand(layout: Layout, mass: Floats, level: Floats, opening: Vec4s, cell: Int) -> Int:
    stride, airiest = layout.stride, level[cell]
    for side in range(6):
        other = cell + (2 * (side & 1) - 1) * stride[side >> 1]
        if opening[other][3] > 0.5:
            airiest = ti.max(airiest, level[other] if mass[other] > 0 else 1.0)
    return airiest > 0


@kernel
def _drift(
    layout: Layout,
    count: Int,
    dt: Float,
    gravity: Vec3,
    fall_speed: Float,
    ageing: Float,
    faces: Vec4s,
    mass: Floats,
    opening: Vec4s,
    specks: Vec4s,
    motions: Vec4s,
    wanted: Ints,
) -> None:
    batched_loop(256)
    for i in range(turns(count, specks)):
        if beyond(i, count):
            continue
        position, life, velocity = specks[i].xyz, specks[i][3], motions[i].xyz + dt * gravity
        cell, fade, up = cell_at(layout, position), _SLOW_FADE, -gravity.normalized(1e-20)
        if mass[cell] > 0:
            flow, height = Vec3(0.0), 0.0
            for axis in range(3):
                sample = sample_faces(layout, faces, position, axis)
                flow[axis] = sample[VELOCITY]
                height += sample[LEVEL] / 3
            if height < _BUBBLE_LEVEL:
                velocity = flow + _RISE * fall_speed * up
            elif height < _SPRAY_LEVEL:
                chance = random3(int(motions[i][3] * 2**20), 0) - 0.5
                velocity, fade = flow + _SPREADING * fall_speed * (chance - chance.dot(up) * up), 1.0
                position -= 0.5 * height * up
        position += velocity * dt / layout.spacing
        inside = clamp(position, 0.1, layout.cells - 0.1)
        if (inside != position).any():
            velocity = ti.select(inside == position, velocity, 0.0)
            fade = 1.0 if mass[cell] > 0.1 else 10.0  # on dry glass it bursts
        life -= fade * ageing
        specks[i], motions[i] = Vec4(inside, life), Vec4(velocity, motions[i][3])
        wanted[i] = 1 if life > 0 and opening[cell_at(layout, inside)][3] > 0.3 else 0


@kernel
def _count_births(
    layout: Layout,
    count: Int,
    fall_speed: Float,
    fertility: Float,
    salt: Int,
    active: Ints,
    faces: Vec4s,
    mass: Floats,
    level: Floats,
    opening: Vec4s,
    wanted: Ints,
    counters: Ints,
) -> None:
    batched_loop(1024)
    for i in range(active.shape[0]):
        births = 0
        if i < counters[ACTIVE_CELLS] and mass[active[i]] > _DROPS:
            cell, stride = active[i], layout.stride
            velocity = _cell_velocity(layout, faces, cell)
            moving = _ramp(velocity.norm() / fall_speed, *_MOVING)
            if moving > 0 and _has_air_at_hand(layout, mass, level, opening, cell):
                collision, curvature, normal = 0.0, 0.0, Vec3(0.0)
                for side in range(6):
                    axis, sign = side >> 1, 2 * (side & 1) - 1
                    other = cell + sign * stride[axis]
                    if opening[other][3] > 0.5:
                        beside = level[other] if mass[other] > 0 else 1.0
                        curvature += beside - level[cell]
                        normal[axis] += sign * (beside - level[cell])
                        if mass[other] > 0.1:
                            relative = _cell_velocity(layout, faces, other) - velocity
                            collision += ti.min(mass[other], 1.0) * (relative.norm() - sign * relative[axis])
                rate = _TRAPPED_BIRTHS * _ramp(collision / 3 / fall_speed, *_COLLIDING)
                if velocity.dot(normal) > _LEADING * velocity.norm() * normal.norm():
                    rate += _CREST_BIRTHS * _ramp(curvature, *_CREST)
                expected = ti.min(mass[cell], 1.0) * moving * rate * fertility
                births = ti.min(int(expected + random3(cell, salt)[0]), _MOST_BIRTHS)
        elif i < counters[ACTIVE_CELLS] and mass[active[i]] > 0.02:
            moving = _ramp(_cell_velocity(layout, faces, active[i]).norm() / fall_speed, *_MOVING)
            torn = mass[active[i]] * _is_torn_off(layout, mass, active[i])
            births = int(torn * moving * _TORN_BIRTHS * fertility + random3(active[i], salt)[0])
        wanted[count + i] = births
        if i == 0:
            counters[FOAM] = 0


@kernel
def _keep_and_bear(
    layout: Layout,
    count: Int,
    size: Int,
    room: Int,
    salt: Int,
    active: Ints,
    faces: Vec4s,
    rank: Ints,
    specks: Vec4s,
    motions: Vec4s,
    new_specks: Vec4s,
    new_motions: Vec4s,
    counters: Ints,
    scratch: Ints,
) -> None:
    scan(rank, count + size, scratch)
    light_loop()
    for i in range(turns(count + counters[ACTIVE_CELLS], rank)):
        if beyond(i, count + counters[ACTIVE_CELLS]):
            continue
        if i == 0:
            counters[FOAM] = ti.min(rank[count + size], room)
        # When the pool is full it is the oldest, at the front, that make way.
        dropped = ti.max(rank[count + size] - room, 0)
        for slot in range(ti.max(rank[i] - dropped, 0), rank[i + 1] - dropped):
            if i < count:
                new_specks[slot], new_motions[slot] = specks[i], motions[i]
            else:
                cell, chance = active[i - count], random3(slot, salt + 1)
                velocity = _cell_velocity(layout, faces, cell)
                position = cell_coordinates(layout, cell) + random3(slot, salt)
                new_specks[slot] = Vec4(position, 0.4 + 0.6 * chance[0])
                velocity += 0.2 * velocity.norm() * (chance - 0.5)
                new_motions[slot] = Vec4(velocity, random3(slot, salt + 2).dot(Vec3(1, 2**-10, 2**-20)) % 1)


class Foam:
    """`specks` holds positions, in cells, and the life left, from 1 to 0. `motions` is as in `Particles`."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.count = 0
        self.room = room = min(max(grid.size // _CELLS_PER_SPECK, _FEWEST), _MOST)
        processor = grid.processor
        self.specks, self._spare_specks = processor.floats(room, 4), processor.floats(room, 4)
        self.motions, self._spare_motions = processor.floats(room, 4), processor.floats(room, 4)
        self._wanted = processor.ints(room + grid.size + 1)

    def restore(self, specks: FloatArray, motions: FloatArray) -> None:
        specks = specks[-self.room :] / (*self._grid.spacing, 1)
        self._grid.processor.write(self.specks, specks.clip(0.1, (*np.subtract(self._grid.cells, 0.1), 1)))
        self._grid.processor.write(self.motions, foam_motion_of(specks, motions[-self.room :]))
        self.count = len(specks)

    def advance(self, step: Step, fall_speed: float, viscosity: float) -> None:
        """The new count reaches the host with the substep's other counters."""
        grid = self._grid
        ageing = step.dt * fall_speed / (2 * math.hypot(*grid.tank) * _LIFE)
        thinness = max(0.0, 1 - _FROTHING_REYNOLDS * viscosity / (fall_speed * grid.side))
        thinness *= max(0.0, 1 - _FROTHING_WEBER * step.tension / (fall_speed**2 * grid.side))
        fertility = thinness * step.dt * fall_speed / grid.side
        grid.processor.launch(
            _drift, grid.layout, self.count, step.dt, step.gravity, fall_speed, ageing, grid.faces, grid.mass,
            grid.opening, self.specks, self.motions, self._wanted,
        )  # fmt: skip
        grid.processor.launch(
            _count_births, grid.layout, self.count, fall_speed, fertility, step.salt, grid.active,
            grid.faces, grid.mass, grid.level, grid.opening, self._wanted, grid.counters,
        )  # fmt: skip
        grid.processor.launch(
            _keep_and_bear, grid.layout, self.count, grid.size, self.room, step.salt, grid.active, grid.faces,
            self._wanted, self.specks, self.motions, self._spare_specks, self._spare_motions,
            grid.counters, grid.scratch,
        )  # fmt: skip
        self.specks, self._spare_specks = self._spare_specks, self.specks
        self.motions, self._spare_motions = self._spare_motions, self.motions
