"""Splashing, pouring and carrying. Each turns the ray under the cursor into what the solver should do."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sandbox.app.input.orbit import as_point
from sandbox.app.input.picking import Ray, liquid_distance, pool_level
from sandbox.app.solver.messages import Hand, Stroke
from sandbox.particles import Particles
from sandbox.render.view import Vector, View
from sandbox.scene import FASTEST, Emitter, Scene

UP = np.array([0.0, 1.0, 0.0])
SIZE_RANGE, STRENGTH_RANGE = (0.4, 2.5), (0.3, 2.0)

_SPLASH_RADIUS = 0.09  # in tank diagonals
_POUR_RADIUS = 0.03
_LEAST_SPLASH_RADII, _LEAST_POUR_RADII = 5.0, 2.5  # in particle radii: a thinner stream falls apart
_SUNK = 0.25  # of its radius, the splash ball's centre lies below the surface
_DIVER_REACH = 3.0  # in splash radii: far enough from the eye to see the whole ring
_LIFT = 0.9  # of a stroke's level speed is added upwards, as by a tilted palm
# Speeds are in units of a fall through the tank's height, so that a pond and a cup feel alike.
_STROKE_SPEED = 1.0  # the most; faster only paints the lid
_CHASE_SPEED = 0.85  # of the ball itself: about that of the liquid it carries, so that a wave builds
_POKE_SPEED, _POKE_SECONDS = 1.0, 0.1
_POUR_SPEED = 0.3
_NOZZLE_HEIGHT = 0.7  # of the way from the pool to the lid
_STANDARD_GRAVITY = 9.81  # gives weightless scenes a speed


@dataclass
class ToolSettings:
    size: float = 1.0
    strength: float = 1.0


@dataclass(frozen=True)
class Aim:
    """The cursor's ray, and all that a tool needs to know to act along it."""

    ray: Ray
    view: View
    scene: Scene
    particles: Particles
    settings: ToolSettings

    @property
    def tank(self) -> Vector:
        return np.array(self.scene.tank.size)

    @property
    def speed(self) -> float:
        gravity = math.hypot(*self.scene.solver.gravity) or _STANDARD_GRAVITY
        return self.settings.strength * math.sqrt(2 * gravity * self.scene.tank.size[1])

    def radius(self, share: float, least_radii: float) -> float:
        wanted = self.settings.size * share * math.hypot(*self.scene.tank.size)
        return max(wanted, least_radii * self.particles.radius)

    def inside(self, point: Vector, margin: float = 0.0) -> Vector:
        margins = np.minimum(margin, self.tank / 2)
        return point.clip(margins, self.tank - margins)


@dataclass(frozen=True)
class Marker:
    """Where a tool acts: a level ring, and for pouring, the nozzle above it."""

    center: Vector
    radius: float
    nozzle: Vector | None = None


def splash_marker(aim: Aim) -> Marker | None:
    distance = liquid_distance(aim.ray, aim.particles)
    if distance is None:
        return None
    radius = aim.radius(_SPLASH_RADIUS, _LEAST_SPLASH_RADII)
    if distance < radius:  # the camera has dived
        return Marker(aim.inside(aim.ray.at(_DIVER_REACH * radius)), radius)
    return Marker(aim.ray.at(distance), radius)


def pour_marker(aim: Aim) -> Marker:
    """The stream passes through the point under the cursor.

    It aims at the pool's resting level: aiming at the liquid itself would climb the stream to the camera.
    """
    radius, level = aim.radius(_POUR_RADIUS, _LEAST_POUR_RADII), pool_level(aim.scene, aim.particles)
    width, height, depth = aim.scene.tank.size
    if span := aim.ray.through_box((0, 0, 0), (width, level, depth)):
        point = aim.ray.at(span[0])
    elif span := aim.ray.through_box((0, 0, 0), aim.tank):
        upright = aim.view.axes[2] * (1, 0, 1)
        middle = math.dist(aim.ray.on_plane(aim.tank / 2, upright), aim.ray.origin)
        point = aim.ray.at(min(max(middle, span[0]), span[1]))
    else:
        point = aim.ray.on_plane(aim.tank / 2, aim.view.axes[2])
    x, y, z = aim.inside(point, radius + aim.particles.radius)
    nozzle_height = min(max(y, level + _NOZZLE_HEIGHT * (height - level)), height - aim.particles.radius)
    return Marker(np.array([x, level, z]), radius, np.array([x, nozzle_height, z]))


