"""The ray-traced reference."""

from sandbox.render.gl.frame import Frame, Uniforms, merge, stage
from sandbox.render.liquid.extent import cloud
from sandbox.render.liquid.field import field
from sandbox.render.liquid.medium import medium
from sandbox.render.liquid.splat_points import shallow_particles
from sandbox.render.stage.background import jittered_view
from sandbox.render.stage.lighting import lit_scene

TRACE_SHADER = "methods/traced/trace.frag"
CELLS_PER_VOXEL = 1.5  # the drops' grid has a cell per particle spacing
MOST_CELLS = 16_000_000


@stage("drops")
def _drops(frame: Frame) -> Uniforms:
    liquid = cloud(frame)
    nx, ny, nz = liquid.grid.shape
    refinement = min(CELLS_PER_VOXEL, (MOST_CELLS / (nx * ny * nz)) ** (1 / 3))
    cells = frame.volume((round(nx * refinement), round(ny * refinement), round(nz * refinement)), depth=True)
    surface = field(frame)
    cells.clear()
    shaders = ("methods/traced/drops.vert", "methods/traced/drops.geom", "methods/traced/drops.frag")
    frame.draw(shaders, cells, surface, geometry=shallow_particles(frame), depth_test="<")
    return {"drops": cells.volume}


@stage("creases")
def _creases(frame: Frame) -> Uniforms:
    shape, names = cloud(frame).grid.shape, ("first_planes", "second_planes", "third_planes")
    faces, wedges = frame.volume(shape, "faces", count=4), frame.volume(shape, "wedges", count=3)
    frame.draw("methods/traced/faces.frag", faces, field(frame))
    found = dict(zip((*names, "roughnesses"), faces.volumes, strict=True))
    frame.draw("methods/traced/wedges.frag", wedges, found, field(frame))
    return dict(zip(names, wedges.volumes, strict=True))


def trace_uniforms(frame: Frame) -> Uniforms:
    return merge(
        _drops(frame), _creases(frame), field(frame), lit_scene(frame), medium(frame), jittered_view(frame)
    )
