"""Reads OBJ, STL, PLY and glTF files as triangles that enclose a volume, wound outward."""

import contextlib
import functools
import io
import json
import logging
import re
import struct
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sandbox.errors import InputError
from sandbox.io.reading import check_file, decode_text, naming, read_bytes, wide_encoding
from sandbox.limits import MAX_MESH_TRIANGLES
from sandbox.scene import Mesh

MESH_SUFFIXES = (".obj", ".stl", ".ply", ".gltf", ".glb")
MAX_MESH_BYTES = 256 * MAX_MESH_TRIANGLES  # text STL, the wordiest format, takes about this much a triangle

_WELD = 1e-6  # vertices this close, as a share of the mesh's size, are one vertex
_FLAT = 1e-6  # a mesh that fills less of the cube round it is a sheet
_LARGEST_HOLES = 0.05  # as a share of the surface; smaller holes are closed over
_SIZES = (1e-6, 1e6)  # metres; beyond these single precision fails

Points = NDArray[np.float64]
Faces = NDArray[np.int32]
Scale = float | tuple[float, float, float]

logging.getLogger("trimesh").addHandler(logging.NullHandler())


@dataclass(frozen=True, eq=False)
class TriangleMesh:
    vertices: NDArray[np.float32]  # (V, 3): scaled, and relative to the centre of their bounding box
    faces: Faces  # (F, 3): anticlockwise seen from outside
    center: Points  # of the bounding box, in the world
    half_size: Points


def load_mesh(shape: Mesh) -> TriangleMesh:
    """The arrays are shared between calls, and read-only."""
    with naming(shape.file):
        vertices, faces, center, half_size = _scaled(*mesh_identity(shape))
    return TriangleMesh(vertices, faces, center + shape.position, half_size)


def holds_a_mesh(path: Path) -> bool:
    """By its suffix; or for PLY, which also holds particles, by whether its header declares faces."""
    if path.suffix.lower() != ".ply":
        return path.suffix.lower() in MESH_SUFFIXES
    with contextlib.suppress(OSError), path.open("rb") as file:
        return bool(re.search(rb"element\s+face\s+[1-9]", file.read(1 << 16).split(b"end_header")[0]))
    return False


def unit_model(shape: Mesh) -> tuple[Mesh, float]:
    """The shape at a size of 1 and in no place, which all sizes of it share; and its own longest side."""
    with naming(shape.file):
        path, stamp, scale = mesh_identity(shape)
        return Mesh.model_construct(file=path, scale=_unit_scale(path, stamp, scale)), float(
            2 * _scaled(path, stamp, scale)[3].max()
        )


def scale_for_length(shape: Mesh, length: float) -> float:
    """The `scale` that makes its longest side this long, whatever the file's units."""
    with naming(shape.file):
        return float(f"{length * np.max(_unit_scale(*mesh_identity(shape)[:2], 1.0)):.6g}")


@functools.lru_cache(maxsize=256)
def _unit_scale(path: Path, stamp: tuple[int, int], scale: Scale) -> Scale:
    stretch = np.ones(3) * scale / np.max(scale)
    x, y, z = (stretch / (stretch * np.ptp(_read(path, stamp)[0], axis=0)).max()).tolist()
    return x, y, z


def mesh_identity(shape: Mesh) -> tuple[Path, tuple[int, int], Scale]:
    """What a mesh's triangles depend on: a key for caches."""
    check_file(shape.file, MAX_MESH_BYTES)
    status = shape.file.stat()
    return shape.file, (status.st_mtime_ns, status.st_size), shape.scale


@functools.lru_cache(maxsize=256)
def _scaled(
    path: Path, stamp: tuple[int, int], scale: Scale
) -> tuple[NDArray[np.float32], Faces, Points, Points]:
    vertices, faces = _read(path, stamp)
    vertices = vertices * scale
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    if not _SIZES[0] < (size := (high - low).max()) < _SIZES[1]:
        raise InputError(f"is {size:g} m across; set its scale to bring it to metres")
    center = (low + high) / 2
    arrays = (vertices - center).astype(np.float32), faces, center, (high - low) / 2
    for array in arrays:
        array.flags.writeable = False
    return arrays


@functools.lru_cache(maxsize=16)
def _read(path: Path, stamp: tuple[int, int]) -> tuple[Points, Faces]:
    suffix = path.suffix.lower()
    if suffix not in MESH_SUFFIXES:
        raise InputError(f"is not a mesh format that can be read; use {', '.join(MESH_SUFFIXES)}")
    data = _tidied(read_bytes(path, MAX_MESH_BYTES), suffix)
    try:
        _check_triangles(_declared_triangles(data, suffix))
        vertices, faces = _parse(data, path)
    except InputError:
        raise
    except Exception as error:  # trimesh's readers raise whatever they trip over
        raise InputError(f"is damaged, or is not {suffix} data ({type(error).__name__}: {error})") from error
    if len(faces) == 0:
        raise InputError("has no triangles; a mesh needs faces, not only points")
    _check_triangles(len(faces))
    if faces.min() < 0 or faces.max() >= len(vertices):
        raise InputError("has a face that names a vertex it does not have")
    if not np.isfinite(vertices[faces]).all():
        raise InputError("has a vertex that is NaN or infinite")
    vertices, welded = _welded(vertices, faces)
    return vertices, _wound_outward(vertices, welded)


