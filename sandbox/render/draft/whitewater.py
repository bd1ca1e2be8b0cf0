"""A draft's whitewater: placed as the full picture's is, and drawn finer than the liquid. It has no mist."""

import moderngl

from sandbox.render.draft.layer import layer
from sandbox.render.gl.bindings import Bindings, together
from sandbox.render.gl.device import Geometry
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.rects import Rect, common, grown
from sandbox.render.liquid.buffers import scaled
from sandbox.render.liquid.extent import extent, liquid_area
from sandbox.render.output.layers import WHOLE_IMAGE, Overlay, in_uv
from sandbox.render.output.whitewater import draw_squares, placed
from sandbox.render.stage.environment import environment

_LACE_SCALE = 2.0  # times the liquid's, up to the pane's own
_LACE_REACH = 2.0  # spacings; see whitewater/foam.vert
_GRAINS = 9  # see draft/grain.vert


@stage("foam")
def _lace(frame: Frame) -> tuple[moderngl.Texture, Rect]:
    view, reach = frame.view, _LACE_REACH * extent(frame).spacing
    size = min(scaled(view.size, _LACE_SCALE), view.shown_at or view.size)
    area = common(view.cover_balls(frame.particles.foam[:, :3], reach, size), liquid_area(frame, size))
    sums, lace = frame.target(size, "sums"), frame.target(size, dtype="f1")
    sums.clear()
    draw_squares(frame, "foam", "draft/holes.frag", sums, area)
    given = ({"sums": sums.texture}, layer(frame), environment(frame))
    frame.draw("draft/lace.frag", lace, *given, scissor=grown(area, size))
    return lace.texture, area


def whitewater_over(frame: Frame, liquid: Bindings) -> tuple[Overlay, ...]:
    (lace, area), (clouds, count) = _lace(frame), placed(frame, "clouds")
    grains = Geometry(moderngl.POINTS, _GRAINS * count)
    return (
        Overlay(in_uv(area, lace.size), together({"lace": lace}, liquid), "draft/foam.frag"),
        Overlay(WHOLE_IMAGE, clouds, ("draft/grain.vert", "draft/grain.frag"), grains),
    )
