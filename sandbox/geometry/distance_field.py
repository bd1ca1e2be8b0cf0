"""A mesh as a grid of signed distances, for the solver's collisions and the renderer's rays."""

import functools
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sandbox.geometry.meshes import Points, TriangleMesh, load_mesh, mesh_identity, unit_model
from sandbox.geometry.shapes import center_and_half_size, primitive_distance, quaternion, rotation_matrix
from sandbox.geometry.skin import crossings, expand
from sandbox.host.reading import naming
from sandbox.host.ready import Arrays, ready
from sandbox.scene import Mesh, Shape

_SAMPLES_ALONG = 56  # the longest side, at the least
_SAMPLES_THROUGH = 2.5  # a wall of the mesh's mean thickness, where _MOST_SAMPLES allows
_MOST_SAMPLES = 1_500_000
_MARGIN = 3  # samples beyond the bounding box
_BAND = 2  # samples either side of the surface, within which distance is measured to the triangles themselves
_CANDIDATES = 3  # triangles tried for each sample in the band
_CORNER = 2.15  # radii from a ball in a box to its corner: the root of 3, and a little for the sampling
_CACHED = 64


@dataclass(frozen=True, eq=False)
class DistanceField:
    values: NDArray[np.float32]  # [x, y, z], in metres; negative inside
    origin: Points  # where sample [0, 0, 0] is, in the shape's own frame
    spacing: float
    thickness: float  # twice the volume over the area: a wall's thickness, or a rod's radius

    def at(self, points: Points) -> Points:
        """For (..., 3) points in the shape's own frame. Beyond the samples it is too large, if anything."""
        from scipy.ndimage import map_coordinates  # slow to import

        index = (points - self.origin) / self.spacing
        beyond = np.linalg.norm(index - np.clip(index, 0, np.array(self.values.shape) - 1), axis=-1)
        values = map_coordinates(self.values, np.moveaxis(index, -1, 0), order=1, mode="nearest")
        return values + beyond * self.spacing


def mesh_distance_field(shape: Mesh) -> DistanceField:
    """The result is shared between calls, and read-only."""
    model, size = unit_model(shape)
    with naming(shape.file):
        return _at_size(model, mesh_identity(model), size)


def signed_distance(shape: Shape, points: Points) -> Points:
    """From (..., 3) points in the world; negative inside."""
    local = (points - center_and_half_size(shape)[0]) @ rotation_matrix(quaternion(shape.rotation))
    if isinstance(shape, Mesh):
        return mesh_distance_field(shape).at(local)
    return primitive_distance(shape, local)


@functools.lru_cache(maxsize=_CACHED)
def has_thin_part(field: DistanceField, thickness: float) -> bool:
    """Whether any of it lies further than a box's corner would from all the balls that thick within it."""
    from scipy.ndimage import distance_transform_edt  # slow to import

    if not (centers := field.values <= -thickness / 2).any():
        return True
    furthest = field.spacing * distance_transform_edt(~centers)[field.values < 0].max()
    return bool(furthest > _CORNER * thickness / 2)


@functools.lru_cache(maxsize=_CACHED)
def _at_size(model: Mesh, version: Hashable, size: float) -> DistanceField:
    unit = _of_model(model, version)
    values = unit.values * np.float32(size)
    values.flags.writeable = False
    return DistanceField(values, unit.origin * size, unit.spacing * size, unit.thickness * size)


@functools.lru_cache(maxsize=_CACHED)
def _of_model(model: Mesh, version: Hashable) -> DistanceField:
    mesh = load_mesh(model)
    values, origin, (spacing, thickness) = ready("field", mesh.content, lambda: _build(mesh), __file__)
    values.flags.writeable = False
    return DistanceField(values, origin, float(spacing), float(thickness))


def _build(mesh: TriangleMesh) -> Arrays:
    corners = mesh.vertices[mesh.faces].astype(np.float64)
    size, thickness = 2 * mesh.half_size, mesh.thickness
    spacing = float(max(min(size.max() / _SAMPLES_ALONG, thickness / _SAMPLES_THROUGH), size.max() / 1000))
    while (counts := np.ceil(size / spacing).astype(int) + 2 * _MARGIN + 1).prod() > _MOST_SAMPLES:
        spacing *= 1.05
    origin = -spacing * (counts - 1) / 2
    corners = (corners - origin) / spacing
    distance = _unsigned_distance(corners, tuple(counts))
    values = np.where(_winding_number(corners, tuple(counts)) != 0, -distance, distance)
    # A wall thinner than the samples could slip between them, so it is made just thick enough not to.
    values = (values * spacing - max(0.0, spacing - thickness / 2) * (thickness < spacing)).astype(np.float32)
    return values, origin, np.array([spacing, thickness])


