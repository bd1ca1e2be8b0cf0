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
from sandbox.render.shading import shade
from sandbox.render.solids import solids
from sandbox.render.targets import Target

CENTERED = (0.0, 0.0)
_R2 = (0.7548776662, 0.5698402910)  # Roberts's sequence: any number of its points cover a pixel evenly


def _jitter(sample: int) -> tuple[float, float]:
    return (0.5 + sample * _R2[0]) % 1 - 0.5, (0.5 + sample * _R2[1]) % 1 - 0.5


@stage("foam")
def _foam(frame: Frame) -> moderngl.Texture:
    """An overlay that every mode shares."""
    foam = frame.particles.foam
    flecks = Geometry(moderngl.POINTS, len(foam), [upload(frame, "foam", foam)])
    uniforms = (field(frame), solids(frame), environment(frame), medium(frame), frame.view.uniforms)
    target = frame.target(frame.view.size)
    target.clear()
    frame.draw(("foam/fleck.vert", "foam/fleck.frag"), target, *uniforms, geometry=flecks, blend="over")
    return target.texture


def _with_foam(frame: Frame, mode: Mode, source: moderngl.Texture, shader: str, target: Target) -> None:
    foamy = frame.scene.effects.foam and len(frame.particles.foam) and not mode.is_buffer_view
    foam = {"foam_overlay": _foam(frame), "defines": ["FOAM"]} if foamy else {}
    frame.draw(shader, target, {"source": source}, foam)


@stage("anti-alias")
def first_sample(frame: Frame, mode: Mode) -> moderngl.Texture:
    """The image from one sample per pixel, with its edges smoothed afterwards."""
    source = shade(frame, mode)
    if mode.is_buffer_view and mode.name != "particles":
        return source
    target = frame.target(frame.view.size)
    shader = "output/antialias.frag" if source.size == target.size else "output/copy.frag"
    _with_foam(frame, mode, source, shader, target)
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
        frame.set(jitter=CENTERED)
        _with_foam(frame, mode, state.means[state.samples % 2].texture, "output/copy.frag", state.finished)
    return state.finished.texture
