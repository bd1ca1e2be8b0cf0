"""`liquid-sandbox compare`: each mode's error against the ray-traced reference, and its cost."""

import json
from pathlib import Path

from sandbox.compare.figures import contact_sheet, error_against_cost
from sandbox.compare.scores import Comparison, score_modes
from sandbox.io.atomic import atomic_write
from sandbox.io.images import write_image
from sandbox.modes import BUFFER_VIEWS, MODES, Mode
from sandbox.particles import Particles
from sandbox.render.gl.targets import Size
from sandbox.scene import Scene

__all__ = ["Comparison", "run", "score_modes", "table"]


def table(comparison: Comparison) -> str:
    width = max(len("mode"), *(len(str(score.mode)) for score in comparison.scores))
    lines = [f"{'mode':<{width}}  {'error':>6}  {'ms':>8}  search iterations"]
    for score in comparison.scores:
        iterations = "" if score.search_iterations is None else f"{score.search_iterations:.1f}"
        row = f"{score.mode!s:<{width}}  {score.error:6.3f}  {score.milliseconds:8.1f}  {iterations}"
        lines.append(row.rstrip())
    return "\n".join(lines)


def run(scene: Scene, particles: Particles, modes: list[Mode] | None, size: Size, directory: Path) -> None:
    modes = modes or [Mode(name) for name in MODES if name not in BUFFER_VIEWS]
    comparison = score_modes(scene, particles, modes, size)
    print(table(comparison))
    print(f"Error is the mean FLIP difference from `traced` over the liquid. Timed on {comparison.driver}.")
    with atomic_write(directory / "compare.json") as temporary:
        temporary.write_text(json.dumps(comparison.figures(), indent=2) + "\n", encoding="utf-8")
    write_image(directory / "contact-sheet.png", contact_sheet(comparison))
    write_image(directory / "error-vs-cost.png", error_against_cost(comparison))
    print(f"Wrote compare.json, contact-sheet.png and error-vs-cost.png in {directory}")
