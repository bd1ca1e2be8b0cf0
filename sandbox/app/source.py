"""What the window has open: a preset or scene file, particle files, or both."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sandbox.app.watcher import Watcher

if TYPE_CHECKING:  # the rest is imported where it is used, so that the solver's process can start first
    from sandbox.io.particle_files import ParticleSequence
    from sandbox.scene import Scene


@dataclass(frozen=True)
class Source:
    scene: str | None = None
    overrides: Sequence[str] = ()
    particles: str | None = None
    radius: float | None = None
    up: str = "y"
    select: str | None = None
    liquids: str | None = None

    def load(self) -> "tuple[Scene, ParticleSequence | None]":
        from sandbox.io.scene_files import DEFAULT_PRESET, load_scene

        if self.particles is None:
            return load_scene(DEFAULT_PRESET if self.scene is None else self.scene, self.overrides), None
        from sandbox.io.particle_files import open_particles

        return open_particles(
            self.particles, self.scene, self.overrides, self.radius, self.up, self.select, self.liquids
        )

    def notes_on(self, scene: "Scene", quality: str) -> list[str]:
        """A preset as it ships has none, so it is spared the work."""
        from sandbox.io.scene_files import is_plain_preset

        if is_plain_preset(self.scene, self.overrides):
            return []
        from sandbox.advice import notes_on

        return notes_on(scene, quality, simulated=self.particles is None)

    def watcher(self) -> Watcher:
        """Of the scene's file, if there is one."""
        from sandbox.io.scene_files import DEFAULT_PRESET, scene_path

        has_none = self.scene is None and self.particles is not None
        paths = [] if has_none else [scene_path(self.scene or DEFAULT_PRESET)]
        return Watcher(lambda: paths)
