"""The liquid in screen space: splatted depths, smoothed, then resolved into normals and bounds."""

from dataclasses import dataclass
from typing import Literal, Self

import moderngl

from sandbox.methods import FILTERS
from sandbox.modes import Mode
from sandbox.render.constants import REDUCTION
from sandbox.render.gl.bindings import Bindings, Given, together
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.targets import Size
from sandbox.render.liquid.extent import liquid_area
from sandbox.render.liquid.field import field
from sandbox.render.liquid.smoothing import smooth
from sandbox.render.liquid.splats import gap, splat
from sandbox.render.rasteriser import rasteriser

DEFAULT_SCALE = 0.5
FEWEST_ROWS = {"low": 150, "medium": 200, "high": 240}  # in the buffers of a small image

Part = Literal["whole", "first", "last"]  # all the liquid, or one body of it along each ray


class Surfaces(Bindings):
    """For liquid/buffers.glsl."""

    front_surface: moderngl.Texture
    back_surface: moderngl.Texture
    bounds: moderngl.Texture
    buffer_size: Size


class TwoBodies(Bindings):
    """For shading/bodies.glsl."""

    first: Surfaces
    last_front_surface: moderngl.Texture
    last_back_surface: moderngl.Texture
    last_bounds: moderngl.Texture


class DepthRange(Bindings):
    back_depth_range: moderngl.Texture  # one texel: the least, and minus the greatest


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


@stage("smooth")
def _smoothed(frame: Frame, buffers: Buffers, part: Part) -> moderngl.Texture:
    depths = splat(frame, buffers.size, buffers.splats, part != "whole")[part == "last"]
    if buffers.splats == "spheres" and part == "whole":
        free = frame.target(buffers.size, "free", channels=2)
        frame.draw("liquid/splat/walls.frag", free, {"depths": depths}, field(frame), frame.view.uniforms)
        depths = free.texture
    return smooth(frame, depths, FILTERS[buffers.smoothing], buffers.splats)


@stage("normals")
def surfaces(frame: Frame, buffers: Buffers, part: Part) -> Surfaces:
    given: list[Given] = [{"depths": _smoothed(frame, buffers, part)}, field(frame), frame.view.uniforms]
    if part == "whole":
        given.append(rasteriser(frame).mask_hints(frame))
    else:
        divide = {"gap": gap(frame, buffers.size, buffers.splats)}
        given.append(together(divide, defines=[f"{part.upper()}_BODY"]))
    target = frame.target(buffers.size, count=3)
    area = liquid_area(frame, buffers.size)
    target.clear_around(area)
    frame.draw("liquid/resolve.frag", target, *given, defines=[buffers.splats.upper()], scissor=area)
    front, back, bounds = target.textures
    return Surfaces(front_surface=front, back_surface=back, bounds=bounds, buffer_size=buffers.size)


def two_bodies(frame: Frame, buffers: Buffers) -> TwoBodies:
    first, last = surfaces(frame, buffers, "first"), surfaces(frame, buffers, "last")
    return TwoBodies(
        first=first,
        last_front_surface=last.front_surface,
        last_back_surface=last.back_surface,
        last_bounds=last.bounds,
        defines=["LAYERED"],
    )


@stage("depth range")
def back_depth_range(frame: Frame, buffers: Buffers, parts: tuple[Part, ...]) -> DepthRange:
    """What the binary search starts from."""
    sources = [surfaces(frame, buffers, part).bounds for part in parts]
    size, defines = buffers.size, ["FROM_BOUNDS"]
    while defines or size != (1, 1):
        size = (-(-size[0] // REDUCTION), -(-size[1] // REDUCTION))
        target = frame.target(size, str(size), channels=2)
        for index, source in enumerate(sources):
            blend = "min" if index else None
            frame.draw("liquid/depth_range.frag", target, {"source": source}, defines=defines, blend=blend)
        sources, defines = [target.texture], []
    return DepthRange(back_depth_range=sources[0])
