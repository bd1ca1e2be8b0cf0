"""The options that several methods share. Those of one paper alone are in its file."""

from dataclasses import replace

from sandbox.methods.declaration import Option

SWITCH = ("on", "off")

SPLATS = Option("splats", "What a particle is drawn as", "fitted", ("fitted", "spheres"))
SMOOTHING = Option("smoothing", "The depth filter", "narrow-range")  # its choices are the declared filters
SCALE = Option("scale", "The size of the liquid's buffers relative to the image", None, span=(0.1, 2.0))
SURFACE = (SPLATS, SMOOTHING, SCALE)

# Moritz's settings.
MARCH = (
    Option("stride", "Pixels that the screen-space march covers in a step", 8, span=(1, 64)),
    Option("steps", "The most steps that it takes", 100, span=(1, 4096)),
    Option("refine", "Halvings of its last step, after a hit", 4, span=(0, 8)),
)
REFLECTIONS = Option(
    "reflections", "What a reflected ray sees", None, ("exact", "screen-space", "environment", "off")
)
SHADING = (
    *SURFACE,
    REFLECTIONS,
    *(replace(option, applies=lambda given: given["reflections"] == "screen-space") for option in MARCH),
)
