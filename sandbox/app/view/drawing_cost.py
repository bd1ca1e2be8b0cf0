"""Measures what pixels and particles cost to draw, for the solver to choose its number of particles."""

import contextlib
import math

import moderngl
import numpy as np

from sandbox import backends
from sandbox.backends import TRIAL_SIZES, Drawing, cpu_threads
from sandbox.errors import SandboxError
from sandbox.host import cache
from sandbox.host.resources import GLSL_DIR
from sandbox.host.timing import seconds_alone
from sandbox.modes import Mode
from sandbox.particles import Particles
from sandbox.render.draft.pipeline import DraftPipeline
from sandbox.render.gl.context import is_software
from sandbox.scene import Scene

_SIZE = (60, 44)  # uneven, and so small that pixels cost nothing
_SHARP_SIZES = ((188, 140), (764, 572))  # the last is the default window's picture; the first predicts it
_PARTICLES_SHARE = 0.5  # of the time for drawing
_HANDFUL = 600  # particles, whose frame shows what any frame costs
_FILL = 0.3  # of the tank
_TIMED_FRAMES = 2
_CLEARLY_ENOUGH = 0.4  # a load that makes the next size not worth the wait
_CLEARLY_TOO_SLOW = -1.0  # likewise: the share of the time for drawing that a sharp picture would leave


def _pool(scene: Scene, count: int) -> Particles:
    size = np.multiply(scene.tank.size, (1, _FILL, 1))
    spacing = (size.prod() / count) ** (1 / 3)
    along = np.clip(np.round(size / spacing), 1, math.isqrt(count)).astype(int)
    return Particles((np.indices(tuple(along)).reshape(3, -1).T + 0.5) * spacing, spacing / 2)


def _seconds(pipeline: DraftPipeline, particles: Particles) -> float:
    """The quickest frame, after one that compiles and allocates. One can hold a wait for the display."""

    def frame() -> None:
        pipeline.set_particles(particles)
        pipeline.begin_frame()
        pipeline.draw(Mode())
        pipeline.device.ctx.finish()

    threads = cpu_threads() if is_software(pipeline.device.ctx) else None
    return min(seconds_alone(frame, threads) for _ in range(1 + _TIMED_FRAMES))


def _spare(pipeline: DraftPipeline, scene: Scene, fixed: float) -> float:
    """Of the particles' share of the time, what a sharp picture leaves."""
    for size in _SHARP_SIZES:
        pipeline.set_view(scene.camera, size)
        per_pixel = (_seconds(pipeline, _pool(scene, _HANDFUL)) - fixed) / math.prod(size)
        left = 1 - (fixed + per_pixel * math.prod(_SHARP_SIZES[-1])) / pipeline.rasteriser.pace.drawing
        if left < _CLEARLY_TOO_SLOW:
            break
    return min(max(left / _PARTICLES_SHARE, 0.0), 1.0)


def _loads(pipeline: DraftPipeline, scene: Scene, fixed: float) -> list[float]:
    allowed, loads = _PARTICLES_SHARE * pipeline.rasteriser.pace.drawing, []
    for count, next_count in zip(TRIAL_SIZES, (*TRIAL_SIZES[1:], 0), strict=True):
        loads.append(max(_seconds(pipeline, _pool(scene, count)) - fixed, 1e-5) / allowed)
        if next_count and loads[-1] > _CLEARLY_ENOUGH:
            return [*loads, loads[-1] * next_count / count]
    return loads


def measure_drawing(pipeline: DraftPipeline, scene: Scene) -> Drawing:
    """Replaces the pipeline's scene, view and particles."""
    ctx, loads, spare = pipeline.device.ctx, [], 1.0
    pipeline.set_scene(scene)
    pipeline.set_view(scene.camera, _SIZE)
    with contextlib.suppress(SandboxError):  # such as a shader in mid-edit, which the next frame reports
        fixed = _seconds(pipeline, _pool(scene, _HANDFUL))
        loads, spare = _loads(pipeline, scene, fixed), _spare(pipeline, scene, fixed)
    return Drawing(ctx.info["GL_RENDERER"], is_software(ctx), loads, spare)


def drawing_version(ctx: moderngl.Context) -> str:
    """It changes with the device, the driver and the shaders."""
    return cache.digest(ctx.info["GL_RENDERER"], ctx.info["GL_VERSION"], cache.version_of(GLSL_DIR, "**/*"))


def remembered_drawing(pipeline: DraftPipeline, scene: Scene) -> Drawing:
    version = drawing_version(pipeline.device.ctx)
    return backends.remembered_drawing(version, lambda: measure_drawing(pipeline, scene))
