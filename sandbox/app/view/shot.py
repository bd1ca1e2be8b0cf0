"""What the window is to show."""

from dataclasses import dataclass
from functools import cached_property

from sandbox.app.view.ladder import Rung
from sandbox.modes import Mode
from sandbox.render.draft.pipeline import can_draft
from sandbox.render.gl.targets import Size
from sandbox.scene import Camera, Scene


@dataclass(frozen=True)
class Shot:
    """Everything that the pictures depend on."""

    scene: Scene
    camera: Camera
    size: Size  # of a pane, in framebuffer pixels
    serial: int  # of the particles
    modes: tuple[Mode, ...]
    heat_modes: tuple[Mode, ...]

    @property
    def subject(self) -> tuple[object, ...]:
        return self.scene, self.camera, self.size, self.serial

    @cached_property
    def setting(self) -> Scene:
        """The scene, wherever it is seen from."""
        return self.scene.model_copy(update={"camera": Camera()})

    @property
    def workload(self) -> tuple[object, ...]:
        return self.modes, self.heat_modes, self.size

    @property
    def can_be_drafted(self) -> bool:
        return all(map(can_draft, self.modes)) and not self.heat_modes

    def size_on(self, rung: Rung) -> Size:
        return max(round(self.size[0] * rung.across), 1), max(round(self.size[1] * rung.scale), 1)
