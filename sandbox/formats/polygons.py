"""Rewrites an OBJ's or a PLY's polygons as triangles. trimesh would fan a concave one, and so fill it in."""

import re
import struct
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from sandbox.errors import InputError
from sandbox.formats import ply
from sandbox.formats.mesh_limits import check_triangles
from sandbox.host.reading import refusing

Corners = Sequence[Sequence[int]]
_POLYGON = re.compile(r"^f((?: \S+){4,})$", re.M)


def _cut(corners: NDArray[np.float64]) -> Corners:
    """Triangles of a polygon's own corners, turning the same way as it does."""
    from mapbox_earcut import triangulate_float64

    normal = np.cross(corners, np.roll(corners, -1, axis=0)).sum(axis=0)
    flat = np.ascontiguousarray(np.delete(corners, np.abs(normal).argmax(), axis=1))
    found = triangulate_float64(flat, np.array([len(flat)], np.uint32)).reshape(-1, 3)
    return np.sort(found, axis=1).tolist() or _fan(len(corners))  # in order round the rim


def _fan(count: int) -> Corners:
    return [(0, corner, corner + 1) for corner in range(1, count - 1)]


def triangles_of(vertices: NDArray[np.float64], polygons: Corners) -> list[Corners]:
    """For each polygon, triples of places in it."""
    counts = np.array([len(polygon) for polygon in polygons])
    fans = {count: _fan(count) for count in set(counts.tolist())}
    result = [fans[count] for count in counts.tolist()]
    for count in (count for count in fans if count > 3):
        chosen = np.flatnonzero(counts == count)
        corners = vertices[[polygons[index] for index in chosen.tolist()]]
        corners -= corners[:, :1]
        blades = np.cross(corners[:, 1:-1], corners[:, 2:])
        folds = (np.einsum("nij,nj->ni", blades, blades.sum(axis=1)) < 0).any(axis=1)
        for index, own in zip(chosen[folds], corners[folds], strict=True):
            result[index] = _cut(own)
    return result


def obj_as_triangles(text: str) -> str:
    """For text with single spaces and no blank lines."""
    faces = list(_POLYGON.finditer(text))
    if not faces:
        return text
    points = list(re.finditer(r"^v (\S+) (\S+) (\S+)", text, re.M))
    before = np.searchsorted([point.start() for point in points], [face.start() for face in faces]).tolist()
    words = [face[1].split() for face in faces]
    polygons = [
        [number - 1 if (number := int(word.split("/")[0])) > 0 else count + number for word in own]
        for own, count in zip(words, before, strict=True)
    ]
    cuts = zip(
        words, triangles_of(np.array([point.groups() for point in points], float), polygons), strict=True
    )
    lines = ("\n".join(f"f {own[a]} {own[b]} {own[c]}" for a, b, c in cut) for own, cut in cuts)
    return _POLYGON.sub(lambda _: next(lines), text)


def ply_as_triangles(data: bytes) -> bytes:
    """Vertices are kept as they are, and faces keep their colours. Other elements are dropped."""
    header, at, order, elements = ply.layout(data)
    if [element.name for element in elements[:2]] != ["vertex", "face"]:
        return data
    vertex, face = elements[:2]
    kinds: list[list[str]] = [
        [np.dtype(ply.TYPES[kind]).char for kind in words[words[0] == "list" : -1]]
        for words in face.properties
    ]
    slot = next(index for index, words in enumerate(face.properties) if words[-1].startswith("vertex_ind"))
    if order:
        end = at + vertex.count * vertex.dtype(order).itemsize
        plain = np.dtype(
            [
                (str(i), [("n", order + k[0]), *([("v", order + k[1], 3)] if k[1:] else [])])
                for i, k in enumerate(kinds)
            ]
        )
        if (
            sum(map(len, kinds)) == len(kinds) + 1
            and len(data) - end >= plain.itemsize * face.count
            and (np.frombuffer(data, plain, face.count, end)[str(slot)]["n"] == 3).all()
        ):
            return data
        source = _binary_rows(data, end, order, kinds, face.count)
    else:
        lines = data[at:].split(b"\n")
        end = at + sum(map(len, lines[: vertex.count])) + vertex.count
        source = (_text_row(line.split(), kinds) for line in lines[vertex.count : vertex.count + face.count])
    rows, count = [], 0
    for row in source:
        check_triangles(count := count + len(row[slot]) - 2, is_all=False)
        rows.append(row)
    polygons = [[int(index) for index in row[slot]] for row in rows]
    if all(len(polygon) == 3 for polygon in polygons):
        return data
    records = ply.read_vertices(data, at, order, [vertex])
    cuts = triangles_of(np.column_stack([records[axis] for axis in "xyz"]).astype(float), polygons)
    scalars = [index for index, kind in enumerate(kinds) if len(kind) == 1]
    triangles = [
        (3, polygon[a], polygon[b], polygon[c], *(row[index][0] for index in scalars))
        for row, polygon, cut in zip(rows, polygons, cuts, strict=True)
        for a, b, c in cut
    ]
    kept = header[: re.search(r"(?im)^\s*element\s+face", header).start()]  # type: ignore[union-attr]
    kept += f"element face {len(triangles)}\nproperty list uchar int vertex_indices\n"
    kept += "".join(f"property {' '.join(face.properties[index])}\n" for index in scalars) + "end_header\n"
    if order:
        packed = struct.Struct(order + "Biii" + "".join(kinds[index][0] for index in scalars))
        body = b"".join(packed.pack(*triangle) for triangle in triangles)
    else:
        body = "".join(
            " ".join(f"{value:.10g}" for value in triangle) + "\n" for triangle in triangles
        ).encode()
    return kept.encode("latin-1") + data[at:end] + body


def _binary_rows(
    data: bytes, at: int, order: str, kinds: list[list[str]], count: int
) -> Iterator[list[Sequence[float]]]:
    with refusing("is truncated or damaged: it ends inside its faces", struct.error):
        for _ in range(count):
            row: list[Sequence[float]] = []
            for first, *listed in kinds:
                values = struct.unpack_from(form := order + first, data, at)
                at += struct.calcsize(form)
                if listed:
                    values = struct.unpack_from(form := f"{order}{values[0]}{listed[0]}", data, at)
                    at += struct.calcsize(form)
                row.append(values)
            yield row


def _text_row(words: list[bytes], kinds: list[list[str]]) -> list[Sequence[float]]:
    values, row = list(map(float, words)), []
    for kind in kinds:
        start, end = (1, 1 + int(values[0])) if len(kind) > 1 else (0, 1)
        if len(values) < end:
            raise InputError("is truncated or damaged: a face has too few values")
        row.append(values[start:end])
        del values[:end]
    return [*row]
