"""The scene without its liquid."""

from dataclasses import replace

import moderngl

from sandbox.render.gl.bindings import Bindings, Picture
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.rects import Rect
from sandbox.render.liquid.extent import extent
from sandbox.render.rasteriser import radiance_type
from sandbox.render.stage.caustics import relit_corners
from sandbox.render.stage.lighting import (
    anything_moves,
    casts_photons,
    dry_scene,
    liquid_changes_light,
    lit_scene,
)
from sandbox.render.stage.solids import tracing_lookups
from sandbox.render.view import CameraBindings


class DryBackground(Picture):
    background_depth: moderngl.Texture
    in_full_sun: moderngl.Texture | None


class Background(Bindings):
    """For stage/background.glsl."""

    background: moderngl.Texture
    background_depth: moderngl.Texture


def jittered_view(frame: Frame) -> CameraBindings:
    """The frame's `jitter` is in pixels. None means that this sample is the only one."""
    view, jitter = frame.view, frame.read("jitter")
    if jitter is None:
        return view.uniforms
    return replace(view.uniforms, jitter=(jitter[0] / view.size[0], jitter[1] / view.size[1]))


@stage("background")
def dry_background(frame: Frame) -> DryBackground:
    """Nothing here depends on the liquid, so a still camera traces it once."""
    relit = liquid_changes_light(frame) and not is_traced_lit(frame, True)
    count, color = 2 + relit, radiance_type(frame)
    target = frame.target(frame.view.size, channels=(4, 1, 4)[:count], dtype=(color, "f4", color)[:count])
    given = (dry_scene(frame), jittered_view(frame))
    frame.draw(
        "stage/background.frag", target, *given, defines=["RELIT"] * relit, lookups=tracing_lookups(frame)
    )
    radiance, depth, *sunlit = target.textures
    return DryBackground(source=radiance, background_depth=depth, in_full_sun=sunlit[0] if relit else None)


@stage("background")
def lit_background(frame: Frame) -> Background:
    """With the liquid's shadow and caustics, in one pass: for scenes that are traced anew anyway."""
    target = frame.target(frame.view.size, channels=(4, 1), dtype=(radiance_type(frame), "f4"))
    given = (lit_scene(frame, True), jittered_view(frame))
    frame.draw("stage/background.frag", target, *given, lookups=tracing_lookups(frame))
    return Background(background=target.textures[0], background_depth=target.textures[1])


def is_traced_lit(frame: Frame, relit: bool) -> bool:
    """A layer's background has only the solids that stand still."""
    return relit and not frame.look.rays.is_layer and anything_moves(frame)


@stage("background")
def relit_area(frame: Frame) -> Rect:
    """Outside this, the liquid does not change the background."""
    corners = relit_corners(frame) if casts_photons(frame) else extent(frame).corners
    return frame.view.cover(corners, frame.view.size)


@stage("background")
def background(frame: Frame, relit: bool) -> Background:
    if is_traced_lit(frame, relit):
        return lit_background(frame)
    dry = dry_background(frame)
    radiance = dry.source
    if relit and dry.in_full_sun:  # a layer's has none if all its lit solids move
        given = (dry, {"dry": radiance}, lit_scene(frame, relit), jittered_view(frame))
        target, area = frame.target(frame.view.size, dtype=radiance_type(frame)), relit_area(frame)
        frame.copy_around(area, dry, target)
        frame.draw("stage/relight.frag", target, *given, scissor=area)
        radiance = target.texture
    return Background(background=radiance, background_depth=dry.background_depth)
