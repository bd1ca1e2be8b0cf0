"""Drafts for files. Unlike the window's, they depend on neither the computer's speed nor earlier frames."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from sandbox.errors import InputError
from sandbox.modes import Mode
from sandbox.particles import Particles
from sandbox.render.draft.pipeline import DraftPipeline, can_draft
from sandbox.render.gl.targets import read_bytes
from sandbox.render.liquid.buffers import scaled
from sandbox.render.output.layers import WHOLE_IMAGE
from sandbox.render.pipeline import Pipeline
from sandbox.scene import Scene

_SCALE = 0.5  # of the liquid's layer


def check_drafts(modes: Sequence[Mode]) -> None:
    for mode in modes:
        if not can_draft(mode):
            raise InputError(f"draft: the mode {mode} has none; choose another, such as hybrid")


class DraftPictures:
    def __init__(self, full: Pipeline, scene: Scene) -> None:
        self._full, self._drafts = full, DraftPipeline(full, scene)

    def draw(self, scene: Scene, particles: Particles, modes: Sequence[Mode]) -> Iterator[NDArray[np.uint8]]:
        """One for each mode, in the full pipeline's view."""
        drafts, view = self._drafts, self._full.view
        drafts.set_scene(scene)
        drafts.set_view(view.camera, scaled(view.size, _SCALE), view.size)
        drafts.set_particles(particles)
        drafts.begin_frame(is_steady=not (scene.camera.keyframe or any(e.keyframe for e in scene.emitter)))
        target, whole = self._full.picture_target(view.size), (0, 0, *view.size)
        for mode in modes:
            drafts.draw(mode).compose(drafts.device, target.framebuffer, whole, whole, WHOLE_IMAGE)
            yield read_bytes(target.texture)

    def invalidate(self) -> None:
        self._drafts.invalidate(wholly=True)

    def release(self) -> None:
        self._drafts.release()
