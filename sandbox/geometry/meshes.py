"""Reads OBJ, STL, PLY and glTF files as triangles that enclose a volume, wound outward."""

import contextlib
import functools
import io
import itertools
import json
import logging
import re
import struct
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sandbox.errors import InputError
from sandbox.formats.mesh_limits import (
    MAX_MESH_BYTES as MAX_MESH_BYTES,
    check_mesh_file,
    check_triangles,
    check_vertices,
    stl_length,
)
from sandbox.formats.polygons import obj_as_triangles, ply_as_triangles
from sandbox.geometry.watertight import Faces, Points, as_solid, welded
from sandbox.host.reading import check_file, decode_text, naming, read_bytes, text_pieces, wide_encoding
from sandbox.host.ready import Arrays, ready
from sandbox.scene import LiquidMesh, Mesh

MESH_SUFFIXES = (".obj", ".stl", ".ply", ".gltf", ".glb")

_STRIP = 5  # glTF's mode for a strip of triangles
_NORMALS = {".obj": b"\nvn ", ".ply": b" nx", ".gltf": b'"NORMAL"', ".glb": b'"NORMAL"'}
_SIZES = (1e-6, 1e6)  # metres; beyond these single precision fails

Scale = float | tuple[float, float, float]
Stamp = tuple[int, int, str]  # how a file is read: its time, its length and its up axis

logging.getLogger("trimesh").addHandler(logging.NullHandler())


@dataclass(frozen=True, eq=False)
class TriangleMesh:
    vertices: NDArray[np.float32]  # (V, 3): scaled, and relative to the centre of their bounding box
    faces: Faces  # (F, 3): anticlockwise seen from outside
    center: Points  # of the bounding box, in the world
    half_size: Points

    @property
    def content(self) -> tuple[bytes, bytes]:
        """All that its shape follows from."""
        return self.vertices.tobytes(), self.faces.astype(np.int64).tobytes()

    @property
    def volume(self) -> float:
        return float(abs(np.linalg.det(self.vertices[self.faces].astype(np.float64)).sum()) / 6)

    @property
    def is_closed(self) -> bool:
        """Whether each edge has one that runs back along it."""
        tails = self.faces.astype(np.int64)
        heads = np.roll(tails, -1, axis=1)
        return np.array_equal(np.sort(tails << 32 | heads, None), np.sort(heads << 32 | tails, None))

    def winding_number(self, point: Points) -> int:
        """How many of its shells hold the point, by van Oosterom and Strackee's solid angle (1983)."""
        rays = self.vertices[self.faces] - point
        rays /= np.linalg.norm(rays, axis=2, keepdims=True).clip(1e-30)
        across = 1 + np.einsum("nij,nij->n", rays, np.roll(rays, 1, axis=1))
        return round(np.arctan2(np.linalg.det(rays), across).sum() / (2 * np.pi))

    @property
    def thickness(self) -> float:
        """Twice the volume over the area: a wall's thickness, or a rod's radius."""
        corners = self.vertices[self.faces].astype(np.float64)
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        return float(abs(np.vdot(normals, corners[:, 0])) / 1.5 / np.linalg.norm(normals, axis=1).sum())


def load_mesh(shape: Mesh) -> TriangleMesh:
    """The arrays are shared between calls, and read-only."""
    with naming(shape.file):
        vertices, faces, center, half_size = _scaled(*mesh_identity(shape))
        if isinstance(shape, LiquidMesh) and (why := _read(*mesh_identity(shape)[:2])[2]):
            raise InputError(f"is not watertight: {why}; close it, so that it can be filled with liquid")
    offset = center if shape.size is None else half_size * (0, 1, 0)
    return TriangleMesh(vertices, faces, offset + shape.position, half_size)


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
        return Mesh.model_construct(file=path, up=shape.up, scale=_unit_scale(path, stamp, scale)), float(
            2 * _scaled(path, stamp, scale)[3].max()
        )


