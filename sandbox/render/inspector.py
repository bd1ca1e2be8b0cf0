"""Questions about how a picture was made, answered by the shaders that made it."""

from typing import NamedTuple

import numpy as np

from sandbox.modes import Mode
from sandbox.particles import FloatArray
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.targets import read_pixels
from sandbox.render.needs import shader_inputs
from sandbox.render.shading import FIRST_CHOICE_DEPTH, masked_target, shade, shaders_of

MOST_CORNERS = 32


def ray_path(frame: Frame, mode: Mode, column: int, row: int) -> FloatArray:
    """The corners of the strongest path through a pixel, from the eye on. Rows count from the bottom."""

    def work() -> FloatArray:
        frame.read("inspected")
        width, height = frame.view.size
        given = {"inspected_uv": ((column + 0.5) / width, (row + 0.5) / height)}
        strip = frame.target((MOST_CORNERS, 1))
        for shader in shaders_of(mode):
            frame.draw(shader, strip, given, shader_inputs(frame, mode), defines=["INSPECT"])
            if len(corners := _corners(read_pixels(strip.texture)[0])):
                break
        return corners

    frame.set(inspected=(mode, column, row))
    return np.empty((0, 3), np.float32) if mode.is_buffer_view else frame.run("inspect", ray_path, work)


def _corners(strip: FloatArray) -> FloatArray:
    points = strip[strip[:, 3] > 0, :3]
    return points[np.diff(points, axis=0, prepend=np.full((1, 3), np.nan)).any(axis=1)]


class SearchEffort(NamedTuple):
    iterations: float  # per search, once it has its two ends
    probes: float  # every lookup of the depth buffers, per pixel of liquid


@stage("inspect")
def search_effort(frame: Frame, mode: Mode) -> SearchEffort:
    target = frame.target(frame.view.size)
    frame.draw(mode.method.shader, target, shader_inputs(frame, mode), defines=["COUNT_PROBES"])
    iterations, searches, probes, pixels = read_pixels(target.texture).sum(axis=(0, 1), dtype=np.float64)
    return SearchEffort(float(iterations / max(searches, 1)), float(probes / max(pixels, 1)))


@stage("inspect")
def own_share(frame: Frame, mode: Mode) -> float:
    if mode.fallback_method is None:
        return 1.0
    liquid = read_pixels(shade(frame, mode))[..., 3] > 0.5
    depths = masked_target(frame, mode).framebuffer.read(attachment=-1, components=1, dtype="f4")
    mask = np.frombuffer(depths, np.float32).reshape(liquid.shape)[::-1]
    own = liquid & np.isclose(mask, FIRST_CHOICE_DEPTH, atol=1e-3)
    return float(own.sum() / liquid.sum()) if liquid.any() else 1.0
