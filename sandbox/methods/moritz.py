"""Moritz, Real-Time Screen Space Fluid Rendering with Scene Reflections, 2016."""

from dataclasses import replace

from sandbox.methods.declaration import Filter, Method, Need
from sandbox.methods.filtering import AXES, Widths, separable
from sandbox.methods.options import FOREGROUND, PUBLISHED, SHADING, THICKNESS, choice

_MOST_ITERATIONS = 60  # section 3.3.3; a far pixel stops sooner

SEPARABLE_BILATERAL = Filter(
    "separable-bilateral",
    "A bilateral filter, one axis at a time, sized in metres",
    "methods/filters/separable.frag",
    separable(Widths((0.9,), 0.8)),
    defines=("BILATERAL",),
    rank=1,
)
CURVATURE_FLOW = Filter(
    "curvature-flow",
    "Van der Laan et al.'s flow, with Moritz's iteration count and stabiliser",
    "methods/filters/curvature_flow.frag",
    lambda *_: [{"iteration": i} for i in range(_MOST_ITERATIONS)],
    rank=5,
)
ADAPTIVE_BILATERAL = Filter(
    "adaptive-bilateral",
    "Moritz's bilateral filter: five texels along each axis, with his iteration count",
    "methods/filters/adaptive_bilateral.frag",
    lambda *_: [{"iteration": i, "axis": axis} for i in range(_MOST_ITERATIONS) for axis in AXES],
    rank=5,
)

TILT = choice(
    "tilt",
    "The shift follows the normal's tilt from the pixel's ray, or from the camera's axis",
    "ray",
    "axis",
)
TRANSPARENCY = choice(
    "transparency", "The background fades by each colour's extinction, or by their mean", "colored", "grey"
)

SHIFTED = replace(
    choice(
        "shifted",
        "What thickness shifts: the ray, or the background's picture; `foreground=shown` implies that",
        "ray",
        "picture",
    ),
    needs={"picture": {Need.BACKGROUND_LIGHT}},
)

REFLECTION = Method(
    "reflection",
    "screen-space reflections over thickness-offset refraction, after Moritz",
    "methods/reflection.frag",
    needs={Need.THICKNESS},
    options=(*SHADING, THICKNESS, TILT, TRANSPARENCY, SHIFTED, FOREGROUND),
    defaults={"reflections": "screen-space"},
    recipes={
        "paper": {
            **PUBLISHED,
            "smoothing": "curvature-flow",
            "scale": 0.5,
            "normals": "forward",
            "edge_fade": "off",
            "fresnel": "schlick",
            "lighting": "blinn",
            "thickness": "spheres",
            "tilt": "axis",
            "transparency": "grey",
            "shifted": "picture",
            "foreground": "shown",
        }
    },
    bends=2,
    rank=3,
)
