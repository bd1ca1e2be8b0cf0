"""The GPU's way: everything stays in shaders, which are given every candidate and drop most."""

import math

import moderngl

from sandbox.modes import Mode
from sandbox.render.gl.bindings import Bindings
from sandbox.render.gl.device import Geometry
from sandbox.render.gl.frame import Frame
from sandbox.render.gl.programs import Linker
from sandbox.render.gl.targets import Volume
from sandbox.render.liquid.extent import extent, particle_points
from sandbox.render.rasteriser import MaskedPass, Pace, Rasteriser, SplatBatch

_CHOOSER = "liquid/splat/chosen.vert"


class Hardware(Rasteriser):
    linker = Linker()
    pace = Pace(drawing=0.012, patience=0.012, first_scale=None, quality="high")

    def count_particles(self, frame: Frame, counts: Volume) -> None:
        liquid = extent(frame)
        corners = frame.volume(liquid.voxels.shape, "corners", count=2)
        corners.clear()
        shaders = ("liquid/field/deposit.vert", "liquid/field/deposit.frag")
        frame.draw(shaders, corners, liquid.box, geometry=particle_points(frame), blend="add")
        lower, upper = corners.volumes
        frame.draw("liquid/field/gather.frag", counts, {"lower_corners": lower, "upper_corners": upper})

    def shallow_particles(self, frame: Frame) -> Geometry:
        return particle_points(frame)

    def fitted_splats(self, frame: Frame) -> list[SplatBatch]:
        voxels = Geometry(moderngl.POINTS, math.prod(extent(frame).voxels.shape))
        return [SplatBatch(_CHOOSER, particle_points(frame)), SplatBatch(_CHOOSER, voxels, ("STAND_INS",))]

    def mask_hints(self, frame: Frame) -> Bindings:
        return Bindings()

    def shading_passes(self, mode: Mode, whole: MaskedPass) -> list[MaskedPass]:
        return [whole]
