"""The places that a tank can stand in: how far the ground goes, and the plumbing that is drawn."""

import math
from typing import NamedTuple

import numpy as np

from sandbox.geometry.keyframes import emitter_at
from sandbox.geometry.shapes import Vector, center_and_half_size
from sandbox.render.constants import FAR
from sandbox.render.gl.bindings import Bindings
from sandbox.scene import Emitter, Scene, drain_keys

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
        (0.2, 0.105, 0.05),
        0.52,
        (2.5, 0.7, 2.5, 2.5),
        ("BUILT_SET", "FLOOR_ENDS", "WINDOW_FRAME", "VARNISHED"),
    ),
    "dark-studio": Place((0.022, 0.025, 0.03), 0.48, defines=("BUILT_SET",)),
}


class Set(Bindings):
    floor_color: tuple[float, float, float]
    floor_bounds: Vector
    floor_center_and_reach: tuple[float, float, float]
    grate_area: Vector
    grate_height_and_pitch: Vector

    @property
    def has_plumbing(self) -> bool:
        return "PLUMBING 0, 0" not in self.defines

    @property
    def is_glossy(self) -> bool:
        return self.has_plumbing or "VARNISHED" in self.defines


class Pipes(Bindings):
    pipe_mouth: Vector
    pipe_run: Vector


def is_built(scene: Scene) -> bool:
    return "BUILT_SET" in PLACES[scene.environment.set].defines


def floor_center_and_reach(tank: tuple[float, float, float]) -> tuple[float, float, float]:
    return tank[0] / 2, tank[2] / 2, _FLOOR_REACH * max(tank)


def _piped(scene: Scene) -> list[Emitter]:
    return [emitter for emitter in scene.emitter if emitter.spout and is_built(scene)][:_MOST_DRAWN]


def pipes_of(scene: Scene, time: float) -> Pipes:
    rows = np.zeros((len(_piped(scene)), 8))
    for row, emitter in zip(rows, _piped(scene), strict=True):
        now = emitter_at(emitter, time)
        flow = next(filter(any, (now.velocity, emitter.velocity, (0, -1, 0))))
        ahead = np.divide(flow, math.hypot(*flow))
        mouth = now.position + _OVERLAP * now.radius * ahead
        row[:] = *mouth, _PIPE_WIDTH * now.radius, *-ahead, _PIPE_LENGTH * max(scene.tank.size)
    return Pipes(pipe_mouth=rows[:, :4], pipe_run=rows[:, 4:])


def _grates(scene: Scene) -> list[list[float]]:
    """Each lies where its drain begins: on the floor, or at the level of an overflow."""
    rows, scale = [], max(scene.tank.size)
    for drain in [drain for drain in scene.drain if drain_keys(drain).grate][:_MOST_DRAWN]:
        center, half = center_and_half_size(drain)
        low, high = (np.clip(center + side * half, 0, scene.tank.size) for side in (-1, 1))
        pitch = max(min(0.015 * scale, (high - low)[::2].max() / 5), 1e-4 * scale)
        rows.append([*low[::2], *high[::2], low[1] + 1e-3 * scale, pitch])
    return rows


def set_of(scene: Scene) -> Set:
    place, (width, _, depth) = PLACES[scene.environment.set], scene.tank.size
    grates = np.reshape(_grates(scene) if is_built(scene) else [], (-1, 6))
    return Set(
        floor_color=place.floor_color,
        floor_bounds=(0, 0, width, depth) + np.multiply(place.margins, (-1, -1, 1, 1)) * max(scene.tank.size),
        floor_center_and_reach=floor_center_and_reach(scene.tank.size),
        grate_area=grates[:, :4],
        grate_height_and_pitch=grates[:, 4:],
        defines=[*place.defines, f"PLUMBING {len(_piped(scene))}, {len(grates)}"],
    )


def scenery_of(scene: Scene) -> Scene:
    """Without all that the solids and their light do not depend on, so that a slider bakes nothing again."""
    environment = scene.environment.model_copy(update={"exposure": 1.0})
    pipes = tuple(emitter.model_copy(update={"material": None}) for emitter in scene.emitter)
    kept = {key: getattr(scene, key) for key in ("tank", "obstacle", "drain")}
    return Scene.model_construct(environment=environment, emitter=pipes, **kept)
