"""A draft's whitewater. It is placed as the full picture's is, but drawn finer than the liquid, and with no mist."""

import moderngl
import numpy as np

from sandbox.render.draft.layer import layer
from sandbox.render.gl.bindings import Bindings, together
from sandbox.render.gl.device import Geometry
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.rects import Rect, common, grown
from sandbox.render.gl.targets import Size
from sandbox.render.liquid.buffers import scaled
from sandbox.render.liquid.extent import extent, liquid_area
from sandbox.render.output.layers import WHOLE_IMAGE, Overlay, in_uv
from sandbox.render.output.whitewater import draw_squares, placed
from sandbox.render.stage.environment import environment

_LACE_SCALE = float(__import__("os").environ.get("LS",2.0))  # times the liquid's, up to the pane's own
_LACE_REACH = 2.0  # spacings; see whitewater/foam.vert
_GRAINS = 9  # see draft/grain.vert


def _round_the_specks(frame: Frame, size: Size) -> Rect:
    view, foam = frame.view, frame.particles.foam
    nearest = max(((foam[:, :3] - view.eye) @ view.axes[2]).min(), 1e-9)
    reach = _LACE_REACH * extent(frame).spacing * size[1] / (2 * view.half_extent[1] * nearest)
    return common(grown(view.cover(foam[:, :3], size), size, int(np.minimum(reach, size[1]))), liquid_area(frame, size))


@stage("foam")
def _lace(frame: Frame) -> tuple[moderngl.Texture, Rect]:
    sharp = frame.read("backdrop").target.size
    size = min(scaled(frame.view.size, _LACE_SCALE), sharp)
    sums, lace, area = frame.target(size, "sums"), frame.target(size, dtype="f1"), _round_the_specks(frame, size)
    sums.clear(area=area)
    draw_squares(frame, "foam", "draft/holes.frag", sums, area)
    lace.clear_around(area)
    frame.draw("draft/lace.frag", lace, {"sums": sums.texture}, layer(frame), environment(frame), scissor=area)
    return lace.texture, area


def whitewater_over(frame: Frame, liquid: Bindings) -> tuple[Overlay, ...]:
    (lace, area), (clouds, count) = _lace(frame), placed(frame, "clouds")
    grains = Geometry(moderngl.POINTS, _GRAINS * count)
    return (
        Overlay(in_uv(area, lace.size), together({"lace": lace}, liquid), "draft/foam.frag"),
        Overlay(WHOLE_IMAGE, clouds, ("draft/grain.vert", "draft/grain.frag"), grains),
    )
