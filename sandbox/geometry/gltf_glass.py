"""A glTF file's glass: its materials' transmission, index of refraction and volume, which trimesh drops."""

import copy
import functools
import math
import warnings
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, TypeAdapter

from sandbox.errors import InputError
from sandbox.geometry.meshes import Stamp, gltf_document, mesh_identity, placed_parts
from sandbox.scene import Mesh

_CLEAR_ENOUGH = 0.5  # of the light that a place lets through, and of the surface's area
_SAMPLES = 4096  # places on a part with a texture, which find its clear share to about 1%
OPAQUE = -1
_CLAMP, _MIRROR = 33071, 33648  # a sampler's ways to wrap; the third, and the default, is to repeat

Share = Annotated[float, Field(ge=0, le=1)]
Json = dict[str, Any]


class FileGlass(NamedTuple):
    ior: Annotated[float, Field(ge=1, le=4)]
    tint: tuple[Share, Share, Share]  # the base colour
    attenuation_color: tuple[Share, Share, Share]  # what is left of white after the distance
    attenuation_distance: Annotated[float, Field(gt=0)]  # in the file's units
    is_solid: bool = True  # else it is a wall too thin to bend light


class Glazing(NamedTuple):
    """What each of a file's triangles is mostly made of."""

    corners: NDArray[np.float64]  # (F, 3, 3), as in the file
    kinds: NDArray[np.intp]  # (F,): a place in `glasses`, or OPAQUE
    glasses: list[FileGlass]
    main: FileGlass | None  # the one with the most clear area, if most of the surface is clear


class _Property(NamedTuple):
    """A factor, times one channel of a texture if there is one."""

    factor: float
    texture: Json | None
    channel: str
    slot: str  # under which trimesh is asked to load that texture


def _transmission(material: Json) -> _Property:
    own = material.get("extensions", {}).get("KHR_materials_transmission", {})
    return _Property(own.get("transmissionFactor", 0), own.get("transmissionTexture"), "R", "emissiveTexture")


def _metal(material: Json) -> _Property:
    """A material is metal unless it says otherwise."""
    own = material.get("pbrMetallicRoughness", {})
    return _Property(
        own.get("metallicFactor", 1), own.get("metallicRoughnessTexture"), "B", "occlusionTexture"
    )


def _may_be_clear(material: Json) -> bool:
    """Metal lets no light through, whatever the transmission. A texture can only lower its factor."""
    metal = _metal(material)
    return _transmission(material).factor * (1 if metal.texture else 1 - metal.factor) >= _CLEAR_ENOUGH


def _glass_in(material: Json) -> FileGlass:
    extensions = material["extensions"]
    volume = extensions.get("KHR_materials_volume", {})
    found = FileGlass(
        min(extensions.get("KHR_materials_ior", {}).get("ior") or 1.5, 4),
        material.get("pbrMetallicRoughness", {}).get("baseColorFactor", (1, 1, 1))[:3],
        volume.get("attenuationColor", (1, 1, 1)),
        volume.get("attenuationDistance", math.inf),
        volume.get("thicknessFactor", 0) > 0,
    )
    return TypeAdapter(FileGlass).validate_python(found)


def _textured(material: Json) -> list[_Property]:
    return [each for each in (_transmission(material), _metal(material)) if each.texture]


def _for_trimesh(document: Json) -> Json:
    """In a form of which trimesh keeps what matters here.

    Each material's name is its index, its textures are in slots that trimesh loads, and every set of texture
    coordinates is also a custom attribute.
    """
    document = copy.deepcopy(document)
    document["materials"] = [
        {"name": str(index)} | {each.slot: each.texture for each in _textured(material)}
        for index, material in enumerate(document["materials"])
    ]
    for own in (part["attributes"] for mesh in document["meshes"] for part in mesh["primitives"]):
        own |= {f"_{name}": accessor for name, accessor in own.items() if name.startswith("TEXCOORD_")}
    return document


def _wrapped(uv: NDArray[Any], mode: int | None) -> NDArray[Any]:
    return uv.clip(0, 1) if mode == _CLAMP else 1 - np.abs(uv % 2 - 1) if mode == _MIRROR else uv % 1


