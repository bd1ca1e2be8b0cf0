"""Fills the scene's liquid shapes with particles on a lattice, each place once."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeGuard

import numpy as np
import taichi as ti

from sandbox.geometry.shapes import Vector, world_bounds
from sandbox.particles import Particles, channels_of
from sandbox.scene import Box, Liquid, LiquidBox, LiquidFill, Shape, Sphere, Tank
from sandbox.sim.geometry import ShapeTable, distance
from sandbox.sim.grid import PARTICLE_RADIUS, Grid, unravel
from sandbox.sim.quality import PARTICLES_PER_CELL
from sandbox.sim.runtime.kernels import Float, Int, Int3, Vec3, View, clamp, func, random3
from sandbox.sim.runtime.loops import counted_kernel, for_each
from sandbox.sim.stages.collisions import CLEARANCE
from sandbox.sim.store import ParticleStore

if TYPE_CHECKING:
    from sandbox.geometry.distance_field import DistanceField

_JITTER = 0.02  # cells, sideways only: it breaks the lattice's symmetry and leaves the top flat
_ROUND = 6  # particles across the smallest ball that is seeded in shells
_MOST_STRETCH = 1.25  # of a particle's volume, to make a box of liquid come out exact


@dataclass
class _Lattice(View):
    counts: Int3
    corner: Vec3
    pitch: Vec3
    velocity: Vec3
    salt: int
    obstacles: int  # in the table, before the liquid's shapes
    own: int  # the shape to fill
    # If not 0, it is a ball of so many round the corner, each `pitch` thick, with counts[0] points.
    shells: int


@func
def _on_shells(n: Int, lattice: _Lattice) -> Vec3:
    """Each shell is a Fibonacci lattice. A cubic one would leave terraces, which refract as rings."""
    total, shells = lattice.counts[0], lattice.shells
    shell = int(shells * ((n + 0.5) / total) ** (1 / 3))
    first, end = int(total * (shell / shells) ** 3 + 0.5), int(total * ((shell + 1) / shells) ** 3 + 0.5)
    height = clamp(1 - 2 * (n - first + 0.5) / ti.max(end - first, 1), -1.0, 1.0)
    turn = math.tau / 2**16 * ti.cast((ti.u32(n) * ti.u32(0x9E3779B9)) >> 16, Float)
    ring = ti.sqrt(1 - height * height)
    return lattice.corner + (shell + 0.5) * lattice.pitch * Vec3(
        ring * ti.cos(turn), height, ring * ti.sin(turn)
    )


@counted_kernel(for_each)
def _offer(
    i: Int, particles: ParticleStore, grid: Grid, table: ShapeTable, lattice: _Lattice, first: Int
) -> None:
    n, pitch = first + i, lattice.pitch
    point = lattice.corner + (unravel(n, lattice.counts) + 0.5) * pitch
    if lattice.shells > 0:
        point = _on_shells(n, lattice)
    keep, chance, nudge = 1, random3(n, lattice.salt) - 0.5, Vec3(0.0)
    for index in range(lattice.own + 1):  # the obstacles, the earlier liquid shapes, then this one
        normal, gap = distance(table, index, point + nudge)
        edge = 0.0
        if index < lattice.obstacles:
            # A particle that an obstacle cuts is kept as often as it is open, so no half layer is lost.
            edge = chance[1] * ti.abs(normal * pitch).max()
            nudge += ti.max(CLEARANCE * grid.side - gap, 0.0) * normal
            if gap < CLEARANCE * grid.side:
                _, left = distance(table, index, point + nudge)
                keep = keep if left > 0.25 * CLEARANCE * grid.side else 0  # mid-wall, no way leads out
        if (gap <= edge) != (index == lattice.own):
            keep = 0
    place = (point + nudge) / grid.spacing + Vec3(_JITTER, 0, _JITTER) * chance
    particles.spare_position[i] = clamp(place, PARTICLE_RADIUS, grid.cells - PARTICLE_RADIUS)
    particles.spare_velocity[i], particles.is_offered[i] = lattice.velocity, keep


def particle_volume(grid: Grid, liquids: Sequence[Liquid]) -> float:
    """An eighth of a cell, adjusted so that whole layers make up the largest box of liquid exactly."""
    nominal = grid.side**3 / PARTICLES_PER_CELL
    boxes = [np.subtract(*_bounds(grid, shape)[::-1]) for shape in liquids if _is_upright_box(shape)]
    if not boxes:
        return nominal
    sides = max(boxes, key=np.prod)
    fitted = float(sides.prod() / np.maximum(np.rint(2 * sides / grid.spacing), 1).prod())
    return fitted if 1 / _MOST_STRETCH < fitted / nominal < _MOST_STRETCH else nominal


def seed(
    grid: Grid,
    store: ParticleStore,
    solids: Sequence[Shape],
    liquids: Sequence[Liquid],
    tank: Tank,
    salt: int,
) -> Iterator[tuple[Liquid, int]]:
    """Yields each shape once it is filled, with its first particle. In an overlap, the earlier wins."""
    regions = [_region(grid, shape, solids, tank) for shape in liquids]
    table, obstacles = ShapeTable(grid.processor, (*solids, *(each for each, *_ in regions))), len(solids)
    for own, (shape, (_, low, high)) in enumerate(zip(liquids, regions, strict=True), start=obstacles):
        if (high <= low).any():
            continue
        counts, pitch = _lattice(
            grid, store.volume, high - low, _is_upright_box(shape) or shape.shape == "fill"
        )
        corner, shells = (low + high - pitch * counts) / 2, 0
        if isinstance(shape, Sphere) and np.allclose(high - low, 2 * shape.radius) and min(counts) >= _ROUND:
            shells, corner = round(shape.radius / store.volume ** (1 / 3)), (low + high) / 2
            counts = [round(4 / 3 * math.pi * shape.radius**3 / store.volume), 1, 1]
            pitch = np.full(3, shape.radius / shells)
        total, first, before = math.prod(counts), 0, store.count
        lattice = _Lattice(counts, corner, pitch, shape.velocity, salt + own, obstacles, own, shells)
        while first < total:
            offered = min(total - first, store.room)
            grid.processor.launch(_offer, offered, store, grid, table, lattice, first)
            store.admit(offered, shape)
            store.read_count()
            first += offered
        yield shape, before
    table.release()


def restore(grid: Grid, store: ParticleStore, saved: Particles, has_open_top: bool = False) -> None:
    """Upload a saved frame's liquid."""
    position = saved.position / grid.spacing
    is_flying = has_open_top & ((position < 0) | (position >= grid.cells)).any(axis=1, keepdims=True)
    position = np.where(
        is_flying, position, position.clip(PARTICLE_RADIUS, np.subtract(grid.cells, PARTICLE_RADIUS))
    )
    for first in range(0, len(saved), batch := store.room):
        part = slice(first, first + batch)
        store.admit_saved(channels_of(saved, part) | {"position": position[part]})


