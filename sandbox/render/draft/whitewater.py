"""A draft's whitewater: placed as the full picture's is, and drawn finer than the liquid. It has no mist."""

import moderngl

from sandbox.modes import Mode
from sandbox.render.draft.layer import layer
from sandbox.render.draft.liquid import liquid_layer
from sandbox.render.draft.solids import with_bodies
from sandbox.render.gl.bindings import together
from sandbox.render.gl.device import Geometry
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.rects import Rect, common, grown
from sandbox.render.liquid.buffers import scaled
from sandbox.render.liquid.extent import extent, liquid_area
from sandbox.render.output.layers import Overlay, in_uv
from sandbox.render.output.whitewater import draw_squares, placed
from sandbox.render.stage.environment import environment

_LACE_SCALE = 1.7  # times the liquid's, up to the pane's own
_LACE_REACH = 2.0  # spacings; see whitewater/foam.vert
_GRAINS = 5  # see draft/grain.vert
_OVER = "over, keeping alpha"


@stage("foam")
def _holes(frame: Frame) -> tuple[moderngl.Texture, Rect]:
    view, reach = frame.view, _LACE_REACH * extent(frame).spacing
    size = min(scaled(view.size, _LACE_SCALE), view.shown_at or view.size, key=lambda size: size[1])
    area = common(view.cover_balls(frame.particles.foam[:, :3], reach, size), liquid_area(frame, size))
    sums = frame.target(size)
    sums.clear()
    draw_squares(frame, "foam", "draft/holes.frag", sums, area)
    return sums.texture, area


@stage("foam")
def whitewater_over(frame: Frame, mode: Mode) -> tuple[Overlay, ...]:
    (clouds, count), _ = placed(frame, "clouds"), placed(frame, "foam")
    liquid = liquid_layer(frame, mode)  # meanwhile, so that the holes need not wait for their places
    sums, area = _holes(frame)
    lace = frame.target(sums.size, dtype="f1")
    given = ({"sums": sums, "solids": with_bodies(frame)}, liquid)
    frame.draw(
        "draft/lace.frag", lace, *given, layer(frame), environment(frame), scissor=grown(area, lace.size)
    )
    grains = Geometry(moderngl.POINTS, _GRAINS * count)
    return (
        Overlay("draft/foam.frag", together({"lace": lace.texture}), area=in_uv(area, lace.size), blend=_OVER),
        Overlay(("draft/grain.vert", "draft/grain.frag"), clouds, grains, blend=_OVER),
    )