def _values(document: Json, own: _Property, part: Any, faces: NDArray[Any], weights: NDArray[Any]) -> Any:
    """At the places with these weights of these faces' corners. A texture that is missing counts as white."""
    if not own.texture or (picture := getattr(part.visual.material, own.slot)) is None:
        return own.factor
    transform = own.texture.get("extensions", {}).get("KHR_texture_transform", {})
    name = f"_TEXCOORD_{transform.get('texCoord', own.texture.get('texCoord', 0))}"
    corners = part.vertex_attributes.get(name, np.zeros((len(part.vertices), 2)))[part.faces[faces]]
    uv = np.einsum("ni,nij->nj", weights, corners) * transform.get("scale", 1)
    uv /= np.iinfo(corners.dtype).max if corners.dtype.kind in "iu" else 1
    cos, sin = math.cos(angle := transform.get("rotation", 0)), math.sin(angle)
    uv = np.nan_to_num(uv @ [[cos, -sin], [sin, cos]] + transform.get("offset", 0))
    texture = document["textures"][own.texture["index"]]
    sampler = document["samplers"][texture["sampler"]] if "sampler" in texture else {}
    if picture.mode.startswith("I"):  # 16 bits of grey, which converting would clip
        texels, white = np.asarray(picture), 65535
    else:
        texels, white = np.asarray(picture.convert("RGB").getchannel(own.channel)), 255
    column, row = (
        (_wrapped(along, sampler.get(key)) * length).astype(int).clip(0, length - 1)
        for along, key, length in zip(uv.T, ("wrapS", "wrapT"), picture.size, strict=True)
    )
    return own.factor * (texels[row, column] / white)


def _clear_shares(document: Json, material: Json, part: Any) -> NDArray[Any]:
    """Of each of its faces."""
    if not _textured(material):
        return np.ones(len(part.faces))
    faces = np.arange(len(part.faces)).repeat(max(_SAMPLES // len(part.faces), 3))
    weights = np.random.default_rng(0).dirichlet(np.ones(3), len(faces))
    transmission, metal = (
        _values(document, each(material), part, faces, weights) for each in (_transmission, _metal)
    )
    is_clear = np.broadcast_to(transmission * (1 - metal) >= _CLEAR_ENOUGH, faces.shape)
    return is_clear.reshape(len(part.faces), -1).mean(axis=1)


def _glazing(path: Path, document: Json, candidates: dict[int, FileGlass]) -> Glazing:
    glasses, found = list(dict.fromkeys(candidates.values())), []
    for vertices, part in placed_parts(path, with_materials=True, document=_for_trimesh(document)):
        name = getattr(getattr(part.visual, "material", None), "name", None)
        kinds, shares = np.zeros(len(part.faces), np.intp), np.zeros(len(part.faces))
        if name and (index := int(name)) in candidates:
            kinds[:] = glasses.index(candidates[index])
            shares = _clear_shares(document, document["materials"][index], part)
        found.append((vertices[part.faces], kinds, shares))
    corners, kinds, shares = map(np.concatenate, zip(*found, strict=True))
    areas = np.linalg.norm(np.cross(*np.diff(corners, axis=1).swapaxes(0, 1)), axis=1)
    clear = np.bincount(kinds, areas * shares)
    main = glasses[clear.argmax()] if clear.sum() > _CLEAR_ENOUGH * areas.sum() else None
    kinds = np.where(shares > _CLEAR_ENOUGH, kinds, OPAQUE)
    return Glazing(corners[areas > 0], kinds[areas > 0], glasses, main)


@functools.lru_cache(maxsize=64)
def _read(path: Path, stamp: Stamp) -> Glazing | None:
    try:
        document = gltf_document(path)
    except (InputError, ValueError):
        return None  # loading its shape says what is wrong
    try:
        materials = document.get("materials", [])
        used = {part.get("material") for mesh in document.get("meshes", ()) for part in mesh["primitives"]}
        candidates = {
            n: _glass_in(materials[n]) for n in used if n is not None and _may_be_clear(materials[n])
        }
        return _glazing(path, document, candidates) if candidates else None
    except InputError:
        return None  # as above
    except Exception as error:  # the document may hold anything, and the shape is still good
        cause = " ".join(str(error).split()[:30])
        warnings.warn(f"{path}: its materials cannot be read ({cause}), so it is not glass", stacklevel=1)
        return None


def glazing_of(shape: Mesh) -> Glazing | None:
    """None if it has no material that may be clear."""
    is_gltf = shape.file.suffix.lower() in (".gltf", ".glb")
    return _read(*mesh_identity(shape)[:2]) if is_gltf and shape.file.is_file() else None


def file_glass(shape: Mesh) -> FileGlass | None:
    """The file's main glass, if most of its surface is glass."""
    return glazing.main if (glazing := glazing_of(shape)) else None
