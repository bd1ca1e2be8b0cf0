"""One sample per pixel of one mode: which passes it needs, and the shader that finishes it."""

from dataclasses import replace
from typing import Any

import moderngl
import numpy as np

from sandbox.modes import Mode
from sandbox.render.background import background, background_image, jittered_view
from sandbox.render.cloud import cloud, particle_points, upload
from sandbox.render.field import field
from sandbox.render.frame import Frame, Uniforms, merge, stage
from sandbox.render.lighting import lit_scene, medium
from sandbox.render.sources import PLAIN_POINTS
from sandbox.render.surface import (
    LIQUID,
    SPLAT_OUTLINE,
    Buffers,
    back_depth_range,
    front,
    front_target,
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


def _body(mode: Mode) -> str:
    return "first" if mode.name == "layered" else "whole"


def start_pane(frame: Frame, mode: Mode, own_depth: bool = False) -> Target:
    """The background, over the mode's mask of the liquid's pixels.

    Ask for this before the liquid: a software rasteriser then fills it while NumPy bins the particles.
    """
    depth = own_depth or front_target(frame, Buffers.of(frame, mode), _body(mode)).depth
    target = frame.target(frame.view.size, depth=depth)
    frame.copy(background_image(frame).texture, target)
    return target


def screen_space_uniforms(frame: Frame, mode: Mode) -> Uniforms:
    buffers = Buffers.of(frame, mode)
    options = {
        "front_buffer": front(frame, buffers, _body(mode)),
        "march_stride": mode.stride,
        "march_steps": mode.steps,
        "march_refinements": mode.refine,
        "narrow_phase": mode.narrow == "on",
        "defines": [_define(f"reflections-{mode.reflection_method}")],
    }
    parts = [options, surface(frame, buffers, _body(mode)), background(frame)]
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


def _shade_screen_space(frame: Frame, mode: Mode) -> Target:
    two_phase = mode.name == "two-phase"
    target = start_pane(frame, mode, own_depth=two_phase)
    uniforms = screen_space_uniforms(frame, mode)
    state: dict[str, Any] = {"blend": "over", "scissor": liquid_area(frame, target.size)}
    if two_phase:
        frame.draw("two_phase/mask.frag", target, uniforms, depth_test="1", **state)
        frame.draw(SHADERS[mode.name], target, uniforms, {"mask_depth": 0.25}, depth_test=">", **state)
        given = {"mask_depth": 0.75, "defines": pool_defines(frame)}
        frame.draw(POOL_SHADER, target, uniforms, given, depth_test="<", **state)
    else:
        frame.draw(SHADERS[mode.name], target, uniforms, {"mask_depth": LIQUID}, depth_test="==", **state)
    return target


def _show_particles(frame: Frame, target: Target) -> None:
    points = particle_points(frame)
    velocity = upload(frame, "velocity", cloud(frame).particles.velocity)
    points = replace(points, attributes=[*points.attributes, velocity])
    uniforms = merge(background(frame), field(frame), lit_scene(frame), jittered_view(frame)) | {
        "defines": []
    }
    target.clear()
    frame.copy(background_image(frame).texture, target)
    shaders = (PLAIN_POINTS, SPLAT_OUTLINE, "splat/show.frag")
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
        frame.draw("shade/buffer.frag", target, uniforms)
    return target.texture
