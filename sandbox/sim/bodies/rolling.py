"""Makes the contacts of cylinders and round meshes exact.

The engine finds contacts by iteration, keeps them until the shapes have turned by a degree, and knows only
some of a mesh's corners. That is as good as a bumpy slope of a degree. So each contact on a body's tread is
carried round the axis, to where the tread comes closest.
"""

import math
from collections.abc import Sequence

import numpy as np
import rapier3d as rapier

from sandbox.sim.bodies.body import Body
from sandbox.sim.bodies.tread import Tread, tread_of

_SQUARE_ON = math.cos(math.radians(2))  # a normal this near a flat face's is that face's
_ON_END = math.cos(math.radians(10))  # a body whose axis is this near the normal does not roll
_ON_TREAD = 0.97  # of its radius there
# The furthest that a contact is carried; the inside of a thin tube is further.
_FACING = math.cos(math.radians(100))
_X, _Y, _Z = rapier.Vec3(1, 0, 0), rapier.Vec3(0, 1, 0), rapier.Vec3(0, 0, 1)
_FLAT_ACROSS = {"box": (_X, _Y, _Z), "cylinder": (_Y,)}


class Rolling:
    def __init__(
        self,
        bodies: Sequence[Body],
        colliders: Sequence[rapier.ColliderHandle],
        walls: Sequence[rapier.ColliderHandle],
        cell: float,
    ) -> None:
        self.treads: dict[rapier.ColliderHandle, Tread] = {}
        self._flat_across: dict[rapier.ColliderHandle, Sequence[rapier.Vec3]]
        self._flat_across = dict.fromkeys(walls, _FLAT_ACROSS["box"])
        for body, collider in zip(bodies, colliders, strict=True):
            self._flat_across[collider] = _FLAT_ACROSS.get(body.shape.shape, ())
            if body.is_moving and (tread := tread_of(body.shape)):
                self.treads[collider] = tread.scaled(1 / cell)

    def correct(self, context: rapier.ContactModificationContext) -> None:
        first, second = context.collider1, context.collider2
        if first in self.treads:
            self._carry(context, first, self._normal(context, second, context.local_n2), -1)
        if second in self.treads:
            self._carry(context, second, self._normal(context, first, context.local_n1), 1)

    def _normal(
        self, context: rapier.ContactModificationContext, floor: rapier.ColliderHandle, local: rapier.Vec3
    ) -> rapier.Vec3:
        """Out of what the body rolls on, from the engine's in that one's own frame."""
        for face in self._flat_across[floor]:
            if abs(along := local.dot(face)) > _SQUARE_ON:
                local = face * math.copysign(1, along)
        return context.colliders[floor].rotation.transform_vector(local)

    def _carry(
        self,
        context: rapier.ContactModificationContext,
        roller: rapier.ColliderHandle,
        normal: rapier.Vec3,
        order: int,
    ) -> None:
        """`order` is 1 if the roller is the second of the pair, and -1 if it is the first."""
        tread, own = self.treads[roller], context.colliders[roller]
        axis = own.rotation.transform_vector(tread.axis.tolist())
        if abs(tilt := normal.dot(axis)) > _ON_END:
            return
        center = own.translation + own.rotation.transform_vector(tread.center.tolist())
        down = (axis * tilt - normal) * (1 / math.sqrt(1 - tilt**2))
        for index, contact in enumerate(context.solver_contacts):
            theirs, ours = (
                rapier.Vec3(*each.to_tuple()) for each in (contact.point, contact.point2)[::order]
            )
            hub = center + axis * (height := (ours - center).dot(axis))
            spoke, radius = ours - hub, float(np.interp(height, tread.heights, tread.radii))
            if spoke.norm() > _ON_TREAD * radius and spoke.dot(down) > _FACING * radius:
                ours = hub + down * radius
                gap = (ours - theirs).dot(normal)
                first, second = ((ours - normal * gap).to_tuple(), ours.to_tuple())[::order]
                context.set_solver_contact(index, point=first, point2=second, dist=gap)
                context.normal = normal * order
