"""Compiles shaders before they are wanted, a little at a time, so that the window answers in between."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from sandbox.app.view.shot import Shot
from sandbox.modes import Mode
from sandbox.particles import Particles
from sandbox.render.draft.pipeline import DraftPipeline, can_draft
from sandbox.render.gl.device import Device
from sandbox.render.liquid.walls import thin_walls
from sandbox.render.look import Look
from sandbox.render.pipeline import Pipeline
from sandbox.render.stage.background import lit_background
from sandbox.render.stage.lighting import liquid_changes_light
from sandbox.render.stage.solids import has_glass

_SLICE_SECONDS = 0.03
_REHEARSED_SIZE = (60, 44)


class _PutOffError(Exception):
    """Leaves a drawing unfinished. The stages that it has finished are kept, so the next try gets further."""


def rehearse(device: Device, draw: Callable[[], object]) -> bool:
    """Draws until it has spent a slice of time and needs another shader. True if it got to the end."""
    usual, programs = device.before_compiling, len(device.programs)
    deadline = time.perf_counter() + _SLICE_SECONDS

    def before_compiling() -> None:
        if len(device.programs) > programs and time.perf_counter() > deadline:
            raise _PutOffError
        usual()

    device.before_compiling = before_compiling
    try:
        draw()
    except _PutOffError:
        return False
    finally:
        device.before_compiling = usual
    return True


def with_everything(particles: Particles, dyed: bool) -> Particles:
    """The same liquid with a speck of foam, which has shaders of its own, and with dye or without."""
    middle = particles.position[:1] if len(particles) else np.zeros((1, 3))
    dye = np.zeros((len(particles) * dyed, 3), np.float32)
    return replace(
        particles,
        foam=np.c_[middle, 1],
        foam_motion=particles.foam_motion[:0],
        dye=dye,
        dye_tracers=particles.dye_tracers[:0],
    )


class Rehearsals:
    def __init__(self, pipeline: Pipeline, drafts: DraftPipeline) -> None:
        self.waiting: list[Callable[[], None]] = []
        self._pipeline, self._drafts = pipeline, drafts
        self._rehearsed: set[tuple[object, ...]] = set()  # all that chooses the shaders of a full look

    def expect(self, particles: Particles, modes: list[Mode]) -> None:
        """List the drafts that may soon be wanted, the likeliest first. The first mode is showing."""
        plain, dyed = (with_everything(particles, dyed) for dyed in (False, True))
        drafted = [mode for mode in dict.fromkeys(modes) if can_draft(mode)]
        cases = [(mode, plain, False) for mode in drafted]
        cases[1:1] = [
            (mode, *more) for mode in drafted[:1] for more in ((dyed, False), (plain, True), (dyed, True))
        ]
        self.waiting = [partial(self._drafts.rehearse, *case) for case in cases]
        self.waiting.insert(1, self._drafts.rehearse_bodies)

    def go_on(self) -> None:
        waiting, self.waiting = self.waiting, []  # should it fail, there is no more
        self.waiting = waiting[rehearse(self._pipeline.device, waiting[0]) :]

    def has_full_look(self, shot: Shot, particles: Particles, is_wanted: bool = True) -> bool:
        """Whether its shaders are compiled. If they are wanted and not, this compiles a little more."""
        pipeline, scene, is_dyed = self._pipeline, shot.scene, len(particles.dye) > 0
        solids = has_glass(pipeline.frame), any(thin_walls(pipeline.frame, 2 * particles.radius))
        wanted = {(mode, is_dyed, solids, scene.effects, scene.environment.set) for mode in shot.modes}

        def draw() -> None:
            pipeline.set_look(Look.FULL)
            pipeline.set_view(shot.camera, _REHEARSED_SIZE)
            pipeline.begin_frame()
            for mode in shot.modes:
                pipeline.read_picture(pipeline.draw(mode), bloom=True)
            if liquid_changes_light(pipeline.frame):
                lit_background(pipeline.frame)  # for when a body is added

        if is_wanted and not wanted <= self._rehearsed:
            pipeline.set_particles(with_everything(particles, is_dyed))
            try:
                if rehearse(pipeline.device, draw):
                    self._rehearsed |= wanted
            finally:
                pipeline.set_particles(particles)
        return wanted <= self._rehearsed
