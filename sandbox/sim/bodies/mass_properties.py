"""What a rigid body needs to know about its shape, in the shape's own frame."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from sandbox.io.meshes import load_mesh
from sandbox.scene import Box, Shape, Sphere
from sandbox.shapes import center_and_half_size
from sandbox.sim.timestep import Vector

_MESH_CONTACT_POINTS = 160


@dataclass(frozen=True)
class MassProperties:
    volume: float
    centroid: Vector
    gyration: Vector  # (3, 3): the inertia tensor about the centroid, per kilogram


def mass_properties(shape: Shape) -> MassProperties:
    _, half = center_and_half_size(shape)
    if isinstance(shape, Sphere):
        return MassProperties(
            4 / 3 * math.pi * shape.radius**3, np.zeros(3), 0.4 * shape.radius**2 * np.eye(3)
        )
    if isinstance(shape, Box):
        return MassProperties(float(8 * half.prod()), np.zeros(3), np.diag(half @ half - half**2) / 3)
    mesh = load_mesh(shape)
    corners = mesh.vertices[mesh.faces].astype(np.float64)
    volumes, sums = np.linalg.det(corners) / 6, corners.sum(axis=1)  # of tetrahedra from the origin
    volume = volumes.sum()
    centroid = volumes @ sums / (4 * volume)
    moments = np.einsum("n,nki,nkj->ij", volumes, corners, corners) + (volumes * sums.T) @ sums
    spread = moments / (20 * volume) - np.outer(centroid, centroid)
    return MassProperties(float(volume), centroid, np.trace(spread) * np.eye(3) - spread)


def contact_points(shape: Shape) -> Vector:
    """Points spread over the surface, extremes included. A sphere has just its centre."""
    _, half = center_and_half_size(shape)
    if isinstance(shape, Sphere):
        return np.zeros((1, 3))
    if isinstance(shape, Box):
        lattice = np.array(list(itertools.product(np.linspace(-1, 1, 5), repeat=3)))
        return lattice[np.abs(lattice).max(axis=1) == 1] * half
    mesh = load_mesh(shape)
    directions = np.array([step for step in itertools.product((-1, 0, 1), repeat=3) if any(step)])
    extremes = mesh.vertices[np.unique([(mesh.vertices @ direction).argmax() for direction in directions])]
    corners = mesh.vertices[mesh.faces[:: len(mesh.faces) // 2000 + 1]]
    middles = (corners + np.roll(corners, 1, axis=1)) / 2
    pool = np.concatenate([extremes, corners.reshape(-1, 3), middles.reshape(-1, 3), corners.mean(axis=1)])
    chosen, gaps, by_axis = [], np.full(len(pool), np.inf), np.ascontiguousarray(pool.T)
    for n in range(_MESH_CONTACT_POINTS):  # after the extremes, always the point furthest from the rest
        chosen.append(n if n < len(extremes) else int(gaps.argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(by_axis - by_axis[:, chosen[-1], None], axis=0))
    return pool[np.unique(chosen)].astype(np.float64)
