"""From shaded samples to a finished pane: anti-aliasing, refinement and foam."""

from dataclasses import dataclass

import moderngl

from sandbox.modes import Mode
from sandbox.render.cloud import upload
from sandbox.render.device import Geometry
from sandbox.render.environment import environment
from sandbox.render.field import field
from sandbox.render.frame import Frame, stage
from sandbox.render.lighting import medium
from sandbox.render.shading import SHADERS, shade, start_pane
from sandbox.render.solids import solids
from sandbox.render.surface import BESIDE_LIQUID, liquid_area
from sandbox.render.targets import Target

_R2 = (0.7548776662, 0.5698402910)  # Roberts's sequence: any number of its points cover a pixel evenly


def _jitter(sample: int) -> tuple[float, float]:
    return (0.5 + sample * _R2[0]) % 1 - 0.5, (0.5 + sample * _R2[1]) % 1 - 0.5


@stage("foam")
def _flecks(frame: Frame) -> Geometry:
    foam = frame.particles.foam
    return Geometry(moderngl.POINTS, len(foam), [upload(frame, "foam", foam)])


def _add_foam(frame: Frame, mode: Mode, target: Target) -> None:
    """Alpha is left alone: it is the liquid's coverage."""
    if frame.scene.effects.foam and len(frame.particles.foam) and not mode.is_buffer_view:
        uniforms = (field(frame), solids(frame), environment(frame), medium(frame), frame.view.uniforms)
        shaders = ("foam/fleck.vert", "foam/fleck.frag")
        frame.draw(shaders, target, *uniforms, geometry=_flecks(frame), blend="over, keeping alpha")


@stage("anti-alias")
def _smoothed(frame: Frame, mode: Mode) -> Target:
    if mode.name in SHADERS:  # the background is smooth already
        target = start_pane(frame, mode)
        given = {"source": shade(frame, mode), "mask_depth": BESIDE_LIQUID}
        frame.draw(
            "output/antialias.frag", target, given, depth_test=">", scissor=liquid_area(frame, target.size)
        )
    else:
        source, target = shade(frame, mode), frame.target(frame.view.size)
        shader = "output/antialias.frag" if source.size == target.size else "output/stretch.frag"
        frame.draw(shader, target, {"source": source})
    return target


@stage("foam")
def first_sample(frame: Frame, mode: Mode) -> moderngl.Texture:
    """The image from one sample per pixel, with its edges smoothed afterwards."""
    if mode.is_buffer_view and mode.name != "particles":
        return shade(frame, mode)
    target = _smoothed(frame, mode)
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
