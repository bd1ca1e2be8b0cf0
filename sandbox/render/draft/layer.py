"""What turns radiance and depth into a draft's 8-bit layers."""

import numpy as np

from sandbox.geometry.shapes import box_corners
from sandbox.render.gl.bindings import Bindings, together
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.stage.atlas import NO_TILE
from sandbox.render.stage.solids import opaque, shapes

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


@stage("set-up")
def _looks_of_fixed(frame: Frame) -> Bindings:
    """A layer borrows the atlases of the solids that stand still, so only those have tiles."""
    tiles, looks = dict(frame.read("fixed_tiles")), shapes(frame).solid_look.copy()
    for index, solid in enumerate(opaque(frame)):
        looks[index, :3] = NO_TILE if solid.model else tiles.get(solid.number, NO_TILE)
    return together({"solid_look": looks})


def look_inputs(frame: Frame) -> Bindings:
    """What the frame's look gives to the shaders that draw the liquid."""
    rays = frame.look.rays
    marches_meshes = not rays.fine_meshes and frame.read("sees_meshes")
    looks = _looks_of_fixed(frame) if rays.is_layer else Bindings()
    return together(layer(frame), looks, defines=rays.defines + ["SEES_MESHES"] * marches_meshes)