class Pour:
    is_behind = False

    def __init__(self, aim: Aim) -> None:
        self.marker: Marker | None = pour_marker(aim)

    def act(self, aim: Aim, seconds: float) -> Hand:
        self.marker = marker = pour_marker(aim)
        assert marker.nozzle is not None
        jet = (0.0, -min(_POUR_SPEED * aim.speed, FASTEST), 0.0)
        return Hand(
            Emitter.model_construct(position=as_point(marker.nozzle), velocity=jet, radius=marker.radius)
        )


class Splash:
    """The liquid under the cursor follows it across the screen. A click without a drag pokes it.

    The ball trails a cursor that outruns it: liquid would not feel a flick that was over within a frame.
    """

    def __init__(self, aim: Aim) -> None:
        self.marker = splash_marker(aim)
        self.is_behind = False
        self._point = self.marker.center if self.marker else aim.ray.on_plane(aim.tank / 2, aim.view.axes[2])
        self._ray = aim.ray
        self._poke_left = _POKE_SECONDS * aim.scene.solver.time_scale if self.marker else 0.0

    def act(self, aim: Aim, seconds: float) -> Hand:
        radius, forward = aim.radius(_SPLASH_RADIUS, _LEAST_SPLASH_RADII), aim.view.axes[2]
        # Motion is measured at one depth, so that passing from near liquid to far is not a jerk.
        start = self._ray.on_plane(self._point, forward)
        travel = aim.ray.on_plane(self._point, forward) - start
        distance, reach = math.hypot(*travel), _CHASE_SPEED * aim.speed * seconds
        if distance > reach:
            travel *= reach / distance
        self._ray = Ray.through(aim.ray.origin, start + travel) if distance > reach else aim.ray
        self.marker = splash_marker(replace(aim, ray=self._ray))
        self._point = self.marker.center if self.marker else aim.inside(start + travel)

        if distance > 1e-3 * radius:
            velocity = aim.settings.strength * travel / seconds
            velocity += _LIFT * math.hypot(velocity[0], velocity[2]) * UP
            velocity *= min(1.0, _STROKE_SPEED * aim.speed / math.hypot(*velocity))
            self._poke_left = 0.0
        elif self._poke_left > 0:
            velocity = _POKE_SPEED * aim.speed * (aim.ray.direction - UP) / 2
            self._poke_left -= seconds
        else:
            self.is_behind = False
            return Hand()
        in_tank = self._ray.through_box((0, 0, 0), aim.tank) is not None
        self.is_behind = (distance > reach and in_tank) or self._poke_left > 0
        first, last = (
            as_point(point + _SUNK * radius * self._ray.direction) for point in (start, self._point)
        )
        return Hand(stroke=Stroke(first, last, radius, as_point(velocity)))


class Carry:
    """The point that was grabbed stays under the cursor, at the depth where it was grabbed."""

    marker: Marker | None = None
    is_behind = False

    def __init__(self, aim: Aim, index: int, distance: float) -> None:
        self._index = index
        self._grabbed = aim.ray.at(distance)
        self._to_center = aim.particles.poses[index, :3] - self._grabbed

    def act(self, aim: Aim, seconds: float) -> Hand:
        target = aim.ray.on_plane(self._grabbed, aim.view.axes[2]) + self._to_center
        return Hand(carry=(self._index, as_point(target)))


Tool = Pour | Splash | Carry
