"""The software rasteriser's way. It sets each point up on one core, and runs both sides of every `if`.

So NumPy counts the particles and passes on only the splats that are drawn, and pixels that need no exit
search get a shader that has none. Geometry shaders take the place of instances, which it sets up one by one.
"""

import math

import numpy as np

from sandbox.methods import OPTIONS
from sandbox.modes import Mode
from sandbox.particles import FloatArray
from sandbox.render.constants import DEEP, KEEPS_OWN, NO_EXIT, SHALLOW, STAND_IN
from sandbox.render.gl.bindings import Bindings, together
from sandbox.render.gl.frame import Frame
from sandbox.render.gl.targets import Sheets
from sandbox.render.gl.vertices import upload_points
from sandbox.render.liquid.extent import extent
from sandbox.render.liquid.field import field
from sandbox.render.liquid.medium import medium
from sandbox.render.liquid.ripples import ripples
from sandbox.render.liquid.splats import PLAIN_POINTS
from sandbox.render.rasteriser import Drawn, MaskedPass, Pace, Rasteriser, SplatBatch
from sandbox.render.software.binning import binned
from sandbox.render.software.flat_uniforms import FlatteningLinker
from sandbox.render.software.stopwatch import WallClock
from sandbox.render.stage.solids import solids

_SEARCHING_SHADER = "methods/two_sided.frag"


def _roles(frame: Frame) -> FloatArray:
    frame.device.counts["blocking_reads"] += 1
    return np.frombuffer(field(frame).voxel_roles.read(), np.float32)[: math.prod(extent(frame).voxels.shape)]


def _particles_in(frame: Frame, chosen_voxels: np.ndarray) -> FloatArray:
    chosen = np.flatnonzero(chosen_voxels.take(binned(frame).nearest))
    return extent(frame).particles.position.take(chosen, axis=0)


class Software(Rasteriser):
    linker = FlatteningLinker()
    # The solver and the interface need the rest of the frame, and one for the cursor alone would slow them.
    pace = Pace(drawing=0.018, patience=0.05, quality="low")
    stopwatch = WallClock
    mask_shader = "software/mask.frag"
    radiance_type = "f4"

    def count_particles(self, frame: Frame, counts: Sheets) -> None:
        counts.write(binned(frame).counts)

    def drop_offers(self, frame: Frame) -> Drawn:
        shallow = upload_points(frame, "position", _particles_in(frame, _roles(frame) != DEEP))
        return Drawn(("software/drops.vert", "software/drops.geom"), shallow)

    def splat_triangles(self, batch: SplatBatch) -> Drawn:
        return Drawn(("software/particle.vert", "software/outline.geom"), batch.points)

    def fitted_splats(self, frame: Frame) -> list[SplatBatch]:
        voxels, roles = extent(frame).voxels, _roles(frame)
        nx, ny, _ = voxels.shape
        stand_ins = np.flatnonzero(roles >= STAND_IN)
        needed = (roles == SHALLOW) | (roles >= STAND_IN + KEEPS_OWN)
        ways_down = np.array([-1, 1, -nx, nx, -nx * ny, nx * ny] * 2)
        needed[stand_ins + ways_down[(roles[stand_ins] - STAND_IN).astype(np.intp)]] = False
        cells = np.stack(np.unravel_index(stand_ins, voxels.shape, order="F"), axis=1)
        centers = (voxels.low + (cells + 0.5) * voxels.voxel).astype(np.float32, order="C")
        position = np.concatenate([centers, _particles_in(frame, needed)])
        return [SplatBatch(PLAIN_POINTS, upload_points(frame, "position", position))]

    def resolving(self, frame: Frame) -> tuple[str, Bindings]:
        return "software/resolve.frag", together(solids(frame), medium(frame), ripples(frame))

    def shading_passes(self, mode: Mode, whole: MaskedPass) -> list[MaskedPass]:
        as_marked = all(
            mode.settings[name] == OPTIONS[name].default for name in ("walls", "lookup", "bracket", "effects")
        )
        if whole.shader != _SEARCHING_SHADER or not as_marked:
            return [whole]
        # A GPU could not be trusted to test depths for equality.
        return [MaskedPass("software/to_solid.frag", NO_EXIT, "=="), MaskedPass(whole.shader, NO_EXIT / 2)]
