"""The drawn surface as triangles: marching cubes on the field, less the obstacles, with its drops."""

from typing import NamedTuple

import moderngl
import numpy as np
from numpy.typing import NDArray

from sandbox.geometry.shapes import Vector
from sandbox.particles import FloatArray, Particles
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.liquid.extent import MAX_VOXELS, Voxels, extent
from sandbox.render.liquid.field import field_with
from sandbox.render.liquid.sharp_field import drop_cells
from sandbox.render.stage.solids import solids
from sandbox.surface import Surface, enclosed_volume

# A row of vertices this near to each wall, in voxels, keeps the wall's normal off the surface.
_CREASE = 0.02
_OFF_THE_NODES = 0.01  # of a voxel: the least distance at a node, so that no two vertices coincide
_SUNK = 0.05  # spacings by which the surface enters an obstacle, so that no air shows between them
_SMALLEST_DROP = 0.15  # spacings
# Films are drawn too thick, and drops too small. Past this error in volume, the surface is moved to mend it,
# by at most so many spacings.
_VOLUME_SLACK, _FARTHEST_SHIFT, _SHIFT_TRIES = 0.03, 0.8, 6
_NEIGHBOURS = 8  # particles that give a vertex its velocity and its dye


class _Mesh(NamedTuple):
    vertices: Vector
    faces: NDArray[np.intp]


def _read(volume: moderngl.Texture3D) -> FloatArray:
    """[x, y, z, channel]."""
    return np.frombuffer(volume.read(), np.float32).reshape(*volume.size[::-1], -1).transpose(2, 1, 0, 3)


def _halved(values: FloatArray) -> FloatArray:
    """With a sample between each two, along every axis."""
    for axis in range(3):
        values = np.moveaxis(values, axis, 0)
        finer = np.repeat(values, 2, axis=0)[:-1]
        finer[1::2] = (values[:-1] + values[1:]) / 2
        values = np.moveaxis(finer, 0, axis)
    return values


@stage("set-up")
def _clearance(frame: Frame, shape: tuple[int, int, int]) -> FloatArray:
    sheet = frame.sheets(shape, channels=1)
    frame.draw("liquid/field/clearance.frag", sheet, solids(frame), extent(frame).box)
    return np.frombuffer(sheet.texture.read(), np.float32)[: np.prod(shape)].reshape(shape[::-1]).T


def _march(distance: FloatArray, voxels: Voxels) -> _Mesh:
    """Beyond the box there is only air, at no distance from its walls, so the surface closes flat on them."""
    from skimage.measure import marching_cubes  # slow to import

    if distance.min() >= 0:
        return _Mesh(np.empty((0, 3)), np.empty((0, 3), np.intp))
    least = np.float32(_OFF_THE_NODES * voxels.voxel.min())
    values = np.copysign(np.maximum(np.abs(distance), least), distance) / least
    values = np.pad(np.pad(values, 2, "edge"), 1, constant_values=1)
    vertices, faces, _, _ = marching_cubes(values, 0.0)
    vertices = vertices.astype(np.float64)
    for axis, (low, high, voxel) in enumerate(zip(voxels.low, voxels.high, voxels.voxel, strict=True)):
        inner = np.linspace(low + voxel / 2, high - voxel / 2, distance.shape[axis])
        nodes = np.r_[low, low, low + _CREASE * voxel, inner, high - _CREASE * voxel, high, high]
        vertices[:, axis] = np.interp(vertices[:, axis], np.arange(len(nodes)), nodes)
    # Along the box's edges, the air outside two walls leaves two vertices in one place.
    vertices, renumber = np.unique(vertices, axis=0, return_inverse=True)
    faces = renumber.ravel()[faces]
    return _Mesh(vertices, faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)])


def _body(
    distance: FloatArray, cut: FloatArray | float, voxels: Voxels, spacing: float, wanted: float
) -> _Mesh:
    tried: list[tuple[float, float]] = []
    shift = 0.0
    for _ in range(_SHIFT_TRIES):
        mesh = _march(np.maximum(distance + np.float32(shift), cut), voxels)
        excess = enclosed_volume(*mesh) / wanted - 1 if len(mesh.faces) and wanted > 0 else 0.0
        if abs(excess) <= _VOLUME_SLACK:
            break
        tried.append((shift, excess))
        if len(tried) == 1:
            shift = np.sign(excess) * _FARTHEST_SHIFT / 8 * spacing
        elif (change := excess - tried[-2][1]) == 0:
            break
        else:  # the secant, aimed well within the slack
            shift -= (excess - np.sign(tried[0][1]) * _VOLUME_SLACK / 2) * (shift - tried[-2][0]) / change
            shift = float(np.clip(shift, -_FARTHEST_SHIFT * spacing, _FARTHEST_SHIFT * spacing))
    return mesh


