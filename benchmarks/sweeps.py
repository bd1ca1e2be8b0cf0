"""Repeats the papers' longer experiments: Moritz's costs, and Liu et al.'s errors. Prints three tables."""

import statistics
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from benchmarks.paper_scenes import FROM_ABOVE, FROM_BELOW, NO_EFFECTS, clear_pool, simulated, split, waves
from benchmarks.tables import table
from sandbox import Particles, Renderer, Scene, load_scene
from sandbox.compare import score_modes
from sandbox.modes import parse_mode

SIZE, MORITZ_SIZE = (640, 480), (1920, 1080)
GENTLE = 0.01  # metres of amplitude
CLOSE_UP = ("camera.position=[1.2, 0.45, 2.4]", "camera.target=[1.2, 0.45, 1.0]")
RIVALS = ("two-phase:paper", "two-phase:amended", "ray-marched:paper", "distance-field:paper", "unbent:paper")


def _stage_costs(scene: Scene, particles: Particles) -> list[dict[str, float]]:
    """With full and half-size buffers, in turns. Like Moritz, it leaves out the drawing of the solids."""
    modes, rounds = [parse_mode(f"reflection:paper:scale={scale}") for scale in (1, 0.5)], []
    with Renderer(scene, MORITZ_SIZE) as renderer, renderer.pipeline(particles) as pipeline:
        for _ in range(4):
            pipeline.begin_frame(profile=True)
            rounds.append([])
            for mode in modes:
                pipeline.invalidate()
                rounds[-1].append(pipeline.draw(mode).stage_costs)
    left_out = ("background", "shadows", "anti-alias")
    return [
        {stage: statistics.median(run[stage] for run in runs) for stage in runs[0] if stage not in left_out}
        for runs in zip(*rounds[1:], strict=True)
    ]


def moritz_costs() -> str:
    """His tables 4.1, 4.2 and 4.4. With each scene are his particles, and his two totals.

    Those are from a GTX 980, so only the last two columns can be compared.
    """
    cases = (
        ("cube", (), lambda: simulated("cube", 0.6, 143_944), 4.485, 2.091),
        ("crown", (), lambda: simulated("crown", 0.42, 38_146), 4.529, 2.297),
        ("crown", (), lambda: simulated("crown", 0.42, 157_944), 5.184, 2.831),
        ("waterfall", (), lambda: split(simulated("waterfall", 1.0, 819_417 // 8)), 7.169, 3.462),
        ("cube", CLOSE_UP, lambda: simulated("cube", 0.0, 143_944), 18.291, 6.882),
    )
    rows, first = [], None
    for preset, view, make, *published in cases:
        particles = make()
        measured = _stage_costs(load_scene(preset, [*NO_EFFECTS, *view]), particles)
        for size, stages, his in zip(("full", "half"), measured, published, strict=True):
            total = sum(stages.values())
            first = first or (total, his)
            name = f"`{preset}`" + ", filling the view" * bool(view)
            parts = (stages["splat"], stages["smooth"], total - stages["splat"] - stages["smooth"], total)
            ratios = (f"{total / first[0]:.2f}", f"{his / first[1]:.2f}")
            rows.append((name, f"{len(particles):,}", size, *map(round, parts), *ratios))
    titles = ("Splat ms", "Smooth ms", "Other ms", "Total ms", "Over the first row", "The same for Moritz")
    return table(("Scene", "Particles", "Buffers", *titles), rows)


def _errors(scene: Scene, particles: Particles, modes: list[str]) -> list[float | None]:
    return [score.error for score in score_modes(scene, particles, modes, SIZE, rounds=1).scores]


def liu_density() -> str:
    """Their figure 12, on flat water, where the warp is the whole method."""
    counts = (1, 2, 4, 9, 32, 128)
    errors = _errors(clear_pool(*FROM_ABOVE), waves(0), [f"two-phase:paper:divisions={n}" for n in counts])
    rows = ((n, f"{(n + 1) ** 2:,}", error) for n, error in zip(counts, errors, strict=True))
    return table(("`divisions`", "Vertices in the pool's floor", "Error"), rows)


def liu_waves() -> str:
    """Their figure 13; and their figures 4 and 15, from under water.

    No recipe here reflects anything at the front surface, so even an exact refraction has some error.
    """
    views = [("above", FROM_ABOVE, height) for height in (0, 0.005, GENTLE, 0.02, 0.04)]
    rows = (
        (side, f"{100 * height:g}", *_errors(clear_pool(*view), waves(height), list(RIVALS)))
        for side, view, height in (*views, ("below", FROM_BELOW, 0), ("below", FROM_BELOW, GENTLE))
    )
    return table(("Seen from", "Amplitude, cm", *(f"`{mode}`" for mode in RIVALS)), rows)


if __name__ == "__main__":
    for make_table in (moritz_costs, liu_density, liu_waves):
        print(make_table(), flush=True)
