"""A shape's surface as small flat patches, in its own frame. Their areas add up exactly."""

import math
from typing import NamedTuple

import numpy as np

from sandbox.io.meshes import load_mesh
from sandbox.scene import Box, Shape, Sphere
from sandbox.shapes import center_and_half_size
from sandbox.sim.timestep import Vector

_MOST = 4000  # roughly; a larger surface gets larger patches
_FEWEST_ON_A_BALL = 64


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


def _on_triangles(corners: Vector, size: float) -> Patches:
    """Long triangles are halved; then those that share a small cube, and face the same way, are merged."""
    size = max(size, math.sqrt(np.linalg.norm(_areas(corners), axis=1).sum() / _MOST))
    done = []
    while len(corners):
        edges = np.linalg.norm(np.roll(corners, -1, axis=1) - np.roll(corners, 1, axis=1), axis=2)
        is_long = (edges.max(axis=1) > size) & (np.linalg.norm(_areas(corners), axis=1) > 1e-4 * size**2)
        done.append(corners[~is_long])
        order = (
            edges[is_long].argmax(axis=1)[:, None] + np.arange(3)
        ) % 3  # the longest edge is opposite `tip`
        tip, left, right = np.moveaxis(np.take_along_axis(corners[is_long], order[:, :, None], axis=1), 1, 0)
        middle = (left + right) / 2
        corners = np.r_[np.stack([tip, left, middle], axis=1), np.stack([tip, middle, right], axis=1)]
    corners = np.concatenate(done)
    points, areas = corners.mean(axis=1), _areas(corners)
    facing = np.c_[areas, -areas].argmax(axis=1)
    cubes = np.floor((points - points.min(axis=0)) / size).astype(np.int64) @ [1 << 43, 1 << 23, 1 << 3]
    group = np.unique(cubes + facing, return_inverse=True)[1]
    weights = np.linalg.norm(areas, axis=1)
    totals = np.array([np.bincount(group, column) for column in (*(points.T * weights), *areas.T, weights)]).T
    totals = totals[totals[:, 6] > 0]
    return Patches(totals[:, :3] / totals[:, 6:], totals[:, 3:6])


def _areas(corners: Vector) -> Vector:
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
