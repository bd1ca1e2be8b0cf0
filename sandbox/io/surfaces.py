"""Writes the liquid's surface as a mesh."""

import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np

from sandbox.errors import InputError, suggest
from sandbox.io.atomic import atomic_write
from sandbox.io.reading import StrPath
from sandbox.surface import Surface

SURFACE_SUFFIXES = (".ply", ".obj", ".stl", ".glb")


def _write_ply(file: BinaryIO, surface: Surface) -> None:
    lines = [
        "ply",
        "format binary_little_endian 1.0",
        f"element vertex {len(surface.vertices)}",
        *(f"property float {stem}{axis}" for stem in ("", "n", "v") for axis in "xyz"),
        f"element face {len(surface.faces)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    faces = np.empty(len(surface.faces), [("count", "u1"), ("corners", "<i4", 3)])
    faces["count"], faces["corners"] = 3, surface.faces
    rows = np.hstack([surface.vertices, surface.normals, surface.velocities]).astype("<f4")
    file.writelines(["\n".join(lines).encode(), rows.tobytes(), faces.tobytes()])


def _exported(surface: Surface, suffix: str) -> bytes:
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
    named: dict[str, trimesh.Geometry] = {"Liquid": mesh}
    return trimesh.exchange.gltf.export_glb(trimesh.Scene(named), include_normals=True)


def _empty_glb() -> bytes:
    text = b'{"asset":{"version":"2.0"},"scene":0,"scenes":[{}]}'.ljust(52)
    return struct.pack("<4sIII4s", b"glTF", 2, 20 + len(text), len(text), b"JSON") + text


def write_surface(path: StrPath, surface: Surface) -> None:
    """As .ply or .glb, with normals and velocities; .obj, with normals; or .stl, with neither."""
    suffix = Path(path).suffix.lower()
    if suffix not in SURFACE_SUFFIXES:
        raise InputError(f"{path}: cannot write a surface as '{suffix}'; {suggest(suffix, SURFACE_SUFFIXES)}")
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        if suffix == ".ply":
            _write_ply(file, surface)
        else:
            file.write(_exported(surface, suffix))
