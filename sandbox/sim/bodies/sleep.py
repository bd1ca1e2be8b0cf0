"""Lets the free bodies sleep once all have come to rest on something, so that a heap costs little.

They are woken for one substep whenever the liquid may have changed its push, and sleep on if that moves none.
"""

import math
from collections.abc import Sequence

import numpy as np

from sandbox.geometry.shapes import Vector
from sandbox.sim.bodies.body import Body
from sandbox.sim.timestep import Step

STILL = 0.01  # cells: a body that has moved less is where it was
_SETTLING, _LONGEST_NAP = 4.0, 2.0  # in units of sqrt(cell / g)
_SLOW = 0.02  # in units of sqrt(g * cell). The engine gives bodies in a still heap up to half of this.
_LIQUID_MOVE = 0.5  # cells that the fastest liquid may cross during a nap
_BORNE = 0.02  # of its weight, that contacts must bear. Else it may be afloat, and drifting.


class Sleep:
    def __init__(self, bodies: Sequence[Body], cell: float) -> None:
        self._bodies, self._cell = bodies, cell
        self.wake()

    def wake(self) -> None:
        self.is_asleep = False  # in this substep
        self._poses: list[tuple[Vector, Vector]] = []  # that they have kept to
        self._gravity, self._has_settled = np.zeros(3), False
        self._rested = self._napped = 0.0  # as shares of the settling time, and of the longest nap

    def begin(self, step: Step) -> None:
        """Decides for this substep."""
        if step.is_thick or (self._poses and (step.gravity != self._gravity).any()):  # in syrup they creep
            self.wake()
        rate = math.sqrt(step.g / self._cell)
        self._napped += step.dt * max(rate / _LONGEST_NAP, step.speed / (_LIQUID_MOVE * self._cell))
        self.is_asleep = self._has_settled and self._napped < 1

    def note(self, step: Step, lifts: Vector) -> None:
        """After they have moved. `lifts` is the upward velocity that contacts gave to each."""
        slow, bodies = _SLOW * math.sqrt(step.g * self._cell), self._bodies
        is_borne = (np.abs(lifts) > _BORNE * step.g * step.dt).all()
        moves = (body.moved_from(*pose) for body, pose in zip(bodies, self._poses, strict=False))
        if not (
            is_borne
            and all(b.top_speed < slow for b in bodies)
            and max(moves, default=0) < STILL * self._cell
        ):
            self.wake()
            return
        self._rested += step.dt * math.sqrt(step.g / self._cell) / _SETTLING
        self._napped, self._has_settled = 0.0, self._has_settled or self._rested >= 1
        if self._rested >= 1 or not self._poses:
            self._poses = [(body.center, body.turn) for body in bodies]
            self._gravity, self._rested = step.gravity, 0.0
