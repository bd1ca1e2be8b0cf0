"""A blog post on a PIC/FLIP water renderer, after Green's Screen Space Fluid Rendering for Games, 2010."""

from sandbox.methods.declaration import Filter
from sandbox.methods.filtering import separable_passes

GAUSSIAN = Filter(
    "gaussian",
    "Ignores the background, but blends a drop into the pool behind it",
    "methods/filters/separable.frag",
    separable_passes,
    rank=4,
)
