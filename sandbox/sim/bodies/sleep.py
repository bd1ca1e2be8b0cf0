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
_SLOW = 0.01  # in units of sqrt(g * cell)
_LIQUID_MOVE = 0.5  # cells that the fastest liquid may cross during a nap
_BORNE = 0.02  # of its weight, that contacts must bear. Else it may be afloat, and drifting.


class Sleep:
    def __init__(self, bodies: Sequence[Body], cell: float) -> None:
        self._bodies, self._cell = bodies, cell
        self.wake()

    def wake(self) -> None:
        self.is_asleep = False  # in this substep
        self._poses: list[tuple[Vector, Vector]] = []  # as they came to rest
        self._gravity = np.zeros(3)
        self._rested = self._napped = 0.0  # the second as a share of the longest nap

    def begin(self, step: Step) -> None:
        """Decides for this substep."""
        if step.is_thick or (self._poses and (step.gravity != self._gravity).any()):  # in syrup they creep
            self.wake()
        rate = math.sqrt(step.g / self._cell)
        self._napped += step.dt * max(rate / _LONGEST_NAP, step.speed / (_LIQUID_MOVE * self._cell))
        self.is_asleep = self._rested * rate > _SETTLING and self._napped < 1

    def note(self, step: Step, lifts: Vector) -> None:
        """After they have moved. `lifts` is the upward velocity that contacts gave to each."""
        slow = _SLOW * math.sqrt(step.g * self._cell)
        drift = STILL * self._cell * max(self._rested * math.sqrt(step.g / self._cell) / _SETTLING, 1)
        if not (
            (np.abs(lifts) > _BORNE * step.g * step.dt).all()
            and all(b.top_speed < slow for b in self._bodies)
        ):
            self.wake()
        elif self._poses and all(
            body.moved_from(*pose) < drift for body, pose in zip(self._bodies, self._poses, strict=True)
        ):
            self._rested, self._napped = self._rested + step.dt, 0.0
        else:
            self.wake()
            self._poses, self._gravity = [(body.center, body.turn) for body in self._bodies], step.gravity
