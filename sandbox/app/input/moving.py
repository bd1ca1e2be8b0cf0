"""Dragging an obstacle about."""

import math

import numpy as np

from sandbox.app.input.aim import UP, Aim, Tool
from sandbox.app.input.orbit import as_point
from sandbox.app.solver.messages import Hand
from sandbox.geometry.shapes import degrees_of, multiply, quaternion, turn_about

WAYS = {
    "lift": "Up, down and sideways, as you see it",
    "slide": "Level, towards you and away",
    "turn": "Round its upright axis",
    "tip": "Over to either side, or towards you. The wheel tips it too",
}
_TURN_PER_VIEW = 1.5 * math.pi  # for a drag as long as the view is high
_TIP_PER_NOTCH = math.radians(12)
_FLATTEST = 0.2  # a ray that meets the level plane at a lower slope would throw its point to the horizon


class Move(Tool):
    """The point that was grabbed stays under the cursor. A body that is let go keeps its speed."""

    def __init__(
        self, aim: Aim, index: int, distance: float, way: str = "lift", steadies: bool = False
    ) -> None:
        """Unless it `steadies`, a free body turns as it will."""
        self.index, self._way, self._steadies = index, way, steadies
        self._grabbed, self._axes = aim.ray.at(distance), aim.view.axes
        self._metres_per_view = 2 * aim.view.half_extent[1] * distance
        obstacle, pose = aim.scene.obstacle[index], aim.particles.poses[index].astype(float)
        self._center, self._turn = pose[:3], pose[3:] if obstacle.density else quaternion(obstacle.rotation)
        self._tip = 0.0

    def roll(self, notches: float) -> None:
        self._tip, self._steadies = self._tip - _TIP_PER_NOTCH * notches, True

    def act(self, aim: Aim, seconds: float) -> Hand:
        right, up, forward = self._axes
        ahead, drag = np.cross(UP, right), aim.ray.on_plane(self._grabbed, forward) - self._grabbed
        across, upwards = _TURN_PER_VIEW / self._metres_per_view * np.array([drag @ right, drag @ up])
        turning = self._tip * ahead
        if self._way == "slide":
            is_steep = abs(aim.ray.direction[1]) > _FLATTEST
            level = aim.ray.on_plane(self._grabbed, UP) - self._grabbed
            drag = level if is_steep else (drag @ right) * right + (drag @ up) / _FLATTEST * ahead
        elif self._way != "lift":
            turning = turning + (across * UP if self._way == "turn" else across * ahead - upwards * right)
            drag = np.zeros(3)
        rotation = degrees_of(multiply(turn_about(turning), self._turn)) if self._steadies else None
        return Hand(carry=(self.index, as_point(self._center + drag)), rotation=rotation)
