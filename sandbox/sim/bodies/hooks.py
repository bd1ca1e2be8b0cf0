"""Steps the engine's world, and amends its contacts on the way, for rolling and for seams.

The engine calls back for every contact of a collider that asks for it, which is slow. So it is the floors
that ask, and only while they have to. Contacts within a heap of meshes cost nothing.
"""

import ctypes
import math
from collections.abc import Sequence
from typing import cast

import rapier3d as rapier

from sandbox.scene import Box
from sandbox.sim.bodies.body import Body
from sandbox.sim.bodies.rolling import Rolling
from sandbox.sim.bodies.seams import Seams

_STALE = 0.04  # cells by which bodies may close before it is asked again which contacts are buried


class Hooks:
    def __init__(
        self,
        world: rapier.PhysicsWorld,
        bodies: Sequence[Body],
        colliders: Sequence[rapier.ColliderHandle],
        walls: Sequence[rapier.ColliderHandle],
        cell: float,
        has_pieced_ground: bool,
    ) -> None:
        self._world, self._colliders, self._walls = world, colliders, walls
        self._has_pieced_ground = has_pieced_ground
        self._rolling, self._seams = Rolling(bodies, colliders, walls, cell), Seams(bodies, cell)
        flat = (
            each
            for each, b in zip(colliders, bodies, strict=True)
            if not b.is_free or isinstance(b.shape, Box)
        )
        self._rolled_on = {*walls, *flat} if self._rolling.treads else set()
        self._asking: set[rapier.ColliderHandle] = set()
        self._has_seams = self._is_listing = self._is_judging = False
        self._has_stepped = self._knows_its_thread = False

    def plan(self, dt: float, g: float) -> None:
        """Choose the colliders that ask, for the next seconds."""
        floors, is_on_ground = self._seams.floors(dt, g, self._has_pieced_ground)
        seamed = {self._colliders[index] for index in floors} | set(self._walls if is_on_ground else ())
        asking, kinds = seamed | self._rolled_on, rapier.ActiveHooks
        for each in asking ^ self._asking:
            self._world.colliders[each].active_hooks = (
                kinds.MODIFY_SOLVER_CONTACTS if each in asking else kinds.NONE
            )
        self._asking, self._has_seams, self._unjudged = asking, bool(seamed), math.inf

    def step(self, closing: float) -> None:
        """In it, two bodies close by at most so many cells."""
        if self._has_seams and not self._has_stepped:
            # A search for contacts alone would leave new bodies out of every later step.
            settings = self._world.integration_parameters
            dt, settings.dt = settings.dt, 0
            self._world.step()
            settings.dt = dt
        # The world holds its hooks, so it has them only meanwhile; else neither would ever be freed.
        self._world.physics_hooks = cast("rapier.PhysicsHooks", self) if self._asking else None
        self._unjudged += closing
        self._is_judging = self._has_seams and self._unjudged > _STALE
        if self._is_judging:
            self._unjudged = closing
            self._seams.forget()
            self._is_listing = True
            self._world.detect_collisions()
            self._is_listing = False
        self._world.step()
        self._world.physics_hooks, self._has_stepped = None, True

    def modify_solver_contacts(self, context: rapier.ContactModificationContext) -> None:
        if not (self._knows_its_thread or self._is_listing):
            # A step runs on a thread of the engine's. Python would make a state for it at every call and then
            # drop it, which takes ten times as long as the step. This keeps one, at a few kilobytes a world.
            ctypes.pythonapi.PyGILState_Ensure()
            self._knows_its_thread = True
        found = context.solver_contacts if self._is_judging else None
        if self._rolling.treads:
            self._rolling.correct(context)
        if found and self._is_listing:
            self._seams.note(context, found)
            return
        if found is not None:  # the engine keeps this with the pair of pieces, from step to step
            context.user_data = bool(found) and self._seams.is_buried(context, found)
        if self._has_seams and context.user_data:
            context.clear_solver_contacts()
