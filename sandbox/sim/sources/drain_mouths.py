"""Which cells a drain opens into, and how widely, past the obstacles that lie on it. Lengths are in cells."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sandbox.geometry.shapes import Vector, center_and_half_size, quaternion, rotation_matrix
from sandbox.scene import Mesh, Shape
from sandbox.sim.bodies.body import Body
from sandbox.sim.bodies.patches import surface_patches
from sandbox.sim.grid import PARTICLE_RADIUS, Grid
from sandbox.sim.stages.collisions import CLEARANCE

Cells = NDArray[np.int64]

# Touching is enough, or a drain set flat in the floor would never reach a particle's centre.
REACH = 1.05 * PARTICLE_RADIUS
_FLUSH = 0.005  # a solid that stands less than this above a drain is level with it
_PATCH = 0.4
_STRIDE = 0.05  # between looks along a normal; also how far an obstacle moves before it is looked at again
_AHEAD = np.arange(_STRIDE / 2, 1, _STRIDE)
_COVERING = 0.5  # a solid nearer than this leaves the cell to the liquid beyond it


class DrainMouth:
    """The patches of a drain's surface that face into the tank."""

    def __init__(self, grid: Grid, shape: Shape) -> None:
        self._grid, (self._center, half) = grid, center_and_half_size(shape)
        self._reach, turn = math.hypot(*half) + grid.side, rotation_matrix(quaternion(shape.rotation))
        own, areas = surface_patches(shape, _PATCH * grid.side)
        points, outward = self._center + own @ turn.T, areas @ turn.T / np.linalg.norm(areas, axis=1)[:, None]
        places = points / grid.spacing + PARTICLE_RADIUS * outward
        inside = ((places > 0) & (places < grid.cells)).all(axis=1)
        self._points, self._outward, self._areas = points[inside], outward[inside], areas[inside]
        self._cells = self._cells_at(PARTICLE_RADIUS)
        self._is_covered = self._is_screened = np.zeros(len(self._cells), bool)
        self._seen: list[tuple[Body, list[float]]] | None = None

    def cover(self, bodies: Sequence[Body]) -> bool:
        """Whether that changed what it opens into."""
        near = [body for body in bodies if math.dist(body.center, self._center) < body.reach + self._reach]
        seen = [(body, self._rough_pose(body)) for body in near]
        if seen == self._seen:
            return False
        is_solid = np.zeros((len(self._cells), len(_AHEAD)), bool)
        for body in near:
            self._mark(body, is_solid)
        before, is_new, self._seen = (self._is_covered, self._is_screened), self._seen is None, seen
        self._is_covered = np.asarray(is_solid[:, _AHEAD < _COVERING].any(axis=1))
        self._is_screened = self._is_covered & ~is_solid[:, -1]
        return is_new or not np.array_equal(before, (self._is_covered, self._is_screened))

    def area(self) -> Vector:
        """Its largest open cross-section, shared among the cells that its surface lies in."""
        grid, areas = self._grid, self._areas[~self._is_covered]
        sizes = np.linalg.norm(areas, axis=1)
        section = max(areas.clip(0).sum(axis=0).max(), -areas.clip(None, 0).sum(axis=0).min()) / grid.side**2
        shares = sizes * section / max(sizes.sum(), 1e-30)
        return np.bincount(self._cells[~self._is_covered], shares, grid.size).astype(float)

    def screened_cells(self) -> Cells:
        """Those in which a particle beyond a sheet would be within its reach."""
        return np.concatenate([self._cells_at(ahead)[self._is_screened] for ahead in (CLEARANCE, REACH)])

    def _cells_at(self, ahead: float) -> Cells:
        places = self._points / self._grid.spacing + ahead * self._outward
        return (np.floor(places).astype(np.int64) + 1) @ self._grid.stride

    def _rough_pose(self, body: Body) -> list[float]:
        pose = np.concatenate([body.center, 2 * body.reach * body.turn])
        return np.rint(pose / (_STRIDE * self._grid.side)).tolist()

    def _mark(self, body: Body, is_solid: NDArray[np.bool_]) -> None:
        """Where along each patch's normal the body is."""
        side = self._grid.side
        near = body.distance(self._points + side / 2 * self._outward)[0] < (0.5 + _STRIDE) * side
        points = self._points[near, None] + side * _AHEAD[:, None] * self._outward[near, None]
        gaps = body.distance(points.reshape(-1, 3))[0].reshape(-1, len(_AHEAD)) / side
        doubt = _FLUSH + (body.field.spacing / 2 / side if isinstance(body.shape, Mesh) else 0.0)
        is_solid[near] |= gaps < np.minimum(_AHEAD - doubt, _STRIDE / 2)


def open_areas(grid: Grid, mouths: Sequence[DrainMouth]) -> Vector:
    """In each cell, in cells squared; or -1 where a sheet screens the cell's liquid from them."""
    areas = sum((mouth.area() for mouth in mouths), np.zeros(grid.size))
    for mouth in mouths:
        areas[mouth.screened_cells()] = -1
    return areas
