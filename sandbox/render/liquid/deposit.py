"""Shares each particle among its eight nearest voxels, in shaders."""

from sandbox.render.gl.bindings import Given
from sandbox.render.gl.frame import Frame
from sandbox.render.gl.targets import Sheets
from sandbox.render.liquid.extent import extent, particle_points


def deposit_particles(frame: Frame, counts: Sheets, *given: Given) -> None:
    liquid = extent(frame)
    corners = frame.sheets(liquid.voxels.shape, "corners", count=2)
    corners.clear()
    shaders = ("liquid/field/deposit.vert", "liquid/field/deposit.frag")
    frame.draw(shaders, corners, liquid.box, *given, geometry=particle_points(frame), blend="add")
    lower, upper = corners.textures
    frame.draw("liquid/field/gather.frag", counts, {"lower_corners": lower, "upper_corners": upper})
