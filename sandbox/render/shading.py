"""One sample per pixel of one mode: which passes it needs, and the shader that finishes it."""

from dataclasses import replace
from typing import Any

import moderngl
import numpy as np

from sandbox.modes import Mode
from sandbox.render.background import background, jittered_view
from sandbox.render.cloud import cloud, particle_points, upload
from sandbox.render.field import field
from sandbox.render.frame import Frame, Uniforms, merge, stage
from sandbox.render.lighting import lit_scene, medium
from sandbox.render.sources import PLAIN_POINTS
from sandbox.render.surface import (
    SPLAT_OUTLINE,
    Buffers,
    back_depth_range,
    front,
    liquid_area,
    scaled,
    surface,
    thickness,
)
from sandbox.render.targets import Target
from sandbox.render.traced import TRACE_SHADER, trace_uniforms
from sandbox.render.two_phase import broad_phase

SHADERS = {
    "unbent": "shade/unbent.frag",
    "single": "shade/single.frag",
    "reflection": "shade/reflection.frag",
    "ray-marched": "shade/ray_marched.frag",
    "two-sided": "shade/two_sided.frag",
    "layered": "shade/two_sided.frag",
    "two-phase": "shade/two_sided.frag",  # for the pixels that the pool's shader leaves
}
POOL_SHADER = "two_phase/narrow.frag"
_READ_THICKNESS = ("unbent", "single", "reflection", "ray-marched", "thickness")


def _define(text: str) -> str:
    return text.upper().replace("-", "_")


def screen_space_uniforms(frame: Frame, mode: Mode) -> Uniforms:
    buffers = Buffers.of(frame, mode)
    body = "first" if mode.name == "layered" else "whole"
    options = {
        "march_stride": mode.stride,
        "march_steps": mode.steps,
        "march_refinements": mode.refine,
        "narrow_phase": mode.narrow == "on",
        "defines": [_define(f"reflections-{mode.reflection_method}")],
    }
    parts = [options, front(frame, buffers, body), surface(frame, buffers, body), background(frame)]
    if mode.name in _READ_THICKNESS:
        parts.append(thickness(frame, buffers.size))
    elif mode.search == "binary":
        parts += [back_depth_range(frame, buffers, "whole"), {"defines": ["SEARCH_BINARY"]}]
    if mode.name == "layered":
        parts += [surface(frame, buffers, "last"), {"defines": ["LAYERED"]}]
    if mode.name == "two-phase":
        parts.append(broad_phase(frame, mode.broad == "on"))
    return merge(*parts, field(frame), lit_scene(frame), medium(frame), jittered_view(frame))


def pool_defines(frame: Frame) -> list[str]:
    """The view from under water costs more, so it is compiled in only where the eye could be wet."""
    corners, eye = cloud(frame).corners, frame.view.eye
    return ["SUBMERGED"] if np.all((corners[0] <= eye) & (eye <= corners[-1])) else []


def _shade_screen_space(frame: Frame, mode: Mode, target: Target) -> None:
    uniforms = screen_space_uniforms(frame, mode)
    two_phase = mode.name == "two-phase"
    frame.draw("shade/mask.frag", target, uniforms | {"defines": ["TWO_PHASE"] * two_phase}, depth_test="1")
    state: dict[str, Any] = {"blend": "over", "scissor": liquid_area(frame, target.size)}
    frame.draw(SHADERS[mode.name], target, uniforms, {"mask_depth": 0.25}, depth_test=">", **state)
    if two_phase:
        given = {"mask_depth": 0.75, "defines": pool_defines(frame)}
        frame.draw(POOL_SHADER, target, uniforms, given, depth_test="<", **state)


def _show_particles(frame: Frame, target: Target) -> None:
    points = particle_points(frame)
    velocity = upload(frame, "velocity", cloud(frame).particles.velocity)
    points = replace(points, attributes=[*points.attributes, velocity])
    scene = background(frame)
    uniforms = merge(scene, field(frame), lit_scene(frame), jittered_view(frame)) | {"defines": []}
    target.clear()
    frame.draw("output/copy.frag", target, {"source": scene["background"]})
    shaders = (PLAIN_POINTS, SPLAT_OUTLINE, "splat/show.frag")
    frame.draw(shaders, target, uniforms, defines=["SHOW_PARTICLES"], geometry=points, depth_test="<")


@stage("shade")
def shade(frame: Frame, mode: Mode) -> moderngl.Texture:
    """Radiance or a buffer's values, with the liquid's coverage in alpha."""
    if mode.name == "traced":
        target = frame.target(scaled(frame.view.size, min(mode.scale or 1.0, 1.0)))
        frame.draw(TRACE_SHADER, target, trace_uniforms(frame))
        return target.texture
    target = frame.target(frame.view.size, depth=True)
    if mode.name == "particles":
        _show_particles(frame, target)
    elif mode.is_buffer_view:
        uniforms = screen_space_uniforms(frame, mode) | {"defines": [_define(mode.name)]}
        frame.draw("shade/buffer.frag", target, uniforms)
    else:
        _shade_screen_space(frame, mode, target)
    return target.texture
