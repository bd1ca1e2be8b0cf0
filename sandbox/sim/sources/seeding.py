"""Fills the scene's liquid shapes with particles on a lattice, each place once."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import taichi as ti

from sandbox.errors import InputError
from sandbox.particles import Particles
from sandbox.quality import PARTICLES_PER_CELL
from sandbox.scene import ZERO, Box, Liquid, Shape, Sphere
from sandbox.shapes import center_and_half_size, quaternion, rotation_matrix
from sandbox.sim.geometry import ShapeTable, distance
from sandbox.sim.grid import PARTICLE_RADIUS, Grid, Layout
from sandbox.sim.runtime.kernels import (
    PARTICLES,
    Floats,
    Int,
    Int3,
    Ints,
    Vec3,
    Vec3s,
    Vec4s,
    clamp,
    kernel,
    pack,
    random3,
    struct,
)
from sandbox.sim.stages.collisions import CLEARANCE
from sandbox.sim.store import ParticleStore
from sandbox.sim.timestep import Vector

_JITTER = 0.02  # cells, sideways only: it breaks the lattice's symmetry and leaves the top flat
_MOST_STRETCH = 1.25  # of a particle's volume, to make a box of liquid come out exact

Lattice: Any = struct(counts=Int3, corner=Vec3, pitch=Vec3, velocity=Vec3, salt=Int)


@kernel
def _offer(
    layout: Layout,
    first: Int,
    offered: Int,
    lattice: Lattice,
    obstacles: Int,
    own: Int,
    shapes: Vec4s,
    fields: Floats,
    position: Vec3s,
    velocity: Vec3s,
    wanted: Ints,
) -> None:
    for i in range(offered):
        n, counts, pitch = first + i, lattice.counts, lattice.pitch
        at = Int3(n // (counts[1] * counts[2]), n // counts[2] % counts[1], n % counts[2])
        point = lattice.corner + (at + 0.5) * pitch
        keep, chance, nudge = 1, random3(n, lattice.salt) - 0.5, Vec3(0.0)
        for index in range(own + 1):  # the obstacles, the earlier liquid shapes, then this one
            found, edge = distance(shapes, fields, index, point + nudge), 0.0
            if index < obstacles:
                # A particle that an obstacle cuts is kept as often as it is open, so no half layer is lost.
                edge = chance[1] * ti.abs(found.xyz * pitch).max()
                nudge += ti.max(CLEARANCE * layout.side - found[3], 0.0) * found.xyz
            if (found[3] <= edge) != (index == own):
                keep = 0
        place = (point + nudge) / layout.spacing + Vec3(_JITTER, 0, _JITTER) * chance
        position[i] = clamp(place, PARTICLE_RADIUS, layout.cells - PARTICLE_RADIUS)
        velocity[i] = lattice.velocity
        wanted[i] = keep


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
    grid: Grid, store: ParticleStore, solids: Sequence[Shape], liquids: Sequence[Liquid], salt: int
) -> None:
    """Where shapes overlap, the earlier one wins."""
    table, obstacles = ShapeTable(grid.processor, (*solids, *liquids)), len(solids)
    for own, shape in enumerate(liquids, start=obstacles):
        low, high = _bounds(grid, shape)
        if (high <= low).any():
            continue
        counts, pitch = _lattice(grid, store.volume, high - low, _is_upright_box(shape))
        corner, total, first = (low + high - pitch * counts) / 2, math.prod(counts), 0
        lattice = pack(
            Lattice, counts=counts, corner=corner, pitch=pitch, velocity=shape.velocity, salt=salt + own
        )
        while first < total:
            offered = min(total - first, store.largest_offer)
            grid.processor.launch(
                _offer, grid.layout, first, offered, lattice, obstacles, own, table.shapes, table.fields,
                store.spare_position, store.spare_velocity, store.key,
            )  # fmt: skip
            store.admit(offered, shape.dye)
            store.count = int(grid.processor.read(grid.counters)[PARTICLES])
            first += offered
    table.release()


def restore(grid: Grid, store: ParticleStore, saved: Particles) -> None:
    """Upload a saved frame's liquid."""
    if len(saved) > store.capacity:
        raise InputError(
            f"resume: the frame has {len(saved):,} particles, and the scene has room for {store.capacity:,}; "
            "check tank.size and solver.max_particles"
        )
    position = saved.position / grid.spacing
    if ((position < -1) | (position > np.add(grid.cells, 1))).any():
        raise InputError("resume: the frame has liquid outside the tank; check tank.size")
    position = position.clip(PARTICLE_RADIUS, np.subtract(grid.cells, PARTICLE_RADIUS))
    for first in range(0, len(saved), batch := store.largest_offer):
        part = slice(first, first + batch)
        grid.processor.write(store.spare_position, position[part])
        grid.processor.write(store.spare_velocity, saved.velocity[part])
        grid.processor.write(store.key, np.ones(len(position[part])))
        if len(saved.dye):
            store.take_dye()
            grid.processor.write(store.spare_dye, saved.dye[part])
        store.admit(len(position[part]), None if len(saved.dye) else ZERO)


def _is_upright_box(shape: Shape) -> bool:
    return isinstance(shape, Box) and not any(shape.rotation)


def _bounds(grid: Grid, shape: Shape) -> tuple[Vector, Vector]:
    center, half = center_and_half_size(shape)
    if not isinstance(shape, Sphere):
        half = np.abs(rotation_matrix(quaternion(shape.rotation))) @ half
    return (center - half).clip(0, grid.tank), (center + half).clip(0, grid.tank)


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
