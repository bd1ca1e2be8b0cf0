"""The floor, the tank and the obstacles, as the uniforms that stage/solids.glsl traces rays against."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, NamedTuple

import moderngl
import numpy as np

from sandbox.errors import InputError
from sandbox.render.constants import MESH_FIELD_MARGIN, MESH_FIELD_SIDE, MESH_SHEET_BITS, METAL, PATTERNED
from sandbox.render.gl.bindings import Bindings
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.stage.atlas import Tile, lay_out
from sandbox.render.stage.bvh import build_bvh, shaded_triangles
from sandbox.render.stage.sets import Set, set_of
from sandbox.scene import UNPAINTED, Mesh, Obstacle, Scene
from sandbox.shapes import center_and_half_size, initial_poses, rotation_matrix

if TYPE_CHECKING:
    from sandbox.io.mesh_colors import MeshColors

MESH_SHEET_WIDTH = 1 << MESH_SHEET_BITS
TILES_ALONG_TANK = 16
_KINDS = ("sphere", "box", "mesh")


class Models(NamedTuple):
    trees: moderngl.Texture
    distances: moderngl.Texture3D
    rows: list[tuple[int, int]]  # each model's first row of the trees, and its number of leaves
    triangles: list[np.ndarray]  # each model's corners, leaf by leaf


class Meshes(Bindings):
    """For stage/mesh.glsl."""

    mesh_trees: moderngl.Texture
    mesh_distances: moderngl.Texture3D
    solid_mesh: np.ndarray


class Shapes(Bindings):
    """What stays the same for as long as the scene does. Arrays have a row per obstacle, and a spare one."""

    tank_size: tuple[float, float, float]
    tank_visible: bool
    floor_visible: bool
    scene_scale: float
    tile_size: float
    solid_half_size: np.ndarray
    solid_color: np.ndarray
    solid_look: np.ndarray
    place: Set
    meshes: Meshes | None


class Solids(Bindings):
    shapes: Shapes
    solid_center: np.ndarray
    solid_axes: np.ndarray


def by_kind(scene: Scene) -> list[tuple[int, Obstacle]]:
    """Obstacles with their index in the scene, in the order of the shaders' arrays."""
    return sorted(enumerate(scene.obstacle), key=lambda item: _KINDS.index(item[1].shape))


def model_of(obstacle: Mesh) -> Mesh:
    """Its triangles alone, which obstacles with the same file and scale share."""
    return Mesh(file=obstacle.file, scale=obstacle.scale)


def own_colors(obstacle: Obstacle) -> "MeshColors | None":
    """A mesh's file's, unless the scene paints it."""
    if not isinstance(obstacle, Mesh) or obstacle.color != UNPAINTED or obstacle.unlit:
        return None
    from sandbox.io.mesh_colors import mesh_colors

    return mesh_colors(obstacle)


def is_patterned(obstacle: Obstacle) -> bool:
    return not obstacle.unlit and (obstacle.finish != "plain" or own_colors(obstacle) is not None)


def _mean_color(obstacle: Obstacle) -> tuple[float, ...]:
    return tuple(own.mean) if (own := own_colors(obstacle)) else obstacle.color


def _look(obstacle: Obstacle, tile: Tile) -> tuple[float, ...]:
    """As stage/hit.glsl has it."""
    flags = METAL * obstacle.metal + PATTERNED * is_patterned(obstacle)
    return *tile[:2], -tile[2] if isinstance(obstacle, Mesh) else tile[2], obstacle.roughness + flags


def _padded(rows: list, *shape: int) -> np.ndarray:
    array = np.zeros((len(rows) + 1, *shape), np.float32)  # GLSL has no empty arrays
    array[: len(rows)] = np.reshape(rows, (len(rows), *shape))
    return array


def _resampled_distances(mesh: Mesh) -> np.ndarray:
    """The mesh's distance field on a fixed grid [z, y, x] over its padded bounding box."""
    from scipy.ndimage import map_coordinates

    from sandbox.distance_field import mesh_distance_field

    source = mesh_distance_field(mesh)
    half = center_and_half_size(mesh)[1]
    reach = half + MESH_FIELD_MARGIN * half.max()
    steps = (np.arange(MESH_FIELD_SIDE) + 0.5) / MESH_FIELD_SIDE * 2 - 1
    points = np.stack(np.meshgrid(steps, steps, steps, indexing="ij")[::-1], axis=-1) * reach
    index = (points - source.origin) / source.spacing
    beyond = np.linalg.norm(index - np.clip(index, 0, np.array(source.values.shape) - 1), axis=-1)
    values = map_coordinates(source.values, np.moveaxis(index, -1, 0), order=1, mode="nearest")
    return (values + beyond * source.spacing).astype(np.float32)