def _winding_number(corners: Points, counts: tuple[int, ...]) -> NDArray[np.int32]:
    """Counts signed crossings along each row of samples in z, so overlapping shells make one solid."""
    found, steps = crossings(corners), np.zeros(counts, np.int32)
    np.add.at(steps, (*found.rays.T, np.ceil(found.depths).astype(int)), found.signs)
    return np.cumsum(steps, axis=2, dtype=np.int32)


def _surface_points(corners: Points) -> tuple[Points, NDArray[np.intp]]:
    """Points on the triangles, under a sample apart, and the triangle that each is on."""
    edges = np.linalg.norm(np.roll(corners, -1, axis=1) - np.roll(corners, 1, axis=1), axis=2)
    turned = (edges.argmin(axis=1)[:, None] + np.arange(3)) % 3  # the shortest edge is opposite `tip`
    tip, left, right = np.moveaxis(np.take_along_axis(corners, turned[:, :, None], axis=1), 1, 0)
    along, across = (np.floor(1.5 * length).astype(int) + 1 for length in (edges.max(1), edges.min(1)))
    points, faces = [], []
    for face, n in expand(along * across):
        u = ((n // across[face] + 0.5) / along[face])[:, None]
        v = ((n % across[face] + 0.5) / across[face])[:, None]
        point = (1 - u) * tip[face] + u * ((1 - v) * left[face] + v * right[face])
        _, spread = np.unique((3 * point).astype(np.int64) @ [1 << 40, 1 << 20, 1], return_index=True)
        points.append(point[spread])
        faces.append(face[spread])
    return np.concatenate(points), np.concatenate(faces)


def _nearest_on_triangles(corners: Points, points: NDArray[Any]) -> Points:
    """The nearest of: the point dropped on the plane, if that is inside; the nearest on each edge."""
    edges, offsets = np.roll(corners, -1, axis=1) - corners, points[:, None] - corners
    along = np.einsum("nij,nij->ni", offsets, edges) / np.einsum("nij,nij->ni", edges, edges).clip(1e-30)
    gaps = offsets - along.clip(0, 1)[:, :, None] * edges
    gap = gaps[np.arange(len(points)), np.einsum("nij,nij->ni", gaps, gaps).argmin(axis=1)]
    normal = np.cross(edges[:, 0], edges[:, 1])
    over = (np.einsum("nij,nj->ni", np.cross(edges, offsets), normal) > 0).all(axis=1)
    height = np.einsum("nj,nj->n", offsets[:, 0], normal) / np.einsum("nj,nj->n", normal, normal).clip(1e-30)
    return points - np.where(over[:, None], height[:, None] * normal, gap)


def _unsigned_distance(corners: Points, counts: tuple[int, ...]) -> Points:
    from scipy import ndimage  # slow to import
    from scipy.spatial import KDTree

    points, faces = _surface_points(corners)
    touched = np.zeros(counts, bool)
    touched[tuple(np.rint(points).astype(int).T)] = True
    reach, nearest_touched = ndimage.distance_transform_edt(~touched, return_indices=True)
    band = np.argwhere(reach <= _BAND)
    _, candidates = KDTree(points).query(band, k=min(_CANDIDATES, len(points)))
    tries = np.array([_nearest_on_triangles(corners[faces[column]], band) for column in candidates.T])
    best = tries[np.linalg.norm(tries - band, axis=2).argmin(axis=0), np.arange(len(band))]

    # Further out, a sample borrows the surface point of the touched sample nearest to it.
    feet = np.zeros((3, *counts), np.float32)
    feet[:, *band.T] = best.T
    borrowed = feet[:, *nearest_touched]
    borrowed[:, *band.T] = best.T
    return np.linalg.norm(borrowed - np.indices(counts, np.float32), axis=0)
