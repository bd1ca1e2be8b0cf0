"""What can be dropped into the tank, and where it starts."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sandbox.app.input.aim import Aim, Marker
from sandbox.app.input.orbit import as_point
from sandbox.app.input.tools import pour_marker
from sandbox.geometry.shapes import Vector, center_and_half_size, placed
from sandbox.host.resources import PRESET_DIR
from sandbox.scene import LiquidSphere, Obstacle, ObstacleBox, ObstacleMesh, ObstacleSphere

LIQUID = "liquid"
_MESHES = PRESET_DIR / "meshes"
_LEAST_RADII = 8.0  # particle radii along its longest side; the grid would hardly feel less
_SNUGGEST = 0.8  # of the tank's shortest side, so that it fits however it turns
_BOX = np.array([1.0, 0.55, 0.75])


class Prop(NamedTuple):
    length: float  # in tank diagonals
    density: float
    keys: dict[str, Any]  # a mesh's lengths are in its file's units


# A bath duck has a weight in its base, and a boat in its keel. Each is low enough that, afloat, no other way
# up is stable; and lies under the centre of buoyancy, so that it floats level.
_DUCK_BALLAST, _BOAT_BALLAST = (-0.005, -0.15, 0.0), (0.019, -0.1, 0.0)

PROPS = {
    "ball": Prop(0.11, 400, {"color": (0.72, 0.13, 0.06), "roughness": 0.2, "finish": "ceramic"}),
    "box": Prop(0.13, 550, {"color": (0.4, 0.2, 0.075), "roughness": 0.6, "finish": "wood"}),
    "duck": Prop(
        0.15, 300, {"file": _MESHES / "duck.ply", "roughness": 0.3, "center_of_mass": _DUCK_BALLAST}
    ),
    "boat": Prop(
        0.21, 300, {"file": _MESHES / "boat.ply", "roughness": 0.3, "center_of_mass": _BOAT_BALLAST}
    ),
    "cup": Prop(0.15, 600, {"file": _MESHES / "cup.obj", "color": (0.03, 0.13, 0.42), "roughness": 0.15}),
    "tumbler": Prop(
        0.17, 2500, {"file": _MESHES / "tumbler.obj", "finish": "glass", "absorption": (1.0, 0.3, 0.6)}
    ),
    "ice": Prop(0.09, 917, {"file": _MESHES / "ice.ply", "finish": "glass", "ior": 1.31}),
    LIQUID: Prop(0.13, 0, {}),
}


def from_file(path: Path) -> Prop:
    return Prop(0.18, 500, {"file": path.absolute()})


def _length(aim: Aim, prop: Prop) -> float:
    return min(aim.radius(prop.length, _LEAST_RADII), _SNUGGEST * aim.tank.min())


def drop_marker(aim: Aim, prop: Prop) -> Marker:
    """Over the point under the cursor, and over any liquid or obstacle there, but inside the tank."""
    radius, below = _length(aim, prop) / 2, pour_marker(aim)
    assert below.nozzle is not None
    start = aim.inside(below.nozzle, radius)
    position = aim.particles.position[:: len(aim.particles) // 20_000 + 1]
    under = position[np.square(position[:, ::2] - start[::2]).sum(axis=1) < radius**2, 1]
    tops = [float(np.quantile(under, 0.95)) + 2 * aim.particles.radius] if len(under) else []
    for obstacle, pose in zip(aim.scene.obstacle, aim.particles.poses, strict=False):
        reach = center_and_half_size(obstacle)[1].max()
        tops += [pose[1] + reach] if math.dist(pose[:3:2], start[::2]) < reach + radius else []
    start[1] = max(start[1], max(tops, default=0) + radius)
    start = aim.inside(start, radius)
    return Marker(np.array([start[0], below.center[1], start[2]]), radius, start)


def ball_of_liquid(aim: Aim) -> LiquidSphere:
    marker = drop_marker(aim, PROPS[LIQUID])
    assert marker.nozzle is not None
    return LiquidSphere(
        center=as_point(marker.nozzle), radius=marker.radius, dye=aim.dye, material=aim.liquid
    )


def made(name: str, keys: dict[str, Any], center: Vector, radius: float) -> Obstacle:
    """It reads any file, which is slow."""
    if "file" in keys:
        from sandbox.geometry.meshes import scale_for_length

        mesh = ObstacleMesh(**keys)
        scale = scale_for_length(mesh, 2 * radius)
        sized = {"scale": scale, "center_of_mass": as_point(np.multiply(mesh.center_of_mass, scale))}
        return placed(mesh.model_copy(update=sized), center)
    if name == "ball":
        return ObstacleSphere(center=as_point(center), radius=radius, **keys)
    return ObstacleBox(min=as_point(center - radius * _BOX), max=as_point(center + radius * _BOX), **keys)


def maker(aim: Aim, name: str, prop: Prop, density: float) -> Callable[[], Obstacle]:
    marker = drop_marker(aim, prop)
    center: Vector = marker.center if marker.nozzle is None else marker.nozzle
    return partial(made, name, prop.keys | {"density": density}, center, marker.radius)


def in_the_middle(name: str, tank: Sequence[float]) -> Obstacle:
    """At about its usual size."""
    prop = PROPS[name]
    radius = min(prop.length * math.hypot(*tank), _SNUGGEST * min(tank)) / 2
    return made(name, prop.keys | {"density": prop.density}, np.divide(tank, 2), radius)
