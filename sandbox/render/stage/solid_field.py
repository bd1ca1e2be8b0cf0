"""The opaque obstacles as one grid of signed distances, for a baseline of Liu et al. (2020)."""

import moderngl
import numpy as np

from sandbox.render.gl.bindings import Bindings, Values
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.targets import uneven
from sandbox.render.stage.solids import opaque, solids

VOXELS_ALONG = 128  # the longest side
MARGIN = 2  # voxels round the obstacles


class SolidField(Bindings):
    """For methods/distance_field.frag."""

    solid_field: moderngl.Texture3D
    solid_field_low: np.ndarray
    solid_field_high: np.ndarray
    solid_voxel: float


@stage("set-up")
def solid_field(frame: Frame) -> SolidField:
    """It is made again only when an obstacle moves."""
    posed, count = solids(frame), len(opaque(frame))
    low, high = np.zeros(3), np.full(3, max(frame.scene.tank.size) / VOXELS_ALONG)
    if count:
        reach = np.einsum(
            "ni,nij->nj", posed.shapes.solid_half_size[:count], np.abs(posed.solid_axes[:count])
        )
        centers = posed.solid_center[:count]
        low, high = (centers - reach).min(axis=0), (centers + reach).max(axis=0)
    voxel = float((high - low).max()) / (VOXELS_ALONG if count else 1)
    # In steps of eight, so that a moving obstacle seldom needs a new texture.
    x, y, z = (8 * int(np.ceil((side / voxel + 2 * MARGIN) / 8)) for side in high - low)
    shape, low = (uneven(x), y, z), low - MARGIN * voxel
    distances = frame.volume(shape, channels=2)
    grid: Values = {"solid_field_low": low, "solid_voxel": voxel}
    frame.draw("stage/solid_field.frag", distances, grid, posed)
    return SolidField(
        solid_field=distances.volume,
        solid_field_low=low,
        solid_field_high=low + voxel * np.array(shape),
        solid_voxel=voxel,
    )
