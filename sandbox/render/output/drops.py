"""Lone drops, drawn at full size over a pane whose edges are already smooth."""

from sandbox.modes import Mode
from sandbox.render.gl.frame import Frame
from sandbox.render.gl.targets import Target
from sandbox.render.liquid.buffers import has_drops_apart
from sandbox.render.liquid.extent import liquid_area
from sandbox.render.liquid.splats import draw_splats, fitted_batches
from sandbox.render.needs import shader_inputs


def draw_drops(frame: Frame, mode: Mode, target: Target, but_behind_glass: bool) -> None:
    if has_drops_apart(mode):
        particles = fitted_batches(frame)[0]
        batch = particles._replace(
            defines=(*particles.defines, "ONLY_DROPS", *["BEFORE_GLASS"] * but_behind_glass)
        )
        given, area = (
            ({"sample_count": 4}, shader_inputs(frame, mode)),
            liquid_area(frame, target.size),
        )
        draw_splats(frame, batch, "liquid/drop.frag", target, *given, blend="over", scissor=area)