def _normals(mesh: _Mesh, gradient: FloatArray, voxels: Voxels, on_solid: NDArray[np.bool_]) -> Vector:
    """The field's on the free surface, as when it is drawn; the glass's on the glass; else the triangles'."""
    from scipy.ndimage import map_coordinates

    vertices, faces = mesh
    edges = np.diff(vertices[faces], axis=1)
    areas = np.cross(edges[:, 0], edges[:, 1])
    own = _unit(np.column_stack([np.bincount(faces.ravel(), a.repeat(3), len(vertices)) for a in areas.T]))
    at = ((vertices - voxels.low) / voxels.voxel - 0.5).T
    smooth = _unit(
        np.column_stack([map_coordinates(gradient[..., k], at, order=1, mode="nearest") for k in range(3)])
    )
    normals = np.where((on_solid | (np.einsum("ij,ij->i", own, smooth) < 0.3))[:, None], own, smooth)
    walls = (vertices == voxels.high).astype(float) - (vertices == voxels.low)
    return _unit(np.where(walls.any(axis=1, keepdims=True), walls, normals))


def _unit(vectors: Vector) -> Vector:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.where(lengths > 0, vectors / lengths.clip(1e-30), (0, 1, 0))


def _drops(frame: Frame) -> tuple[_Mesh, Vector]:
    """A ball for each, within the box; and their normals."""
    from trimesh.creation import icosphere  # slow to import

    liquid, ball = extent(frame), icosphere(1)
    cells = _read(drop_cells(frame))
    drops = np.unique(cells[cells[..., 3] > _SMALLEST_DROP * liquid.spacing], axis=0).astype(np.float64)
    radii = drops[:, 3:] * (4 / 3 * np.pi / ball.volume) ** (1 / 3)
    centers = np.minimum(np.maximum(drops[:, :3], liquid.voxels.low + radii), liquid.voxels.high - radii)
    vertices = (centers[:, None] + 0.999 * radii[:, None] * ball.vertices).reshape(-1, 3)
    faces = (ball.faces + len(ball.vertices) * np.arange(len(drops))[:, None, None]).reshape(-1, 3)
    return _Mesh(vertices, faces), np.tile(ball.vertices, (len(drops), 1))


def _carried(vertices: Vector, particles: Particles, values: FloatArray) -> FloatArray:
    """The particles' values, at the vertices."""
    from scipy.spatial import KDTree

    if not (len(vertices) and values.any()):
        return np.zeros(vertices.shape, np.float32)
    ranks = list(range(1, min(_NEIGHBOURS, len(particles)) + 1))
    gaps, nearest = KDTree(particles.position, balanced_tree=False).query(vertices, ranks, workers=-1)
    weights = np.exp(
        np.square(gaps[:, :1] / (2 * particles.radius)) - np.square(gaps / (2 * particles.radius))
    )
    return np.einsum("nk,nkj->nj", weights / weights.sum(axis=1, keepdims=True), values[nearest]).astype(
        np.float32
    )


def surface_of(frame: Frame) -> Surface:
    from scipy.ndimage import map_coordinates

    liquid = extent(frame)
    voxels, spacing, stored = liquid.voxels, liquid.spacing, _read(field_with(frame, False).field)
    distance, clearance = stored[..., 3], None
    if frame.scene.obstacle:  # whose edges and thin walls the field's voxels are too coarse for
        if 8 * distance.size <= min(MAX_VOXELS, frame.device.limits.most_voxels):
            distance = _halved(distance)
        clearance = _clearance(frame, distance.shape)
    drops, drop_normals = _drops(frame)
    wanted = len(liquid.particles) * spacing**3 - enclosed_volume(*drops)
    body = _body(
        distance, -np.inf if clearance is None else -clearance - _SUNK * spacing, voxels, spacing, wanted
    )

    on_solid = np.zeros(len(body.vertices), bool)
    if clearance is not None:
        share = (body.vertices - voxels.low - voxels.voxel / 2) / np.maximum(
            voxels.high - voxels.low - voxels.voxel, 1e-30
        )
        on_solid = (
            map_coordinates(clearance, (share * np.subtract(clearance.shape, 1)).T, order=1, mode="nearest")
            < 0
        )
    vertices = np.r_[body.vertices, drops.vertices]
    return Surface(
        vertices.astype(np.float32),
        np.r_[body.faces, drops.faces + len(body.vertices)].astype(np.int32),
        np.r_[_normals(body, stored, voxels, on_solid), drop_normals].astype(np.float32),
        _carried(vertices, liquid.particles, liquid.particles.velocity),
        _carried(vertices, liquid.particles, dye) if (dye := liquid.particles.dye).any() else None,
    )
