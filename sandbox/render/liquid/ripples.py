"""The ripples' slopes, as a texture seen from above."""

import moderngl
import numpy as np

from sandbox.particles import FloatArray
from sandbox.render.constants import FAR
from sandbox.render.gl.bindings import Bindings
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.targets import uneven


class Ripples(Bindings):
    """For liquid/ripples.glsl."""

    ripple_map: moderngl.Texture
    ripple_area: FloatArray
    ripple_texel: float


@stage("ripples")
def _slopes(frame: Frame) -> Ripples:
    field, area = frame.particles.ripples, frame.particles.ripple_area
    _, across, along = field.shape
    heights = frame.target((along, 2 * across), "heights", channels=1).texture
    heights.write(np.ascontiguousarray(field[::2]))
    slopes = frame.target((across, along))
    frame.draw("liquid/ripple_slopes.frag", slopes, {"heights": heights, "ripple_area": area})
    slopes.texture.build_mipmaps(max_level=frame.look.ripple_levels)
    texel = float((area[2:] / (across, along)).max())
    return Ripples(ripple_map=slopes.texture, ripple_area=area, ripple_texel=texel, defines=["RIPPLES"])


@stage("set-up")
def _calm(frame: Frame) -> Ripples:
    (slopes := frame.target((uneven(1), uneven(1)))).clear()
    slopes.texture.build_mipmaps()
    area = np.array([0, 0, 1, 1], np.float32)
    return Ripples(ripple_map=slopes.texture, ripple_area=area, ripple_texel=FAR, defines=["RIPPLES"])


def ripples(frame: Frame) -> Bindings:
    """`Ripples`, or nothing if there are none to show. A live view keeps its shaders all the same."""
    if not frame.scene.effects.ripples:
        return Bindings()
    if frame.particles.ripples.size:
        return _slopes(frame)
    return _calm(frame) if frame.read("editable") else Bindings()
