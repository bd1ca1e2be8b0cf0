"""Signed distances to the scene's shapes, from one table that every kernel reads."""

from collections.abc import Sequence

import numpy as np
import taichi as ti
from numpy.typing import NDArray

from sandbox.scene import Box, Mesh, Shape
from sandbox.shapes import center_and_half_size, quaternion
from sandbox.sim.runtime.kernels import Float, Floats, Int, Vec3, Vec4, Vec4s, clamp, func
from sandbox.sim.runtime.processor import Processor

BOX, SPHERE, MESH = range(3)
# A shape's rows of the table, each a vector and one more number:
PLACE = 0  # centre; kind
TURN = 1  # quaternion
EXTENT = 2  # half size; radius of the bounding sphere
MOTION = 3  # velocity; a thin shape's thickness in cells, else THICK
SPIN = 4  # angular velocity
FIELD_PLACE = 5  # a mesh's first distance sample; their spacing
FIELD_SHAPE = 6  # samples along each axis; where they start, in blocks
SWEPT_FROM, SWEPT_SPAN = 7, 8  # the box of cells that a moving body's last move may have changed
ROWS = 9
THICK = 2.0  # in cells. Through a thinner wall, one cell could be open on both sides
_BLOCK = 1024  # so that a field's start is exact as a float


@func
def shape_count(shapes: Vec4s) -> Int:
    return shapes.shape[0] // ROWS


@func
def rotate(turn: Vec4, vector: Vec3) -> Vec3:
    return vector + 2 * turn.xyz.cross(turn.xyz.cross(vector) + turn[3] * vector)


@func
def _field_distance(place: Vec4, shape: Vec4, fields: Floats, point: Vec3) -> Vec4:
    sample = (point - place.xyz) / place[3]
    inside = clamp(sample, 0.0, shape.xyz - 1.001)
    first, count = int(inside), ti.cast(shape, Int)
    t = inside - first
    total = Vec4(0.0)
    for corner in range(8):
        up = ti.Vector([corner >> 2, (corner >> 1) & 1, corner & 1])
        at, w = first + up, ti.select(up, t, 1 - t)
        value = fields[count[3] * _BLOCK + (at[0] * count[1] + at[1]) * count[2] + at[2]]
        total += value * Vec4((2 * up - 1) * Vec3(w[1] * w[2], w[0] * w[2], w[0] * w[1]), w[0] * w[1] * w[2])
    beyond = (sample - inside) * place[3]
    if beyond.any():
        # The nearest surface point to the field's edge stands in for the nearest to this point.
        away = beyond + total[3] * total.xyz.normalized(1e-20)
        total = Vec4(away, away.norm())
    return total


@func
def distance(shapes: Vec4s, fields: Floats, index: Int, point: Vec3) -> Vec4:
    """The outward normal, then the signed distance in metres, from a shape to a point in the world."""
    row = index * ROWS
    place, turn, half = shapes[row + PLACE], shapes[row + TURN], shapes[row + EXTENT].xyz
    local = rotate(turn * Vec4(-1, -1, -1, 1), point - place.xyz)
    result = Vec4(local, local.norm() - half[0])
    if place[3] == BOX:
        gap = ti.abs(local) - half
        outward = ti.max(gap, 0.0)
        result[3] = outward.norm() + ti.min(gap.max(), 0.0)
        if gap.max() <= 0:
            outward = ti.select(gap == gap.max(), 1.0, 0.0)
        result.xyz = ti.select(local < 0, -outward, outward)
    elif place[3] == MESH:
        result = _field_distance(shapes[row + FIELD_PLACE], shapes[row + FIELD_SHAPE], fields, local)
    length = result.xyz.norm()
    return Vec4(rotate(turn, result.xyz / length if length > 1e-15 else Vec3(0, 1, 0)), result[3])


@func
def least_distance(shapes: Vec4s, index: Int, point: Vec3) -> Float:
    """A cheap lower bound on `distance`."""
    return (point - shapes[index * ROWS + PLACE].xyz).norm() - shapes[index * ROWS + EXTENT][3]


@func
def surface_velocity(shapes: Vec4s, index: Int, point: Vec3) -> Vec3:
    row = index * ROWS
    return shapes[row + MOTION].xyz + shapes[row + SPIN].xyz.cross(point - shapes[row + PLACE].xyz)


class ShapeTable:
    """Edit `rows`, then `upload`."""

    def __init__(self, processor: Processor, shapes: Sequence[Shape]) -> None:
        self._processor = processor
        self.rows = np.zeros((len(shapes), ROWS, 4), np.float32)
        samples: list[NDArray[np.float32]] = []
        starts: dict[int, int] = {}
        for rows, shape in zip(self.rows, shapes, strict=True):
            center, half = center_and_half_size(shape)
            kind = MESH if isinstance(shape, Mesh) else BOX if isinstance(shape, Box) else SPHERE
            rows[PLACE] = *center, kind
            rows[TURN] = quaternion(shape.rotation)
            rows[EXTENT] = *half, half[0] if kind == SPHERE else np.linalg.norm(half)
            if isinstance(shape, Mesh):
                from sandbox.distance_field import mesh_distance_field

                field = mesh_distance_field(shape)
                if id(field) not in starts:
                    starts[id(field)] = sum(map(len, samples)) // _BLOCK
                    samples.append(np.pad(field.values.ravel(), (0, -field.values.size % _BLOCK)))
                rows[FIELD_PLACE] = *field.origin, field.spacing
                rows[FIELD_SHAPE] = *field.values.shape, starts[id(field)]
        self.shapes = processor.floats(len(shapes) * ROWS, 4)
        self.fields = processor.floats(sum(map(len, samples)))
        if samples:
            processor.write(self.fields, np.concatenate(samples))
        self.upload()

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def any_thin(self) -> bool:
        return bool((self.rows[:, MOTION, 3] < THICK).any())

    def release(self) -> None:
        self._processor.free(self.shapes, self.fields)

    def upload(self) -> None:
        self._processor.write(self.shapes, self.rows.reshape(-1, 4))
