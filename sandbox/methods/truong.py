"""Truong and Yuksel, A Narrow-Range Filter for Screen-Space Fluid Rendering, 2018."""

from sandbox.methods.declaration import Filter
from sandbox.methods.filtering import Widths, separable

NARROW_RANGE = Filter(
    "narrow-range",
    "Truong and Yuksel's filter, on opposite pairs of samples and on 1/depth, so that planes stay flat",
    "methods/filters/narrow_range.frag",
    separable(Widths((0.4,), 1.2)),
    rank=3,
)
