"""The surface that a mesh shows to the liquid, which leaves out what its parts bury in each other.

A point is in the solid if the triangles wind round it at all. Rays are cast through the mesh along three
axes, and the skin is where they enter and leave the solid. Each ray leaves as often as it enters, so the
skin is closed, and an even pressure on it adds up to nothing.
"""

import functools
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sandbox.geometry.meshes import Points, TriangleMesh, load_mesh, mesh_identity, unit_model
from sandbox.geometry.shapes import quaternion, rotation_matrix
from sandbox.host.ready import Arrays, ready
from sandbox.scene import Mesh

Indices = NDArray[np.intp]

_CROSSINGS = 200_000  # roughly, of all the rays with the triangles
_ASKEW = rotation_matrix(quaternion((31.7, 23.3, 41.9)))  # so that no flat wall lies along the rays
_TOUCHING = 1e-5  # of the mesh's size: faces this close have nothing between them
_NEGLIGIBLE = 1e-3  # the share of the crossings that may be buried, in a mesh whose triangles are its skin
_BATCH = 500_000  # bounds the memory of the temporaries
# Rays are cast this far off the lattice's lines, in its steps, so that none runs exactly through an edge.
_RAY_OFFSET = np.array([1.4142e-4, 1.7320e-4])


class Skin(NamedTuple):
    """In the shape's own frame."""

    points: Points
    areas: Points  # outwards along each point's ray, and as long as the area that a ray stands for
    normals: Points  # outwards from each point's triangle, at any length


class Crossings(NamedTuple):
    rays: Indices  # (N, 2): the x and y of each one's ray
    depths: Points
    faces: Indices
    signs: Indices  # 1 where the triangle faces along the ray, and -1 where it faces against it


def sampled_skin(shape: Mesh) -> Skin | None:
    """None if nothing is buried, so that the triangles themselves are the skin."""
    model, size = unit_model(shape)
    points, areas, normals = _of_model(model, mesh_identity(model))
    return Skin(size * points.astype(float), size**2 * areas.astype(float), normals) if len(points) else None


@functools.lru_cache(maxsize=16)
def _of_model(model: Mesh, version: Hashable) -> Arrays:
    mesh = load_mesh(model)
    return ready("skin", mesh.content, lambda: _build(mesh), __file__)


def _build(mesh: TriangleMesh) -> Arrays:
    corners = mesh.vertices[mesh.faces].astype(np.float64)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    pitch = np.sqrt(np.abs(normals @ _ASKEW.T).sum() / 2 / _CROSSINGS)
    samples, plain, total = [], 0, 0
    for axes in (np.roll(_ASKEW, turn, axis=0) for turn in range(3)):
        found = crossings(corners @ axes.T / pitch)
        # Of faces that touch, the one that is entered comes first.
        order = np.lexsort((found.depths + found.signs * _TOUCHING / pitch, *found.rays.T))
        rays, depths, faces, signs = (each[order] for each in found)
        after = -np.cumsum(signs)  # the winding number, which each ray brings back to zero
        before = after + signs
        leaves = (before != 0).astype(int) - (after != 0)
        shown = leaves != 0
        points = pitch * np.c_[rays + _RAY_OFFSET, depths] @ axes
        outward = normals[faces] * (signs * leaves)[:, None]
        samples.append(np.stack([points, pitch**2 * np.outer(leaves, axes[2]), outward])[:, shown])
        plain, total = plain + int(np.count_nonzero(leaves == signs)), total + len(signs)
    is_own_skin = plain >= (1 - _NEGLIGIBLE) * total
    return list(np.zeros((3, 0, 3)) if is_own_skin else np.concatenate(samples, axis=1).astype(np.float32))


def expand(counts: Indices) -> Iterator[tuple[Indices, Indices]]:
    """Every (i, j) with j < counts[i], in batches."""
    ends = np.cumsum(counts)
    for first in range(0, int(ends[-1]), _BATCH):
        flat = np.arange(first, min(first + _BATCH, ends[-1]))
        owner = np.searchsorted(ends, flat, side="right")
        yield owner, flat - (ends - counts)[owner]


def crossings(corners: Points) -> Crossings:
    """Where rays along z, through every whole x and y, meet these (F, 3, 3) triangles."""
    flat = corners - (*_RAY_OFFSET, 0)
    signs = np.sign(np.cross(flat[:, 1] - flat[:, 0], flat[:, 2] - flat[:, 0])[:, 2]).astype(np.intp)
    ordered = np.take_along_axis(flat, flat[:, :, :1].argsort(axis=1), axis=1)
    first, end = np.ceil(ordered[:, ::2, 0]).astype(np.intp).T
    found = [(np.empty((0, 2), np.intp), np.empty(0), np.empty(0, np.intp))]
    for face, n in expand(end - first):
        # The plane at this x cuts the triangle from its longest edge along x to one of the other two.
        x, (left, middle, right) = first[face] + n, np.moveaxis(ordered[face], 1, 0)
        is_early = (x < middle[:, 0])[:, None]
        one = _at_x(left, right, x)
        other = _at_x(np.where(is_early, left, middle), np.where(is_early, middle, right), x)
        low, high = np.sort(np.ceil([one[:, 1], other[:, 1]]).astype(np.intp), axis=0)
        for cut, m in expand(high - low):
            y, (_, from_y, from_z), (_, to_y, to_z) = low[cut] + m, one[cut].T, other[cut].T
            depths = from_z + (y - from_y) / (to_y - from_y) * (to_z - from_z)
            found.append((np.c_[x[cut], y], depths, face[cut]))
    rays, depths, faces = map(np.concatenate, zip(*found, strict=True))
    return Crossings(rays, depths, faces, signs[faces])


def _at_x(start: Points, end: Points, x: Indices) -> Points:
    return start + ((x - start[:, 0]) / (end[:, 0] - start[:, 0]))[:, None] * (end - start)