def scale_for_length(shape: Mesh, length: float) -> float:
    """The `scale` that makes its longest side this long, whatever the file's units."""
    with naming(shape.file):
        return float(f"{length * np.max(_unit_scale(*mesh_identity(shape)[:2], 1.0)):.6g}")


@functools.lru_cache(maxsize=256)
def _unit_scale(path: Path, stamp: Stamp, scale: Scale) -> Scale:
    stretch = np.ones(3) * scale / np.max(scale)
    x, y, z = (stretch / (stretch * np.ptp(_read(path, stamp)[0], axis=0)).max()).tolist()
    return x, y, z


def mesh_identity(shape: Mesh) -> tuple[Path, Stamp, Scale]:
    """What a mesh's triangles depend on: a key for caches."""
    check_file(shape.file, MAX_MESH_BYTES)
    status = shape.file.stat()
    stamp = status.st_mtime_ns, status.st_size, shape.up
    scale = shape.size * float(np.max(_unit_scale(shape.file, stamp, 1.0))) if shape.size else shape.scale
    return shape.file, stamp, scale


def upright(points: Points, stamp: Stamp) -> Points:
    """(..., 3), by a quarter turn about x if the file has z up."""
    return points[..., [0, 2, 1]] * (1, 1, -1) if stamp[2] == "z" else points


def as_loaded(shape: Mesh, points: Points) -> Points:
    """(..., 3) points of its file, in the frame of `load_mesh`'s vertices."""
    path, stamp, scale = mesh_identity(shape)
    return upright(points, stamp) * scale - _scaled(path, stamp, scale)[2]


def has_normals(shape: Mesh) -> bool:
    """An STL file can give only its facets' normals, so it does not say which edges are smooth."""
    return _has_normals(*mesh_identity(shape)[:2])


@functools.lru_cache(maxsize=256)
def _has_normals(path: Path, stamp: Stamp) -> bool:
    sign = _NORMALS.get(path.suffix.lower())
    return sign is not None and sign in (b"\n" + _tidied(path)).partition(b"end_header")[0]


def file_normals(shape: Mesh) -> tuple[Points, Points]:
    """(F, 3, 3) twice: the file's triangles as loaded, and their corners' normals, of any length."""
    path, stamp, scale = mesh_identity(shape)
    parts = _parts(_as_triangles(_tidied(path), path.suffix.lower()), path, with_materials=False)
    corners = np.concatenate([vertices[part.faces] for vertices, part, _ in parts])
    normals = np.concatenate(
        [(part.vertex_normals @ np.linalg.pinv(turn))[part.faces] for _, part, turn in parts]
    )
    return as_loaded(shape, corners), upright(normals, stamp) / scale


@functools.lru_cache(maxsize=256)
def _scaled(path: Path, stamp: Stamp, scale: Scale) -> tuple[NDArray[np.float32], Faces, Points, Points]:
    vertices, faces, _ = _read(path, stamp)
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
def _read(path: Path, stamp: Stamp) -> tuple[Points, Faces, str | None]:
    suffix = path.suffix.lower()
    if suffix not in MESH_SUFFIXES:
        raise InputError(f"is not a mesh format that can be read; use {', '.join(MESH_SUFFIXES)}")
    data = _tidied(path)

    def make() -> Arrays:
        vertices, faces, why_open = _solid_in(data, suffix, path)
        return vertices, faces, np.array(why_open or "")

    vertices, faces, why_open = ready("solid", [data], make)
    return upright(vertices, stamp), faces, str(why_open) or None


