"""Where a scene's shapes are: centres, extents and poses, shared by the solver and the renderer."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sandbox.particles import FloatArray
from sandbox.scene import Box, Shape, Sphere


def center_and_half_size(shape: Shape) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The shape's bounding box before rotation. Its centre is the origin of the shape's own frame."""
    if isinstance(shape, Sphere):
        return np.array(shape.center), np.full(3, shape.radius)
    if isinstance(shape, Box):
        low, high = np.array(shape.min), np.array(shape.max)
        return (low + high) / 2, (high - low) / 2
    from sandbox.io.meshes import load_mesh  # trimesh is slow to import

    mesh = load_mesh(shape)
    return mesh.center, mesh.half_size


def quaternion(degrees: ArrayLike) -> NDArray[np.float64]:
    """(x, y, z, w) for turning about the fixed x, then y, then z axes."""
    half = np.radians(np.asarray(degrees, dtype=np.float64)) / 2
    (cx, cy, cz), (sx, sy, sz) = np.cos(half), np.sin(half)
    return np.array(
        [
            sx * cy * cz - cx * sy * sz,
            cx * sy * cz + sx * cy * sz,
            cx * cy * sz - sx * sy * cz,
            cx * cy * cz + sx * sy * sz,
        ]
    )


def rotation_matrix(xyzw: ArrayLike) -> NDArray[np.float64]:
    """The matrix that takes a direction in the shape's frame to the world."""
    q = np.asarray(xyzw, dtype=np.float64)
    x, y, z, w = q / np.linalg.norm(q)
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.eye(3) + 2 * w * cross + 2 * cross @ cross


def initial_poses(shapes: Sequence[Shape]) -> FloatArray:
    """Rows for `Particles.poses`, with every shape where the scene puts it."""
    rows = [[*center_and_half_size(shape)[0], *quaternion(shape.rotation)] for shape in shapes]
    return np.array(rows, dtype=np.float32).reshape(-1, 7)
