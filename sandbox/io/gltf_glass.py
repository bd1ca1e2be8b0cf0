"""A glTF file's glass: its materials' transmission, index of refraction and volume, which trimesh drops."""

import collections
import functools
import math
import warnings
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field, TypeAdapter

from sandbox.errors import InputError
from sandbox.io.meshes import Stamp, gltf_document, mesh_identity, placed_parts
from sandbox.scene import Mesh

_CLEAR_ENOUGH = 0.5  # of a material's transmission, and of the surface's area

Share = Annotated[float, Field(ge=0, le=1)]


class FileGlass(NamedTuple):
    ior: Annotated[float, Field(ge=1, le=4)]
    tint: tuple[Share, Share, Share]  # the base colour
    attenuation_color: tuple[Share, Share, Share]  # what is left of white after the distance
    attenuation_distance: Annotated[float, Field(gt=0)]  # in the file's units


def _glass_in(material: dict[str, Any]) -> FileGlass | None:
    extensions = material.get("extensions", {})
    if extensions.get("KHR_materials_transmission", {}).get("transmissionFactor", 0) < _CLEAR_ENOUGH:
        return None
    volume = extensions.get("KHR_materials_volume", {})
    found = FileGlass(
        min(extensions.get("KHR_materials_ior", {}).get("ior") or 1.5, 4),
        material.get("pbrMetallicRoughness", {}).get("baseColorFactor", (1, 1, 1))[:3],
        volume.get("attenuationColor", (1, 1, 1)),
        volume.get("attenuationDistance", math.inf),
    )
    return TypeAdapter(FileGlass).validate_python(found)


def _areas(path: Path) -> collections.Counter[str | None]:
    """Of each material, by its name."""
    areas: collections.Counter[str | None] = collections.Counter()
    for vertices, part in placed_parts(path, with_materials=True):
        edges = np.diff(vertices[part.faces], axis=1)
        name = getattr(getattr(part.visual, "material", None), "name", None)
        areas[name] += np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1).sum()
    return areas


@functools.lru_cache(maxsize=64)
def _read(path: Path, stamp: Stamp) -> FileGlass | None:
    try:
        document = gltf_document(path)
    except (InputError, ValueError):
        return None  # loading its shape says what is wrong
    try:
        materials = document.get("materials", [])
        used = {part.get("material") for mesh in document.get("meshes", ()) for part in mesh["primitives"]}
        clear = {n: glass for n in used if n is not None and (glass := _glass_in(materials[n]))}
        if len(used) == 1 or not clear:
            return next(iter(clear.values()), None)
        areas = _areas(path)
        names = {n: materials[n].get("name") for n in clear}
        is_mostly_clear = sum(areas[name] for name in set(names.values())) > _CLEAR_ENOUGH * areas.total()
        return clear[max(clear, key=lambda n: areas[names[n]])] if is_mostly_clear else None
    except Exception as error:  # the document may hold anything, and the shape is still good
        cause = " ".join(str(error).split()[:30])
        warnings.warn(f"{path}: its materials cannot be read ({cause}), so it is not glass", stacklevel=1)
        return None


def file_glass(shape: Mesh) -> FileGlass | None:
    """An obstacle is of one material, so this is the file's main glass, if most of its surface is glass."""
    is_gltf = shape.file.suffix.lower() in (".gltf", ".glb")
    return _read(*mesh_identity(shape)[:2]) if is_gltf and shape.file.is_file() else None
