"""Questions about how a picture was made, answered by the shaders that made it."""

import numpy as np

from sandbox.modes import Mode
from sandbox.particles import FloatArray
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.targets import read_pixels
from sandbox.render.needs import shader_inputs
from sandbox.render.shading import shaders_of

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


@stage("inspect")
def mean_search_iterations(frame: Frame, mode: Mode) -> float:
    """Iterations per exit search, over the pixels that see liquid; 0 if none needed a search."""
    inputs = shader_inputs(frame, mode)
    target = frame.target(frame.view.size)
    frame.draw(shaders_of(mode)[-1], target, inputs, defines=["COUNT_ITERATIONS"])
    iterations, searches = read_pixels(target.texture)[..., :2].sum(axis=(0, 1), dtype=np.float64)
    return float(iterations / max(searches, 1))