def _solid_in(data: bytes, suffix: str, path: Path) -> tuple[Points, Faces, str | None]:
    try:
        _check_declared(data, path)
        vertices, faces = _parse(_as_triangles(data, suffix), path)
    except InputError:
        raise
    except Exception as error:  # trimesh's readers raise whatever they trip over
        raise InputError(f"is damaged, or is not {suffix} data ({type(error).__name__}: {error})") from error
    if len(faces) == 0:
        raise InputError("has no triangles; a mesh needs faces, not only points")
    check_triangles(len(faces))
    if faces.min() < 0 or faces.max() >= len(vertices):
        raise InputError("has a face that names a vertex it does not have")
    if not np.isfinite(vertices[faces]).all():
        raise InputError("has a vertex that is NaN or infinite")
    return as_solid(*welded(vertices, faces))


def _as_triangles(data: bytes, suffix: str) -> bytes:
    if suffix == ".obj":
        return obj_as_triangles(data.decode()).encode()
    return ply_as_triangles(data) if suffix == ".ply" else data


def _tidied(path: Path) -> bytes:
    """Text formats as plain UTF-8, with the stray spaces and blank lines that trip trimesh taken out."""
    check_file(path, MAX_MESH_BYTES)
    check_mesh_file(path)
    if (suffix := path.suffix.lower()) != ".obj":
        data = read_bytes(path, MAX_MESH_BYTES)
        if suffix == ".glb" or (
            suffix == ".ply" and not wide_encoding(data) and b"format binary" in data[:200]
        ):
            return data
        if suffix == ".gltf":
            return decode_text(data).encode()
        if suffix == ".stl" and _is_binary_stl(data):
            return data[: stl_length(data)]
        if suffix == ".stl" and not wide_encoding(data) and b"\0" in data:
            raise InputError("is a truncated or damaged binary STL: its length does not match its header")
    tidy = b"".join(_tidy_lines(path))
    if re.search(rb"^(v|vertex) .*\d,\d", tidy[:100_000], re.MULTILINE):
        raise InputError("has commas in its coordinates; write them with decimal points, between spaces")
    return tidy


def _tidy_lines(path: Path) -> Iterator[bytes]:
    """A piece at a time, since words take many times the memory of their text."""
    unfinished = ""
    for text in itertools.chain(text_pieces(path), ["\n"]):
        if path.suffix.lower() == ".obj":
            text = re.sub(r"#.*", "", text).replace("\\\n", " ")
        *lines, unfinished = (unfinished + text).split("\n")
        yield "".join(f"{' '.join(words)}\n" for line in lines if (words := line.split())).encode()


def _is_binary_stl(data: bytes) -> bool:
    """Some writers add a line ending or padding. More than that may be triangles that were not counted."""
    if len(data) < 84 or len(data) < (length := stl_length(data)):
        return False
    return len(data) - length < 50 or not data[length:].strip(b"\0\x1a \r\n")


def _check_gltf(document: dict[str, Any]) -> None:
    """Refuse, by name, what would change the shape and trimesh passes over."""
    if "KHR_draco_mesh_compression" in (required := document.get("extensionsRequired", ())):
        raise InputError("is Draco-compressed; export it without compression")
    meshes, nodes = document.get("meshes", ()), document.get("nodes", ())
    parts = [part for mesh in meshes for part in mesh["primitives"]]
    numbers = [number for part in parts for number in (part["attributes"]["POSITION"], part.get("indices"))]
    accessors = [document["accessors"][number] for number in numbers if number is not None]
    features = {
        "sparse accessors": any("sparse" in accessor for accessor in accessors),
        "quantised positions (KHR_mesh_quantization)": any(
            accessor.get("normalized") for accessor in accessors
        ),
        "triangle fans": any(part.get("mode") == 6 for part in parts),
        "morph targets with weights": any(any(each.get("weights", ())) for each in (*meshes, *nodes)),
        "EXT_mesh_gpu_instancing": "EXT_mesh_gpu_instancing" in document.get("extensionsUsed", ()),
        **{name: True for name in required if not re.search("material|texture|light|quantization", name)},
    }
    if used := [name for name, is_used in features.items() if is_used]:
        raise InputError(f"uses {used[0]}, which cannot be read; export it without, or as OBJ")


