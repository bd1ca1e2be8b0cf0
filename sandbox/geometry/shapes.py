"""Where a scene's shapes are: centres, extents and poses, shared by the solver and the renderer."""

import itertools
import math
from collections.abc import Sequence
from typing import TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sandbox.particles import FloatArray
from sandbox.scene import Box, Cylinder, Mesh, Primitive, Shape, Sphere

Vector = NDArray[np.float64]
S = TypeVar("S", bound=Shape)
_CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))
# A primitive is round across these of its own axes, and has flat faces across the others.
_ROUND_AXES = {"box": (False, False, False), "sphere": (True, True, True), "cylinder": (True, False, True)}


def box_corners(low: ArrayLike, high: ArrayLike) -> NDArray[np.float64]:
    return np.where(_CORNERS, high, low).astype(np.float64)


def axes_towards(way: ArrayLike) -> NDArray[np.float64]:
    """Of a level camera that looks this way. Rows: right, up, forward."""
    x, y, z = (np.asarray(way, np.float64) / np.linalg.norm(way)).tolist()
    level = math.hypot(x, z)
    right_x, right_z = (-z / level, x / level) if level > 1e-9 else (1.0, 0.0)  # else straight up or down
    return np.array(
        [(right_x, 0.0, right_z), (-right_z * y, right_z * x - right_x * z, right_x * y), (x, y, z)]
    )