def _is_upright_box(shape: Liquid) -> TypeGuard[LiquidBox]:
    return isinstance(shape, Box) and not any(shape.rotation)


def _bounds(grid: Grid, shape: Shape) -> tuple[Vector, Vector]:
    low, high = world_bounds(shape).clip(0, grid.tank)
    return low, high


def _region(
    grid: Grid, liquid: Liquid, solids: Sequence[Shape], tank: Tank
) -> tuple["Shape | DistanceField", Vector, Vector]:
    """What is to be filled, and its bounds."""
    if not isinstance(liquid, LiquidFill):
        return liquid, *_bounds(grid, liquid)
    from sandbox.geometry.fill import filling

    found = filling(liquid, solids, tank)
    return found.field, found.low, found.high


def _lattice(grid: Grid, volume: float, sides: Vector, fill_exactly: bool) -> tuple[list[int], Vector]:
    """Points along each axis of a box with these sides, and their spacing, at rest density."""
    layers = 2 * sides / grid.spacing
    wanted = float(sides.prod()) / volume
    counts = np.maximum(np.rint(layers), 1)
    if not fill_exactly:
        pitch = grid.spacing / 2 * (wanted / layers.prod()) ** (-1 / 3)
        return [max(1, round(count)) for count in sides / pitch], pitch
    if abs(counts.prod() - wanted) > 1e-3 * wanted:
        # Round the shortest side first, and let the longer ones make up the difference.
        order = np.argsort(layers, kind="stable")
        for done, axis in enumerate(order):
            stretch = wanted / counts[order[:done]].prod() / layers[order[done:]].prod()
            counts[axis] = max(1, round(layers[axis] * stretch ** (1 / (3 - done))))
    return [int(count) for count in counts], sides / counts
