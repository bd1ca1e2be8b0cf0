"""Lets a body slide or roll over the seam between two solids, or two convex pieces, whose faces are flush.

The engine finds each pair's contacts by themselves. So a body that nears a seam meets the edge of the solid
beyond it, though that edge is buried in the flat floor. Such a contact is known by where it lies: in the
plane of a closer contact of the same body, which already keeps the body off it. The contacts are therefore
searched for twice in a step, first to list them, and then to drop those.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import rapier3d as rapier

from sandbox.scene import Box
from sandbox.sim.bodies.body import Body

_FLUSH = 0.01  # cells: a step no higher than this is a seam. Contacts sink by about half as much.
_DEEPEST = 0.03  # cells that a true contact sinks. One on a buried face can seem any depth.
_PARALLEL = math.cos(math.radians(1))  # normals this close are the same, as far as the engine can tell
_RIDER = 0.7  # of a free body's size: the most that slides on it. Others merely lie in a heap with it.
_AT_REST = 0.002  # a body's speed, in units of sqrt(g * its radius): 1 mm/s for a radius of 3 cm

_Triple = tuple[float, float, float]  # every pair of touches is compared, and the engine's vectors are slow


class _Touch(NamedTuple):
    """The contacts between two convex shapes, as one of the two bodies has them."""

    gap: float
    normal: _Triple  # towards the body
    height: float  # of its plane, along that
    own_points: list[_Triple]
    other_points: list[_Triple]


class Seams:
    def __init__(self, bodies: Sequence[Body], cell: float) -> None:
        self._bodies, self._cell, self._is_new = bodies, cell, True
        self._touches: dict[rapier.ColliderHandle, list[_Touch]] = defaultdict(list)

    def floors(self, dt: float, g: float, has_pieced_ground: bool) -> tuple[set[int], bool]:
        """The obstacles with seams that a body may meet in these seconds, and whether the ground is one.

        A body at rest meets none, except at first, when a seam could be what holds it still.
        """
        bodies, least = self._bodies, _AT_REST * math.sqrt(g)
        floors = [index for index, body in enumerate(bodies) if self._may_be_floor(body)]
        if not (floors or has_pieced_ground):
            return set(), False
        movers = [
            i
            for i, body in enumerate(bodies)
            if body.is_free and (self._is_new or body.top_speed > least * math.sqrt(body.reach))
        ]
        self._is_new = False
        centers = np.reshape([bodies[i].center for i in movers], (-1, 1, 3))
        reaches = np.array([bodies[i].reach + bodies[i].top_speed * dt + self._cell for i in movers])
        is_on_ground = has_pieced_ground and bool((centers[:, 0, 1] < reaches).any())
        if not (floors and movers):
            return set(), is_on_ground
        lows, highs = np.moveaxis(np.array([bodies[i].bounds() for i in floors]), 1, 0)
        is_near = np.linalg.norm(centers - centers.clip(lows, highs), axis=2) < reaches[:, None]
        sizes = [bodies[i].reach * _RIDER if bodies[i].is_free else np.inf for i in floors]
        is_near &= np.less.outer([bodies[i].reach for i in movers], sizes)
        # One box alone has no seam.
        pieces = np.array([1 if isinstance(bodies[i].shape, Box) else 2 for i in floors])
        return set(np.compress(is_near[is_near @ pieces > 1].any(axis=0), floors).tolist()), is_on_ground

    def _may_be_floor(self, body: Body) -> bool:
        """A free box is flush with another only while it lies where the scene put it."""
        if body.is_free and isinstance(body.shape, Box):
            return math.dist(body.center, body.home) < self._cell
        return not body.rounding

    def forget(self) -> None:
        self._touches.clear()

    def note(self, context: rapier.ContactModificationContext, found: Sequence[rapier.SolverContact]) -> None:
        for collider, touch in _touches(context, found):
            self._touches[collider].append(touch)

    def is_buried(
        self, context: rapier.ContactModificationContext, found: Sequence[rapier.SolverContact]
    ) -> bool:
        return any(_is_buried(touch, self._touches[collider]) for collider, touch in _touches(context, found))


def _touches(
    context: rapier.ContactModificationContext, found: Sequence[rapier.SolverContact]
) -> tuple[tuple[rapier.ColliderHandle, _Touch], ...]:
    """The points are those that the engine `found`, which lie on the shapes themselves."""
    gap, normal = min(contact.dist for contact in context.solver_contacts), context.normal
    forth, back = normal.to_tuple(), (-normal).to_tuple()
    first, second = [each.point.to_tuple() for each in found], [each.point2.to_tuple() for each in found]
    return (
        (context.collider1, _Touch(gap, back, _dot(back, second[0]), first, second)),
        (context.collider2, _Touch(gap, forth, _dot(forth, first[0]), second, first)),
    )


def _dot(a: _Triple, b: _Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _is_buried(touch: _Touch, others: Sequence[_Touch]) -> bool:
    """Under a ball, each of two contacts may lie in the other's plane. Then the closer is the true one."""
    furthest = max(touch.gap, 0) + _FLUSH
    return any(
        _dot(by.normal, touch.normal) <= _PARALLEL and (by.gap < touch.gap or not _parts(touch, by))
        for by in others
        if by.gap <= furthest and _parts(by, touch)
    )


def _parts(plane: _Touch, touch: _Touch) -> bool:
    """Whether the plane of the one lies between the two sides of the other."""
    up, top = plane.normal, plane.height + _FLUSH
    for point in touch.other_points:
        if _dot(up, point) >= top:
            return False
    bottom = plane.height + min(max(plane.gap, -_DEEPEST), 0) - _FLUSH
    return all(_dot(up, point) > bottom for point in touch.own_points)