@stage("set-up")
def models_of(frame: Frame, meshes: tuple[Mesh, ...], versions: tuple[Hashable, ...]) -> Models:
    """`versions` makes an edited file a new mesh."""
    from sandbox.io.meshes import load_mesh

    trees, rows, triangles, start = [], [], [], 0
    for mesh in map(load_mesh, meshes):
        tree, leaves = build_bvh(shaded_triangles(mesh.vertices, mesh.faces))
        trees.append(np.pad(tree, ((0, -len(tree) % MESH_SHEET_WIDTH), (0, 0))))
        triangles.append(tree[4 * leaves :, :3].reshape(-1, 6, 3)[:, :3])
        rows.append((start, leaves))
        start += len(trees[-1]) // MESH_SHEET_WIDTH
    limits = frame.device.limits
    if max(start, MESH_SHEET_WIDTH) > limits.image_side:
        raise InputError(f"obstacle: the meshes need textures wider than this driver's {limits.image_side}")
    if len(meshes) > (most := limits.volume_side // MESH_FIELD_SIDE):
        raise InputError(f"obstacle: {len(meshes)} different meshes, and this OpenGL driver can hold {most}")
    sheet = frame.target((MESH_SHEET_WIDTH, start), "trees")
    sheet.texture.write(np.concatenate(trees))
    side = MESH_FIELD_SIDE
    distances = frame.volume((side, side, side * len(meshes)), "distances", channels=1)
    distances.volume.write(np.concatenate([_resampled_distances(mesh) for mesh in meshes]))
    return Models(sheet.texture, distances.volume, rows, triangles)


@stage("set-up")
def mesh_versions(frame: Frame) -> dict[Mesh, Hashable]:
    """Each distinct model, with its file's identity as it stood when the scene was set."""
    from sandbox.io.meshes import mesh_identity

    return {model_of(o): mesh_identity(o) for o in frame.scene.obstacle if isinstance(o, Mesh)}


@stage("set-up")
def shapes(frame: Frame) -> Shapes:
    scene = frame.scene
    obstacles = [obstacle for _, obstacle in by_kind(scene)]
    ends = np.cumsum([sum(obstacle.shape == kind for obstacle in obstacles) for kind in _KINDS])
    meshes = None
    if used := [model_of(o) for o in obstacles if isinstance(o, Mesh)]:
        distinct = tuple(mesh_versions(frame))
        models = models_of(frame, distinct, tuple(mesh_versions(frame).values()))
        rows = [(0, 0, 0)] * ends[1] + [(*models.rows[slot], slot) for slot in map(distinct.index, used)]
        meshes = Meshes(
            mesh_trees=models.trees,
            mesh_distances=models.distances,
            solid_mesh=_padded(rows, 3),
            defines=["MESHES"],
        )
    place = set_of(scene)
    is_glossy = (
        any(o.roughness < 1 and not o.unlit for o in obstacles)
        or len(place.pipe_run) + len(place.grate_area) > 2
    )
    return Shapes(
        tank_size=scene.tank.size,
        tank_visible=scene.tank.visible,
        floor_visible=scene.environment.floor,
        scene_scale=max(scene.tank.size),
        tile_size=max(scene.tank.size[0], scene.tank.size[2]) / TILES_ALONG_TANK,
        solid_half_size=_padded([center_and_half_size(obstacle)[1] for obstacle in obstacles], 3),
        solid_color=_padded([(*_mean_color(obstacle), obstacle.unlit) for obstacle in obstacles], 4),
        solid_look=_padded(list(map(_look, obstacles, lay_out(obstacles, max(scene.tank.size)))), 4),
        place=place,
        meshes=meshes,
        defines=[f"SOLID_ENDS {', '.join(map(str, ends))}", *["GLOSS"] * is_glossy],
    )


@stage("set-up")
def solids(frame: Frame) -> Solids:
    scene = frame.scene
    poses = np.frombuffer(frame.read("poses"), np.float32).reshape(-1, 7)
    if len(poses) != len(scene.obstacle):  # particles from another solver, or from another scene
        poses = initial_poses(scene.obstacle)
    poses = poses[[index for index, _ in by_kind(scene)]]
    return Solids(
        shapes=shapes(frame),
        solid_center=_padded([pose[:3] for pose in poses], 3),
        solid_axes=_padded([rotation_matrix(pose[3:]).T for pose in poses], 3, 3),
    )


def tracing_lookups(frame: Frame) -> int:
    """The work of tracing one ray against the solids and lighting what it hits, in texture lookups."""
    return 8 + sum(64 if isinstance(obstacle, Mesh) else 1 for obstacle in frame.scene.obstacle)
