"""The pipe that the mouse pours from. It is painted over the pane, so that moving it bakes no light."""

import functools
import itertools
import math

import numpy as np
from imgui_bundle import imgui

from sandbox.app.input.aim import UP, Marker
from sandbox.app.ui.theme import packed
from sandbox.app.view.panes import Area
from sandbox.render.view import View

_BRASS, _STEEL = (0.86, 0.68, 0.36), (0.72, 0.75, 0.8)
_STRIPS = 20
_PIPE_WIDTH, _OVERLAP, _NOZZLE_LENGTH = 1.2, 0.9, 1.8  # in stream radii, as for an emitter's pipe
_ANGLES = np.linspace(-math.pi / 2, math.pi / 2, _STRIPS + 1)
_HALF_CIRCLE = np.c_[np.cos(_ANGLES), np.sin(_ANGLES)]


@functools.cache
def _colors(metal: tuple[float, float, float]) -> list[int]:
    """Of each strip."""
    middles = (_ANGLES[1:] + _ANGLES[:-1]) / 2
    shades = 0.35 + 0.5 * np.cos(middles + 0.3) ** 2 + 0.45 * np.exp(-(((middles + 0.5) / 0.16) ** 2))
    return [packed((r, g, b, 1.0)) for r, g, b in np.outer(shades, metal).clip(0, 1).tolist()]


def draw_spout(canvas: imgui.ImDrawList, view: View, image: Area, marker: Marker) -> None:
    assert marker.nozzle is not None
    mouth = marker.nozzle - _OVERLAP * marker.radius * UP
    towards = (view.eye - mouth) * (1, 0, 1)
    if (distance := math.hypot(*towards)) < 4 * marker.radius:
        return
    towards /= distance
    rim = _PIPE_WIDTH * marker.radius * _HALF_CIRCLE @ (towards, (towards[2], 0, -towards[0]))
    # As long as it can be and stay in front of the eye.
    length = min(2 * distance, 0.8 * (mouth - view.eye) @ view.axes[2] / max(-view.axes[2][1], 1e-6))
    collar = _NOZZLE_LENGTH * marker.radius
    flags, canvas.flags = canvas.flags, 0  # smoothing each strip's edges would show the seams
    for low, high, metal in ((collar, length, _BRASS), (0, collar, _STEEL)):
        below, above = (view.project(mouth + rim + height * UP) for height in (low, high))
        if min(below[:, 2].min(), above[:, 2].min()) > 0:
            edges = np.stack([below, above], axis=1)[..., :2] + (image.left, image.top)
            for (left, right), color in zip(itertools.pairwise(edges.tolist()), _colors(metal), strict=True):
                canvas.add_quad_filled(left[0], left[1], right[1], right[0], color)
    canvas.flags = flags
