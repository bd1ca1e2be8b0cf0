"""Makes the tables in docs/modes.md: errors on every preset, costs, options, and the papers' ratios."""

import argparse

import numpy as np

from sandbox import Particles, Renderer, Scene, Simulation, load_scene
from sandbox.compare import score_modes
from sandbox.compare.scores import Score
from sandbox.io.scene_files import preset_names
from sandbox.metrics import error_map, mean_error
from sandbox.modes import BUFFER_VIEWS, CHOICES, MODES, parse_mode

SIZE = (640, 480)
MOMENT = 1.5
IMAI = "smoothing=bilateral:scale=1:splats=spheres:reflections=environment"


def frame(preset: str, *overrides: str) -> tuple[Scene, Particles]:
    scene = load_scene(preset, overrides)
    with Simulation(scene, "cpu") as simulation:
        simulation.advance(MOMENT)
        return scene, simulation.particles()


def scores(subject: tuple[Scene, Particles], *modes: str, rounds: int = 7) -> list[Score]:
    return score_modes(*subject, [parse_mode(mode) for mode in modes], SIZE, rounds).scores


def row(*cells: object) -> None:
    print("| " + " | ".join(f"{c:.3f}" if isinstance(c, float) else str(c) for c in cells) + " |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def errors() -> None:
    modes = [mode for mode in MODES if mode not in (*BUFFER_VIEWS, "traced")]
    heading("Preset", *(f"`{mode}`" for mode in modes))
    for preset in preset_names():
        row(f"`{preset}`", *(score.error for score in scores(frame(preset), *modes, rounds=1)))


def costs() -> None:
    results = scores(frame("pour"), *(mode for mode in MODES if mode not in BUFFER_VIEWS))
    heading("", *(f"`{score.mode}`" for score in results))
    row("Whole frame, ms", *(round(score.milliseconds) for score in results))
    row("Its last stage, ms", *(round(score.stage_milliseconds["shade"]) for score in results))


def filters() -> None:
    subject = frame("pour")
    heading(
        "`smoothing`", "Error, fitted splats", "Error, spheres", "Filter ms, fitted", "Filter ms, spheres"
    )
    names = CHOICES["smoothing"]
    modes = [f"two-sided:smoothing={name}:splats={splats}" for name in names for splats in CHOICES["splats"]]
    results = scores(subject, *modes, rounds=3)
    for name, *pair in zip(names, results[::2], results[1::2], strict=True):
        row(f"`{name}`", *(s.error for s in pair), *(round(s.stage_milliseconds["smooth"]) for s in pair))


def calm() -> None:
    scene = load_scene("dam-break", ["camera.position=[1.0, 1.6, 2.0]"])
    with Simulation(scene, "cpu", "medium") as simulation, Renderer(scene, SIZE) as renderer:
        simulation.advance(40)
        heading("`splats`", "RMS degrees from vertical")
        for splats in CHOICES["splats"]:
            up = 2 * renderer.render(simulation.particles(), f"normals:splats={splats}")[..., 1] - 1
            row(splats, float(np.degrees(np.sqrt(np.mean(np.arccos(np.minimum(up[up > 0.7], 1)) ** 2)))))


def papers() -> None:
    off = [f"effects.{name}=false" for name in ("shadows", "caustics", "foam")]
    heading("Figure", "Measured")
    subject = frame("dam-break", *off)
    modes = (f"single:{IMAI}", f"two-sided:{IMAI}", "two-sided", "two-sided:search=binary")
    comparison = score_modes(*subject, [parse_mode(mode) for mode in modes], SIZE)
    single, both, secant, binary = comparison.scores
    row("Imai: two-sided over single", both.milliseconds / single.milliseconds)
    row("Imai: secant iterations", secant.search_iterations)
    row("Imai: binary iterations", binary.search_iterations)
    row(
        "Imai: secant against binary",
        mean_error(error_map(secant.picture, binary.picture), comparison.coverage),
    )

    # Both strides reach equally far. The march's cost is what it adds to shading with the map alone.
    modes = ("reflection:reflections=environment", "reflection:stride=1:steps=800:refine=0", "reflection")
    base, fine, coarse = (score.stage_milliseconds["shade"] for score in scores(frame("wave", *off), *modes))
    row("Moritz: stride 8 with refinement over stride 1", (coarse - base) / (fine - base))

    modes = ("unbent", "two-phase", "ray-marched", "two-phase:broad=off", "two-phase:narrow=off")
    results = scores(frame("pool", *off), *modes)
    row("Liu: two-phase over unbent", np.divide(results[1].milliseconds, results[0].milliseconds))
    for score in results[1:]:
        row(f"Liu: error of `{score.mode}`", score.error)


def main() -> None:
    tables = {table.__name__: table for table in (errors, costs, filters, calm, papers)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=tables)
    only = parser.parse_args().only
    for name, table in tables.items():
        if only in (None, name):
            table()


if __name__ == "__main__":
    main()
