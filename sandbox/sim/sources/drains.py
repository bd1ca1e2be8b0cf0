"""Drains take whatever touches them. Under water, each is also an opening, which pressure drives."""

import math
from collections.abc import Sequence

import numpy as np
import taichi as ti

from sandbox.geometry.shapes import Vector, world_bounds
from sandbox.scene import LARGEST, Primitive, Sphere, drain_keys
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
    """The scene's, from the last to open to the first; and then one ball that a hand may move."""

    table: ShapeTable
    shut_count: int  # the open ones come next
    open_count: int
    lowest: Vector  # the corners of a box round all that they can reach, in cells
    highest: Vector
    area: Floats  # see `open_areas`. With no drain in the scene, it is a single zero.

    def __init__(self, grid: Grid, shapes: Sequence[Primitive]) -> None:
        shapes = sorted(shapes, key=lambda shape: -drain_keys(shape).start)
        self._starts = [drain_keys(shape).start for shape in shapes]
        self.table = ShapeTable(grid.processor, (*shapes, Sphere()))
        self.shut_count, self.open_count, self._is_stale = 0, len(shapes), False
        self.area = grid.processor.floats(grid.size if shapes else 1)
        self._grid, self._mouths = grid, [DrainMouth(grid, shape) for shape in shapes]
        self._corners = np.reshape([world_bounds(shape) for shape in shapes], (-1, 3))
        self._surround(self._corners)

    def cover(self, bodies: Sequence[Body]) -> None:
        """Shut what the obstacles lie on, and open what they have left."""
        mouths = self._mouths[self.shut_count :]
        if sum(mouth.cover(bodies) for mouth in mouths) or self._is_stale:
            self._grid.processor.write(self.area, open_areas(self._grid, mouths))
            self._is_stale = False

    def open(self, time: float, ball: tuple[Vector, float] | None) -> None:
        """Those whose time has come, and the hand's."""
        shut = sum(start > time for start in self._starts)
        self._is_stale |= shut != self.shut_count
        if ball:
            record = self.table.records[-1]
            record["center"], record["half_size"], record["bounding_radius"] = *ball, ball[1]
            self.table.upload()
        if ball or self._holds_ball:
            self._surround(
                np.r_[self._corners, ball[0] + ball[1] * np.c_[[-1, 1]]] if ball else self._corners
            )
        self.shut_count, self.open_count = shut, self.table.count - shut - (ball is None)

    @property
    def _holds_ball(self) -> bool:
        return self.shut_count + self.open_count == self.table.count

    def _surround(self, points: Vector) -> None:
        spacing = self._grid.spacing
        margin = math.sqrt(3) * REACH * spacing.max()  # a turned box reaches furthest at its corners
        self.lowest = (points.min(axis=0, initial=LARGEST) - margin) / spacing
        self.highest = (points.max(axis=0, initial=-LARGEST) + margin) / spacing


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
    first = last = drains.shut_count + drains.open_count
    if ti.min(ti.max(start, end) - drains.lowest, drains.highest - ti.min(start, end)).min() >= 0:
        is_screened = drains.area[ti.min(cell_at(grid, end), drains.area.shape[0] - 1)] < 0
        first = drains.table.count - 1 if is_screened else drains.shut_count
    for index in range(first, last):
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
