"""A mesh file's own colours: its materials' base colours and textures, or those of its vertices or faces."""

import functools
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sandbox.geometry.meshes import Points, Stamp, mesh_identity, placed_parts, upright
from sandbox.scene import Mesh

Colors = NDArray[np.float32]
_WIDEST_TEXTURE = 2048  # wider ones are averaged down


@dataclass(frozen=True, eq=False)
class _Part:
    corners: Points  # (F, 3, 3), as in the file
    colors: Colors  # (F, 3, 3), linear
    uv: Points | None = None  # (F, 3, 2)
    texture: Colors | None = None  # bottom row first
    picture: Any = None  # the same, as Pillow has it


class Texture(NamedTuple):
    triangles: NDArray[np.intp]
    uv: Points  # (N, 3, 2)
    picture: Any  # Pillow's
    tint: Colors


def _linear(encoded: Any) -> Colors:
    value = np.asarray(encoded, np.float32) / 255
    return np.where(value < 0.04045, value / 12.92, ((value + 0.055) / 1.055) ** 2.4).astype(np.float32)


def _part(corners: Points, mesh: Any, is_gltf: bool) -> _Part | None:
    """glTF's numbers are linear, and other formats' are as displayed. Pictures are as displayed in all."""
    visual, material = mesh.visual, getattr(mesh.visual, "material", None)
    decode = (lambda value: np.asarray(value, np.float32) / 255) if is_gltf else _linear
    colors = np.ones(corners.shape, np.float32)
    if visual.kind in ("vertex", "face"):
        own = visual.vertex_colors[mesh.faces] if visual.kind == "vertex" else visual.face_colors[:, None]
        return _Part(corners, np.broadcast_to(decode(own[..., :3]), corners.shape))
    picture = getattr(material, "baseColorTexture" if is_gltf else "image", None)
    if picture is not None and not is_gltf and picture.size == (2, 2) and picture.format is None:
        picture = None  # trimesh's stand-in
    factor = (
        getattr(material, "baseColorFactor", None) if is_gltf else getattr(material, "kwargs", {}).get("kd")
    )
    tints = getattr(visual, "vertex_attributes", {}).get("color")
    if tints is not None:
        whole = np.iinfo(tints.dtype).max if tints.dtype.kind == "u" else 1
        colors *= tints[mesh.faces][..., :3] / whole
    if picture is not None and visual.uv is not None:
        picture = picture.convert("RGB")
        picture.thumbnail((_WIDEST_TEXTURE,) * 2)
        colors *= decode(factor[:3]) if is_gltf and factor is not None else 1
        return _Part(corners, colors, np.nan_to_num(visual.uv[mesh.faces]), _linear(picture)[::-1], picture)
    if factor is not None:
        colors *= (
            decode(factor[:3]) if is_gltf else np.resize(factor, 3).clip(0, 1)
        )  # Blender writes Kd linear
    return None if factor is None and tints is None else _Part(corners, colors)


class MeshColors:
    def __init__(self, parts: list[_Part]) -> None:
        self._parts = parts
        self._corners = np.concatenate([part.corners for part in parts])
        self.mean = self._mean(np.arange(len(self._corners)))

    def _mean(self, faces: NDArray[np.intp]) -> Colors:
        areas = np.linalg.norm(np.cross(*np.diff(self._corners[faces], axis=1).transpose(1, 0, 2)), axis=1)
        samples = self._sample(faces, np.broadcast_to(1 / 3, (len(faces), 1, 3)))
        return np.average(samples[:, 0], axis=0, weights=areas + 1e-30)

    def mean_over(self, shape: Mesh, triangles: NDArray[Any]) -> Colors:
        """Those of its triangles, as `load_mesh` places them."""
        return self._mean(np.unique(self._matched(shape, triangles)[0]))

    def _sample(self, faces: NDArray[np.intp], weights: NDArray[Any]) -> Colors:
        """(N, S, 3) from faces, and (N, S, 3) weights of their corners."""
        result, first = np.zeros(weights.shape, np.float32), 0
        for part in self._parts:
            mine = np.flatnonzero((faces >= first) & (faces < first + len(part.corners)))
            own, first = faces[mine] - first, first + len(part.corners)
            result[mine] = weights[mine] @ part.colors[own]
            if part.texture is not None and part.uv is not None:
                height, width = part.texture.shape[:2]
                column, row = np.moveaxis(weights[mine] @ part.uv[own], -1, 0).clip(1e-6 - 1e6, 1e6) * (
                    1 - 1e-6
                )
                result[mine] *= part.texture[
                    np.floor(row * height).astype(int) % height, np.floor(column * width).astype(int) % width
                ]
        return result

    def _matched(self, shape: Mesh, triangles: Points) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """For (N, 3, 3) triangles as `load_mesh` places them: the file's face, and its corners' order.

        Loading welds, turns and reorders triangles, so each is matched to the file's by where it lies.
        """
        from scipy.spatial import KDTree  # slow to import

        corners = self._corners * mesh_identity(shape)[2]
        corners -= (corners.min(axis=(0, 1)) + corners.max(axis=(0, 1))) / 2
        faces = KDTree(corners.mean(axis=1)).query(triangles.mean(axis=1))[1]
        return faces, np.linalg.norm(triangles[:, :, None] - corners[faces][:, None], axis=-1).argmin(axis=2)

    def at(self, shape: Mesh, triangles: Points, weights: NDArray[Any]) -> Colors:
        """(N, S, 3) at S sets of weights in each of those triangles."""
        faces, order = self._matched(shape, triangles)
        return self._sample(faces, weights.astype(np.float32) @ np.eye(3, dtype=np.float32)[order]).clip(0, 1)

    def textures(self, shape: Mesh, triangles: Points) -> Iterator[Texture]:
        """Each of the file's pictures, with those of these triangles that it covers."""
        (faces, order), first = self._matched(shape, triangles), 0
        for part in self._parts:
            mine = np.flatnonzero((faces >= first) & (faces < first + len(part.corners)))
            if part.picture is not None and part.uv is not None and len(mine):
                uv = part.uv[(faces[mine] - first)[:, None], order[mine]]
                yield Texture(mine, uv, part.picture, part.colors.mean(axis=(0, 1)))
            first += len(part.corners)


@functools.lru_cache(maxsize=8)
def _read(path: Path, stamp: Stamp) -> MeshColors | None:
    is_gltf = path.suffix.lower() in (".gltf", ".glb")
    try:
        placed = [
            (upright(vertices[mesh.faces], stamp), mesh)
            for vertices, mesh in placed_parts(path, with_materials=True)
        ]
        parts = [_part(corners, mesh, is_gltf) for corners, mesh in placed]
        if not any(parts):
            return None
        grey = (_Part(corners, np.full(corners.shape, 0.6, np.float32)) for corners, _ in placed)
        return MeshColors([part or plain for part, plain in zip(parts, grey, strict=True)])
    except (
        Exception
    ) as error:  # trimesh and Pillow raise whatever they trip over, and the shape is still good
        warnings.warn(f"{path}: its colours cannot be read ({error}), so it is drawn plain", stacklevel=1)
        return None


def mesh_colors(shape: Mesh) -> MeshColors | None:
    """None if the file has none."""
    return _read(*mesh_identity(shape)[:2])
