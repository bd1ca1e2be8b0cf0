"""Signed distances to the scene's shapes, from one table that every kernel reads."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import taichi as ti
from numpy.typing import ArrayLike, NDArray

from sandbox.geometry.shapes import center_and_half_size, quaternion
from sandbox.scene import ZERO, Mesh, Shape
from sandbox.sim.runtime.kernels import (
    Float,
    Floats,
    Int,
    Int2,
    Static,
    Vec3,
    Vec4,
    View,
    clamp,
    func,
    in_one_piece,
    mix,
)
from sandbox.sim.runtime.processor import Processor

if TYPE_CHECKING:
    from sandbox.geometry.distance_field import DistanceField

BOX, SPHERE, MESH, CYLINDER = range(4)
_KINDS = {"box": BOX, "sphere": SPHERE, "mesh": MESH, "cylinder": CYLINDER}
THICK = 2.0  # in cells. Through a thinner wall, one cell could be open on both sides
_BLOCK = 1024  # so that a field's start is exact as a float
_RECORD = np.dtype(
    [
        ("kind", "f4"),
        ("center", "f4", 3),
        ("rotation", "f4", 4),  # a quaternion
        ("half_size", "f4", 3),
        ("bounding_radius", "f4"),
        ("velocity", "f4", 3),
        ("spin", "f4", 3),
        ("thickness", "f4"),  # in cells, up to THICK
        ("is_free", "f4"),
        ("is_sunken", "f4"),  # a free body, with liquid all round it
        ("field_origin", "f4", 3),  # a mesh's first distance sample
        ("field_spacing", "f4"),
        ("field_shape", "f4", 3),
        ("field_start", "f4"),  # in blocks
        ("swept_from", "f4", 3),  # a box of cells that the bodies' last move may have changed
        ("swept_span", "f4", 3),
    ]
)
_FLOATS = _RECORD.itemsize // 4
# For each member of a record: its first float, and how many it has.
_PLACES = {
    name: (offset // 4, kind.itemsize // 4) for name, (kind, offset, *_) in (_RECORD.fields or {}).items()
}


def _describe(record: Any, shape: "Shape | DistanceField") -> "DistanceField | None":
    """Fills in all but where its samples are, and returns those if it has any."""
    if not isinstance(shape, Shape):
        record["kind"], record["rotation"] = MESH, quaternion(ZERO)
        return shape
    center, half = center_and_half_size(shape)
    kind = _KINDS[shape.shape]
    record["kind"], record["center"], record["rotation"] = kind, center, quaternion(shape.rotation)
    record["half_size"], record["thickness"] = half, THICK
    record["is_free"] = getattr(shape, "density", None) is not None
    record["bounding_radius"] = half[0] if kind == SPHERE else np.linalg.norm(half)
    if not isinstance(shape, Mesh):
        return None
    from sandbox.geometry.distance_field import mesh_distance_field

    return mesh_distance_field(shape)


class ShapeTable(View):
    """Edit `records`, then `upload`. A bare field stands for a shape in the world's own frame."""

    count: int
    top_speed: float  # of any point of any shape
    moved: Int2  # the set of those that have, since the grid saw them
    packed: Floats  # the records
    fields: Floats  # the meshes' distance samples

    def __init__(self, processor: Processor, shapes: Sequence["Shape | DistanceField"]) -> None:
        self._processor, self.count = processor, len(shapes)
        self.records = np.zeros(len(shapes), _RECORD)
        samples: list[NDArray[np.float32]] = []
        starts: dict[int, int] = {}
        for record, shape in zip(self.records, shapes, strict=True):
            if field := _describe(record, shape):
                if id(field) not in starts:
                    starts[id(field)] = sum(map(len, samples)) // _BLOCK
                    samples.append(np.pad(field.values.ravel(), (0, -field.values.size % _BLOCK)))
                record["field_origin"], record["field_spacing"] = field.origin, field.spacing
                record["field_shape"], record["field_start"] = field.values.shape, starts[id(field)]
        self.has_curved_bodies = bool(self.records["is_free"][self.records["kind"] != BOX].any())
        self.note_moves({})
        self.packed = processor.floats(len(shapes) * _FLOATS)
        self.fields = processor.holding(np.concatenate(samples or [np.empty(0, np.float32)]))
        self.upload()

    def release(self) -> None:
        self._processor.free(self.packed, self.fields)

    def note_moves(self, boxes: Mapping[int, tuple[ArrayLike, ArrayLike]]) -> None:
        """For each shape that has moved, the first and the end of the cells that it may have changed."""
        self.moved = np.array([sum(1 << index for index in boxes)], "<u8").view("<i4").tolist()
        self.records["swept_span"] = 0
        if boxes:
            first, end = np.moveaxis(np.array([*boxes.values()]), 1, 0)
            # In a heap, one box round them all has fewer cells.
            if (end - first).prod(axis=1).sum() > (end.max(axis=0) - first.min(axis=0)).prod():
                first, end = first.min(axis=0, keepdims=True), end.max(axis=0, keepdims=True)
            self.records["swept_from"][: len(first)] = first
            self.records["swept_span"][: len(first)] = end - first

    def upload(self) -> None:
        speeds, spins = (np.linalg.norm(self.records[name], axis=1) for name in ("velocity", "spin"))
        self.top_speed = float((speeds + spins * self.records["bounding_radius"]).max(initial=0))
        self._processor.write(self.packed, self.records.view(np.float32))


