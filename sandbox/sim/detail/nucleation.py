"""The specks of dirt and scratches, on walls and obstacles, at which a fizzy liquid's bubbles form.

A bubble grows at its *site* until it is large enough to let go, and then the next begins. Most take many
seconds over that, and are seen clinging. A few take a tenth of one, and send up strings.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import taichi as ti

from sandbox.geometry.shapes import Vector
from sandbox.scene import Box, Obstacle, Shape
from sandbox.sim.bodies.patches import surface_patches
from sandbox.sim.cut_cells import Solids
from sandbox.sim.geometry import distance, of_shape, rotate, surface_velocity
from sandbox.sim.grid import Grid, cell_at
from sandbox.sim.runtime.kernels import Float, Int, Ints, Vec3, Vec4s, View, clamp, func, random3, struct
from sandbox.sim.stencil import interpolate, stencil_at

MOST_SITES = 1 << 16
_SITE_SPACING = 10.0  # in units of a bubble's usual radius, as are the next
_QUICK_RADIUS, _SLOW_RADIUS = 0.5, 2.0  # at which the quickest let go; and the largest of the slow
_SLOWEST, _QUICKEST = 40.0, 0.05  # seconds from one bubble to the next, in a fresh cola
_QUICKENING, _RARITY = math.log(_SLOWEST / _QUICKEST), 6
_PROBE, _WET = 0.3, -0.3  # in cells: so far out from a site, the level must be under this
_TANK = -1

Site: Any = struct(point=Vec3, normal=Vec3, velocity=Vec3)  # in metres, where it is now


class Sites(View):
    count: int
    places: Vec4s  # in a shape's own frame; then that shape, or `_TANK`
    is_taken: Ints  # by a bubble, in this substep
    births: Ints  # 1 if a bubble begins there

    def __init__(self, grid: Grid) -> None:
        self._grid, self.count = grid, 0
        self.places = grid.processor.floats(1, 4)
        self.is_taken, self.births = grid.processor.ints(1), grid.processor.ints(1)

    def scatter(self, obstacles: Sequence[Obstacle], is_open: Sequence[bool], unit: float) -> None:
        """Each shape's depend on it alone, so that a saved frame finds them again."""
        grid, spacing = self._grid, _SITE_SPACING * unit
        on_tank = _scattered(Box(max=tuple(grid.tank)), spacing, _TANK)
        on_tank[:, :3] += grid.tank / 2
        gaps = np.abs(np.stack([on_tank[:, :3], on_tank[:, :3] - grid.tank], axis=2)).reshape(-1, 6)
        on_shapes = (_scattered(shape, spacing, index) for index, shape in enumerate(obstacles))
        places = np.concatenate([on_tank[~np.array(is_open)[gaps.argmin(axis=1)]], *on_shapes])[:MOST_SITES]
        self.count = len(places)
        self.places, self.is_taken, self.births = (
            grid.processor.resized(each, max(self.count, 1))
            for each in (self.places, self.is_taken, self.births)
        )
        grid.processor.write(self.places, places)


def _scattered(shape: Shape, spacing: float, index: int) -> Vector:
    points, areas = surface_patches(shape, spacing)
    sizes, random = np.linalg.norm(areas, axis=1, keepdims=True), np.random.default_rng(index - _TANK)
    count = min(round(sizes.sum() / spacing**2), MOST_SITES // 4)
    chosen = random.choice(len(points), count, p=sizes[:, 0] / sizes.sum()) if count else []
    normals = areas[chosen] / sizes[chosen]
    offsets = np.cross(normals, random.uniform(-0.5, 0.5, (count, 3))) * np.sqrt(sizes[chosen])
    return np.c_[points[chosen] + offsets, np.full(count, index)]


@func
def site_numbered(sites: Sites, grid: Grid, solids: Solids, number: Int) -> Site:
    place, tank = sites.places[number], grid.cells * grid.spacing
    gaps = ti.min(place.xyz, tank - place.xyz)
    inwards = ti.select(gaps == gaps.min(), ti.select(2 * place.xyz < tank, 1.0, -1.0), 0.0)
    site = Site(place.xyz, inwards, Vec3(0.0))
    if ti.static(solids.may_have_obstacles):
        if place[3] != _TANK:
            index = int(place[3])
            point = of_shape(solids.table, index, "center") + rotate(
                of_shape(solids.table, index, "rotation"), place.xyz
            )
            normal, gap = distance(solids.table, index, point)
            site = Site(point - gap * normal, normal, surface_velocity(solids.table, index, point))
    return site


@func
def is_wet(grid: Grid, solids: Solids, site: Site) -> Int:
    probe, wet = site.point / grid.spacing + _PROBE * site.normal, 0
    if (probe == clamp(probe, 0.0, grid.cells)).all() and grid.density[cell_at(grid, probe)] > 0:
        wet = interpolate(grid, solids, stencil_at(grid, solids, probe), Vec3(0.0)).level < _WET
        if ti.static(solids.may_have_obstacles):
            nearest = solids.nearest[cell_at(grid, probe)]
            if wet and solids.table.count > 0:
                _, gap = distance(solids.table, nearest, probe * grid.spacing)
                wet = gap > 0
    return wet


@func
def habit_of(number: Int) -> tuple[Float, Float]:
    """The radius at which a site's bubbles let go, and the seconds that they take to reach it."""
    chance = random3(number, 0)
    quickness = chance[0] ** _RARITY
    radius = _QUICK_RADIUS + (_SLOW_RADIUS - _QUICK_RADIUS) * (1 - quickness) * chance[1] ** 2
    return radius, _SLOWEST * ti.exp(-_QUICKENING * quickness)
