"""A draft's layer of solids: a backdrop that is traced once, and the moving bodies rasterised over it."""

import moderngl
import numpy as np

from sandbox.render.draft.layer import layer
from sandbox.render.gl.bindings import Values
from sandbox.render.gl.device import TRIANGLE, Geometry
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.rects import NOWHERE, Rect, grown
from sandbox.render.gl.targets import Size, Target
from sandbox.render.output.finish import smooth_dry
from sandbox.render.stage.background import dry_background
from sandbox.render.stage.environment import environment
from sandbox.render.stage.patterns import body_patterns
from sandbox.render.stage.sets import is_built
from sandbox.render.stage.solids import listed, solids
from sandbox.render.view import View, box_corners

_PER_SOLID = ("solid_center", "solid_axes", "solid_half_size", "solid_color", "solid_look", "solid_mesh")


def draw_backdrop(frame: Frame, target: Target) -> None:
    given = (smooth_dry(frame), dry_background(frame), layer(frame), frame.view.uniforms)
    frame.draw("draft/backdrop.frag", target, *given)


def _draw_solid(frame: Frame, own: Values, triangles: int, view: View, target: Target, area: Rect) -> None:
    """As the only solid there is. With no triangles, it is traced."""
    given = (
        own,
        solids(frame).flat[0],
        environment(frame),
        body_patterns(frame),
        layer(frame),
        view.uniforms,
    )
    frame.draw(
        ("draft/body.vert", "draft/body.frag") if triangles else "draft/body.frag",
        target, {"backdrop": frame.read("backdrop")[0].texture}, *given,
        geometry=Geometry(moderngl.TRIANGLES, 3 * triangles) if triangles else TRIANGLE,
        defines=["GLOSS", *["BUILT_SET"] * is_built(frame.scene), *["MESHES"] * bool(triangles)],
        depth_test="<", scissor=area,
    )  # fmt: skip


def _draw_body(frame: Frame, index: int, view: View, target: Target) -> Rect:
    """Returns the area that it may have covered."""
    everything, solid = solids(frame).flat[0], listed(frame)[index]
    own = {name: np.asarray(everything[name])[index : index + 1] for name in _PER_SOLID}
    corners = own["solid_center"] + box_corners(-solid.half_size, solid.half_size) @ own["solid_axes"][0]
    area, ends = view.cover(corners, view.size), (int(solid.obstacle.shape == "sphere"), 1, 1)
    _draw_solid(frame, {**own, "solid_ends": ends}, int(own["solid_mesh"][0, 1]), view, target, area)
    return area


@stage("set-up")
def _targets(frame: Frame, size: Size) -> tuple[Target, Target]:
    return frame.target(size, "stepped", dtype="f1", depth=True), frame.target(size, "smooth", dtype="f1")


def rehearse_bodies(frame: Frame) -> None:
    """Compile the shaders that the first body will need."""
    stepped, smooth = _targets(frame, frame.read("backdrop")[0].size)
    for triangles in (0, 1):
        _draw_solid(frame, {}, triangles, frame.view, stepped, (0, 0, 1, 1))
    frame.draw("draft/outlines.frag", smooth, {"solids": stepped.texture}, scissor=(0, 0, 1, 1))


@stage("background")
def with_bodies(frame: Frame) -> moderngl.Texture:
    """The frame's `backdrop`, with the obstacles whose numbers are `moving`."""
    backdrop, _ = frame.read("backdrop")
    moving = [index for index, solid in enumerate(listed(frame)) if solid.number in frame.read("moving")]
    if not moving:
        return backdrop.texture
    view = View(frame.view.camera, backdrop.size)
    stepped, smooth = _targets(frame, view.size)
    stepped.clear()
    stepped.copy(backdrop)
    areas = [_draw_body(frame, index, view, stepped) for index in moving]
    smooth.copy(backdrop)
    for area in set(areas) - {NOWHERE}:
        frame.draw("draft/outlines.frag", smooth, {"solids": stepped.texture}, scissor=grown(area, view.size))
    return smooth.texture
