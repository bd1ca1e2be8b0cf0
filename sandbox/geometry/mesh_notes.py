"""What a mesh's file holds or names, and the picture will lack."""

import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from sandbox.geometry.meshes import MAX_MESH_BYTES, gltf_document
from sandbox.host.reading import check_file, text_pieces


def _named(path: Path, keyword: str) -> list[str]:
    check_file(path, MAX_MESH_BYTES)
    pattern = re.compile(rf"(?im)^[ \t]*{keyword}[ \t]+(.+)")
    return [name.strip().replace("\\", "/") for text in text_pieces(path) for name in pattern.findall(text)]


def _find(folder: Path, name: str) -> Path | None:
    """Options may come before the name, and a file may have been moved in beside the mesh."""
    places = (folder / name, folder / name.split()[-1], folder / Path(name).name)
    return next((place for place in places if place.is_file()), None)


def missing_files(path: Path) -> Iterator[str]:
    """Of its materials and their colour textures."""
    if path.suffix.lower() == ".obj":
        for name in _named(path, "mtllib"):
            if (library := _find(path.parent, name)) is None:
                yield name
            else:
                yield from (each for each in _named(library, "map_Kd") if not _find(path.parent, each))
    elif path.suffix.lower() in (".gltf", ".glb"):
        for name in (image.get("uri", "data:") for image in gltf_document(path).get("images", ())):
            if not name.startswith("data:") and not _find(path.parent, unquote(name)):
                yield name


def is_animated(path: Path) -> bool:
    return path.suffix.lower() in (".gltf", ".glb") and bool(gltf_document(path).get("animations"))
