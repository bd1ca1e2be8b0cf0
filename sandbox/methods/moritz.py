"""Moritz, Real-Time Screen Space Fluid Rendering with Scene Reflections, 2016."""

from sandbox.methods.declaration import Filter, Method, Need
from sandbox.methods.filtering import separable_passes
from sandbox.methods.options import SHADING

_MOST_ITERATIONS = 60  # section 3.3.3; a far pixel stops sooner

SEPARABLE_BILATERAL = Filter(
    "separable-bilateral",
    "A bilateral filter, one axis at a time, sized in metres",
    "methods/filters/separable.frag",
    separable_passes,
    defines=("BILATERAL",),
    rank=3,
)
CURVATURE_FLOW = Filter(
    "curvature-flow",
    "Van der Laan et al.'s flow, with Moritz's iteration count and stabiliser",
    "methods/filters/curvature_flow.frag",
    lambda *_: [{"iteration": i} for i in range(_MOST_ITERATIONS)],
    rank=5,
)

REFLECTION = Method(
    "reflection",
    "screen-space reflections over thickness-offset refraction (Moritz)",
    "methods/reflection.frag",
    needs={Need.THICKNESS},
    options=SHADING,
    defaults={"reflections": "screen-space"},
    rank=3,
)
