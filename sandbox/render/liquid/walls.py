"""Walls that are thinner than the field's blurs, which must then keep the two sides apart.

liquid/walls/sides.glsl has the method. A scene with no such wall does none of this.
"""

import moderngl
import numpy as np

from sandbox.geometry.shapes import thickness_of, world_bounds
from sandbox.render.gl.bindings import Bindings, Values
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.targets import Shape, Sheets
from sandbox.render.liquid.extent import VOXEL_SPACINGS, extent
from sandbox.render.stage.solids import KINDS, Listed, listed, solids
from sandbox.scene import Sphere, Tank

# In voxels. Colour shows through an opaque wall thinner than the first. Behind glass the liquid's own edge is
# seen, and the wide blur rounds that through a wall of up to the second.
_THIN, _THIN_GLASS = 2.0, 5.0
_BROAD = 3.5  # times its thickness, and a voxel: a narrower solid is a post or a lump, and parts nothing


class Walls(Bindings):
    """For liquid/walls/links.glsl."""

    wall_planes: moderngl.Texture3D
    clearances: moderngl.Texture3D


@stage("set-up")
def _thicknesses(frame: Frame) -> list[float]:
    """Of each solid that is broad for its thickness, and can be in the tank; else infinity."""

    def of(solid: Listed, tank: Tank) -> float:
        low, high = world_bounds(solid.obstacle)
        is_outside = not solid.obstacle.moves and ((high <= 0) | (low >= tank.size)).any()
        if is_outside or isinstance(solid.obstacle, Sphere):
            return np.inf
        thickness = thickness_of(solid.obstacle)
        return thickness if 2 * np.median(solid.half_size) > _BROAD * thickness else np.inf

    return [of(solid, frame.scenery.tank) for solid in listed(frame)]


def thin_walls(frame: Frame, spacing: float) -> list[bool]:
    """For each solid."""
    voxel = VOXEL_SPACINGS * spacing
    return [
        thickness < voxel * (_THIN_GLASS if solid.glass else _THIN) and np.median(solid.half_size) > voxel
        for solid, thickness in zip(listed(frame), _thicknesses(frame), strict=True)
    ]


def has_walls(frame: Frame) -> bool:
    liquid = extent(frame)
    fits = 3 * liquid.voxels.shape[2] <= frame.device.limits.volume_side
    return frame.look.parts_walls and fits and any(thin_walls(frame, liquid.spacing))


@stage("surface field")
def walls(frame: Frame) -> Walls:
    liquid, kinds = extent(frame), [KINDS[solid.obstacle.shape] for solid in listed(frame)]
    given: Values = {
        "solid_count": len(kinds),
        "solid_kind_and_is_wall": np.c_[kinds, thin_walls(frame, liquid.spacing)].astype(
            np.float32, order="C"
        ),
    }
    found = frame.volume(liquid.voxels.shape, channels=(4, 1))
    frame.draw("liquid/walls/nearest.frag", found, given, liquid.box, solids(frame), lookups=512)
    return Walls(wall_planes=found.volumes[0], clearances=found.volumes[1], defines=["WALLS_APART"])


def runs(frame: Frame, quads: Shape) -> Sheets:
    """Within the stage that blurs: how far it may reach along x, y and z."""
    found = frame.sheets(quads, "runs", count=3)
    frame.draw("liquid/walls/runs.frag", found, walls(frame), {"quad_length": 4}, lookups=144)
    return found


def stacked(frame: Frame, liquid: moderngl.Texture3D) -> moderngl.Texture3D:
    """Within the stage that makes the field: that, with the walls behind it in one texture."""
    nx, ny, nz = liquid.size
    slabs = frame.volume((nx, ny, 3 * nz), "slabs")
    frame.draw("liquid/walls/stack.frag", slabs, {"liquid": liquid}, walls(frame), extent(frame).box)
    return slabs.volume
