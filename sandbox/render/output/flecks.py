"""Flecks: the sprites that foam, spray and bubbles are drawn as, over a finished pane."""

from typing import NamedTuple

import numpy as np

from sandbox.modes import Mode
from sandbox.render.constants import LARGEST_FLECK
from sandbox.render.gl.device import Geometry
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.rects import Rect, grown
from sandbox.render.gl.targets import Target
from sandbox.render.gl.vertices import upload_points
from sandbox.render.liquid.extent import bounds_of
from sandbox.render.liquid.field import field
from sandbox.render.liquid.medium import medium
from sandbox.render.stage.environment import environment
from sandbox.render.stage.solids import solids
from sandbox.render.view import box_corners


class Flecks(NamedTuple):
    points: Geometry
    area: Rect


def is_foamy(frame: Frame, mode: Mode) -> bool:
    wanted = frame.scene.effects.foam and mode.settings["effects"] == "on" and not mode.is_buffer_view
    return wanted and len(frame.particles.foam) > 0


@stage("foam")
def flecks(frame: Frame) -> Flecks:
    foam, view = frame.particles.foam, frame.view
    low, high = bounds_of(np.ascontiguousarray(foam[:, :3].T))
    centers = view.cover(box_corners(low, high), view.size)
    return Flecks(upload_points(frame, "foam", foam), grown(centers, view.size, LARGEST_FLECK))


def draw_flecks(frame: Frame, target: Target) -> None:
    """Alpha is left alone: it is the liquid's coverage."""
    points, area = flecks(frame)
    uniforms = (field(frame), solids(frame), environment(frame), medium(frame), frame.view.uniforms)
    shaders = ("output/fleck.vert", "output/fleck.frag")
    frame.draw(shaders, target, *uniforms, geometry=points, blend="over, keeping alpha", scissor=area)
