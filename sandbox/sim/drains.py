"""Marks the particles inside drains, for the sort to drop."""

import taichi as ti

from sandbox.sim.geometry import ShapeTable, distance, least_distance
from sandbox.sim.grid import PARTICLE_RADIUS, Grid, Layout
from sandbox.sim.kernels import PARTICLES, Floats, Int, Ints, Vec3s, Vec4s, kernel
from sandbox.sim.sorting import GONE
from sandbox.sim.store import ParticleStore


@kernel
def _mark(
    layout: Layout, drains: Int, shapes: Vec4s, fields: Floats, position: Vec3s, counters: Ints
) -> None:
    ti.loop_config(block_dim=256)
    for i in range(counters[PARTICLES]):
        # Touching is enough, or a drain set flat in the floor would never reach a particle's centre.
        point, reach = position[i] * layout.spacing, 1.05 * PARTICLE_RADIUS * layout.spacing.max()
        for index in range(drains):
            if (
                least_distance(shapes, index, point) < reach
                and distance(shapes, fields, index, point)[3] < reach
            ):
                position[i][0] = GONE


def drain(grid: Grid, store: ParticleStore, drains: ShapeTable) -> None:
    grid.device.launch(
        _mark, grid.layout, len(drains), drains.shapes, drains.fields, store.position, grid.counters
    )
