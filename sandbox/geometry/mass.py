"""A shape's volume, centre of mass and inertia, in its own frame."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sandbox.geometry.shapes import center_and_half_size, round_axes, share_of_box
from sandbox.scene import Mesh, Obstacle, Shape

Array = NDArray[np.float64]


@dataclass(frozen=True)
class MassProperties:
    """Of an even body."""

    volume: float
    centroid: Array
    gyration: Array  # (3, 3): the inertia tensor about the centroid, per kilogram


def mass_properties(shape: Shape) -> MassProperties:
    if isinstance(shape, Mesh):
        volume, first, second = _moments(shape)
        centroid = first / volume
        spread = second / volume - np.outer(centroid, centroid)
    else:
        half, is_round = center_and_half_size(shape)[1], round_axes(shape)
        volume, centroid = float(8 * half.prod()) * share_of_box(shape), np.zeros(3)
        # Across a ball of n dimensions, the mean of a coordinate's square is r^2 / (n + 2).
        spread = np.diag(half**2 / (np.where(is_round, is_round.sum(), 1) + 2))
    return MassProperties(volume, centroid, np.trace(spread) * np.eye(3) - spread)


def center_of_mass(obstacle: Obstacle) -> Array:
    """The point that it turns about. One that is not free turns about the centre of its box."""
    if obstacle.density is None:
        return np.zeros(3)
    return mass_properties(obstacle).centroid + obstacle.center_of_mass


def _moments(shape: Mesh) -> tuple[float, Array, Array]:
    """The integrals of 1, of x and of x x' over the solid, as sums over cones from the origin to its skin."""
    from sandbox.geometry.meshes import load_mesh  # trimesh is slow to import
    from sandbox.geometry.skin import sampled_skin

    if skin := sampled_skin(shape):
        points = skin.points
        volumes = np.einsum("ni,ni->n", points, skin.areas) / 3
        return float(volumes.sum()), 3 / 4 * volumes @ points, 3 / 5 * (volumes * points.T) @ points
    mesh = load_mesh(shape)
    corners = mesh.vertices[mesh.faces].astype(np.float64)
    volumes, sums = np.linalg.det(corners) / 6, corners.sum(axis=1)
    second = np.einsum("n,nki,nkj->ij", volumes, corners, corners) + (volumes * sums.T) @ sums
    return float(volumes.sum()), volumes @ sums / 4, second / 20
