"""Rendering modes and their options, as typed: `two-sided:smoothing=bilateral:scale=1`."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

from sandbox.errors import InputError, suggest

MODES = {
    "single": "Snell's law at the front surface only",
    "two-sided": "refraction at the front and back surfaces (Imai et al.)",
    "reflection": "screen-space reflections over thickness-offset refraction (Moritz)",
    "layered": "refraction through two bodies, one behind the other",
    "two-phase": "geometry warped by Snell's law, then corrected per pixel (Liu et al.)",
    "traced": "the reference: rays traced through a 3D surface",
    "ray-marched": "the refracted ray marched over the scene's depth buffer",
    "unbent": "no refraction: the cost baseline",
    "particles": "the particles, coloured by speed",
    "depth": "view depth of the front surface",
    "back-depth": "view depth of the back surface",
    "normals": "world normals of the front surface",
    "thickness": "metres of liquid along the line of sight",
}
BUFFER_VIEWS = ("particles", "depth", "back-depth", "normals", "thickness")
DEFAULT_MODE = "two-sided"
MAX_PANES = 4

CHOICES = {
    "splats": ("fitted", "spheres"),
    "smoothing": ("narrow-range", "bilateral", "separable-bilateral", "gaussian", "curvature-flow", "none"),
    "search": ("secant", "binary"),
    "reflections": ("exact", "screen-space", "environment", "off"),
    "broad": ("on", "off"),
    "narrow": ("on", "off"),
}
RANGES: dict[str, tuple[float, float]] = {
    "scale": (0.1, 2.0),
    "stride": (1, 64),
    "steps": (1, 4096),
    "refine": (0, 8),
}


@dataclass(frozen=True)
class Mode:
    """A method and its options. An option that a method has no use for is ignored."""

    name: str = DEFAULT_MODE
    splats: str = "fitted"
    smoothing: str = "narrow-range"
    search: str = "secant"
    reflections: str | None = None  # None: the method's own, see `reflection_method`
    scale: float | None = None  # None: follows the image's height
    # The screen-space march, with Moritz's settings: pixels a step, step limit, halvings after a hit.
    stride: int = 8
    steps: int = 100
    refine: int = 4
    broad: str = "on"
    narrow: str = "on"

    @property
    def reflection_method(self) -> str:
        return self.reflections or ("screen-space" if self.name == "reflection" else "exact")

    @property
    def is_buffer_view(self) -> bool:
        return self.name in BUFFER_VIEWS

    def __str__(self) -> str:
        changed = [(f.name, v) for f in fields(self)[1:] if (v := getattr(self, f.name)) != f.default]
        return self.name + "".join(f":{k}={v:g}" if k in RANGES else f":{k}={v}" for k, v in changed)


def _option_value(key: str, text: str) -> str | float:
    if key in CHOICES:
        if text not in CHOICES[key]:
            raise ValueError(f"unknown {key} '{text}'; {suggest(text, CHOICES[key])}")
        return text
    if key not in RANGES:
        raise ValueError(f"unknown option '{key}'; {suggest(key, [*CHOICES, *RANGES])}")
    low, high = RANGES[key]
    whole = isinstance(low, int)
    try:
        value = float(text)
    except ValueError:
        value = float("nan")
    if not low <= value <= high or (whole and not value.is_integer()):
        raise ValueError(f"{key} must be a {'whole ' * whole}number from {low:g} to {high:g}, not '{text}'")
    return int(value) if whole else value


def parse_mode(text: str) -> Mode:
    name, *options = (part.strip() for part in text.lower().split(":"))
    if name not in MODES:
        raise InputError(f"unknown mode '{name}'; {suggest(name, MODES)}")
    values = {}
    for option in options:
        key, _, value = (part.strip() for part in option.partition("="))
        try:
            values[key] = _option_value(key, value)
        except ValueError as error:
            raise InputError(f"mode '{text.strip()}': {error}") from None
    return Mode(name, **values)  # type: ignore[arg-type]


def parse_modes(text: str | Mode | Sequence[str | Mode], most: int | None = MAX_PANES) -> list[Mode]:
    """Modes from a comma-separated string, or from a list of names and Modes."""
    parts = text.split(",") if isinstance(text, str) else [text] if isinstance(text, Mode) else text
    modes = [part if isinstance(part, Mode) else parse_mode(part) for part in parts]
    if not modes:
        raise InputError(f"no mode given; choose from {', '.join(MODES)}")
    if most is not None and len(modes) > most:
        raise InputError(f"{len(modes)} modes given, but at most {most} fit side by side")
    return modes
