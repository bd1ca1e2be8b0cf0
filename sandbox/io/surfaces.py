"""Writes the liquid's surface as a mesh."""

import functools
import struct
from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np

from sandbox.host.atomic import atomic_write, output_suffix
from sandbox.host.reading import StrPath
from sandbox.particles import FloatArray
from sandbox.scene import Material
from sandbox.surface import Surface

SURFACE_SUFFIXES = (".ply", ".obj", ".stl", ".glb")
_PLY_TYPES = {"double": "<f8", "float": "<f4", "uchar": "u1"}


def _tint(surface: Surface) -> FloatArray:
    """What its dye lets through, in a layer as thick as its thinnest side."""
    assert surface.dye is not None
    return np.exp(-surface.dye * np.ptp(surface.vertices, axis=0).min()).astype(np.float32)


def _write_ply(file: BinaryIO, surface: Surface) -> None:
    kind = "double" if surface.vertices.dtype == np.float64 else "float"
    groups: list[tuple[str, Sequence[str], np.ndarray]] = [
        (kind, "xyz", surface.vertices),
        ("float", ("nx", "ny", "nz"), surface.normals),
        ("float", ("vx", "vy", "vz"), surface.velocities),
    ]
    if surface.dye is not None and len(surface.dye):
        groups.append(("float", ("dye_r", "dye_g", "dye_b"), surface.dye))
        groups.append(("uchar", ("red", "green", "blue"), np.rint(255 * _tint(surface) ** (1 / 2.2))))
    if surface.mixture is not None:
        groups.append(("float", [f"share_{n}" for n in range(surface.mixture.shape[1])], surface.mixture))
    lines = [
        "ply",
        "format binary_little_endian 1.0",
        f"element vertex {len(surface.vertices)}",
        *(f"property {kind} {name}" for kind, names, _ in groups for name in names),
        f"element face {len(surface.faces)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    faces = np.empty(len(surface.faces), [("count", "u1"), ("corners", "<i4", 3)])
    faces["count"], faces["corners"] = 3, surface.faces
    rows = np.empty(
        len(surface.vertices), [(names[0], _PLY_TYPES[kind], len(names)) for kind, names, _ in groups]
    )
    for _, names, values in groups:
        rows[names[0]] = values
    file.writelines(["\n".join(lines).encode(), rows.tobytes(), faces.tobytes()])


def _add_material(document: dict[str, Any], surface: Surface, material: Material) -> None:
    """Clear, with its index and its absorption in depth. What it scatters becomes a diffuse colour."""
    depth = float(np.ptp(surface.vertices, axis=0).min())
    absorption, scattering = np.array(material.absorption), np.array(material.scattering)
    clear = float(np.exp(-depth * scattering.mean()))
    root = np.sqrt((absorption + 1e-9) / (absorption + scattering + 1e-9))
    distance = 1 / max(absorption.max(), 1e-6)
    volume = {"attenuationColor": np.exp(-absorption * distance).tolist(), "attenuationDistance": distance}
    extensions = {
        "KHR_materials_transmission": {"transmissionFactor": clear},
        "KHR_materials_ior": {"ior": material.ior},
        "KHR_materials_volume": {"thicknessFactor": depth, **volume},
    }
    color = clear + (1 - clear) * (1 - root) / (1 + root)  # Kubelka and Munk's, of a deep layer
    plain = {"baseColorFactor": [*color.tolist(), 1.0], "metallicFactor": 0.0, "roughnessFactor": 0.0}
    if material.reflectance:
        plain |= {"baseColorFactor": [*[material.reflectance] * 3, 1.0], "metallicFactor": 1.0}
    document["materials"] = [{"name": material.name, "pbrMetallicRoughness": plain, "extensions": extensions}]
    document["extensionsUsed"] = list(extensions)
    document["meshes"][0]["primitives"][0]["material"] = 0


def _exported(surface: Surface, suffix: str, material: Material) -> bytes:
    import trimesh  # slow to import

    if not len(surface.faces):
        return {".stl": bytes(84), ".obj": b"# Liquid\n", ".glb": _empty_glb()}[suffix]
    mesh = trimesh.Trimesh(surface.vertices, surface.faces, vertex_normals=surface.normals, process=False)
    if suffix == ".stl":
        return trimesh.exchange.stl.export_stl(mesh)
    if suffix == ".obj":
        digits = max(8, 8 - int(np.log10(np.abs(surface.vertices).max())))
        return trimesh.exchange.obj.export_obj(
            mesh, True, False, False, digits=digits, header="Liquid"
        ).encode()
    mesh.vertex_attributes["_VELOCITY"] = surface.velocities
    if surface.dye is not None:
        mesh.vertex_attributes["_DYE"] = surface.dye
        mesh.visual = trimesh.visual.ColorVisuals(
            mesh, vertex_colors=np.rint(255 * _tint(surface)).astype(np.uint8)
        )
    named: dict[str, trimesh.Geometry] = {"Liquid": mesh}
    finish = functools.partial(_add_material, surface=surface, material=material)
    return trimesh.exchange.gltf.export_glb(
        trimesh.Scene(named), include_normals=True, tree_postprocessor=finish
    )


def _empty_glb() -> bytes:
    text = b'{"asset":{"version":"2.0"},"scene":0,"scenes":[{}]}'.ljust(52)
    return struct.pack("<4sIII4s", b"glTF", 2, 20 + len(text), len(text), b"JSON") + text


def write_surface(path: StrPath, surface: Surface, material: Material | None = None) -> None:
    """As .ply or .glb, with normals, velocities and dye; .obj, with normals; or .stl, with none of them.

    A .glb file has the material too, which is water unless one is given.
    """
    suffix = output_suffix(path, SURFACE_SUFFIXES, "cannot write a surface as")
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        if suffix == ".ply":
            _write_ply(file, surface)
        else:
            file.write(_exported(surface, suffix, material or Material()))
