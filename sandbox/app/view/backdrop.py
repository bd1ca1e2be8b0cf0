"""Keeps the floor, the tank and the props sharp while the liquid is drawn at reduced size.

They change only with the camera. So the dry scene is drawn once at each size, and the difference is added to
every stretched frame wherever that frame still looks like the dry scene.
"""

import math

import moderngl

from sandbox.app.view.pictures import Pictures
from sandbox.geometry.glass import glass_of
from sandbox.geometry.shapes import initial_poses
from sandbox.modes import Mode
from sandbox.particles import Particles
from sandbox.render.gl.targets import Size, Target
from sandbox.render.pipeline import Pane, Pipeline
from sandbox.scene import Camera, Scene

_STEADY_FRAMES = 4  # a camera that has rested this long is probably staying
_OUT_OF_SIGHT = 1000  # tank diagonals below the floor


def _dry(scene: Scene, radius: float) -> Particles:
    """No liquid, and none of the bodies that move or show it through them."""
    poses = initial_poses(scene.obstacle)
    moving = [body.moves or glass_of(body) is not None for body in scene.obstacle]
    poses[moving, 1] = -_OUT_OF_SIGHT * math.hypot(*scene.tank.size)
    return Particles([], radius, poses=poses)


class Backdrop:
    def __init__(self, pipeline: Pipeline) -> None:
        self.detail: moderngl.Texture | None = None  # None until it suits the view
        self._pipeline = pipeline
        self._pictures = Pictures(pipeline.device)
        self.forget()

    def forget(self) -> None:
        self.detail = None
        self._view: tuple[Scene, Camera, Size] | None = None
        self._small: Size | None = None
        self._steady_frames = 0

    def update(
        self, scene: Scene, camera: Camera, full: Size, small: Size, mode: Mode, radius: float
    ) -> bool:
        """Call before each live frame. True if it drew, which replaces the pipeline's view and particles."""
        if (scene, camera, full) != self._view or small == full:
            self.forget()
            self._view = scene, camera, full
        self._steady_frames += 1
        if self._steady_frames < _STEADY_FRAMES or small == self._small:
            return False
        pipeline, textures = self._pipeline, {}
        pipeline.set_particles(_dry(scene, radius))
        for name, size in (("sharp", full), ("blurred", small)):
            target = self._pictures.target(name, size)
            textures[name] = target.texture
            if name == "blurred" or self.detail is None:
                pipeline.set_view(camera, size)
                pipeline.begin_frame()
                pane = pipeline.draw(mode)
                if name == "blurred":
                    self.straighten(pane, target)
                else:
                    pipeline.present(pane, target.framebuffer)
        detail = self._pictures.target("detail", full)
        pipeline.device.draw("window/detail.frag", detail.framebuffer, textures)
        self.detail, self._small = detail.texture, small
        return True

    def straighten(self, pane: Pane, target: Target) -> None:
        """Tone-map a small pane, and rid its edges of the stairs that stretching would show."""
        stepped = self._pictures.target("stepped", target.size)
        self._pipeline.present(pane, stepped.framebuffer)
        self._pipeline.device.draw("window/straighten.frag", target.framebuffer, {"picture": stepped.texture})

    def present(self, pane: Pane, target: Target) -> None:
        """Tone-map a small pane, with how much of the detail applies in its alpha."""
        picture, dry = (self._pictures.target(name, target.size) for name in ("picture", "blurred"))
        self.straighten(pane, picture)
        uniforms = {"picture": picture.texture, "dry": dry.texture}
        self._pipeline.device.draw("window/likeness.frag", target.framebuffer, uniforms)

    def release(self) -> None:
        self._pictures.keep_only([])