def center_and_half_size(shape: Shape) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The shape's bounding box before rotation. Its centre is the origin of the shape's own frame."""
    if isinstance(shape, Sphere):
        return np.array(shape.center), np.full(3, shape.radius)
    if isinstance(shape, Cylinder):
        return np.array(shape.center), np.array([shape.radius, shape.height / 2, shape.radius])
    if isinstance(shape, Box):
        low, high = np.array(shape.min), np.array(shape.max)
        return (low + high) / 2, (high - low) / 2
    from sandbox.geometry.meshes import load_mesh  # trimesh is slow to import

    mesh = load_mesh(shape)
    return mesh.center, mesh.half_size


def world_bounds(shape: Shape) -> NDArray[np.float64]:
    """(2, 3): the least and the greatest corner of a box round the shape as it is turned."""
    center, half = center_and_half_size(shape)
    reach = reach_along(rotation_matrix(quaternion(shape.rotation)), half, round_axes(shape))
    return np.array([center - reach, center + reach])


def round_axes(shape: Shape) -> NDArray[np.bool_]:
    """Those of its own axes across which it is round. A mesh counts as its box."""
    return np.array(_ROUND_AXES.get(shape.shape, _ROUND_AXES["box"]))


def reach_along(
    ways: NDArray[np.float64], half: NDArray[np.float64], is_round: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """How far a primitive reaches from its centre, along each of these unit vectors in its own frame."""
    steps = ways * half
    return np.abs(steps) @ ~is_round + np.sqrt(steps**2 @ is_round)


def share_of_box(shape: Primitive) -> float:
    """How much of its bounding box it fills."""
    return {"box": 1.0, "sphere": math.pi / 6, "cylinder": math.pi / 4}[shape.shape]


def _past_faces(shape: Primitive, local: NDArray[np.float64]) -> NDArray[np.float64]:
    """How far (..., 3) points in its own frame lie beyond each pair of flat faces, and beyond its round one.

    The round face has the first column. The other axes across which it is round have minus infinity.
    """
    is_round, half = round_axes(shape), center_and_half_size(shape)[1]
    past = np.abs(local) - half
    if is_round.any():
        past[..., is_round] = -np.inf
        past[..., 0] = np.sqrt(local**2 @ is_round) - half[0]
    return past


def primitive_distance(shape: Primitive, local: NDArray[np.float64]) -> NDArray[np.float64]:
    """From (..., 3) points in its own frame; negative inside."""
    past = _past_faces(shape, local)
    return np.linalg.norm(past.clip(0), axis=-1) + past.max(axis=-1).clip(max=0)


def primitive_outward(shape: Primitive, local: NDArray[np.float64]) -> NDArray[np.float64]:
    """The way in which that distance grows, at any length."""
    past, is_round = _past_faces(shape, local), round_axes(shape)
    deepest = past.max(axis=-1, keepdims=True)
    weights = np.where(deepest > 0, past.clip(0), past == deepest)
    radial = local / np.sqrt(local**2 @ is_round).clip(1e-30)[..., None]
    return np.where(is_round, weights[..., :1] * radial, np.copysign(weights, local))


def thickness_of(shape: Shape) -> float:
    """How far a ray typically goes through it: the least side of a primitive's box, or a mesh's wall."""
    if not isinstance(shape, Mesh):
        return 2 * float(center_and_half_size(shape)[1].min())
    from sandbox.geometry.meshes import load_mesh

    return load_mesh(shape).thickness


def quaternion(degrees: ArrayLike) -> NDArray[np.float64]:
    """(x, y, z, w) for turning about the fixed x, then y, then z axes."""
    half = np.radians(np.asarray(degrees, dtype=np.float64)) / 2
    (cx, cy, cz), (sx, sy, sz) = np.cos(half), np.sin(half)
    return np.array(
        [
            sx * cy * cz - cx * sy * sz,
            cx * sy * cz + sx * cy * sz,
            cx * cy * sz - sx * sy * cz,
            cx * cy * cz + sx * sy * sz,
        ]
    )


def degrees_of(xyzw: ArrayLike) -> tuple[float, float, float]:
    """The inverse of `quaternion`."""
    m = rotation_matrix(xyzw)
    if (level := math.hypot(m[0, 0], m[1, 0])) > 1e-7:
        angles = math.atan2(m[2, 1], m[2, 2]), math.atan2(-m[2, 0], level), math.atan2(m[1, 0], m[0, 0])
    else:  # a quarter turn about y, after which x and z are one axis
        angles = math.atan2(-m[1, 2], m[1, 1]), math.atan2(-m[2, 0], level), 0.0
    x, y, z = (round(math.degrees(angle), 6) + 0.0 for angle in angles)
    return x, y, z


def turn_about(axis: ArrayLike) -> NDArray[np.float64]:
    """The quaternion for turning about this vector, by as many radians as it is long."""
    x, y, z = np.asarray(axis, dtype=np.float64).tolist()
    angle = math.hypot(x, y, z)
    scale = math.sin(angle / 2) / angle if angle else 0.0
    return np.array([scale * x, scale * y, scale * z, math.cos(angle / 2)])


def axis_of(xyzw: NDArray[np.float64]) -> NDArray[np.float64]:
    """The inverse of `turn_about`, by the shorter way round."""
    sine = math.hypot(*xyzw[:3])
    return xyzw[:3] * math.copysign(2 * math.atan2(sine, abs(xyzw[3])) / (sine or 1.0), xyzw[3])


def multiply(second: ArrayLike, first: ArrayLike) -> NDArray[np.float64]:
    """The quaternion for one turn after another."""
    (x, y, z, w), (a, b, c, d) = np.asarray(second).tolist(), np.asarray(first).tolist()
    return np.array(
        [
            w * a + d * x + y * c - z * b,
            w * b + d * y + z * a - x * c,
            w * c + d * z + x * b - y * a,
            w * d - x * a - y * b - z * c,
        ]
    )


def undone(xyzw: ArrayLike) -> NDArray[np.float64]:
    return np.multiply(xyzw, (-1.0, -1.0, -1.0, 1.0))


def rotation_matrix(xyzw: ArrayLike) -> NDArray[np.float64]:
    """The matrix that takes a direction in the shape's frame to the world."""
    x, y, z, w = np.asarray(xyzw, dtype=np.float64).tolist()
    scale = 2 / (x * x + y * y + z * z + w * w or math.nan)
    xx, yy, zz = scale * x * x, scale * y * y, scale * z * z
    xy, yz, zx, wx, wy, wz = (
        scale * x * y,
        scale * y * z,
        scale * z * x,
        scale * w * x,
        scale * w * y,
        scale * w * z,
    )
    return np.array(
        [[1 - yy - zz, xy - wz, zx + wy], [xy + wz, 1 - zz - xx, yz - wx], [zx - wy, yz + wx, 1 - xx - yy]]
    )


def placed(shape: S, center: ArrayLike, xyzw: ArrayLike | None = None) -> S:
    """The same shape with its centre here, and with this rotation if one is given."""
    shift = np.subtract(center, center_and_half_size(shape)[0])
    keys = [key for key in ("center", "min", "max", "position") if key in type(shape).model_fields]
    update = {key: tuple((getattr(shape, key) + shift).round(9).tolist()) for key in keys}
    turned = {} if xyzw is None else {"rotation": degrees_of(xyzw)}
    return cast(S, shape.model_copy(update=update | turned))


def initial_poses(shapes: Sequence[Shape]) -> FloatArray:
    """Rows for `Particles.poses`, with every shape where the scene puts it."""
    rows = [[*center_and_half_size(shape)[0], *quaternion(shape.rotation)] for shape in shapes]
    return np.array(rows, dtype=np.float32).reshape(-1, 7)
