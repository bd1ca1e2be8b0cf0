"""Imai et al., Real-Time Screen-Space Liquid Rendering with Two-Sided Refractions, 2014."""

from sandbox.methods.declaration import Filter, Method, Need, Option
from sandbox.methods.options import SHADING

_ITERATIONS = 20  # section 3.2

BILATERAL = Filter(
    "bilateral",
    "Imai's 9x9 kernel, 20 times",
    "methods/filters/bilateral.frag",
    lambda *_: [{}] * _ITERATIONS,
    rank=2,
)
SEARCH = Option(
    "search", "How the exit is found", "secant", ("secant", "binary"), needs={"binary": {Need.DEPTH_RANGE}}
)

SINGLE = Method(
    "single",
    "Snell's law at the front surface only",
    "methods/single.frag",
    needs={Need.THICKNESS},
    options=SHADING,
    defaults={"reflections": "exact"},
    rank=1,
)
TWO_SIDED = Method(
    "two-sided",
    "refraction at the front and back surfaces (Imai et al.)",
    "methods/two_sided.frag",
    needs={Need.BACK},
    options=(*SHADING, SEARCH),
    defaults={"reflections": "exact"},
    rank=2,
)
