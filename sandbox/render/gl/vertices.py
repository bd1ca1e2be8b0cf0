"""Arrays as vertex attributes."""

import moderngl
import numpy as np

from sandbox.render.gl.device import Geometry
from sandbox.render.gl.frame import Frame
from sandbox.render.gl.programs import Attribute


def upload(frame: Frame, name: str, array: np.ndarray) -> Attribute:
    """In a buffer whose size doubles, so that pouring seldom reallocates it."""
    capacity = 1 << max(12, array.nbytes.bit_length())
    buffer = frame.own(name, capacity, lambda: frame.device.ctx.buffer(reserve=capacity, dynamic=True))
    if len(array):
        buffer.write(array)
    return (buffer, f"{array.shape[1]}f", name)


def upload_points(frame: Frame, name: str, array: np.ndarray) -> Geometry:
    return Geometry(moderngl.POINTS, len(array), [upload(frame, name, array)])
