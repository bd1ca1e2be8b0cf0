"""Convex hulls, in the forms that the contact engine handles well. It has two limits.

It merges faces that meet at under 1.5 degrees. So a fine, curved surface has its corners thinned out.

It knows a face by four of its corners. So a face with more is paved with quadrilaterals, each on a hull of
its own. Otherwise what stands on it would rest on one point at a time, and sink.
"""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from sandbox.geometry.shapes import Vector, axes_towards

_APART = math.radians(3)  # the least angle between the normals at two corners of one hull
_WITHIN = 0.99  # of a cylinder's radius, so that it does not roll on its paving
_PAVED_CORNERS = 12  # the most that are kept of a face's; on a disc they span 95% of it
_DIRECTIONS = np.array([way for way in itertools.product(range(-2, 3), repeat=3) if math.gcd(*way) == 1])


def outermost(points: NDArray[np.floating], directions: Vector = _DIRECTIONS) -> Vector:
    """Those that reach furthest in any of these directions."""
    furthest = [(points @ way).argmax() for way in directions.astype(points.dtype)]
    return points[np.unique(furthest)].astype(float)


def hull_of(points: Vector) -> tuple[Vector, NDArray[np.intp]]:
    """Its corners, and its triangles, which are wound outwards. Flat points have none."""
    from scipy.spatial import ConvexHull, QhullError  # slow to import

    try:
        triangles = ConvexHull(points).simplices
    except (QhullError, ValueError):
        return points[:0], np.empty((0, 3), np.intp)
    is_reversed = np.linalg.det(points[triangles] - points.mean(axis=0)) < 0
    used, triangles = np.unique(
        np.where(is_reversed[:, None], triangles[:, ::-1], triangles), return_inverse=True
    )
    return points[used], triangles.reshape(-1, 3)


def thinned(corners: Vector, is_wanted: NDArray[np.bool_]) -> Vector:
    """A hull's outline, and as many of its wanted corners as the engine can tell apart."""
    from scipy.spatial import KDTree

    normals, is_clear, taken = _corner_normals(corners), is_wanted.copy(), []
    tree = KDTree(normals)
    for corner in np.flatnonzero(is_wanted):
        if is_clear[corner]:
            taken.append(corner)
            is_clear[tree.query_ball_point(normals[corner], _APART)] = False
    return np.unique(np.r_[outermost(corners), corners[taken]], axis=0)


def _corner_normals(corners: Vector) -> Vector:
    """Each face counts by its angle there, so it does not matter how the faces are cut into triangles."""
    from scipy.spatial import ConvexHull

    hull = ConvexHull(corners)
    triangles, normals = corners[hull.simplices], np.zeros_like(corners)
    left, right = (np.roll(triangles, turn, axis=1) - triangles for turn in (1, 2))
    angles = np.arctan2(np.linalg.norm(np.cross(left, right), axis=2), (left * right).sum(axis=2))
    np.add.at(normals, hull.simplices, angles[:, :, None] * hull.equations[:, None, :3])
    return normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-30)


def quads(face: Vector, normal: Vector) -> list[Vector]:
    """Strips across a flat, convex face, given its corners in any order. The last may be a triangle."""
    across = axes_towards(normal)[:2]
    face = outermost(face, _circle(_PAVED_CORNERS) @ across)
    face = face[np.argsort(np.arctan2(*across @ (face - face.mean(axis=0)).T))]
    return [face[[n, n + 1, -n - 2, -n - 1]] for n in range((len(face) - 1) // 2)]


def paved_cylinder(half_size: Vector) -> list[Vector]:
    """Prisms within it, whose ends pave its own."""
    up, rim = np.array([0.0, 1.0, 0.0]), np.insert(_WITHIN * _circle(_PAVED_CORNERS), 1, 0, axis=1)
    return [np.r_[end + up, end - up] * half_size for end in quads(rim, up)]


def _circle(count: int) -> Vector:
    angles = math.tau * np.arange(count) / count
    return np.c_[np.cos(angles), np.sin(angles)]
