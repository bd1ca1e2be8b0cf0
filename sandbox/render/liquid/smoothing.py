"""Runs a depth filter. sandbox/methods/ declares them."""

import moderngl

from sandbox.methods import Filter
from sandbox.render.constants import FAR
from sandbox.render.gl.frame import Frame
from sandbox.render.liquid.extent import extent, liquid_area


def smooth(frame: Frame, depths: moderngl.Texture, method: Filter, splats: str) -> moderngl.Texture:
    """Filter a (front, -back) depth buffer, within the area that holds liquid."""
    liquid, area = extent(frame), liquid_area(frame, depths.size)
    for index, uniforms in enumerate(method.passes(splats, liquid.spacing)):
        target = frame.target(depths.size, f"smooth {index % 2}", channels=2)
        if index < 2:
            target.clear_around(area, FAR)
        given = ({"source": depths}, uniforms, liquid.box, frame.view.uniforms)
        frame.draw(method.shader, target, *given, defines=method.defines, scissor=area)
        depths = target.texture
    return depths