def _json_end(glb: bytes) -> int:
    return 20 + int.from_bytes(glb[12:16], "little")


def _document_in(data: bytes, suffix: str) -> Any:
    return json.loads(data[20 : _json_end(data)] if suffix == ".glb" else data)


def gltf_document(path: Path) -> Any:
    """The JSON part of a .gltf or .glb file."""
    if (suffix := path.suffix.lower()) != ".glb":
        return _document_in(_tidied(path), suffix)
    check_file(path, MAX_MESH_BYTES)
    with path.open("rb") as file:
        head = file.read(20)
        return _document_in(head + file.read(min(_json_end(head), path.stat().st_size)), suffix)


def _with_document(data: bytes, suffix: str, document: Any) -> bytes:
    text = json.dumps(document).encode()
    if suffix != ".glb":
        return text
    text, rest = text + b" " * (-len(text) % 4), data[_json_end(data) :]
    return data[:8] + struct.pack("<II4s", 20 + len(text) + len(rest), len(text), b"JSON") + text + rest


def _check_gltf_size(document: dict[str, Any], folder: Path) -> None:
    """A mesh counts once for each node that places it."""
    accessors, meshes = document.get("accessors", ()), document.get("meshes", ())
    triangles = [0] * len(meshes)
    for index, mesh in enumerate(meshes):
        for part in mesh["primitives"]:
            check_vertices(accessors[position := part["attributes"]["POSITION"]]["count"])
            corners = accessors[part.get("indices", position)]["count"]
            triangles[index] += corners - 2 if part.get("mode") == _STRIP else corners // 3
    placed = sum(triangles[node["mesh"]] for node in document.get("nodes", ()) if "mesh" in node)
    check_triangles(max(placed, sum(triangles)))
    for name in (buffer.get("uri", "data:") for buffer in document.get("buffers", ())):
        if not name.startswith("data:") and (folder / name).exists():
            with naming(name):
                check_file(folder / name, MAX_MESH_BYTES)


def _check_declared(data: bytes, path: Path) -> None:
    """What can be found wrong without parsing it."""
    if (suffix := path.suffix.lower()) == ".ply":
        header = data[: data.find(b"end_header")]
        rows = sum(map(int, re.findall(rb"element \w+ (\d+)", header)))
        if b"format ascii" in header and data.count(b"\n") - header.count(b"\n") <= rows:
            raise InputError("is truncated: it has fewer rows than its header declares")
    elif suffix in (".gltf", ".glb"):
        _check_gltf(document := _document_in(data, suffix))
        _check_gltf_size(document, path.parent)


def _parts(data: bytes, path: Path, with_materials: bool) -> list[tuple[Points, Any, Points]]:
    """As `placed_parts`, with the matrix that has turned and stretched each."""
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
            parts.append((part.vertices @ transform[:3, :3].T + transform[:3, 3], part, transform[:3, :3]))
    return parts


def placed_parts(path: Path, with_materials: bool, document: Any = None) -> list[tuple[Points, Any]]:
    """Each part's vertices where the file puts them, and the part as trimesh reads it.

    A `document` takes the place of a glTF file's own.
    """
    suffix, data = path.suffix.lower(), _tidied(path)
    _check_declared(data, path)
    data = _as_triangles(data, suffix) if document is None else _with_document(data, suffix, document)
    return [(vertices, part) for vertices, part, _ in _parts(data, path, with_materials)]


def _parse(data: bytes, path: Path) -> tuple[Points, NDArray[np.int64]]:
    vertices, faces, count = [np.empty((0, 3))], [np.empty((0, 3), np.int64)], 0
    for placed, part, _ in _parts(data, path, with_materials=False):
        vertices.append(placed)
        faces.append(part.faces + count)
        count += len(placed)
    return np.concatenate(vertices), np.concatenate(faces)
