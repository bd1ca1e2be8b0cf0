"""A draft's whitewater, placed as the full picture's is. Foam is in the liquid's layer; grains are sharp."""

import moderngl

from sandbox.modes import Mode
from sandbox.render.draft.layer import layer
from sandbox.render.gl.bindings import together
from sandbox.render.gl.device import Geometry
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.rects import Rect, common
from sandbox.render.gl.targets import Target
from sandbox.render.liquid.extent import extent, liquid_area
from sandbox.render.output.bubbles import Shown, bubble_layer
from sandbox.render.output.layers import Overlay
from sandbox.render.output.whitewater import draw_squares, has_splats, is_foamy, placed, splatted
from sandbox.render.stage.environment import environment

_LACE_REACH = 2.0  # spacings; see whitewater/foam.vert
_GRAINS = 5  # see draft/grain.vert


@stage("foam")
def _holes(frame: Frame) -> tuple[moderngl.Texture, Rect]:
    view, reach = frame.view, _LACE_REACH * extent(frame).spacing
    area = common(
        view.cover_balls(splatted(frame)[0][:, :3], reach, view.size), liquid_area(frame, view.size)
    )
    sums = frame.target(view.size)
    sums.clear()
    draw_squares(frame, "foam", "draft/holes.frag", sums, area)
    return sums.texture, area


def draw_lace(frame: Frame, target: Target) -> None:
    sums, area = _holes(frame)
    given = ({"sums": sums}, layer(frame), environment(frame))
    frame.draw("draft/lace.frag", target, *given, blend="over", scissor=area)


def _grains(frame: Frame) -> Overlay:
    """Of spray and bubbles. The foam is placed along with them, so that its holes need not wait later."""
    (clouds, count), _ = placed(frame, "clouds"), placed(frame, "foam")
    points = Geometry(moderngl.POINTS, _GRAINS * count)
    return Overlay(("draft/grain.vert", "draft/grain.frag"), clouds, points, "over, keeping alpha")


def overlays(frame: Frame, mode: Mode) -> tuple[Overlay, ...]:
    found = [_grains(frame)] if has_splats(frame, mode) else []
    if is_foamy(frame, mode) and (traced := bubble_layer(frame, Shown(specks=True))):
        given = together({"bubble_layer": traced})
        found.append(Overlay("draft/bubbles.frag", given, blend="over, keeping alpha"))
    return tuple(found)
