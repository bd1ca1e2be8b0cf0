"""A shape's surface as small flat patches, in its own frame. Their areas add up exactly."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from sandbox.geometry.meshes import load_mesh
from sandbox.geometry.shapes import Vector, center_and_half_size
from sandbox.geometry.skin import sampled_skin
from sandbox.scene import Box, Cylinder, Shape, Sphere

_MOST = 4000  # roughly; a larger surface gets larger patches
_FEWEST_ON_A_BALL, _FEWEST_ROUND_A_CYLINDER = 64, 12


class Patches(NamedTuple):
    points: Vector
    areas: Vector  # outward normals, each as long as its patch's area


def surface_patches(shape: Shape, size: float) -> Patches:
    """Patches about `size` across."""
    _, half = center_and_half_size(shape)
    if isinstance(shape, Sphere):
        return _on_a_ball(shape.radius, size)
    if isinstance(shape, Box):
        return _on_a_box(half, size)
    if isinstance(shape, Cylinder):
        return _on_a_cylinder(shape.radius, shape.height, size)
    if skin := sampled_skin(shape):
        area = np.einsum("ni,ni->n", skin.areas, skin.normals) @ (1 / np.linalg.norm(skin.normals, axis=1))
        return _merged(*skin, max(size, math.sqrt(area / _MOST)))
    mesh = load_mesh(shape)
    return _on_triangles(mesh.vertices[mesh.faces].astype(np.float64), size)


def _on_a_ball(radius: float, size: float) -> Patches:
    """A spiral over the upper half, and its opposite."""
    area = 4 * math.pi * radius**2
    count = min(max(math.ceil(area / size**2), _FEWEST_ON_A_BALL), _MOST) // 2
    y, angle = (np.arange(count) + 0.5) / count, np.arange(count) * math.pi * (3 - math.sqrt(5))
    upper = np.c_[np.sqrt(1 - y**2) * np.cos(angle), y, np.sqrt(1 - y**2) * np.sin(angle)]
    normals = np.r_[upper, -upper]
    return Patches(radius * normals, normals * area / len(normals))


def _on_a_box(half: Vector, size: float) -> Patches:
    size = max(size, math.sqrt(8 * half @ np.roll(half, 1) / _MOST), 8 * half.max() / _MOST)
    counts = np.maximum(np.ceil(2 * half / size), 2).astype(int)
    points, areas = [], []
    for axis in range(3):
        steps = [(2 * np.arange(n) + 1) / n - 1 for n in counts]
        steps[axis] = np.array([-1.0, 1.0])
        places = np.stack(np.meshgrid(*steps), axis=-1).reshape(-1, 3)
        points.append(places * half)
        areas.append(places * np.eye(3)[axis] * 8 * half.prod() / half[axis] / len(places))
    return Patches(np.concatenate(points), np.concatenate(areas))


def _on_a_cylinder(radius: float, height: float, size: float) -> Patches:
    """Rings up its side, and rings of equal width on its ends."""
    girth = 2 * math.pi * radius
    most_rings = _MOST / _FEWEST_ROUND_A_CYLINDER
    size = max(size, math.sqrt(girth * (height + radius) / _MOST), height / most_rings)

    def spokes(length: float) -> Vector:
        count = max(4 * math.ceil(length / size / 4), _FEWEST_ROUND_A_CYLINDER)
        angles = 2 * math.pi * (np.arange(count) + 0.5) / count
        return np.c_[np.cos(angles), np.zeros(count), np.sin(angles)]

    up, outward, levels = np.eye(3)[1], spokes(girth), max(math.ceil(height / size), 2)
    points = [radius * outward + height * ((level + 0.5) / levels - 0.5) * up for level in range(levels)]
    areas = [outward * girth * height / (levels * len(outward))] * levels
    for inner, outer in itertools.pairwise(np.linspace(0, radius, math.ceil(radius / size) + 1)):
        outward = spokes(2 * math.pi * outer)
        middle = math.sqrt((inner**2 + outer**2) / 2)  # which keeps the ring's second moment
        for way in (up, -up):
            points.append(middle * outward + height / 2 * way)
            areas.append(np.tile(way * math.pi * (outer**2 - inner**2) / len(outward), (len(outward), 1)))
    return Patches(np.concatenate(points), np.concatenate(areas))


def _on_triangles(corners: Vector, size: float) -> Patches:
    """Long triangles are halved, and small ones merged."""
    size = max(size, math.sqrt(np.linalg.norm(vector_areas(corners), axis=1).sum() / _MOST))
    done = []
    while len(corners):
        edges = np.linalg.norm(np.roll(corners, -1, axis=1) - np.roll(corners, 1, axis=1), axis=2)
        is_long = (edges.max(axis=1) > size) & (
            np.linalg.norm(vector_areas(corners), axis=1) > 1e-4 * size**2
        )
        done.append(corners[~is_long])
        order = (
            edges[is_long].argmax(axis=1)[:, None] + np.arange(3)
        ) % 3  # the longest edge is opposite `tip`
        tip, left, right = np.moveaxis(np.take_along_axis(corners[is_long], order[:, :, None], axis=1), 1, 0)
        middle = (left + right) / 2
        corners = np.r_[np.stack([tip, left, middle], axis=1), np.stack([tip, middle, right], axis=1)]
    corners = np.concatenate(done)
    areas = vector_areas(corners)
    return _merged(corners.mean(axis=1), areas, areas, size)


def _merged(points: Vector, areas: Vector, normals: Vector, size: float) -> Patches:
    """Those that share a small cube, and face the same way, become one."""
    facing = np.c_[normals, -normals].argmax(axis=1)
    cubes = np.floor((points - points.min(axis=0)) / size).astype(np.int64) @ [1 << 43, 1 << 23, 1 << 3]
    group = np.unique(cubes + facing, return_inverse=True)[1]
    weights = np.linalg.norm(areas, axis=1)
    totals = np.array([np.bincount(group, column) for column in (*(points.T * weights), *areas.T, weights)]).T
    totals = totals[totals[:, 6] > 0]
    return Patches(totals[:, :3] / totals[:, 6:], totals[:, 3:6])


def vector_areas(corners: Vector) -> Vector:
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
