"""The liquid in screen space: splatted depths, smoothed, then resolved into normals and bounds."""

from dataclasses import dataclass
from typing import Self

import moderngl

from sandbox.modes import Mode
from sandbox.render.gl.frame import Frame, Uniforms, merge, stage
from sandbox.render.gl.rects import NOWHERE, Rect
from sandbox.render.gl.targets import Size
from sandbox.render.liquid.extent import cloud
from sandbox.render.liquid.field import field
from sandbox.render.liquid.medium import medium
from sandbox.render.liquid.smoothing import NO_LIQUID, smooth
from sandbox.render.liquid.splat_points import splat_sources
from sandbox.render.stage.solids import solids

SPLAT_OUTLINE = "liquid/splat/outline.geom"
DEFAULT_SCALE = 0.5
FEWEST_ROWS = {"low": 150, "medium": 200, "high": 240}  # in the buffers of a small image
THICKNESS_SCALE = 0.5  # of the liquid's other buffers
REDUCTION = 8  # as in liquid/depth_range.frag


def scaled(size: Size, scale: float) -> Size:
    return max(1, round(size[0] * scale)), max(1, round(size[1] * scale))


@dataclass(frozen=True)
class Buffers:
    """The options that shape the liquid's buffers. Panes that agree on them share those passes."""

    size: Size
    splats: str
    smoothing: str

    @classmethod
    def of(cls, frame: Frame, mode: Mode) -> Self:
        size = frame.view.size
        scale = mode.scale or min(1.0, max(DEFAULT_SCALE, FEWEST_ROWS[frame.read("quality")] / size[1]))
        scale = min(scale, frame.device.largest_texture / max(size))
        return cls(scaled(size, scale), mode.splats, mode.smoothing)


@stage("upload")
def liquid_area(frame: Frame, size: Size) -> Rect:
    liquid = cloud(frame)
    return frame.view.cover(liquid.corners, size) if len(liquid.particles) else NOWHERE


@stage("splat")
def gap(frame: Frame, size: Size, splats: str) -> moderngl.Texture:
    target = frame.target(size, channels=1)
    target.clear()
    given = {"depths": splat(frame, size, splats, False)[0]}
    uniforms = (given, field(frame), solids(frame), frame.view.uniforms)
    frame.draw("liquid/splat/gap.frag", target, *uniforms, scissor=liquid_area(frame, size))
    return target.texture


@stage("splat")
def splat(frame: Frame, size: Size, splats: str, peel: bool) -> list[moderngl.Texture]:
    """(front, -back) of all the liquid; or if peeling, of the first body and of the last."""
    target = frame.target(size, channels=2, count=1 + peel)
    target.clear(NO_LIQUID)
    given = {"gap": gap(frame, size, splats), "defines": ["PEEL"]} if peel else {}
    uniforms = (given, field(frame), frame.view.uniforms)
    for source in splat_sources(frame, splats):
        shaders = (source.shader, SPLAT_OUTLINE, "liquid/splat/depth.frag")
        defines = [splats.upper(), *source.defines]
        frame.draw(shaders, target, *uniforms, defines=defines, geometry=source.points, blend="min")
    return target.textures


@stage("smooth")
def _smoothed(frame: Frame, buffers: Buffers, body: str) -> moderngl.Texture:
    depths = splat(frame, buffers.size, buffers.splats, body != "whole")[body == "last"]
    if buffers.splats == "spheres" and body == "whole":
        free = frame.target(buffers.size, "free", channels=2)
        frame.draw("liquid/splat/walls.frag", free, {"depths": depths}, field(frame), frame.view.uniforms)
        depths = free.texture
    area = liquid_area(frame, buffers.size)
    return smooth(frame, depths, buffers.smoothing, buffers.splats, cloud(frame).spacing, area)


@stage("normals")
def surface(frame: Frame, buffers: Buffers, body: str) -> Uniforms:
    """The surfaces of the "whole" liquid, or of its "first" or "last" body along each ray."""
    given: Uniforms = {"depths": _smoothed(frame, buffers, body)}
    if body != "whole":
        given |= {"gap": gap(frame, buffers.size, buffers.splats), "defines": [f"{body.upper()}_BODY"]}
    elif frame.read("software"):
        given |= merge(solids(frame), medium(frame), {"defines": ["SHORTCUT"]})
    target = frame.target(buffers.size, count=3)
    area = liquid_area(frame, buffers.size)
    target.clear_around(area)
    uniforms = (given, field(frame), frame.view.uniforms)
    frame.draw("liquid/resolve.frag", target, *uniforms, defines=[buffers.splats.upper()], scissor=area)
    prefix = "last_" if body == "last" else ""
    names = (f"{prefix}front_surface", f"{prefix}back_surface", f"{prefix}bounds")
    return dict(zip(names, target.textures, strict=True), buffer_size=buffers.size)


@stage("thickness")
def thickness(frame: Frame, buffer_size: Size) -> Uniforms:
    size = scaled(buffer_size, THICKNESS_SCALE)
    raw, filtered = (frame.target(size, name, channels=1) for name in ("raw", "filtered"))
    frame.draw("liquid/thickness.frag", raw, field(frame), frame.view.uniforms)
    frame.draw("liquid/thickness_blur.frag", filtered, {"source": raw.texture})
    return {"thickness_map": filtered.texture}


@stage("depth range")
def back_depth_range(frame: Frame, buffers: Buffers, peeled: bool) -> Uniforms:
    """The least and greatest back depth, which the binary search starts from."""
    if peeled:
        sources = [surface(frame, buffers, "first")["bounds"], surface(frame, buffers, "last")["last_bounds"]]
    else:
        sources = [surface(frame, buffers, "whole")["bounds"]]
    size, defines = buffers.size, ["FROM_BOUNDS"]
    while defines or size != (1, 1):
        size = (-(-size[0] // REDUCTION), -(-size[1] // REDUCTION))
        target = frame.target(size, str(size), channels=2)
        for index, source in enumerate(sources):
            blend = "min" if index else None
            frame.draw("liquid/depth_range.frag", target, {"source": source}, defines=defines, blend=blend)
        sources, defines = [target.texture], []
    return {"back_depth_range": sources[0]}
