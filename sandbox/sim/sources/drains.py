"""Marks the particles and foam inside drains, for the next packing of each list to drop."""

from collections.abc import Sequence

import taichi as ti

from sandbox.scene import Shape, Sphere
from sandbox.sim.detail.foam import Foam
from sandbox.sim.geometry import EXTENT, PLACE, ShapeTable, distance, least_distance
from sandbox.sim.grid import PARTICLE_RADIUS, Grid, Layout
from sandbox.sim.runtime.kernels import PARTICLES, Floats, Int, Ints, Vec3s, Vec4s, kernel
from sandbox.sim.stages.sorting import GONE
from sandbox.sim.store import ParticleStore
from sandbox.sim.timestep import Vector


@kernel
def _mark(
    layout: Layout,
    drains: Int,
    shapes: Vec4s,
    fields: Floats,
    position: Vec3s,
    foam_count: Int,
    specks: Vec4s,
    counters: Ints,
) -> None:
    ti.loop_config(block_dim=256)
    for i in range(foam_count + counters[PARTICLES]):
        place = position[ti.max(i - foam_count, 0)]
        if i < foam_count:
            place = specks[i].xyz
        point = place * layout.spacing
        # Touching is enough, or a drain set flat in the floor would never reach a particle's centre.
        reach = 1.05 * PARTICLE_RADIUS * layout.spacing.max()
        for index in range(drains):
            if (
                least_distance(shapes, index, point) < reach
                and distance(shapes, fields, index, point)[3] < reach
            ):
                if i < foam_count:
                    specks[i][3] = 0
                else:
                    position[i - foam_count][0] = GONE


class Drains:
    """The scene's, and one ball that a hand may move."""

    def __init__(self, grid: Grid, shapes: Sequence[Shape]) -> None:
        self._grid, self._table = grid, ShapeTable(grid.processor, (*shapes, Sphere()))

    def drain(self, store: ParticleStore, foam: Foam, ball: tuple[Vector, float] | None) -> bool:
        """Whether any is open."""
        grid, table = self._grid, self._table
        if ball:
            table.rows[-1, PLACE, :3], table.rows[-1, EXTENT] = ball
            table.upload()
        if count := len(table) - (ball is None):
            grid.processor.launch(
                _mark, grid.layout, count, table.shapes, table.fields, store.position, foam.count,
                foam.specks, grid.counters,
            )  # fmt: skip
        return count > 0
