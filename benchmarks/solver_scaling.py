"""How a substep's cost and the memory grow with particles and with empty space, and what a substep asks of
the host. Each case is a dam break in a process of its own, so that its peak memory is its own.
"""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import psutil

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

TANK, COLUMN, FPS = (2.0, 1.2, 0.8), (0.6, 0.8, 0.8), 60
CELL, SECONDS = 0.03125, 0.4
# Name: cell size, and how much the tank is stretched. Only its height and length grow, and the run ends
# before the front meets the far wall, so the liquid does the same in both. 3.2 * 2.125 gives 8 times the air.
CASES = {
    "100,000 particles": (CELL, (1, 1, 1)),
    "a million particles": (CELL / 10 ** (1 / 3), (1, 1, 1)),
    "100,000 in eight times the empty space": (CELL, (3.2, 2.125, 1)),
}


def run_case(name: str, backend: str, seconds: float) -> dict[str, Any]:
    from benchmarks.validation_cases import box, scene
    from sandbox import Simulation

    cell, stretch = CASES[name]
    tank = tuple(side * factor for side, factor in zip(TANK, stretch, strict=True))
    with Simulation(scene((0.2, 0.2, 0.2), 0.05, liquid=[box((0, 0, 0), (0.2, 0.1, 0.2))]), backend) as small:
        small.warm_up()
    process, frames = psutil.Process(), round(seconds * FPS)
    baseline = peak = process.memory_info().rss
    with Simulation(scene(tank, cell, liquid=[box((0, 0, 0), COLUMN)]), backend) as simulation:
        simulation.advance(1 / FPS)
        before, wall, processor = simulation.stats(), 0.0, 0.0
        for _ in range(frames):
            wall, processor = wall - time.perf_counter(), processor - time.process_time()
            simulation.advance(1 / FPS)
            wall, processor = wall + time.perf_counter(), processor + time.process_time()
            simulation.particles(reuse=True)
            peak = max(peak, process.memory_info().rss)
        used = {
            key: value - before[key] for key, value in simulation.stats().items() if key != "stage_seconds"
        }
        substeps = used["substeps"]
        return {
            "particles": simulation.count,
            "ms_per_substep": 1e3 * wall / substeps,
            "processor_ms_per_substep": 1e3 * processor / substeps,
            "iterations_per_substep": used["pressure_iterations"] / substeps,
            "launches_per_substep": (used["kernel_launches"] - frames) / substeps,
            "syncs_per_substep": (used["host_syncs"] - frames) / substeps,
            "bytes_copied_per_frame": used["bytes_copied"] / frames,
            "memory_bytes": peak - baseline,
        }


def measure(backend: str, seconds: float) -> tuple[dict[str, Any], dict[str, float]]:
    command = [sys.executable, __file__, "--backend", backend, "--seconds", str(seconds)]
    results = {name: json.loads(subprocess.check_output([*command, "--child", name])) for name in CASES}
    small, large, roomy = results.values()
    added = large["particles"] - small["particles"]
    summary = {
        "particle_ratio": large["particles"] / small["particles"],
        "cost_ratio_for_particles": large["ms_per_substep"] / small["ms_per_substep"],
        "bytes_per_added_particle": (large["memory_bytes"] - small["memory_bytes"]) / added,
        "cost_ratio_for_empty_space": roomy["ms_per_substep"] / small["ms_per_substep"],
    }
    return results, summary


def doc_table() -> str:
    from benchmarks import solver_serial
    from benchmarks.tables import table

    _, summary = measure("cpu", SECONDS)
    rows = [
        (
            "A substep with a million particles, over one with 100,000",
            f"{summary['cost_ratio_for_particles']:.1f} times",
        ),
        (
            "The same liquid with eight times the empty space",
            f"{summary['cost_ratio_for_empty_space']:.1f} times",
        ),
        ("Memory for each added particle, grid included", f"{summary['bytes_per_added_particle']:.0f} bytes"),
        ("The work that only one thread can do, at 500,000 particles", f"{solver_serial.measure()[1]:.1%}"),
    ]
    return table(("Work", "Result"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backend", default="cpu", help="memory is the host's, so it means most on cpu")
    parser.add_argument("--seconds", type=float, default=SECONDS, help="of simulated time")
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--child", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        print(json.dumps(run_case(options.child, options.backend, options.seconds)))
        return
    results, summary = measure(options.backend, options.seconds)
    if options.json:
        print(json.dumps({"cases": results, "summary": summary}, indent=2))
        return
    print(f"| | {' | '.join(results)} |\n|---|---|---|---|")
    for key in next(iter(results.values())):
        cells = (f"{case[key]:,.{0 if case[key] > 1000 else 1}f}" for case in results.values())
        print(f"| {key.replace('_', ' ')} | {' | '.join(cells)} |")
    print()
    for key, value in summary.items():
        print(f"{key.replace('_', ' ')}: {value:.2f}")


if __name__ == "__main__":
    main()
