"""What the window draws while the shaders for what it should draw are being compiled."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sandbox.app.view.ladder import Rung
from sandbox.app.view.shot import Shot
from sandbox.particles import ARRAYS, FloatArray, Particles
from sandbox.scene import Scene


@dataclass(frozen=True, eq=False)
class Take:
    """One way to draw a shot."""

    shot: Shot
    particles: Particles
    rung: Rung
    full_size: bool = False

    @cached_property
    def arrays(self) -> frozenset[str]:
        """Those of the particles that have any rows."""
        return frozenset(name for name in ARRAYS if len(getattr(self.particles, name)))

    @cached_property
    def settings(self) -> tuple[object, ...]:
        """All but what changes from frame to frame. Takes that agree here seldom differ in their shaders."""
        shot = self.shot
        return self.rung, self.full_size, self.arrays, self.particles.radius, shot.workload, shot.setting


def stand_ins(
    wanted: Take, worked: Take, poses: FloatArray, plainest: Take | None, is_late: bool
) -> Iterator[Take]:
    """The present liquid, with more and more else as in the last take that worked, whose `poses` these were.

    A short wait is better spent in the last look than in a flash of the `plainest`, or of the last scene.
    """
    shot, particles, old = wanted.shot, wanted.particles, worked.shot
    if shot.can_be_drafted or not worked.rung.look.rays.is_layer:
        yield Take(shot, particles, worked.rung, worked.full_size)
    if is_late and plainest:
        yield plainest
    is_same_tank = shot.scene.tank.size == old.scene.tank.size
    if "position" not in worked.arrays or not (is_same_tank or is_late):
        return
    unseen: dict[str, Any] = dict.fromkeys({*(wanted.arrays - worked.arrays), "motions"} - {"poses"})
    shot = replace(shot, modes=old.modes, heat_modes=old.heat_modes)

    kept = [index for index, each in enumerate(shot.scene.obstacle) if each in old.scene.obstacle]
    moved = particles.poses[kept] if len(particles.poses) == len(shot.scene.obstacle) else np.zeros((0, 7))
    scene = _dressed_as(shot.scene, old.scene, kept)
    yield replace(
        worked, shot=replace(shot, scene=scene), particles=replace(particles, poses=moved, **unseen)
    )
    if is_same_tank:
        shot = replace(shot, scene=old.scene, size=old.size)
        yield replace(worked, shot=shot, particles=replace(particles, poses=poses, **unseen))


def _dressed_as(scene: Scene, old: Scene, obstacles: list[int]) -> Scene:
    own = {
        "tank": old.tank.model_copy(update={"size": scene.tank.size}),
        "obstacle": tuple(scene.obstacle[index] for index in obstacles),
        "emitter": scene.emitter,
    }
    return old.model_copy(update=own)
