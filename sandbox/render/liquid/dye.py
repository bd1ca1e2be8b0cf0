"""The particles' dye, summed into the field's voxels."""

import moderngl

from sandbox.render.gl.bindings import Bindings, together
from sandbox.render.gl.device import Geometry
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.vertices import upload
from sandbox.render.liquid.extent import Box, extent, particle_points
from sandbox.render.liquid.field import field, particle_counts
from sandbox.render.liquid.walls import has_walls, walls

_CORNER_SHEETS = [f"{color}_{half}" for color in ("red", "green", "blue") for half in ("lower", "upper")]


class Dye(Bindings):
    """For liquid/medium.glsl."""

    box: Box
    dye_sums: moderngl.Texture3D
    field: Bindings | None  # if it tells the sides of walls apart


@stage("dye")
def _sums(frame: Frame) -> Dye:
    liquid, points = extent(frame), particle_points(frame)
    apart = has_walls(frame)
    sides = walls(frame) if apart else Bindings()
    attributes = [*points.attributes, upload(frame, "dye", liquid.particles.dye)]
    corners = frame.sheets(liquid.voxels.shape, "corners", count=len(_CORNER_SHEETS))
    corners.clear()
    shaders, geometry = (
        ("liquid/field/deposit.vert", "liquid/dye/deposit.frag"),
        Geometry(points.primitive, points.count, attributes),
    )
    frame.draw(shaders, corners, liquid.box, sides, defines=["DYE"], geometry=geometry, blend="add")
    sums = frame.volume(liquid.voxels.shape, "sums")
    sources = together(dict(zip(_CORNER_SHEETS, corners.textures, strict=True)))
    frame.draw(
        "liquid/dye/gather.frag", sums, sources, {"counts": particle_counts(frame, apart).texture}, lookups=25
    )
    return Dye(box=liquid.box, dye_sums=sums.volume, field=field(frame) if apart else None, defines=["DYE"])


def dye(frame: Frame) -> Bindings:
    """`Dye`; or nothing, and no work in any shader, if the liquid has none."""
    return _sums(frame) if len(extent(frame).particles.dye) else Bindings()
