"""Measures what the particles cost to draw, for the solver to choose how many there may be."""

import contextlib
import math
import time

import moderngl
import numpy as np

from sandbox import backends
from sandbox.backends import TRIAL_SIZES, Drawing
from sandbox.errors import SandboxError
from sandbox.host import cache
from sandbox.host.resources import GLSL_DIR
from sandbox.modes import Mode
from sandbox.particles import Particles
from sandbox.render.draft.pipeline import DraftPipeline
from sandbox.render.gl.context import is_software
from sandbox.scene import Scene

_SIZE = (60, 44)  # uneven, and so small that pixels cost nothing: those are the render scale's business
_PARTICLES_SHARE = 0.5  # of the time for drawing
_HANDFUL = 600  # particles, whose frame shows what any frame costs
_FILL = 0.3  # of the tank
_TIMED_FRAMES = 2
_CLEARLY_ENOUGH = 0.4  # a load that makes the next size not worth the wait


def _pool(scene: Scene, count: int) -> Particles:
    size = np.multiply(scene.tank.size, (1, _FILL, 1))
    spacing = (size.prod() / count) ** (1 / 3)
    along = np.clip(np.round(size / spacing), 1, math.isqrt(count)).astype(int)
    return Particles((np.indices(tuple(along)).reshape(3, -1).T + 0.5) * spacing, spacing / 2)


def _seconds(pipeline: DraftPipeline, particles: Particles) -> float:
    """The quickest frame, after one that compiles and allocates. One can hold a wait for the display."""
    times = []
    for _ in range(1 + _TIMED_FRAMES):
        start = time.perf_counter()
        pipeline.set_particles(particles)
        pipeline.begin_frame()
        pipeline.draw(Mode())
        pipeline.device.ctx.finish()
        times.append(time.perf_counter() - start)
    return min(times)


def _loads(pipeline: DraftPipeline, scene: Scene) -> list[float]:
    allowed = _PARTICLES_SHARE * pipeline.rasteriser.pace.drawing
    fixed, loads = _seconds(pipeline, _pool(scene, _HANDFUL)), []
    for count, next_count in zip(TRIAL_SIZES, (*TRIAL_SIZES[1:], 0), strict=True):
        loads.append(max(_seconds(pipeline, _pool(scene, count)) - fixed, 1e-5) / allowed)
        if next_count and loads[-1] > _CLEARLY_ENOUGH:
            return [*loads, loads[-1] * next_count / count]
    return loads


def measure_drawing(pipeline: DraftPipeline, scene: Scene) -> Drawing:
    """Replaces the pipeline's scene, view and particles."""
    ctx, loads = pipeline.device.ctx, []
    pipeline.set_scene(scene)
    pipeline.set_view(scene.camera, _SIZE)
    with contextlib.suppress(SandboxError):  # such as a shader in mid-edit, which the next frame reports
        loads = _loads(pipeline, scene)
    return Drawing(ctx.info["GL_RENDERER"], is_software(ctx), loads)


def drawing_version(ctx: moderngl.Context) -> str:
    """It changes with the device, the driver and the shaders."""
    return cache.digest(ctx.info["GL_RENDERER"], ctx.info["GL_VERSION"], cache.version_of(GLSL_DIR, "**/*"))


def remembered_drawing(pipeline: DraftPipeline, scene: Scene) -> Drawing:
    version = drawing_version(pipeline.device.ctx)
    return backends.remembered_drawing(version, lambda: measure_drawing(pipeline, scene))
