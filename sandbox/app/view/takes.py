"""What the window draws while the shaders for what it should draw are being compiled."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from sandbox.app.view.ladder import Rung
from sandbox.app.view.shot import Shot
from sandbox.geometry.shapes import initial_poses, placed
from sandbox.particles import ARRAYS, FloatArray, Particles
from sandbox.scene import Obstacle, Scene

_OUT_OF_SIGHT = 1000  # of the tank's longest sides, below it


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


def stand_ins(wanted: Take, worked: Take, plainest: Take, is_late: bool) -> Iterator[Take]:
    """The present liquid, with more and more of the rest as it was in the last take that worked.

    A short wait is better spent in the last look than in a flash of the `plainest`, or of the last scene.
    """
    shot, particles, old = wanted.shot, wanted.particles, worked.shot
    if shot.can_be_drafted or not worked.rung.look.rays.is_layer:
        yield Take(shot, particles, worked.rung, worked.full_size)
    if is_late:
        yield plainest
    is_same_tank = shot.scene.tank.size == old.scene.tank.size
    if "position" not in worked.arrays or not (is_same_tank or is_late):
        return
    unseen: dict[str, Any] = dict.fromkeys({*(wanted.arrays - worked.arrays), "motions"} - {"poses"})
    obstacles, moved = _as_before(shot.scene, particles.poses, old.scene)
    liquid = replace(particles, poses=moved, **unseen)
    shot = replace(shot, modes=old.modes, heat_modes=old.heat_modes)
    tank = old.scene.tank.model_copy(update={"size": shot.scene.tank.size})
    for scene in (
        *[shot.scene.model_copy(update={"obstacle": obstacles})] * is_same_tank,
        old.scene.model_copy(update={"obstacle": obstacles, "tank": tank}),
    ):
        yield replace(worked, shot=replace(shot, scene=scene), particles=liquid)
    if is_same_tank:
        shot = replace(shot, scene=old.scene, size=old.size)
        yield replace(worked, shot=shot, particles=replace(liquid, poses=worked.particles.poses))


def _as_before(scene: Scene, poses: FloatArray, old: Scene) -> tuple[tuple[Obstacle, ...], FloatArray]:
    """The old obstacles, since they choose shaders, with poses. Those that are gone are put out of sight."""
    if len(poses) != len(scene.obstacle):
        poses = initial_poses(scene.obstacle)
    below = (0.0, -_OUT_OF_SIGHT * max(scene.tank.size), 0.0)
    obstacles = tuple(each if each in scene.obstacle else placed(each, below) for each in old.obstacle)
    moved = initial_poses(obstacles)
    for index, each in enumerate(obstacles):
        if each in scene.obstacle:
            moved[index] = poses[scene.obstacle.index(each)]
    return obstacles, moved