@func
def of_shape(table: ShapeTable, index: Int, name: Static) -> Any:
    """One member of a shape's record."""
    first, length = ti.static(_PLACES[name])
    start = in_one_piece(_FLOATS * index) + first
    if ti.static(length == 1):
        return table.packed[start]
    return ti.Vector([table.packed[start + k] for k in ti.static(range(length))])


@func
def one_of(index: Int) -> Int2:
    """The set that has only this shape."""
    return Int2(1 << (index & 31) if index < 32 else 0, 0 if index < 32 else 1 << (index & 31))


@func
def take_one(shapes: Static) -> Int:
    """Removes a shape from a set, which is two words with a bit for each, and returns its index."""
    is_first = shapes[0] != 0
    word = shapes[0] if is_first else shapes[1]
    lowest = word & -word
    shapes ^= Int2(lowest if is_first else 0, 0 if is_first else lowest)
    exponent = (ti.bit_cast(ti.cast(lowest, Float), Int) >> 23) & 255
    return exponent - (127 if is_first else 95)


@func
def rotate(turn: Vec4, vector: Vec3) -> Vec3:
    return vector + 2 * turn.xyz.cross(turn.xyz.cross(vector) + turn[3] * vector)


@func
def _field_distance(table: ShapeTable, index: Int, point: Vec3) -> tuple[Vec3, Float]:
    """The gradient, and the value."""
    spacing, shape = of_shape(table, index, "field_spacing"), of_shape(table, index, "field_shape")
    sample = (point - of_shape(table, index, "field_origin")) * (1 / spacing)
    inside = clamp(sample, 0.0, shape - 1.001)
    first, count = ti.cast(inside, Int), ti.cast(shape, Int)
    t, row, plane = inside - first, count[2], count[1] * count[2]
    start = int(of_shape(table, index, "field_start")) * _BLOCK + first[0] * plane + first[1] * row + first[2]
    near, far = Vec4(0.0), Vec4(0.0)
    for n in ti.static(range(4)):
        line = in_one_piece(start + (n >> 1) * plane + (n & 1) * row)
        near[n], far[n] = table.fields[line], table.fields[line + 1]
    lines, rises = mix(near, far, t[2]), far - near
    sheets, slopes = mix(lines.xz, lines.yw, t[1]), mix(rises.xz, rises.yw, t[1])
    gradient = Vec3(
        sheets[1] - sheets[0],
        mix(lines[1] - lines[0], lines[3] - lines[2], t[0]),
        mix(slopes[0], slopes[1], t[0]),
    )
    gap = mix(sheets[0], sheets[1], t[0])
    if (sample != inside).any():
        # The nearest surface point to the field's edge stands in for the nearest to this point.
        gradient = (sample - inside) * spacing + gap * gradient.normalized(1e-20)
        gap = gradient.norm()
    return gradient, gap


@func
def _cylinder_distance(half: Vec3, point: Vec3) -> tuple[Vec3, Float]:
    """The gradient, at any length, and the value."""
    radius = point.xz.norm()
    past = ti.Vector([radius - half[0], ti.abs(point[1]) - half[1]])
    weights = ti.max(past, 0.0)
    gap = weights.norm() + ti.min(past.max(), 0.0)
    if past.max() <= 0:
        weights = ti.select(past == past.max(), 1.0, 0.0)
    across = weights[0] / ti.max(radius, 1e-15)
    return Vec3(across * point[0], -weights[1] if point[1] < 0 else weights[1], across * point[2]), gap


@func
def distance(table: ShapeTable, index: Int, point: Vec3) -> tuple[Vec3, Float]:
    """A shape's outward normal, and its signed distance (SDF) in metres, at a point in the world."""
    kind, half = of_shape(table, index, "kind"), of_shape(table, index, "half_size")
    turn = of_shape(table, index, "rotation")
    local = rotate(turn * Vec4(-1, -1, -1, 1), point - of_shape(table, index, "center"))
    outward, gap = local, 0.0
    if kind == SPHERE:
        gap = local.norm() - half[0]
    elif kind == BOX:
        past = ti.abs(local) - half
        outward = ti.max(past, 0.0)
        gap = outward.norm() + ti.min(past.max(), 0.0)
        if past.max() <= 0:
            outward = ti.select(past == past.max(), 1.0, 0.0)
        outward = ti.select(local < 0, -outward, outward)
    elif kind == MESH:
        outward, gap = _field_distance(table, index, local)
    else:
        outward, gap = _cylinder_distance(half, local)
    length = outward.norm()
    return rotate(turn, outward / length if length > 1e-15 else Vec3(0, 1, 0)), gap


@func
def least_distance(table: ShapeTable, index: Int, point: Vec3) -> Float:
    """A cheap lower bound on `distance`."""
    return (point - of_shape(table, index, "center")).norm() - of_shape(table, index, "bounding_radius")


@func
def surface_velocity(table: ShapeTable, index: Int, point: Vec3) -> Vec3:
    arm = point - of_shape(table, index, "center")
    return of_shape(table, index, "velocity") + of_shape(table, index, "spin").cross(arm)
