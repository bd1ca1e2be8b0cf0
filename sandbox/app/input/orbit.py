"""Moving the camera around its target, and tipping gravity as seen from it."""

import math

import numpy as np

from sandbox.app.solver.messages import Point
from sandbox.geometry.shapes import Vector
from sandbox.render.view import View
from sandbox.scene import Camera, Scene

_STEEPEST = math.radians(89)  # straight up or down, the picture would spin
_ZOOM_PER_NOTCH = 0.88
_NEAREST, _FARTHEST = 0.01, 12.0  # from the target, in tank diagonals
_ABOVE_FLOOR = 0.01  # in tank heights
TILT_STEP = math.radians(6)


def as_point(vector: Vector) -> Point:
    x, y, z = map(float, vector)
    return x, y, z


def _placed(scene: Scene, position: Vector, target: Vector) -> Camera:
    if scene.environment.floor:
        position[1] = max(position[1], _ABOVE_FLOOR * scene.tank.size[1])
    if np.allclose(position, target, rtol=0, atol=1e-6 * max(scene.tank.size)):
        return scene.camera
    return scene.camera.model_copy(update={"position": as_point(position), "target": as_point(target)})


def orbited(scene: Scene, yaw: float, pitch: float) -> Camera:
    target = np.array(scene.camera.target)
    x, y, z = scene.camera.position - target
    heading = math.atan2(x, z) + yaw
    elevation = min(max(math.atan2(y, math.hypot(x, z)) + pitch, -_STEEPEST), _STEEPEST)
    level = math.cos(elevation)
    direction = np.array([level * math.sin(heading), math.sin(elevation), level * math.cos(heading)])
    return _placed(scene, target + math.hypot(x, y, z) * direction, target)


def zoomed(scene: Scene, notches: float) -> Camera:
    target, diagonal = np.array(scene.camera.target), math.hypot(*scene.tank.size)
    offset = scene.camera.position - target
    distance = math.hypot(*offset)
    wanted = distance * _ZOOM_PER_NOTCH**notches
    wanted = min(max(wanted, min(_NEAREST * diagonal, distance)), max(_FARTHEST * diagonal, distance))
    return _placed(scene, target + offset * wanted / distance, target)


def panned(scene: Scene, view: View, dx: float, dy: float) -> Camera:
    """The point at the target follows a cursor that moved this far in `view`."""
    position, target = np.array(scene.camera.position), np.array(scene.camera.target)
    metres_per_pixel = 2 * view.half_extent[1] * math.dist(position, target) / view.size[1]
    shift = metres_per_pixel * (dy * view.axes[1] - dx * view.axes[0])
    return _placed(scene, position + shift, target + shift)


def tilted(gravity: Point, view: View, rightwards: float, away: float) -> Point:
    """Gravity turned by these angles, so that liquid runs to the viewer's right, or away."""
    right = view.axes[0]
    ahead = np.array([right[2], 0.0, -right[0]])
    turned = np.array(gravity)
    for axis, angle in ((ahead, -rightwards), (right, away)):  # Rodrigues's formula
        cos, sin = math.cos(angle), math.sin(angle)
        turned = turned * cos + np.cross(axis, turned) * sin + axis * (axis @ turned) * (1 - cos)
    return as_point(turned)
