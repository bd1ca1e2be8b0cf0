"""Walls that are thinner than the field's blurs, which must then keep the two sides apart.

liquid/walls/sides.glsl has the method. A scene with no such wall does none of this.
"""

import itertools
from collections.abc import Iterable

import moderngl
import numpy as np

from sandbox.geometry.shapes import thickness_of, world_bounds
from sandbox.render.constants import MAX_SOLIDS
from sandbox.render.gl.bindings import Bindings, Values
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.targets import Sheets, Volume
from sandbox.render.liquid.extent import VOXEL_SPACINGS, extent, quads_of
from sandbox.render.stage.solids import KINDS, Listed, listed, note_poses, posed, solids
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


def _chosen(frame: Frame, flags: Iterable[bool]) -> Values:
    """For liquid/walls/chosen.glsl."""
    rows = [(index, KINDS[listed(frame)[index].obstacle.shape]) for index, is_on in enumerate(flags) if is_on]
    return {"chosen_count": len(rows), "chosen_and_kind": np.array(rows, np.float32)}


@stage("surface field")
def _nearest_walls(frame: Frame) -> Volume:
    """It is kept while the walls and the voxels stay where they are."""
    low, voxel, shape, is_wall = frame.read("wall_layout")
    found, place = frame.volume(shape, channels=(4, 1), published=1), {"field_low": low, "voxel": voxel}
    given = (_chosen(frame, is_wall), place, posed(frame, "wall_poses"))
    frame.draw("liquid/walls/nearest.frag", found, *given, lookups=512)
    return found


@stage("surface field")
def walls(frame: Frame) -> Walls:
    liquid = extent(frame)
    voxels, is_wall = liquid.voxels, thin_walls(frame, liquid.spacing)
    frame.set(wall_layout=(tuple(voxels.low), tuple(voxels.voxel), voxels.shape, is_wall))
    note_poses(frame, "wall_poses", itertools.compress(listed(frame), is_wall))
    nearest, found = _nearest_walls(frame), frame.volume(voxels.shape, channels=1)
    given = (_chosen(frame, (not each for each in is_wall)), {"from_walls": nearest.textures[1]})
    frame.draw("liquid/walls/clearance.frag", found, *given, liquid.box, solids(frame), lookups=MAX_SOLIDS)
    return Walls(wall_planes=nearest.volume, clearances=found.volume, defines=["WALLS_APART"])


@stage("surface field")
def runs(frame: Frame) -> Sheets:
    """How far a blur may reach along x, y and z, in quads. It comes after `walls`."""
    planes = _nearest_walls(frame).volume
    found = frame.sheets(quads_of(planes.size), count=3)
    frame.draw("liquid/walls/runs.frag", found, {"wall_planes": planes, "quad_length": 4}, lookups=144)
    return found


def stacked(frame: Frame, liquid: moderngl.Texture3D) -> moderngl.Texture3D:
    """Within the stage that makes the field: that, with the walls behind it in one texture."""
    nx, ny, nz = liquid.size
    slabs = frame.volume((nx, ny, 3 * nz), "slabs")
    frame.draw("liquid/walls/stack.frag", slabs, {"liquid": liquid}, walls(frame), extent(frame).box)
    return slabs.volume
