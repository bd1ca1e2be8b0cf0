"""The depth filters. Each is a shader and the list of passes to run it with."""

from collections.abc import Callable

import moderngl

from sandbox.render.device import Rect
from sandbox.render.frame import Frame, Uniforms

NO_LIQUID = 1e9  # FAR in lib/common.glsl
_AXES = ((1, 0), (0, 1))
BILATERAL_ITERATIONS = 20  # Imai et al.
CURVATURE_FLOW_ITERATIONS = 60  # Moritz; a far pixel stops sooner

# Widths in particle spacings. Fitted splats already lie on a smooth surface and need only their seams
# closed. Each round is narrower, to fill in between the taps of the one before.
_SIGMAS = {"fitted": (0.6,), "spheres": (2.2, 1.5, 0.5)}
_RANGES = {"fitted": 1.2, "spheres": 4.0}  # a larger jump in depth is another surface


def _separable(splats: str, spacing: float, *defines: str) -> list[Uniforms]:
    shared = {"range": _RANGES[splats] * spacing, "defines": defines}
    return [shared | {"sigma": sigma * spacing, "axis": axis} for sigma in _SIGMAS[splats] for axis in _AXES]


FILTERS: dict[str, tuple[str, Callable[[str, float], list[Uniforms]]]] = {
    "narrow-range": ("smooth/narrow_range.frag", _separable),
    "bilateral": ("smooth/bilateral.frag", lambda *_: [{}] * BILATERAL_ITERATIONS),
    "separable-bilateral": ("smooth/separable.frag", lambda *given: _separable(*given, "BILATERAL")),
    "gaussian": ("smooth/separable.frag", _separable),
    "curvature-flow": (
        "smooth/curvature_flow.frag",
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
            target.clear(NO_LIQUID)
        given = {"source": depths, "spacing": spacing}
        frame.draw(shader, target, given, uniforms, frame.view.uniforms, scissor=area)
        depths = target.texture
    return depths
