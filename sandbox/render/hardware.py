"""The GPU's way: everything stays in shaders, which are given every candidate and drop most.

It uses instancing and no geometry shaders, which Apple's GPUs have to emulate.
"""

import math
from dataclasses import replace

import moderngl

from sandbox.modes import Mode
from sandbox.render.constants import DROP_REACH
from sandbox.render.gl.bindings import Bindings
from sandbox.render.gl.device import Geometry
from sandbox.render.gl.frame import Frame
from sandbox.render.gl.programs import Linker
from sandbox.render.gl.stopwatch import Stopwatch
from sandbox.render.gl.targets import Sheets
from sandbox.render.liquid.deposit import deposit_particles
from sandbox.render.liquid.extent import extent, particle_points
from sandbox.render.rasteriser import RESOLVE, Drawn, MaskedPass, Pace, Rasteriser, SplatBatch

_CHOOSER = "liquid/splat/chosen.vert"


class Hardware(Rasteriser):
    linker = Linker()
    pace = Pace(drawing=0.012, patience=0.012, quality="high")
    stopwatch = Stopwatch
    mask_shader = "shading/mask.frag"
    radiance_type = "f2"  # memory traffic is the cost, above all on an integrated GPU

    def count_particles(self, frame: Frame, counts: Sheets) -> None:
        deposit_particles(frame, counts)

    def drop_offers(self, frame: Frame) -> Drawn:
        return Drawn(("methods/traced/drops.vert",), replace(particle_points(frame), instances=DROP_REACH**3))

    def splat_triangles(self, batch: SplatBatch) -> Drawn:
        per_instance = [(buffer, f"{layout}/i", name) for buffer, layout, name in batch.points.attributes]
        return Drawn((batch.shader,), Geometry(moderngl.TRIANGLES, 3, per_instance, batch.points.count))

    def fitted_splats(self, frame: Frame) -> list[SplatBatch]:
        voxels = Geometry(moderngl.POINTS, math.prod(extent(frame).voxels.shape))
        return [SplatBatch(_CHOOSER, particle_points(frame)), SplatBatch(_CHOOSER, voxels, ("STAND_INS",))]

    def resolving(self, frame: Frame) -> tuple[str, Bindings]:
        return RESOLVE, Bindings()

    def shading_passes(self, mode: Mode, whole: MaskedPass) -> list[MaskedPass]:
        return [whole]
