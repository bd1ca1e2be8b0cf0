"""The tank's walls and the obstacles, as the grid sees them. `boundaries.py` fills these arrays in."""

import numpy as np

from sandbox.geometry.shapes import Vector
from sandbox.scene import Tank
from sandbox.sim.geometry import THICK, ShapeTable
from sandbox.sim.grid import PARTICLE_RADIUS, Grid
from sandbox.sim.runtime.kernels import Floats, Int2s, Int3, Ints, Vec3s, View

FAR = 8.0  # in cells; distances are not measured further
REACH = 1.6  # in cells; further from a cell's centre, a surface affects neither its faces nor its density
UNBOUNDED = 1e7  # cells


class Solids(View):
    table: ShapeTable  # the obstacles
    # Code for what a scene cannot have is not compiled. An editable one may come to have anything.
    may_have_obstacles: bool
    may_have_thin_walls: bool
    has_thin_walls: int
    open_below: Int3  # for each axis, whether the tank is open at its lower end
    open_above: Int3
    has_open_sides: int
    lowest: Vector  # the bounds of a particle's position in the tank; far off where that is open
    highest: Vector

    # For each cell, or for its three lower faces:
    face_fraction: Vec3s  # the share that is not solid
    cell_fraction: Floats  # what the density would read if the cell were full
    flux: Vec3s  # the solid part's velocity, times its share
    sdf: Floats  # the signed distance from the nearest obstacle, in cells
    nearest: Ints  # which that is
    # The rest take memory only once there has been an obstacle.
    moment: Vec3s  # `cell_fraction` times the offset of the open part's centroid
    is_divided: Ints  # a thin wall crosses the stencil of some particle in this cell
    nearby: Int2s  # a bit for each obstacle within REACH of the cell's centre
    octants: Ints  # see octants.py
    links: Ints
    stamps: Ints  # see boundaries.py
    stamp: int

    def __init__(self, grid: Grid, tank: Tank) -> None:
        self.open_below, self.open_above = tank.is_open[::2], tank.is_open[1::2]
        self.has_open_sides, self.has_open_top = any(tank.is_open), "top" in tank.open
        self.lowest = np.where(self.open_below, -UNBOUNDED, PARTICLE_RADIUS)
        self.highest = np.where(self.open_above, UNBOUNDED, np.subtract(grid.cells, PARTICLE_RADIUS))
        self._grid, floats, ints = grid, grid.processor.floats, grid.processor.ints
        self.face_fraction, self.cell_fraction = floats(grid.size, 3), floats(grid.size)
        self.flux, self.sdf, self.nearest = floats(grid.size, 3), floats(grid.size), ints(grid.size)
        self.moment, self.is_divided, self.octants, self.links = floats(1, 3), ints(1), ints(1), ints(1)
        self.nearby, self.stamps, self.stamp = ints(1, 2), ints(1), 0

    def use(self, table: ShapeTable, is_editable: bool) -> None:
        self.table, self.is_editable = table, is_editable
        self.has_thin_walls = bool((table.records["thickness"] < THICK).any())
        self.may_have_obstacles = is_editable or table.count > 0
        self.may_have_thin_walls = is_editable or self.has_thin_walls
        if table.count:
            resized, size = self._grid.processor.resized, self._grid.size
            self.moment, self.is_divided = resized(self.moment, size), resized(self.is_divided, size)
            self.octants, self.links = resized(self.octants, 8 * size), resized(self.links, size)
            self.nearby, self.stamps = resized(self.nearby, size), resized(self.stamps, size)
