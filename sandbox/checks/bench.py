"""`liquid-sandbox bench`: what a scene costs on this computer, stage by stage."""

import json
import os
import platform
import sys
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

from sandbox.host.atomic import atomic_write
from sandbox.modes import Mode
from sandbox.render.gl.context import describe_context
from sandbox.render.gl.device import COUNTED
from sandbox.render.gl.targets import Size
from sandbox.render.output.layout import pane_grid
from sandbox.render.pipeline import SET_UP, Pipeline
from sandbox.render.renderer import Renderer
from sandbox.scene import Scene
from sandbox.sim.simulation import Simulation

FORMAT_VERSION = 1
FRAMES_PER_SECOND = 60
_PER_FRAME = (
    "substeps",
    "pressure_iterations",
    "kernel_launches",
    "host_syncs",
    "bytes_copied",
    "allocations",
)


def peak_memory_bytes() -> int:
    """The most RAM this process has held. A GPU's own memory is not in it."""
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _counts(simulation: Simulation, pipeline: Pipeline) -> dict[str, int]:
    solver, dispatches = simulation.stats(), simulation.dispatches()
    counts = {name: solver[name] for name in _PER_FRAME}
    if dispatches is not None:
        counts["dispatches"] = dispatches
    return counts | {name: pipeline.device.counts[name] for name in COUNTED}


def _play(
    simulation: Simulation, pipeline: Pipeline, modes: list[Mode], frames: int, profile: bool
) -> dict[str, float]:
    """Seconds spent on "solver", on "renderer", and if profiling on each of the renderer's stages."""
    simulation.reset()
    simulation.profile = profile
    seconds: dict[str, float] = defaultdict(float)
    for _ in range(frames):
        start = time.perf_counter()
        simulation.advance(1 / FRAMES_PER_SECOND)
        particles = simulation.particles(reuse=True)
        simulated = time.perf_counter()
        pipeline.begin_frame(profile)
        pipeline.set_particles(particles)
        for mode in modes:
            pipeline.draw(mode)
        pipeline.device.ctx.finish()
        seconds["solver"] += simulated - start
        seconds["renderer"] += time.perf_counter() - simulated
        for stage, milliseconds in pipeline.stage_times.items():
            seconds[stage] += milliseconds / 1000
    return seconds


def measure(
    scene: Scene, modes: list[Mode], size: Size, backend: str, quality: str, duration: float
) -> dict[str, Any]:
    """Play the scene three times: to compile everything, for the totals, and for the stages.

    Timing a stage means waiting for it, which slows a GPU, so totals come from a run that does not.
    """
    frames = max(1, round(duration * FRAMES_PER_SECOND))
    with (
        Simulation(scene, backend, quality) as simulation,
        Renderer(scene, pane_grid(len(modes), size)[0], quality) as renderer,
        renderer.pipeline() as pipeline,
    ):
        _play(simulation, pipeline, modes, min(frames, FRAMES_PER_SECOND), profile=False)
        before = _counts(simulation, pipeline)
        totals = _play(simulation, pipeline, modes, frames, profile=False)
        after = _counts(simulation, pipeline)
        stages = _play(simulation, pipeline, modes, frames, profile=True)
        solver_stages = simulation.stats()["stage_seconds"]
        to_milliseconds = 1000 / frames
        return {
            "version": FORMAT_VERSION,
            "scene": scene.name,
            "modes": [str(mode) for mode in modes],
            "size": size,
            "particles": simulation.count,
            "cell_size": simulation.cell_size,
            "backend": simulation.backend,
            "driver": describe_context(pipeline.device.ctx),
            "system": f"{platform.system()} {platform.machine()}, {os.cpu_count()} processors",
            "frames": frames,
            "solver_milliseconds": totals["solver"] * to_milliseconds,
            "renderer_milliseconds": totals["renderer"] * to_milliseconds,
            "solver_stage_milliseconds": {name: s * to_milliseconds for name, s in solver_stages.items()},
            "renderer_stage_milliseconds": {
                name: s * to_milliseconds for name, s in stages.items() if name not in (*totals, SET_UP)
            },
            "solver_real_time_factor": frames / FRAMES_PER_SECOND / totals["solver"],
            "real_time_factor": frames / FRAMES_PER_SECOND / sum(totals.values()),
            "per_frame": {name: (after[name] - before[name]) / frames for name in after},
            "peak_memory_bytes": peak_memory_bytes(),
        }


def table(figures: dict[str, Any]) -> str:
    rows: list[tuple[str, float]] = []
    for part in ("solver", "renderer"):
        rows.append((f"{part}, ms a frame", figures[f"{part}_milliseconds"]))
        rows += [(f"  {stage}", ms) for stage, ms in figures[f"{part}_stage_milliseconds"].items()]
    rows += [(f"{name.replace('_', ' ')} a frame", count) for name, count in figures["per_frame"].items()]
    rows += [
        ("real-time factor, solver alone", figures["solver_real_time_factor"]),
        (f"real-time factor at {FRAMES_PER_SECOND} frames a second", figures["real_time_factor"]),
        ("peak memory, MB", figures["peak_memory_bytes"] / 1e6),
    ]
    modes, (width, height) = ",".join(figures["modes"]), figures["size"]
    heading = [
        f"{figures['scene']}: {figures['particles']:,} particles, {modes}, {width}x{height}",
        f"{figures['system']}; {figures['backend']} backend; {figures['driver']}",
    ]
    return "\n".join([*heading, *(f"{name:<42}{value:>14,.2f}" for name, value in rows)])


def run(
    scene: Scene,
    *,
    modes: list[Mode],
    size: Size,
    backend: str,
    quality: str,
    duration: float,
    json_path: Path | None,
) -> None:
    figures = measure(scene, modes, size, backend, quality, duration)
    text = json.dumps(figures, indent=2)
    print(text if json_path == Path("-") else table(figures))
    if json_path not in (None, Path("-")):
        with atomic_write(json_path) as temporary:
            temporary.write_text(text + "\n", encoding="utf-8")
