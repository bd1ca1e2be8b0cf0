"""Runs a depth filter. sandbox/methods/ declares them."""

import moderngl

from sandbox.methods import FILTERS
from sandbox.methods.declaration import Settings
from sandbox.render.constants import FAR
from sandbox.render.gl.frame import Frame
from sandbox.render.liquid.extent import extent, liquid_area
from sandbox.render.macros import as_bindings

_LOOKUPS = 64  # for a texel of liquid, in the widest filters


def smooth(frame: Frame, depths: moderngl.Texture, settings: Settings) -> moderngl.Texture:
    """Filter a buffer of (front, -back) or of front depths, within the area that holds liquid."""
    liquid, area = extent(frame), liquid_area(frame, depths.size)
    method, chosen = FILTERS[str(settings["smoothing"])], as_bindings(settings)
    defines = [*method.defines, *["FRONT_ONLY"] * (depths.components == 1)]
    for index, uniforms in enumerate(method.passes(settings, liquid.spacing)):
        target = frame.target(depths.size, f"smooth {index % 2}", channels=depths.components)
        if index < 2:
            target.clear_around(area, FAR)
        given = ({"source": depths}, uniforms, chosen, liquid.box, frame.view.uniforms)
        frame.draw(method.shader, target, *given, defines=defines, scissor=area, lookups=_LOOKUPS)
        depths = target.texture
    return depths
