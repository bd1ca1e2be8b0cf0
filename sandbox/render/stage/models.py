"""Meshes as the shaders trace them: a tree and a distance field for each model, whatever its size."""

import contextlib
import functools
from collections.abc import Hashable
from typing import TYPE_CHECKING, NamedTuple

import moderngl
import numpy as np

from sandbox.errors import InputError
from sandbox.geometry.parts import Facets, parts_of, shaded_part
from sandbox.geometry.shapes import center_and_half_size
from sandbox.host.ready import Arrays, ready
from sandbox.particles import FloatArray
from sandbox.render.constants import MESH_FIELD_MARGIN, MESH_FIELD_SIDE, MESH_SHEET_BITS
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.targets import uneven
from sandbox.render.stage.bvh import build_bvh
from sandbox.scene import Mesh, ObstacleMesh, Scene

if TYPE_CHECKING:
    from sandbox.geometry.meshes import TriangleMesh

MESH_SHEET_WIDTH = 1 << MESH_SHEET_BITS


class Model(NamedTuple):
    """A file's triangles, one unit long, which obstacles of any size share."""

    mesh: Mesh
    version: Hashable  # makes an edited file a new model
    facets: Facets

    @classmethod
    def of(cls, obstacle: ObstacleMesh, facets: Facets | None = None) -> "Model":
        """Of its first part, unless another's facets are given."""
        from sandbox.geometry.meshes import mesh_identity, unit_model  # trimesh is slow to import

        mesh = unit_model(obstacle)[0]
        return cls(mesh, mesh_identity(mesh), facets or parts_of(obstacle)[0].facets)


def file_versions(scene: Scene) -> list[Hashable]:
    """It changes when a mesh's file is edited. A missing one is reported when it is drawn."""
    versions: list[Hashable] = []
    for mesh in (obstacle for obstacle in scene.obstacle if isinstance(obstacle, Mesh)):
        from sandbox.geometry.meshes import mesh_identity  # trimesh is slow to import

        with contextlib.suppress(InputError, OSError):
            versions.append(mesh_identity(mesh))
    return versions


class Built(NamedTuple):
    tree: FloatArray  # whole rows of the sheet
    leaves: int
    triangles: FloatArray  # corners, leaf by leaf
    distances: FloatArray


class Models(NamedTuple):
    trees: moderngl.Texture
    distances: moderngl.Texture3D
    rows: dict[Model, tuple[int, int, int]]  # its first row of the trees, its number of leaves, and its slot


def _resampled_distances(model: Model, triangles: FloatArray) -> FloatArray:
    """The mesh's distance field on a fixed grid [z, y, x] over its padded bounding box."""
    from sandbox.geometry.distance_field import mesh_distance_field
    from sandbox.geometry.gltf_glass import OPAQUE

    half = center_and_half_size(model.mesh)[1]
    reach = half + MESH_FIELD_MARGIN * half.max()
    steps = (np.arange(MESH_FIELD_SIDE) + 0.5) / MESH_FIELD_SIDE * 2 - 1
    points = np.stack(np.meshgrid(steps, steps, steps, indexing="ij")[::-1], axis=-1) * reach
    distances = mesh_distance_field(model.mesh).at(points)
    if model.facets.kind == OPAQUE:  # rays are marched through it, and must pass where the model is glass
        own = _distance_to(triangles[:, 0], points)
        # Just round its own triangles it is negative, unless the surface there is the glass's.
        margin = np.maximum(1 / MESH_FIELD_SIDE - (own - np.abs(distances)), 0)
        distances = np.maximum(distances, own - margin)
    return distances.astype(np.float32)


def _distance_to(corners: FloatArray, points: np.ndarray) -> np.ndarray:
    """Roughly, from the triangles of a model one unit long."""
    import trimesh
    from scipy.spatial import KDTree

    surface = trimesh.Trimesh(**trimesh.triangles.to_kwargs(corners), process=False)
    samples = trimesh.sample.sample_surface(surface, 10 * MESH_FIELD_SIDE**2, seed=0)[0]
    return KDTree(samples).query(points, eps=0.1)[0]


@functools.lru_cache(maxsize=16)
def built(model: Model) -> Built:
    """It needs no OpenGL, so any thread may call it ahead of time."""
    from sandbox.geometry.meshes import load_mesh

    def make() -> Arrays:
        tree, leaves = build_bvh(triangles := shaded_part(model.mesh, model.facets))
        return tree, np.array(leaves), _resampled_distances(model, triangles)

    is_plain = model.facets == Facets()  # as the built-in props are, whose trees are ready-made
    tree, leaves, distances = ready("tree", load_mesh(model.mesh).content, make) if is_plain else make()
    rows = np.pad(tree, ((0, -len(tree) % MESH_SHEET_WIDTH), (0, 0)))
    return Built(rows, int(leaves), tree[4 * leaves :, :3].reshape(-1, 6, 3)[:, :3], distances)


@stage("set-up")
def part_mesh(frame: Frame, model: Model) -> "TriangleMesh":
    from sandbox.geometry.facets import mesh_of_kind

    return mesh_of_kind(model.mesh, model.facets.kind)


@stage("set-up")
def uploaded(frame: Frame, models: tuple[Model, ...]) -> Models:
    parts, limits, side = [built(model) for model in models], frame.device.limits, MESH_FIELD_SIDE
    starts = np.cumsum([0, *(len(part.tree) // MESH_SHEET_WIDTH for part in parts)]).tolist()
    if max(uneven(starts[-1]), MESH_SHEET_WIDTH if parts else 0) > limits.image_side:
        raise InputError(f"obstacle: the meshes need textures wider than this driver's {limits.image_side}")
    if len(parts) > (most := limits.volume_side // side):
        raise InputError(f"obstacle: {len(parts)} different meshes, and this OpenGL driver can hold {most}")
    sheet = frame.target((min(MESH_SHEET_WIDTH, limits.image_side), uneven(starts[-1])), "trees")
    distances = frame.volume((side, side, side * max(len(parts), 1)), "distances", channels=1)
    if parts:
        sheet.texture.write(
            np.concatenate([part.tree for part in parts]), (0, 0, MESH_SHEET_WIDTH, starts[-1])
        )
        distances.volume.write(np.concatenate([part.distances for part in parts]))
    rows = {model: (starts[slot], parts[slot].leaves, slot) for slot, model in enumerate(models)}
    return Models(sheet.texture, distances.volume, rows)
