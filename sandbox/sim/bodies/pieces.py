"""Cuts a mesh into convex pieces, which is how the contact engine takes a hollow or concave body.

The space round it is cut by planes again and again, until the hull of the solid in each part lies close to
the solid. The hulls' corners come from the triangles themselves, and the first cuts follow the large flat
faces. So a floor stays flat from piece to piece.
"""

import functools
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sandbox.geometry.distance_field import DistanceField, mesh_distance_field
from sandbox.geometry.meshes import TriangleMesh, load_mesh, mesh_identity, unit_model
from sandbox.geometry.shapes import Vector, box_corners
from sandbox.host.ready import Arrays, ready
from sandbox.scene import Mesh
from sandbox.sim.bodies.hulls import hull_of, outermost, quads, thinned
from sandbox.sim.bodies.patches import vector_areas

_TOLERANCE = 0.6  # in samples of the distance field: how far a hull may stand off the solid
_SMALLEST = 3  # samples along a part's longest side
_LARGE_FACE = 0.02  # of the whole surface. With less, the facets of a round wall cut it into slow slivers.
_LEVEL = 2e-5  # of the mesh's size: a point this near a plane is in it
_NUDGE = 1e-4  # of the way from a part's corner to its middle: there it is asked whether the corner is solid


class _Part(NamedTuple):
    """A convex part of space."""

    corners: Vector
    triangles: Vector  # (F, 3, 3): what lies in it of the mesh's
    planes: NDArray[np.intp]  # for each triangle, the large flat face that it is part of, or -1
    middle: Vector  # a point well within it
    winding: int  # of the mesh round that point


def convex_pieces(shape: Mesh) -> list[Vector]:
    """Each one's corners, in the shape's own frame."""
    model, size = unit_model(shape)
    return [size * piece for piece in _of_model(model, mesh_identity(model))]


@functools.lru_cache(maxsize=64)
def _of_model(model: Mesh, version: Hashable) -> list[Vector]:
    def build() -> Arrays:
        pieces = _pieces_of(load_mesh(model), mesh_distance_field(model))
        return np.concatenate(pieces).astype(np.float32), np.cumsum([len(piece) for piece in pieces])

    corners, ends = ready("pieces", load_mesh(model).content, build, __file__)
    return np.split(corners.astype(float), ends[:-1])


def _pieces_of(mesh: TriangleMesh, field: DistanceField) -> list[Vector]:
    from scipy.spatial import KDTree  # slow to import

    vertices, half = mesh.vertices.astype(float), mesh.half_size + field.spacing
    least = _LARGE_FACE * np.linalg.norm(vector_areas(vertices[mesh.faces]), axis=1).sum()
    planes, plane_of = _large_faces(vertices[mesh.faces], least)
    outer = KDTree(hull_of(vertices)[0])
    whole = _Part(box_corners(-half, half), vertices[mesh.faces], plane_of, half * (0.31, 1, 0.17), 0)
    parts, pieces = [whole], []
    while parts:
        part = parts.pop()
        nudged = part.corners + _NUDGE * (part.middle - part.corners)
        points, _ = hull_of(np.r_[part.triangles.reshape(-1, 3), part.corners[_windings(part, nudged) != 0]])
        if not len(points):
            continue
        few, faces = outermost(points), planes[np.unique(part.planes[part.planes >= 0])]
        if (plane := _next_cut(points, few, faces, field)) is not None:
            parts += filter(None, (_beneath(part, plane), _beneath(part, -plane)))
        else:
            is_outer = np.isfinite(outer.query(points, distance_upper_bound=2 * _LEVEL)[0])
            is_flat = (np.abs(points @ faces[:, :3].T - faces[:, 3]) < 2 * _LEVEL).any(axis=1)
            piece = thinned(points, is_outer | is_flat)
            pieces += [piece, *_tiles(piece, least, field)]
    return pieces


def _tiles(piece: Vector, least: float, field: DistanceField) -> Iterator[Vector]:
    """Pyramids within it, whose bases pave each large face that is in the open."""
    corners, faces = hull_of(piece)
    triangles = corners[faces]
    planes, plane_of = _large_faces(triangles, least)
    for number, normal in enumerate(planes[:, :3]):
        face = np.unique(triangles[plane_of == number].reshape(-1, 3), axis=0)
        if len(face) > 4 and field.at(face.mean(axis=0, keepdims=True) + field.spacing * normal)[0] > 0:
            yield from (np.r_[quad, [piece.mean(axis=0)]] for quad in quads(face, normal))


