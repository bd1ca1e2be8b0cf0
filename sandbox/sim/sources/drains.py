"""Drains take whatever touches them. Under water, each is also an opening, which pressure drives."""

import math
from collections.abc import Sequence

import taichi as ti

from sandbox.geometry.shapes import Vector
from sandbox.scene import Shape, Sphere
from sandbox.sim.bodies.body import Body
from sandbox.sim.geometry import CYLINDER, SPHERE, ShapeTable, of_shape, rotate
from sandbox.sim.grid import Grid, cell_at
from sandbox.sim.runtime.kernels import Float, Floats, Int, Vec3, Vec4, View, clamp, func
from sandbox.sim.sources.drain_mouths import REACH, DrainMouth, open_areas
from sandbox.sim.timestep import Step

# A sharp-edged hole passes 0.6 of Torricelli's rate. In the drain's own cell, gathering speed has already
# taken that share, squared, of the head; what is left must drive the flow.
_DISCHARGE = 0.6 / math.sqrt(1 - 0.6**2)


class Drains(View):
    """The scene's, and one ball that a hand may move."""

    table: ShapeTable
    open_count: int
    area: Floats  # see `open_areas`. With no drain in the scene, it is a single zero.

    def __init__(self, grid: Grid, shapes: Sequence[Shape]) -> None:
        self.table, self.open_count = ShapeTable(grid.processor, (*shapes, Sphere())), len(shapes)
        self.area = grid.processor.floats(grid.size if shapes else 1)
        self._grid, self._mouths = grid, [DrainMouth(grid, shape) for shape in shapes]

    def cover(self, bodies: Sequence[Body]) -> None:
        """Shut what the obstacles lie on, and open what they have left."""
        if sum(mouth.cover(bodies) for mouth in self._mouths):
            self._grid.processor.write(self.area, open_areas(self._mouths))

    def hold(self, ball: tuple[Vector, float] | None) -> None:
        if ball:
            record = self.table.records[-1]
            record["center"], record["half_size"], record["bounding_radius"] = *ball, ball[1]
            self.table.upload()
        self.open_count = self.table.count - (ball is None)


@func
def conductance(drains: Drains, grid: Grid, step: Step, cell: Int, pressure: Float) -> Float:
    """The flow out of a cell for each unit of its pressure, which was last `pressure`.

    Torricelli's law is made linear there. It is at most that of a free surface on a cell's face.
    """
    area, found = drains.area[ti.min(cell, drains.area.shape[0] - 1)], 0.0
    if area > 0:
        found = area * ti.min(
            _DISCHARGE * ti.sqrt(2 * grid.side / (step.kick * ti.max(pressure, 1e-12))), 2.0
        )
    return found


@func
def is_drained(drains: Drains, grid: Grid, start: Vec3, end: Vec3) -> Int:
    """Whether a particle touches a drain anywhere on its way. Both ends are in cells."""
    reach, touches = REACH * grid.spacing.max(), False
    is_screened = drains.area[ti.min(cell_at(grid, end), drains.area.shape[0] - 1)] < 0
    for index in range(drains.table.count - 1 if is_screened else 0, drains.open_count):
        back = of_shape(drains.table, index, "rotation") * Vec4(-1, -1, -1, 1)
        origin = rotate(back, start * grid.spacing - of_shape(drains.table, index, "center"))
        way = rotate(back, (end - start) * grid.spacing)
        half = of_shape(drains.table, index, "half_size") + reach
        if of_shape(drains.table, index, "kind") == SPHERE:
            closest = origin + clamp(-origin.dot(way) / (way.norm_sqr() + 1e-30), 0.0, 1.0) * way
            touches = closest.norm() < half[0]
        else:  # the parts of the way that lie between each pair of faces must overlap
            speed = ti.max(ti.abs(way), 1e-6 * reach)
            middle = ti.select(way < 0, origin, -origin)
            enters, leaves = ((middle - half) / speed).max(), ((middle + half) / speed).min()
            if of_shape(drains.table, index, "kind") == CYLINDER:  # and the part within its radius
                rate = way.xz.norm_sqr() + (1e-6 * reach) ** 2
                nearest = -origin.xz.dot(way.xz) / rate
                room = half[0] ** 2 - (origin.xz + nearest * way.xz).norm_sqr()
                chord = ti.sqrt(room / rate) if room > 0 else -1.0
                enters, leaves = ti.max(enters, nearest - chord), ti.min(leaves, nearest + chord)
            touches = ti.max(enters, 0.0) <= ti.min(leaves, 1.0)
        if touches:
            break
    return touches
