"""The surface of revolution that a body rolls on, if it has one."""

import functools
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from sandbox.geometry.meshes import load_mesh, mesh_identity, unit_model
from sandbox.geometry.shapes import Vector
from sandbox.scene import Cylinder, Mesh, Shape
from sandbox.sim.bodies.hulls import hull_of
from sandbox.sim.bodies.patches import vector_areas

_ROUND = 0.0013  # of its radius: how far within that surface a mesh's hull may lie. It takes 64 sides.
_WAYS = np.random.default_rng(0).normal(size=(200, 3))  # in which that is measured
_WAYS /= np.linalg.norm(_WAYS, axis=1, keepdims=True)


class Tread(NamedTuple):
    """In the shape's own frame."""

    center: Vector
    axis: Vector  # zero for a ball
    heights: Vector  # along the axis, rising
    radii: Vector  # at those heights

    def scaled(self, size: float) -> "Tread":
        return Tread(size * self.center, self.axis, size * self.heights, size * self.radii)


def tread_of(shape: Shape) -> Tread | None:
    if isinstance(shape, Cylinder):
        return Tread(np.zeros(3), np.eye(3)[1], np.zeros(1), np.array([shape.radius]))
    if not isinstance(shape, Mesh):
        return None
    model, size = unit_model(shape)
    return (tread := _of_model(model, mesh_identity(model))) and tread.scaled(size)


@functools.lru_cache(maxsize=64)
def _of_model(model: Mesh, version: Hashable) -> Tread | None:
    corners, faces = hull_of(load_mesh(model).vertices.astype(float))
    center, axes = _principal_axes(corners[faces])
    corners = corners - center
    for axis in (np.zeros(3), *axes):
        heights, radii = _cylindrical(corners, axis)
        if all(
            (heights * along + radii * across).max() - (corners @ way).max() < _ROUND * radii.max()
            for way, along, across in zip(_WAYS, *_cylindrical(_WAYS, axis), strict=True)
        ):
            return Tread(center, axis, *_profile(heights, radii))
    return None


def _principal_axes(triangles: Vector) -> tuple[Vector, Vector]:
    """Of a surface: its centroid, and the axes as rows."""
    areas = np.linalg.norm(vector_areas(triangles), axis=1)
    center = np.average(triangles.mean(axis=1), axis=0, weights=areas)
    arms = np.concatenate([triangles - center, (triangles - center).sum(axis=1, keepdims=True)], axis=1)
    return center, np.linalg.eigh(np.einsum("n,nki,nkj->ij", areas, arms, arms))[1].T


def _cylindrical(points: Vector, axis: Vector) -> tuple[Vector, Vector]:
    heights = points @ axis
    return heights, np.linalg.norm(points - np.outer(heights, axis), axis=1)


def _profile(heights: Vector, radii: Vector) -> tuple[Vector, Vector]:
    """The outer side of these points' hull. It goes on a little at each end, so rounding loses no rim."""
    from scipy.spatial import ConvexHull  # slow to import

    margin = 1e-4 * radii.max()
    points = np.r_[np.c_[heights - margin, radii], np.c_[heights + margin, radii]]
    outline = points[ConvexHull(np.r_[points, points * (1, -1)]).vertices % len(points)]
    heights, radii = np.unique(outline, axis=0).T
    return heights, radii