def _large_faces(triangles: Vector, least: float) -> tuple[Vector, NDArray[np.intp]]:
    """Their planes, the largest first, as rows of an outward normal and a height; and each triangle's."""
    normals = vector_areas(triangles)
    areas = np.linalg.norm(normals, axis=1)
    normals /= areas.clip(1e-300)[:, None]
    own = np.c_[normals, np.einsum("ni,ni->n", normals, triangles[:, 0])]
    # Rounding finds the candidates. It may part a face's triangles, so each candidate then gathers its own.
    group = np.unique(np.rint(own / (50 * _LEVEL)).astype(int), axis=0, return_inverse=True)[1].ravel()
    totals = np.bincount(group, areas)
    planes: list[Vector] = []
    plane_of = np.full(len(triangles), -1)
    for candidate in np.argsort(-totals)[: np.count_nonzero(totals > least / 4)]:
        plane = np.average(own[group == candidate], axis=0, weights=areas[group == candidate])
        facing = np.flatnonzero((normals @ plane[:3] > 0.99) & (plane_of < 0))
        members = facing[np.abs(_heights(triangles[facing], plane)).max(axis=1) < _LEVEL]
        if areas[members].sum() > least:
            plane_of[members] = len(planes)
            planes.append(plane)
    return np.reshape(planes, (-1, 4)), plane_of


def _next_cut(hull: Vector, few: Vector, faces: Vector, field: DistanceField) -> Vector | None:
    """Along a large face that the hull would cover; or else across the middle, if the hull stands off."""
    for plane in faces:
        if _heights(hull, plane).max() > _LEVEL:
            return plane
    low, high = hull.min(axis=0), hull.max(axis=0)
    axis = int(np.argmax(high - low))
    if high[axis] - low[axis] <= _SMALLEST * field.spacing:
        return None
    first, second = np.triu_indices(len(few), 1)
    probes = np.concatenate([share * few[first] + (1 - share) * few[second] for share in (0.25, 0.5, 0.75)])
    is_close = field.at(probes).max() < _TOLERANCE * field.spacing
    return None if is_close else np.r_[np.eye(3)[axis], (low[axis] + high[axis]) / 2]


def _heights(points: Vector, plane: Vector) -> Vector:
    return points @ plane[:3] - plane[3]


def _beneath(part: _Part, plane: Vector) -> _Part | None:
    """None if there is no room."""
    heights = _heights(part.corners, plane)
    below, above = np.nonzero((heights < 0)[:, None] & (heights >= 0))
    cuts = _at_zero(part.corners[below], part.corners[above], heights[below], heights[above])
    if not len(corners := hull_of(np.r_[part.corners[heights < 0], cuts])[0]):
        return None
    # Uneven weights keep it out of the planes of a symmetric mesh.
    middle = np.average(corners, axis=0, weights=2 + np.sin(np.arange(1, len(corners) + 1)))
    triangles, sources = _clipped(part.triangles, plane)
    return _Part(corners, triangles, part.planes[sources], middle, int(_windings(part, middle[None])[0]))


def _clipped(triangles: Vector, plane: Vector) -> tuple[Vector, NDArray[np.intp]]:
    """What lies beneath the plane, and the triangle that each bit came from."""
    heights = _heights(triangles, plane)
    is_level = np.abs(heights) < _LEVEL
    triangles = triangles - (heights * is_level)[:, :, None] * plane[:3]
    heights[is_level] = 0
    whole = np.flatnonzero((heights.min(axis=1) < 0) & (heights.max(axis=1) <= 0))
    cut = np.flatnonzero((heights.min(axis=1) < 0) & (heights.max(axis=1) > 0))
    is_under = heights[cut] < 0
    keeps_tip = is_under.sum(axis=1) == 1  # `tip` is the corner that is alone on its side
    order = ((is_under == keeps_tip[:, None]).argmax(axis=1) + np.arange(3)[:, None]) % 3
    (tip, left, right), (at_tip, at_left, at_right) = triangles[cut, order], heights[cut, order]
    on_left, on_right = _at_zero(tip, left, at_tip, at_left), _at_zero(tip, right, at_tip, at_right)
    bits = (
        np.stack([tip, on_left, on_right], axis=1)[keeps_tip],
        np.stack([on_left, left, right], axis=1)[~keeps_tip],
        np.stack([on_left, right, on_right], axis=1)[~keeps_tip],
    )
    sources = np.r_[whole, cut[keeps_tip], cut[~keeps_tip], cut[~keeps_tip]]
    return np.concatenate([triangles[whole], *bits]), sources


def _at_zero(start: Vector, end: Vector, from_height: Vector, to_height: Vector) -> Vector:
    return start + (from_height / (from_height - to_height))[:, None] * (end - start)


def _windings(part: _Part, points: Vector) -> NDArray[np.intp]:
    """Round points within it, from the triangles that are crossed on the way from its middle."""
    a, b, c = np.moveaxis(part.triangles - part.middle, 1, 0)
    sides = np.cross(b, c), np.cross(c, a), np.cross(a, b)
    volumes = np.einsum("ni,ni->n", a, sides[0])  # positive where the triangle faces away
    found = []
    for way in points - part.middle:
        weights = np.array([side @ way for side in sides]) * np.sign(volumes)
        is_crossed = (weights > 0).all(axis=0) & (weights.sum(axis=0) > np.abs(volumes))
        found.append(part.winding - int(np.sign(volumes[is_crossed]).sum()))
    return np.array(found)
