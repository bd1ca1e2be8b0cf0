"""One sample per pixel of one mode: which passes it needs, and the shader that finishes it."""

from collections.abc import Iterable
from dataclasses import replace

import moderngl
import numpy as np

from sandbox.modes import Mode
from sandbox.render.gl.frame import COPY, Frame, Uniforms, merge, stage
from sandbox.render.gl.rects import grown
from sandbox.render.gl.targets import Target
from sandbox.render.liquid.buffers import (
    SPLAT_OUTLINE,
    Buffers,
    back_depth_range,
    liquid_area,
    scaled,
    surface,
    thickness,
)
from sandbox.render.liquid.extent import cloud, particle_points, upload
from sandbox.render.liquid.field import field
from sandbox.render.liquid.medium import medium
from sandbox.render.liquid.splat_points import PLAIN_POINTS
from sandbox.render.liquid.traced import TRACE_SHADER, trace_uniforms
from sandbox.render.liquid.two_phase import broad_phase
from sandbox.render.stage.background import background, jittered_view
from sandbox.render.stage.caustics import traced_photons
from sandbox.render.stage.lighting import liquid_changes_light, lit_scene

SHADERS = {
    "unbent": "methods/unbent.frag",
    "single": "methods/single.frag",
    "reflection": "methods/reflection.frag",
    "ray-marched": "methods/ray_marched.frag",
    "two-sided": "methods/two_sided.frag",
    "layered": "methods/two_sided.frag",
    "two-phase": "methods/two_sided.frag",  # for the pixels that the pool's shader leaves
}
POOL_SHADER = "methods/two_phase/narrow.frag"
NO_EXIT_SHADER = "software/to_solid.frag"
# A pass runs where the depth that shading/mask.frag left is less than its own, and then writes its own.
SEARCH_DEPTH = 0.125  # the pixels that need an exit search
NO_EXIT_DEPTH = 0.25  # equal to those that need none; only software is trusted to test for equality
SHADING_DEPTH = 0.3  # both
POOL_DEPTH = 0.375  # both, and what the pool's shader has drawn is then skipped by the others
LIQUID_DEPTH = 0.75  # all liquid, even behind a solid
_READ_THICKNESS = ("unbent", "single", "reflection", "ray-marched", "thickness")


def _define(text: str) -> str:
    return text.upper().replace("-", "_")


def screen_space_uniforms(frame: Frame, mode: Mode) -> Uniforms:
    if liquid_changes_light(frame.scene):
        # First, so that a software rasteriser's threads trace while this one sets the splats up.
        traced_photons(frame)
    buffers = Buffers.of(frame, mode)
    body = "first" if mode.name == "layered" else "whole"
    options = {
        "march_stride": mode.stride,
        "march_steps": mode.steps,
        "march_refinements": mode.refine,
        "narrow_phase": mode.narrow == "on",
        "defines": [_define(f"reflections-{mode.reflection_method}")],
    }
    parts = [options, surface(frame, buffers, body), background(frame)]
    if mode.name in _READ_THICKNESS:
        parts.append(thickness(frame, buffers.size))
    elif mode.search == "binary":
        parts += [back_depth_range(frame, buffers, mode.name == "layered"), {"defines": ["SEARCH_BINARY"]}]
    if mode.name == "layered":
        parts += [surface(frame, buffers, "last"), {"defines": ["LAYERED"]}]
    if mode.name == "two-phase":
        parts.append(broad_phase(frame, mode.broad == "on"))
    return merge(*parts, field(frame), lit_scene(frame), medium(frame), jittered_view(frame))


def pool_defines(frame: Frame) -> list[str]:
    """The view from under water costs more, so it is compiled in only where the eye could be wet."""
    corners, eye = cloud(frame).corners, frame.view.eye
    return ["SUBMERGED"] if np.all((corners[0] <= eye) & (eye <= corners[-1])) else []


@stage("shade")
def masked_target(frame: Frame, mode: Mode) -> Target:
    """Where a screen-space mode is shaded. Its depth buffer is the mask."""
    return frame.target(frame.view.size, depth=True)


def _shade_screen_space(frame: Frame, mode: Mode) -> Target:
    uniforms, target = screen_space_uniforms(frame, mode), masked_target(frame, mode)
    area = liquid_area(frame, target.size)
    # Smoothing the edges reads one pixel beyond the liquid; a mean of samples reads them all.
    filled = (0, 0, *target.size) if frame.read("jitter") else grown(area, target.size)
    target.clear_around(filled)
    frame.draw("shading/mask.frag", target, uniforms, depth_test="1", scissor=filled)

    def draw(shader: str, depth: float, test: str = ">", defines: Iterable[str] = ()) -> None:
        given = {"mask_depth": depth, "defines": defines}
        frame.draw(shader, target, given, uniforms, blend="over", depth_test=test, scissor=area)

    if mode.name == "two-phase":
        draw(POOL_SHADER, POOL_DEPTH, defines=pool_defines(frame))
    if mode.name in ("two-sided", "two-phase") and frame.read("software"):
        draw(NO_EXIT_SHADER, NO_EXIT_DEPTH, "==")
        draw(SHADERS[mode.name], SEARCH_DEPTH)
    else:
        draw(SHADERS[mode.name], SHADING_DEPTH)
    return target


def _show_particles(frame: Frame, target: Target) -> None:
    points = particle_points(frame)
    velocity = upload(frame, "velocity", cloud(frame).particles.velocity)
    points = replace(points, attributes=[*points.attributes, velocity])
    uniforms = merge(background(frame), field(frame), lit_scene(frame), jittered_view(frame))
    uniforms["defines"] = []
    target.clear()
    frame.draw(COPY, target, {"source": uniforms["background"]})
    shaders = (PLAIN_POINTS, SPLAT_OUTLINE, "methods/particles.frag")
    frame.draw(shaders, target, uniforms, defines=["SHOW_PARTICLES"], geometry=points, depth_test="<")


@stage("shade")
def shade(frame: Frame, mode: Mode) -> moderngl.Texture:
    """Radiance or a buffer's values, with the liquid's coverage in alpha."""
    if mode.name == "traced":
        target = frame.target(scaled(frame.view.size, min(mode.scale or 1.0, 1.0)))
        frame.draw(TRACE_SHADER, target, trace_uniforms(frame))
        return target.texture
    if not mode.is_buffer_view:
        return _shade_screen_space(frame, mode).texture
    target = frame.target(frame.view.size, depth=mode.name == "particles")
    if mode.name == "particles":
        _show_particles(frame, target)
    else:
        uniforms = screen_space_uniforms(frame, mode) | {"defines": [_define(mode.name)]}
        frame.draw("methods/buffer.frag", target, uniforms)
    return target.texture
