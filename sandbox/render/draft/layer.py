"""What turns radiance and depth into a draft's 8-bit layers."""

import numpy as np

from sandbox.geometry.shapes import box_corners
from sandbox.render.gl.bindings import Bindings, together
from sandbox.render.gl.frame import Frame, stage

_DEPTH_MARGIN = 0.04  # of the tank's extent in depth


class Layer(Bindings):
    """For draft/layer.glsl."""

    exposure: float
    depth_range: tuple[float, float]


@stage("set-up")
def layer(frame: Frame) -> Layer:
    depths = frame.view.project(box_corners((0, 0, 0), frame.scene.tank.size))[:, 2]
    near, margin = max(depths.min(), 0.0), _DEPTH_MARGIN * np.ptp(depths)
    return Layer(
        exposure=frame.scene.environment.exposure,
        depth_range=(near - margin, max(depths.max(), near) + margin),
    )


def look_inputs(frame: Frame) -> Bindings:
    """What the frame's look gives to the shaders that draw the liquid."""
    marches_meshes = not frame.look.rays.fine_solids and frame.read("sees_meshes")
    return together(layer(frame), defines=frame.look.rays.defines + ["SEES_MESHES"] * marches_meshes)
