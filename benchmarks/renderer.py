"""Times the renderer on the dam break against Imai's pipeline, against meshing, and with effects on.

Every figure is a mean over the same moments. Contenders take turns, and each one's quickest frame counts.
"""

import argparse
import json
import statistics
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from benchmarks.tables import table
from sandbox import Particles, Renderer, Scene, Simulation
from sandbox.compare import score_modes
from sandbox.modes import Mode, parse_mode

SIZE = (640, 480)
MOMENTS = (0.25, 0.5, 1.0, 1.5, 2.0)
ROUNDS = 8
FRAMES_A_TURN = 2  # the first fills the CPU's caches, which would else depend on who went before
PAPER, FULL_SIZE = "two-sided:paper", "two-sided:scale=1"  # the paper's buffers are as large as the image
MODES = ("two-sided", "single", FULL_SIZE, PAPER, f"{PAPER}:lookup=traced:reflections=exact:absorption=on")
EFFECTS_ON, MESHING = "two-sided, effects on", "splashsurf"


def dam_break(effects: bool) -> Scene:
    return Scene.model_validate(
        {
            "solver": {"cell_size": 0.03125},
            "liquid": [{"shape": "box", "min": (0, 0, 0), "max": (0.6, 0.8, 0.8)}],
            "effects": dict.fromkeys(("shadows", "caustics", "foam", "ripples"), effects),
        }
    )


def draw(renderer: Renderer, mode: Mode, particles: Particles) -> None:
    """From particles in memory to a finished image on the GPU."""
    with renderer.pipeline(particles) as pipeline:
        pipeline.draw(mode)
        pipeline.device.ctx.finish()


def mesh(particles: Particles) -> None:
    """Cubes of half a particle radius, and no mesh smoothing or normals."""
    import pysplashsurf

    pysplashsurf.reconstruct_surface(
        particles.position, particle_radius=particles.radius, smoothing_length=2.0, cube_size=0.5
    )


def quickest(contenders: dict[str, Callable[[Particles], None]], particles: Particles) -> dict[str, float]:
    milliseconds: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(ROUNDS):
        for name, work in contenders.items():
            for _ in range(FRAMES_A_TURN):
                start = time.perf_counter()
                work(particles)
                milliseconds[name].append(1000 * (time.perf_counter() - start))
    return {name: min(turns) for name, turns in milliseconds.items()}


def measure() -> dict[str, dict[str, float]]:
    plain, lit, modes = dam_break(False), dam_break(True), [parse_mode(mode) for mode in MODES]
    frames = []
    with Simulation(lit, "cpu") as simulation:
        for moment in MOMENTS:
            simulation.advance(moment - simulation.time)
            frames.append(simulation.particles())
    scores = [score_modes(plain, frame, modes, SIZE, rounds=1).scores for frame in frames]
    with ExitStack() as stack:
        plain_renderer, lit_renderer = (stack.enter_context(Renderer(s, SIZE)) for s in (plain, lit))
        contenders = {
            name: partial(draw, plain_renderer, mode) for name, mode in zip(MODES, modes, strict=True)
        }
        contenders |= {EFFECTS_ON: partial(draw, lit_renderer, modes[0]), MESHING: mesh}
        timings = [quickest(contenders, frame) for frame in frames]
    cost = {name: statistics.mean(timing[name] for timing in timings) for name in contenders}
    return {
        "milliseconds": cost,
        "error against traced": {
            name: statistics.mean(row[index].error for row in scores) for index, name in enumerate(MODES)
        },
        "ratios": {
            "two-sided:paper over two-sided": cost[PAPER] / cost["two-sided"],
            "two-sided:paper over two-sided at equal resolution": cost[PAPER] / cost[FULL_SIZE],
            "two-sided over single": cost["two-sided"] / cost["single"],
            "splashsurf over two-sided": cost[MESHING] / cost["two-sided"],
            "effects on over off": cost[EFFECTS_ON] / cost["two-sided"],
        },
    }


def doc_table() -> str:
    """The modes' own costs are left to benchmarks/modes.py, which takes them on the default scene."""
    ratios = measure()["ratios"]
    labels = {
        "effects on over off": "A frame with shadows, caustics, ripples and foam",
        "splashsurf over two-sided": "splashsurf meshing the frame, with cubes of half a particle radius",
    }
    return table(("Work", "Times as long"), ((label, f"{ratios[key]:.1f}") for key, label in labels.items()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    as_json = parser.parse_args().json
    figures = measure()
    if as_json:
        print(json.dumps(figures, indent=2))
        return
    for heading, rows in figures.items():
        print(heading, *(f"  {name:<64}{value:10.3f}" for name, value in rows.items()), sep="\n")


if __name__ == "__main__":
    main()
