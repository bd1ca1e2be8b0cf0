"""What the reference adds to the field: lone drops, and sharp edges between flat faces."""

import moderngl
import numpy as np

from sandbox.particles import FloatArray
from sandbox.render.constants import SMALLEST_DROP
from sandbox.render.gl.bindings import Bindings
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.liquid.extent import extent
from sandbox.render.liquid.field import Field, field
from sandbox.render.rasteriser import rasteriser

CELLS_PER_VOXEL = 1.5  # the drops' grid has a cell per particle spacing
MOST_CELLS = 16_000_000


class Planes(Bindings):
    first_planes: moderngl.Texture3D
    second_planes: moderngl.Texture3D
    third_planes: moderngl.Texture3D
    roughnesses: moderngl.Texture3D | None = None


class SharpField(Bindings):
    """For liquid/march.glsl with REFERENCE."""

    smooth: Field
    drops: moderngl.Texture3D
    creases: Planes


@stage("drops")
def drop_cells(frame: Frame) -> moderngl.Texture3D:
    nx, ny, nz = extent(frame).voxels.shape
    limits = frame.device.limits
    most = min(MOST_CELLS, limits.most_voxels)
    refinement = min(
        CELLS_PER_VOXEL, (most / (nx * ny * nz)) ** (1 / 3), limits.volume_side / max(nx, ny, nz)
    )
    cells = frame.volume((round(nx * refinement), round(ny * refinement), round(nz * refinement)), depth=True)
    smooth = field(frame)
    cells.clear()
    shaders, offers = rasteriser(frame).drop_offers(frame)
    frame.draw((*shaders, "methods/traced/drops.frag"), cells, smooth, geometry=offers, depth_test="<")
    return cells.volume


@stage("drops")
def lone_drops(frame: Frame) -> FloatArray:
    """The centre and the radius of each that is drawn. It waits for the driver."""
    cells = np.frombuffer(drop_cells(frame).read(), np.float32).reshape(-1, 4)
    return np.unique(cells[cells[:, 3] > SMALLEST_DROP * extent(frame).spacing], axis=0)


@stage("creases")
def _creases(frame: Frame) -> Planes:
    shape = extent(frame).voxels.shape
    faces, wedges = frame.volume(shape, "faces", count=4), frame.volume(shape, "wedges", count=3)
    frame.draw("methods/traced/faces.frag", faces, field(frame), lookups=256)
    first, second, third, rough = faces.volumes
    found = Planes(first_planes=first, second_planes=second, third_planes=third, roughnesses=rough)
    frame.draw("methods/traced/wedges.frag", wedges, found, field(frame), lookups=128)
    first, second, third = wedges.volumes
    return Planes(first_planes=first, second_planes=second, third_planes=third)


def sharp_field(frame: Frame) -> SharpField:
    return SharpField(drops=drop_cells(frame), creases=_creases(frame), smooth=field(frame))
