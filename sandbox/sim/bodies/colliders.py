"""The obstacles and the tank, as the shapes that the contact engine takes. Its lengths are cells."""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np
import rapier3d as rapier

from sandbox.geometry.shapes import Vector
from sandbox.scene import BOUNCE, FRICTION, SIDES, Box, Cylinder, Sphere
from sandbox.sim.bodies.body import FARTHEST, Body
from sandbox.sim.bodies.hulls import hull_of, paved_cylinder
from sandbox.sim.bodies.pieces import convex_pieces

_GLASS = 0.1  # the walls' thickness, where a body can get to their other side
_GROUND = 1.0  # its thickness round an open bottom
# Cylinders and meshes are this much smaller. Where one touches a solid exactly, as a scene is apt to place
# it, the engine cannot tell which way the contact faces.
_SLACK = 1e-3
_BOTTOM = SIDES.index("bottom")


def collider_of(body: Body, cell: float) -> rapier.ColliderBuilder:
    shape, half = body.shape, body.half_size / cell
    if isinstance(shape, Sphere):
        collider = rapier.Collider.ball(half[0])
    elif isinstance(shape, Box):
        collider = rapier.Collider.cuboid(*half.tolist())
    elif isinstance(shape, Cylinder):
        half = np.maximum(half - _SLACK, 0.99 * half)
        paving = map(_hull_of, paved_cylinder(half))
        collider = _compound([rapier.SharedShape.cylinder(half[1], half[0]), *paving])
    else:
        scale = max(1 - _SLACK / half.max(), 0.99) / cell
        collider = _compound([_hull_of(scale * piece) for piece in convex_pieces(shape)])
    return _surface(collider, shape.friction, shape.bounce)


def _compound(parts: Sequence[rapier.SharedShape | None]) -> rapier.ColliderBuilder:
    return rapier.Collider.compound([(rapier.Isometry3(), part) for part in parts if part])


def _hull_of(points: Vector) -> rapier.SharedShape | None:
    """None for a sliver that single precision makes flat."""
    with contextlib.suppress(rapier.MeshConversionError):
        return rapier.SharedShape.convex_hull(points.astype(np.float32))
    corners, triangles = hull_of(points)  # slower, but it does not fail on long, fine prisms
    if len(corners):
        with contextlib.suppress(rapier.MeshConversionError):
            return rapier.SharedShape.convex_mesh(corners.astype(np.float32), triangles.astype(np.uint32))
    return None


def walls_of(
    tank: Vector, is_open: Sequence[bool], is_seen_from_outside: bool
) -> list[rapier.ColliderBuilder]:
    """Slabs that end where the tank does, and the ground that it stands on."""
    # Contacts on a slab are the less exact the larger it is, so a closed tank has a floor like its walls.
    slabs = [*_ground(tank, is_open[_BOTTOM])] if is_seen_from_outside else []
    thickness = _GLASS if is_seen_from_outside else tank.max()
    for side in range(6):
        if is_open[side] or (side == _BOTTOM and is_seen_from_outside):
            continue
        axis, is_upper = divmod(side, 2)
        low, high = np.full(3, -thickness), tank + thickness
        low[axis], high[axis] = (tank[axis], high[axis]) if is_upper else (low[axis], 0)
        slabs.append((low, high))
    return [
        _surface(rapier.Collider.cuboid(*((high - low) / 2).tolist()), FRICTION, BOUNCE).translation(
            ((low + high) / 2).tolist()
        )
        for low, high in slabs
    ]


def _ground(tank: Vector, has_hole: bool) -> Iterator[tuple[Vector, Vector]]:
    """The least and the greatest corner of each slab. They reach as far as any body is followed."""
    (x, _, z), far = tank.tolist(), FARTHEST * float(np.linalg.norm(tank))
    if not has_hole:
        yield np.array([-far, -tank.max(), -far]), np.array([x + far, 0, z + far])
        return
    for left, right, back, front in (
        (-far, 0, -far, z + far),
        (x, x + far, -far, z + far),
        (0, x, -far, 0),
        (0, x, z, z + far),
    ):
        yield np.array([left, -_GROUND, back]), np.array([right, 0, front])


def _surface(collider: rapier.ColliderBuilder, friction: float, bounce: float) -> rapier.ColliderBuilder:
    collider = collider.friction(friction).friction_combine_rule(_rule(friction, FRICTION))
    return collider.restitution(bounce).restitution_combine_rule(_rule(bounce, BOUNCE))


def set_bounce(collider: rapier.Collider, bounce: float) -> None:
    collider.restitution, collider.restitution_combine_rule = bounce, _rule(bounce, BOUNCE)


def _rule(value: float, default: float) -> rapier.CoefficientCombineRule:
    """Against a surface that has the default, an obstacle's own value holds. Of two rules, the later wins."""
    rules = rapier.CoefficientCombineRule
    return rules.AVERAGE if value == default else rules.MIN if value < default else rules.MAX
