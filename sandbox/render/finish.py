"""From shaded samples to a finished pane: anti-aliasing, refinement and foam."""

from dataclasses import dataclass

import moderngl

from sandbox.modes import Mode
from sandbox.render.background import background
from sandbox.render.cloud import upload
from sandbox.render.device import Geometry, Rect
from sandbox.render.environment import environment
from sandbox.render.field import field
from sandbox.render.frame import Frame, stage
from sandbox.render.lighting import medium
from sandbox.render.shading import LIQUID_DEPTH, SHADERS, masked_target, shade
from sandbox.render.solids import solids
from sandbox.render.surface import liquid_area
from sandbox.render.targets import Target, uncovered

COPY, ANTIALIAS = "output/copy.frag", "output/antialias.frag"
_R2 = (0.7548776662, 0.5698402910)  # Roberts's sequence: any number of its points cover a pixel evenly


def _jitter(sample: int) -> tuple[float, float]:
    return (0.5 + sample * _R2[0]) % 1 - 0.5, (0.5 + sample * _R2[1]) % 1 - 0.5


@stage("foam")
def _flecks(frame: Frame) -> Geometry:
    foam = frame.particles.foam
    return Geometry(moderngl.POINTS, len(foam), [upload(frame, "foam", foam)])


def _is_foamy(frame: Frame, mode: Mode) -> bool:
    return frame.scene.effects.foam and len(frame.particles.foam) > 0 and not mode.is_buffer_view


def _add_foam(frame: Frame, mode: Mode, target: Target) -> None:
    """Alpha is left alone: it is the liquid's coverage."""
    if _is_foamy(frame, mode):
        uniforms = (field(frame), solids(frame), environment(frame), medium(frame), frame.view.uniforms)
        shaders = ("foam/fleck.vert", "foam/fleck.frag")
        frame.draw(shaders, target, *uniforms, geometry=_flecks(frame), blend="over, keeping alpha")


@dataclass
class _Canvas:
    """A finished pane, and what must be drawn over to bring the background back."""

    target: Target
    background: object = None  # what it showed last
    painted: Rect = (0, 0, 0, 0)  # beyond this it still shows just that

    def release(self) -> None:
        self.target.release()


def _smooth_liquid(frame: Frame, mode: Mode) -> _Canvas:
    """The background has smooth edges already, and most of it is there from the last frame."""
    shaded, mask, size = shade(frame, mode), masked_target(frame, mode).depth, frame.view.size
    canvas = frame.own("", (size, mask), lambda: _Canvas(Target(frame.device.ctx, size, depth=mask or False)))
    scene, area = background(frame), liquid_area(frame, size)
    for strip in uncovered(canvas.painted if canvas.background is scene else (0, 0, *size), area):
        frame.draw(COPY, canvas.target, {"source": scene["background"]}, scissor=strip)
    for shader, source, test in ((COPY, scene["background"], "<"), (ANTIALIAS, shaded, ">")):
        given = {"source": source, "mask_depth": LIQUID_DEPTH}
        frame.draw(shader, canvas.target, given, depth_test=test, scissor=area)
    canvas.background, canvas.painted = scene, area
    return canvas


@stage("anti-alias")
def first_sample(frame: Frame, mode: Mode) -> moderngl.Texture:
    """The image from one sample per pixel, with its edges smoothed afterwards."""
    source, size = shade(frame, mode), frame.view.size
    if mode.is_buffer_view and mode.name != "particles":
        return source
    if mode.name in SHADERS:
        canvas = _smooth_liquid(frame, mode)
        target = canvas.target
        if _is_foamy(frame, mode):
            canvas.painted = (0, 0, *size)
    else:
        target = frame.target(size)
        frame.draw(ANTIALIAS if source.size == size else "output/stretch.frag", target, {"source": source})
    _add_foam(frame, mode, target)
    return target.texture


@dataclass
class Refinement:
    means: list[Target]  # the running mean is means[samples % 2]
    finished: Target
    samples: int = 0


@stage("anti-alias")
def refinement(frame: Frame, mode: Mode) -> Refinement:
    """Starts afresh whenever the picture would change."""
    for name in ("scene", "particles_serial", "quality"):
        frame.read(name)
    means = [frame.target(frame.view.size, name) for name in ("even", "odd")]
    return Refinement(means, frame.target(frame.view.size, "finished"))


def refine(frame: Frame, mode: Mode, state: Refinement, samples: int) -> moderngl.Texture:
    """Add jittered samples until there are this many."""
    if state.samples < samples:
        while state.samples < samples:
            frame.set(jitter=_jitter(state.samples))
            given = {"source": shade(frame, mode), "mean_so_far": state.means[state.samples % 2].texture}
            state.samples += 1
            frame.draw(
                "output/accumulate.frag", state.means[state.samples % 2], given, {"weight": 1 / state.samples}
            )
        frame.set(jitter=None)
        frame.copy(state.means[state.samples % 2].texture, state.finished)
        _add_foam(frame, mode, state.finished)
    return state.finished.texture
