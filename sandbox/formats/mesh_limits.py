"""Measures a mesh's file against the limits before it is held or parsed."""

import re
import struct
from pathlib import Path

from sandbox.errors import InputError
from sandbox.host.limits import MAX_MESH_TRIANGLES
from sandbox.host.reading import pieces, text_pieces, wide_encoding

MAX_MESH_BYTES = 256 * MAX_MESH_TRIANGLES  # text STL, the wordiest format, takes about this much a triangle

_FACE = re.compile(r"^[ \t]*f[ \t]([^\n#]*)", re.M)
_OBJ_LISTS = [re.compile(rf"\n[ \t]*{keyword}[ \t]") for keyword in ("v", "vt", "vn")]
_FEWEST_BYTES = 2  # that a triangle takes in any format: one more corner of an OBJ's polygon
_LONGEST_PIECE = 1 << 23  # characters. Its words take ten times as much memory


def check_triangles(count: int, is_all: bool = True) -> None:
    if count > MAX_MESH_TRIANGLES:
        amount = f"{count:,} triangles" + ("" if is_all else " or more")
        raise InputError(f"has {amount}, and the limit is {MAX_MESH_TRIANGLES:,}; decimate it")


def check_vertices(count: int) -> None:
    """No more can be of use than three to each triangle."""
    if count > 3 * MAX_MESH_TRIANGLES:
        raise InputError(
            f"has {count:,} vertices or more, and the limit is {3 * MAX_MESH_TRIANGLES:,}; decimate it"
        )


def stl_length(head: bytes) -> int:
    """What a binary STL's would be, by the count in its header."""
    return 84 + 50 * struct.unpack_from("<I", head, 80)[0]


def _check_obj(path: Path) -> None:
    triangles, lists = 0, [0] * len(_OBJ_LISTS)
    for text in text_pieces(path):
        if len(text) > _LONGEST_PIECE:
            raise InputError("has a line of several megabytes, so it is not OBJ data")
        faces = _FACE.findall(text.replace("\\\n", " "))
        check_triangles(triangles := triangles + len(" ".join(faces).split()) - 2 * len(faces), is_all=False)
        lists = [
            count + len(each.findall("\n" + text)) for count, each in zip(lists, _OBJ_LISTS, strict=True)
        ]
        check_vertices(max(lists))


def _check_stl(path: Path, head: bytes) -> None:
    if len(head) >= 84 and b"\0" in head and not wide_encoding(head):
        if stl_length(head) <= path.stat().st_size:  # or else it is damaged, which reading it will say
            check_triangles((stl_length(head) - 84) // 50)
        return
    triangles = 0
    for text in text_pieces(path):
        check_triangles(triangles := triangles + text.lower().count("endfacet"), is_all=False)


def _check_ply(head: bytes) -> None:
    header = head.decode(wide_encoding(head) or "latin-1", "ignore").partition("end_header")[0]
    counts = dict(re.findall(r"element\s+(\w+)\s+(\d{1,20})", header))
    check_triangles(int(counts.get("face", 0)))
    check_vertices(int(counts.get("vertex", 0)))


def check_mesh_file(path: Path) -> None:
    """Of OBJ, STL and PLY. A glTF file's counts are in its document."""
    suffix, head = path.suffix.lower(), next(pieces(path), b"")
    could_be_too_many = path.stat().st_size > _FEWEST_BYTES * MAX_MESH_TRIANGLES
    if suffix == ".ply":
        _check_ply(head)
    elif suffix == ".obj" and could_be_too_many:
        _check_obj(path)
    elif suffix == ".stl" and could_be_too_many:
        _check_stl(path, head)
