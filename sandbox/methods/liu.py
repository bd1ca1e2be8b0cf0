"""Liu, Han and Fei, Two-phase real-time rendering method for realistic water refraction, 2020."""

from sandbox.methods.declaration import Method, Need, Option
from sandbox.methods.imai import SEARCH
from sandbox.methods.options import MARCH, REFLECTIONS, SHADING, SURFACE, SWITCH

BROAD = Option("broad", "Warp the solids by Snell's law, as through flat water", "on", SWITCH)
NARROW = Option("narrow", "Correct each pixel from its own normal", "on", SWITCH)

TWO_PHASE = Method(
    "two-phase",
    "geometry warped by Snell's law, then corrected per pixel (Liu et al.)",
    "methods/two_phase/narrow.frag",
    needs={Need.BACK, Need.WARPED_SCENE},
    options=(*SHADING, SEARCH, BROAD, NARROW),
    defaults={"reflections": "exact"},
    fallback="two-sided",
    rank=5,
)
RAY_MARCHED = Method(
    "ray-marched",
    "the refracted ray marched over the scene's depth buffer",
    "methods/ray_marched.frag",
    needs={Need.THICKNESS},
    options=(*SURFACE, REFLECTIONS, *MARCH),
    defaults={"reflections": "exact"},
    rank=7,
)
UNBENT = Method(
    "unbent",
    "no refraction: the cost baseline",
    "methods/unbent.frag",
    needs={Need.THICKNESS},
    options=SHADING,
    defaults={"reflections": "exact"},
    rank=8,
)
