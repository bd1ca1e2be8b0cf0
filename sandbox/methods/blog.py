"""A blog post on a PIC/FLIP water renderer, after Green's Screen Space Fluid Rendering for Games, 2010."""

from sandbox.methods.declaration import Filter, Passes, Settings
from sandbox.methods.filtering import AXES, Widths, separable
from sandbox.methods.options import PUBLISHED

_RADIUS_TEXELS = 18


def _gaussian_passes(settings: Settings, spacing: float) -> Passes:
    if settings["kernel"] == "texels":
        return [{"radius_px": _RADIUS_TEXELS, "axis": axis} for axis in AXES]
    return separable(Widths((0.6,), 1.2))(settings, spacing)


GAUSSIAN = Filter(
    "gaussian",
    "Ignores the background, but blends a drop into the pool behind it",
    "methods/filters/separable.frag",
    _gaussian_passes,
    rank=4,
)

# A recipe of `single`.
BLOG: Settings = {
    **PUBLISHED,
    "smoothing": "gaussian",
    "kernel": "texels",
    "pairs": "off",
    "scale": 0.5,
    "normals": "nearer",
    "reflections": "environment",
    "fresnel": "fixed",
    "lighting": "phong",
    "lookup": "environment",
    "absorption": "off",
}