def _tidied(data: bytes, suffix: str) -> bytes:
    """Text formats as plain UTF-8, with the stray spaces and blank lines that trip trimesh taken out."""
    if suffix == ".glb" or (suffix == ".stl" and _is_binary_stl(data)):
        return data
    if suffix == ".ply" and not wide_encoding(data) and b"format binary" in data[:200]:
        return data
    if suffix == ".stl" and not wide_encoding(data) and b"\0" in data:
        raise InputError("is a truncated or damaged binary STL: its length does not match its header")
    text = decode_text(data)
    if suffix == ".gltf":
        return text.encode()
    if suffix == ".obj":
        text = re.sub(r"#.*", "", text).replace("\\\n", " ")
    if re.search(r"^\s*(v|vertex)\s.*\d,\d", text[:100_000], re.MULTILINE):
        raise InputError("has commas in its coordinates; write them with decimal points, between spaces")
    return "".join(f"{' '.join(words)}\n" for line in text.split("\n") if (words := line.split())).encode()


def _is_binary_stl(data: bytes) -> bool:
    return len(data) >= 84 and len(data) == 84 + 50 * struct.unpack_from("<I", data, 80)[0]


def _declared_triangles(data: bytes, suffix: str) -> int:
    """At least this many, found without parsing, so that a huge mesh is refused at once."""
    if suffix == ".obj":
        return data.count(b"\nf ")
    if suffix == ".stl":
        return (len(data) - 84) // 50 if _is_binary_stl(data) else data.count(b"endfacet")
    if suffix == ".ply":
        header = data[: data.find(b"end_header")]
        counts = {name: int(count) for name, count in re.findall(rb"element (\w+) (\d+)", header)}
        if b"format ascii" in header and data.count(b"\n") - header.count(b"\n") <= sum(counts.values()):
            _check_triangles(counts.get(b"face", 0))
            raise InputError("is truncated: it has fewer rows than its header declares")
        return counts.get(b"face", 0)
    document = json.loads(data[20 : 20 + struct.unpack_from("<I", data, 12)[0]] if suffix == ".glb" else data)
    if "KHR_draco_mesh_compression" in document.get("extensionsRequired", ()):
        raise InputError("is Draco-compressed; export it without compression")
    corners = [
        sum(
            document["accessors"][part.get("indices", part["attributes"]["POSITION"])]["count"]
            for part in mesh["primitives"]
        )
        for mesh in document.get("meshes", ())
    ]
    placed = sum(corners[node["mesh"]] for node in document.get("nodes", ()) if "mesh" in node)
    return int(max(placed, sum(corners))) // 3


def _check_triangles(count: int) -> None:
    if count > MAX_MESH_TRIANGLES:
        raise InputError(f"has {count:,} triangles, and the limit is {MAX_MESH_TRIANGLES:,}; decimate it")


def _parts(data: bytes, path: Path, with_materials: bool) -> list[tuple[Points, Any]]:
    import trimesh  # slow to import

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        scene: Any = trimesh.load(
            io.BytesIO(data),
            file_type=path.suffix.lower()[1:],
            resolver=trimesh.resolvers.FilePathResolver(str(path)),
            force="scene",
            process=False,
            skip_materials=not with_materials,
        )
    parts = []
    for node in scene.graph.nodes_geometry:
        transform, name = scene.graph[node]
        if isinstance(part := scene.geometry[name], trimesh.Trimesh) and len(part.faces):
            parts.append((part.vertices @ transform[:3, :3].T + transform[:3, 3], part))
    return parts


def placed_parts(path: Path, with_materials: bool) -> list[tuple[Points, Any]]:
    """Each part's vertices where the file puts them, and the part as trimesh reads it."""
    return _parts(_tidied(read_bytes(path, MAX_MESH_BYTES), path.suffix.lower()), path, with_materials)


def _parse(data: bytes, path: Path) -> tuple[Points, NDArray[np.int64]]:
    vertices, faces, count = [np.empty((0, 3))], [np.empty((0, 3), np.int64)], 0
    for placed, part in _parts(data, path, with_materials=False):
        vertices.append(placed)
        faces.append(part.faces + count)
        count += len(placed)
    return np.concatenate(vertices), np.concatenate(faces)


