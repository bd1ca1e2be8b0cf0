"""Metres of liquid along each ray."""

import moderngl

from sandbox.render.gl.bindings import Bindings
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.targets import Size
from sandbox.render.liquid.buffers import scaled
from sandbox.render.liquid.field import field

THICKNESS_SCALE = 0.5  # of the liquid's other buffers


class Thickness(Bindings):
    thickness_map: moderngl.Texture


@stage("thickness")
def integrated_thickness(frame: Frame, buffer_size: Size) -> Thickness:
    size = scaled(buffer_size, THICKNESS_SCALE)
    raw, filtered = (frame.target(size, name, channels=1) for name in ("raw", "filtered"))
    frame.draw("liquid/thickness.frag", raw, field(frame), frame.view.uniforms)
    frame.draw("liquid/thickness_blur.frag", filtered, {"source": raw.texture})
    return Thickness(thickness_map=filtered.texture)
