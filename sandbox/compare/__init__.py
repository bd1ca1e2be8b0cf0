"""`liquid-sandbox compare`: each mode's error against the ray-traced reference, and its cost."""

import json
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from sandbox.compare.figures import contact_sheet, error_against_cost
from sandbox.compare.scores import REFERENCE, Comparison, score_modes
from sandbox.io.atomic import atomic_write
from sandbox.io.images import write_image
from sandbox.modes import Mode, shaded_modes
from sandbox.particles import Particles
from sandbox.render.gl.targets import Size
from sandbox.scene import Scene

__all__ = ["Comparison", "run", "score_modes", "table"]


def table(comparison: Comparison) -> str:
    width = max(len("mode"), *(len(str(score.mode)) for score in comparison.scores))
    lines = [f"{'mode':<{width}}   error  flicker  own pixels    own ms  frame ms  probes"]
    for score in comparison.scores:
        probes = "" if score.search_probes is None else f"{score.search_probes:6.1f}"
        flicker = "" if score.flicker is None else f"{score.flicker:.4f}"
        costs = f"{score.own_milliseconds:8.1f}  {score.milliseconds:8.1f}"
        error, share = ("-", "-") if score.error is None else (f"{score.error:.3f}", f"{score.own_share:.0%}")
        row = f"{score.mode!s:<{width}}  {error:>6}  {flicker:>7}  {share:>10}  {costs}  {probes}"
        lines.append(row.rstrip())
    return "\n".join(lines)


def _warnings(comparison: Comparison) -> Iterator[str]:
    """What keeps the figures from meaning what they usually do."""
    if not comparison.liquid_pixels:
        cause = "the camera sees none of it" if len(comparison.particles) else "the frame has no particles"
        yield (
            f"There is no liquid in the picture at {comparison.particles.time:g} s ({cause}), "
            "so no error was measured. Try another --time or camera."
        )
    if count := comparison.reference_nan_pixels:
        yield f"The reference has {count:,} NaN pixels, which are left out of every error."
    for score in comparison.scores:
        if score.nan_pixels and score.mode != REFERENCE:
            yield f"{score.mode} has {score.nan_pixels:,} NaN pixels; on the liquid, each has an error of 1."


def _notes(comparison: Comparison) -> list[str]:
    notes = [
        "error: the mean FLIP difference from `traced` over the liquid.",
        "flicker: the change from frame to frame that `traced` does not have; 1 is from black to white.",
        "own pixels: the share of the liquid that the method drew itself; the rest is its fallback's.",
        "own ms: its shader and the stages that only it needs. probes: depth lookups of the exit search.",
        f"Timed on {comparison.driver}.",
    ]
    has_effects = any(on for name, on in comparison.scene.effects if name != "bloom")
    if has_effects and any(score.mode.settings["effects"] == "off" for score in comparison.scores):
        notes.append(
            "The papers' recipes leave out the liquid's shadow, caustics, foam and ripples, and that counts. "
            "To judge refraction alone, --set effects.shadows, .caustics, .foam and .ripples to false."
        )
    return notes


def run(
    scene: Scene,
    particles: Particles,
    modes: list[Mode] | None,
    size: Size,
    directory: Path,
    following: Iterable[Particles] = (),
) -> None:
    comparison = score_modes(scene, particles, modes or shaded_modes(), size, following=following)
    print(table(comparison), "", *_notes(comparison), sep="\n")
    for warning in _warnings(comparison):
        print(warning, file=sys.stderr)
    with atomic_write(directory / "compare.json") as temporary:
        temporary.write_text(json.dumps(comparison.figures(), indent=2) + "\n", encoding="utf-8")
    write_image(directory / "contact-sheet.png", contact_sheet(comparison))
    write_image(directory / "error-vs-cost.png", error_against_cost(comparison))
    print(f"Wrote compare.json, contact-sheet.png and error-vs-cost.png in {directory}")
