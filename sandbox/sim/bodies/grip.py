"""A hand on one obstacle. It pulls a free body along, and gives any other a new place in the scene."""

import math

import numpy as np

from sandbox.geometry.shapes import Vector, axis_of, multiply, turn_about, undone
from sandbox.sim.bodies.body import Body

_RATE = 12.0  # per second: how quickly a held body closes on its target, and stops spinning
_ROAMING = 1.0  # how far round the tank, in its longest sides, a prop may be taken where no wall stops it


class Grip:
    def __init__(self, body: Body, tank: Vector, has_open_top: bool) -> None:
        self.body = body
        self._target, self._speed_limit = body.center, 0.0
        self._turn: Vector | None = None
        is_inside = ((body.center >= 0) & (body.center <= tank)).all()
        room, (low, high) = 0 if is_inside else _ROAMING * tank.max(), body.bounds()
        headroom = _ROAMING * tank.max() if has_open_top else room
        self._room = (
            np.minimum(low, (-room, 0, -room)),
            np.maximum(high, np.add(tank, (room, headroom, room))),
        )

    def aim(self, target: Vector, turn: Vector | None, speed_limit: float) -> None:
        self._target = target.clip(*self._room)
        self._turn, self._speed_limit = turn, speed_limit

    @property
    def speed(self) -> float:
        turning = math.hypot(*self._turn_left()) * self.body.reach
        return min(_RATE * (math.dist(self._target, self.body.center) + turning), self._speed_limit)

    def pull(self, dt: float) -> None:
        """For a free body, which contacts may still stop. If it is let go, it keeps this speed."""
        body, (shift, turn) = self.body, self._move(self._target, dt)
        body.velocity, body.last_change = shift / dt, np.zeros(6)
        body.spin = body.spin * math.exp(-_RATE * dt) if self._turn is None else turn / dt

    def rehome(self, dt: float) -> None:
        """For any other, which only the floor and the tank's walls stop."""
        body, (low, high) = self.body, self.body.bounds()
        least, most = self._room[0] + body.center - low, self._room[1] + body.center - high
        shift, turn = self._move(np.maximum(np.minimum(self._target, most), least), dt)
        body.rehome(shift, turn_about(turn))

    def _turn_left(self) -> Vector:
        if self._turn is None:
            return np.zeros(3)
        return axis_of(
            multiply(self._turn, undone(self.body.turn if self.body.is_free else self.body.home_turn))
        )

    def _move(self, target: Vector, dt: float) -> tuple[Vector, Vector]:
        closing = 1 - math.exp(-_RATE * dt)
        shift, turn = (target - self.body.center) * closing, self._turn_left() * closing
        distance, most = math.hypot(*shift) + math.hypot(*turn) * self.body.reach, self._speed_limit * dt
        return shift * (share := most / max(distance, most)), turn * share
