"""A mesh's triangles as they are drawn: those of one kind of material, and the normals to shade them with."""

import functools
import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sandbox.geometry.gltf_glass import OPAQUE, glazing_of
from sandbox.geometry.meshes import (
    TriangleMesh,
    as_loaded,
    file_normals,
    load_mesh,
    mesh_identity,
    unit_model,
)
from sandbox.geometry.watertight import Points, welded
from sandbox.scene import Mesh


def _nearest(corners: Points, triangles: NDArray[Any]) -> NDArray[np.intp]:
    """Loading welds, turns and thickens a file's triangles, so each is found again by its place and shape."""
    from scipy.spatial import KDTree  # slow to import

    known, wanted = (np.sort(each, axis=1).reshape(-1, 9) for each in (corners, triangles))
    return KDTree(known).query(wanted)[1]


@functools.lru_cache(maxsize=16)
def _kinds(model: Mesh, version: Hashable) -> NDArray[np.intp]:
    mesh, glazing = load_mesh(model), glazing_of(model)
    assert glazing is not None
    return glazing.kinds[_nearest(as_loaded(model, glazing.corners), mesh.vertices[mesh.faces])]


def mesh_of_kind(shape: Mesh, kind: int | None) -> TriangleMesh:
    """In the frame of the whole, which None stands for. Kinds are numbered as `Glazing` has them."""
    mesh = load_mesh(shape)
    if kind is None or (glazing := glazing_of(shape)) is None:
        return mesh
    if kind == OPAQUE or glazing.glasses[kind].is_solid:
        model = unit_model(shape)[0]
        return replace(mesh, faces=mesh.faces[_kinds(model, mesh_identity(model)) == kind])
    # A thin wall is the file's own surface, neither closed nor thickened.
    corners = as_loaded(shape, glazing.corners[glazing.kinds == kind]).reshape(-1, 3)
    vertices, faces = welded(corners, np.arange(len(corners)).reshape(-1, 3))
    is_inside_out = np.linalg.det(vertices[faces]).sum() < 0
    return replace(
        mesh, vertices=vertices.astype(np.float32), faces=faces[:, ::-1] if is_inside_out else faces
    )


def with_own_normals(shape: Mesh, triangles: NDArray[np.float32], crease_angle: float) -> NDArray[np.float32]:
    """For what `shaded_triangles` gives.

    A file's normal that leans from its facet by more than the crease angle was averaged over a sharp edge,
    and is not used.
    """
    corners, normals = file_normals(shape)
    faces = _nearest(corners, triangles[:, 0])
    order = np.linalg.norm(triangles[:, 0, :, None] - corners[faces][:, None], axis=-1).argmin(axis=2)
    own, flat = normals[faces[:, None], order], np.cross(*np.diff(triangles[:, 0], axis=1).swapaxes(0, 1))
    with np.errstate(invalid="ignore"):
        own, flat = (each / np.linalg.norm(each, axis=-1, keepdims=True) for each in (own, flat))
    cosines = np.einsum("nij,nj->ni", own, flat)[..., None]
    is_sound = np.abs(cosines) > math.cos(math.radians(crease_angle))
    shaded = np.where(is_sound, own * np.sign(cosines), triangles[:, 1])
    return np.stack([triangles[:, 0], shaded], axis=1, dtype=np.float32)