def _welded(vertices: Points, faces: NDArray[np.int64]) -> tuple[Points, Faces]:
    """Join the copies of a vertex that texture seams and STL make, and drop collapsed or repeated faces."""
    used, faces = np.unique(faces, return_inverse=True)
    vertices = vertices[used]
    size = max(float(np.ptp(vertices, axis=0).max()), 1e-300)
    steps = np.rint((vertices - vertices.min(axis=0)) / (_WELD * size)).astype(np.int64)
    _, first, renumber = np.unique(steps @ [1 << 42, 1 << 21, 1], return_index=True, return_inverse=True)
    welded = renumber[faces.reshape(-1, 3)].astype(np.int32)
    welded = welded[(welded != np.roll(welded, 1, axis=1)).all(axis=1)]
    if len(welded) == 0:
        raise InputError("is not watertight: its triangles have no area")
    _, distinct = np.unique(np.sort(welded, axis=1), axis=0, return_index=True)
    return vertices[first], welded[np.sort(distinct)]


def _wound_outward(vertices: Points, faces: Faces) -> Faces:
    """Make neighbours agree, close small holes, then turn each shell to face the air."""
    from scipy.sparse import coo_array, csgraph

    count = len(faces)
    tails, heads = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    keys = np.minimum(tails, heads).astype(np.int64) * len(vertices) + np.maximum(tails, heads)
    order = np.argsort(keys, kind="stable")
    _, starts, uses = np.unique(keys[order], return_index=True, return_counts=True)
    one, other = order[starts[uses == 2]], order[starts[uses == 2] + 1]
    # Node f is face f as it is, and node f + count is its reverse; joined nodes agree with each other.
    clash = np.where(tails[one] == tails[other], count, 0)
    links = (np.r_[one // 3, one // 3 + count], np.r_[other // 3 + clash, other // 3 + count - clash])
    _, sides = csgraph.connected_components(coo_array((np.ones(len(links[0])), links), (2 * count,) * 2))
    _, shell = np.unique(np.minimum(sides[:count], sides[count:]), return_inverse=True)
    flip = sides[:count] > sides[count:]
    flip ^= (np.bincount(shell, flip) > np.bincount(shell) / 2)[shell]  # keep most of a shell as it was
    faces = np.where(flip[:, None], faces[:, ::-1], faces)

    lone = order[starts[uses == 1]]
    rim = np.c_[faces.ravel(), np.roll(faces, -1, axis=1).ravel()].reshape(-1, 3, 2)
    # Reversing a face swaps its first two edges.
    rim = rim[lone // 3, np.where(flip[lone // 3] & (lone % 3 < 2), 1 - lone % 3, lone % 3)]
    patches, patched = _patches(rim, shell[lone // 3])
    corners = vertices[np.r_[faces, patches]] - vertices.mean(axis=0)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas = np.linalg.norm(normals, axis=1)
    if (holes := areas[count:].sum() / max(areas[:count].sum(), 1e-300)) > _LARGEST_HOLES:
        raise InputError(
            f"is not watertight: its holes come to {holes:.0%} of its surface, so it has no inside; "
            "close them, or give the surface a thickness"
        )
    faces, shell = np.r_[faces, patches], np.r_[shell, patched]
    volumes = np.bincount(shell, np.einsum("ij,ij->i", normals, corners[:, 0])) / 6
    if np.abs(volumes).sum() <= _FLAT * np.ptp(vertices, axis=0).max() ** 3:
        raise InputError("is not watertight: it is a sheet with no volume; give it a thickness")
    return np.where(_inside_out(corners, shell, volumes)[shell, None], faces[:, ::-1], faces).astype(np.int32)


def _patches(rim: Faces, shells: NDArray[np.intp]) -> tuple[Faces, NDArray[np.intp]]:
    """A fan of triangles over each hole, from the hole's lowest-numbered vertex; and their shells."""
    from scipy.sparse import coo_array, csgraph

    if len(rim) == 0:
        return np.empty((0, 3), np.int32), shells
    size = int(rim.max()) + 1
    _, hole = csgraph.connected_components(coo_array((np.ones(len(rim)), tuple(rim.T)), (size, size)))
    _, hubs = np.unique(hole, return_index=True)
    fans = np.c_[rim[:, 1], rim[:, 0], hubs[hole[rim[:, 0]]]]
    real = (fans[:, :2] != fans[:, 2:]).all(axis=1)
    return fans[real], shells[real]


def _inside_out(corners: Points, shell: NDArray[np.intp], volumes: Points) -> NDArray[np.bool_]:
    """Which shells to reverse. One that lies within the largest and faces the other way is a cavity."""
    low, high = np.full((len(volumes), 3), np.inf), np.full((len(volumes), 3), -np.inf)
    np.minimum.at(low, shell, corners.min(axis=1))
    np.maximum.at(high, shell, corners.max(axis=1))
    largest = np.abs(volumes).argmax()
    within = (low > low[largest]).all(axis=1) & (high < high[largest]).all(axis=1)
    return (volumes < 0) != (within & (volumes * volumes[largest] < 0))
