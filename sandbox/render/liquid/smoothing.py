"""The depth filters. Each is a shader and the list of passes to run it with."""

from collections.abc import Callable
from typing import NamedTuple

import moderngl

from sandbox.render.gl.frame import Frame, Uniforms
from sandbox.render.gl.rects import Rect

NO_LIQUID = 1e9  # FAR in lib/common.glsl
_AXES = ((1, 0), (0, 1))
BILATERAL_ITERATIONS = 20  # Imai et al.
CURVATURE_FLOW_ITERATIONS = 60  # Moritz; a far pixel stops sooner


class _Widths(NamedTuple):
    """In particle spacings, but for the reach."""

    sigmas: tuple[float, ...]  # each round is narrower, to fill in between the taps of the one before
    range: float  # a larger jump in depth is another surface
    rounding: float  # how far an edge is bent back
    longest_reach: float  # texels


# Fitted splats already lie on a smooth surface with true outlines, and need only their seams closed.
_WIDTHS = {"fitted": _Widths((0.6,), 1.2, 0.0, 6), "spheres": _Widths((2.0, 1.3, 0.5), 4.0, 0.5, 256)}


def _separable(splats: str, spacing: float, *defines: str) -> list[Uniforms]:
    widths = _WIDTHS[splats]
    shared = {
        "range": widths.range * spacing,
        "rounding": widths.rounding * spacing,
        "longest_reach": widths.longest_reach,
        "defines": defines,
    }
    return [shared | {"sigma": sigma * spacing, "axis": axis} for sigma in widths.sigmas for axis in _AXES]


FILTERS: dict[str, tuple[str, Callable[[str, float], list[Uniforms]]]] = {
    "narrow-range": ("methods/filters/narrow_range.frag", _separable),
    "bilateral": ("methods/filters/bilateral.frag", lambda *_: [{}] * BILATERAL_ITERATIONS),
    "separable-bilateral": ("methods/filters/separable.frag", lambda *given: _separable(*given, "BILATERAL")),
    "gaussian": ("methods/filters/separable.frag", _separable),
    "curvature-flow": (
        "methods/filters/curvature_flow.frag",
        lambda *_: [{"iteration": i} for i in range(CURVATURE_FLOW_ITERATIONS)],
    ),
    "none": ("", lambda *_: []),
}


def smooth(
    frame: Frame, depths: moderngl.Texture, method: str, splats: str, spacing: float, area: Rect
) -> moderngl.Texture:
    """Filter a (front, -back) depth buffer, within the area that holds liquid."""
    shader, passes = FILTERS[method]
    for index, uniforms in enumerate(passes(splats, spacing)):
        target = frame.target(depths.size, f"smooth {index % 2}", channels=2)
        if index < 2:
            target.clear_around(area, NO_LIQUID)
        given = {"source": depths, "spacing": spacing}
        frame.draw(shader, target, given, uniforms, frame.view.uniforms, scissor=area)
        depths = target.texture
    return depths
