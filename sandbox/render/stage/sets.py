"""The places that a tank can stand in: how far the ground goes, and the plumbing that is drawn."""

import math
from typing import NamedTuple

import numpy as np

from sandbox.render.constants import FAR
from sandbox.render.gl.bindings import Bindings
from sandbox.render.view import Vector
from sandbox.scene import Scene
from sandbox.shapes import center_and_half_size

_PIPE_WIDTH, _PIPE_LENGTH = 1.2, 6.0  # of the stream's radius; of the tank's longest side
_OVERLAP = 0.9  # stream radii: the pipe hides the stream's rounded start
_MOST_DRAWN = 8  # pipes, and grates: every ray is tested against each
_FLOOR_REACH = 0.7  # of the tank's longest side; see stage/atlas.glsl


class Place(NamedTuple):
    floor_color: tuple[float, float, float]  # the mean albedo
    bed_albedo: float  # of the tank's floor
    margins: tuple[float, float, float, float] = (
        FAR,
    ) * 4  # beyond the tank's -x, -z, +x and +z, in its lengths
    defines: tuple[str, ...] = ()


PLACES = {
    "laboratory": Place((0.15, 0.138, 0.128), 0.33),
    "terrace": Place((0.26, 0.2, 0.14), 0.55, (FAR, 0.75, FAR, FAR), ("BUILT_SET", "FLOOR_ENDS")),
    "table": Place(
        (0.31, 0.16, 0.07), 0.52, (2.5, 0.7, 2.5, 2.5), ("BUILT_SET", "FLOOR_ENDS", "WINDOW_FRAME")
    ),
    "dark-studio": Place((0.022, 0.025, 0.03), 0.48, defines=("BUILT_SET",)),
}


class Set(Bindings):
    floor_color: tuple[float, float, float]
    floor_bounds: Vector
    floor_center_and_reach: tuple[float, float, float]
    meniscus: tuple[float, float, float]
    pipe_mouth: Vector
    pipe_run: Vector
    grate_area: Vector
    grate_height_and_pitch: Vector


def is_built(scene: Scene) -> bool:
    return "BUILT_SET" in PLACES[scene.environment.set].defines


def floor_center_and_reach(tank: tuple[float, float, float]) -> tuple[float, float, float]:
    return tank[0] / 2, tank[2] / 2, _FLOOR_REACH * max(tank)


def _pipes(scene: Scene) -> list[list[float]]:
    rows = []
    for emitter in [emitter for emitter in scene.emitter if emitter.spout][:_MOST_DRAWN]:
        flow = next(filter(any, (emitter.velocity, scene.solver.gravity, (0, -1, 0))))
        ahead = np.divide(flow, math.hypot(*flow))
        mouth = emitter.position + _OVERLAP * emitter.radius * ahead
        rows.append([*mouth, _PIPE_WIDTH * emitter.radius, *-ahead, _PIPE_LENGTH * max(scene.tank.size)])
    return rows


def _grates(scene: Scene) -> list[list[float]]:
    """Each lies where its drain begins: on the floor, or at the level of an overflow."""
    rows, scale = [], max(scene.tank.size)
    for drain in scene.drain[:_MOST_DRAWN]:
        center, half = center_and_half_size(drain)
        low, high = (np.clip(center + side * half, 0, scene.tank.size) for side in (-1, 1))
        pitch = max(min(0.015 * scale, (high - low)[::2].max() / 5), 1e-4 * scale)
        rows.append([*low[::2], *high[::2], low[1] + 1e-3 * scale, pitch])
    return rows


def set_of(scene: Scene) -> Set:
    place, (width, _, depth), material = PLACES[scene.environment.set], scene.tank.size, scene.material
    pipes, grates = (_pipes(scene), _grates(scene)) if is_built(scene) else ([], [])
    pipe_rows, grate_rows = (
        np.array([*pipes, [0] * 8]),
        np.array([*grates, [0] * 6]),
    )  # GLSL has no empty arrays
    weight = material.density * math.hypot(*scene.solver.gravity)
    climb = math.sqrt(material.surface_tension / weight) if weight else 0.0
    has_meniscus = is_built(scene) and scene.tank.visible and climb > 0
    return Set(
        floor_color=place.floor_color,
        floor_bounds=(0, 0, width, depth) + np.multiply(place.margins, (-1, -1, 1, 1)) * max(scene.tank.size),
        floor_center_and_reach=floor_center_and_reach(scene.tank.size),
        meniscus=(width, depth, min(climb, 0.02 * min(width, depth))),
        pipe_mouth=pipe_rows[:, :4],
        pipe_run=pipe_rows[:, 4:],
        grate_area=grate_rows[:, :4],
        grate_height_and_pitch=grate_rows[:, 4:],
        defines=[*place.defines, f"PLUMBING {len(pipes)}, {len(grates)}", *["MENISCUS"] * has_meniscus],
    )
