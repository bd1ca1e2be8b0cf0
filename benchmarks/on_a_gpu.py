"""Every backend's solver, and the drawing, on a computer that has a GPU: `python benchmarks/on_a_gpu.py`."""

import statistics
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from benchmarks import window
from benchmarks.tables import table
from sandbox import Renderer, Scene, Simulation, load_scene
from sandbox.backends import gpus
from sandbox.modes import Mode
from sandbox.sim.quality import cell_size_for

FRAME = 1 / 60
SIZE = (1920, 1080)
MODES = ("single", "two-sided", "reflection", "hybrid", "traced")
# Each preset, with its number of particles if that is not the one that `high` quality gives.
SIMULATED = (
    ("pour", 15_000),
    ("dam-break", None),
    ("dam-break", 1_000_000),
    ("floaters", None),
    ("glass", None),
)
DRAWN = ("pour", "floaters", "glass")


def backends() -> list[str]:
    if not (found := [name for name, gpu in gpus().items() if gpu.is_hardware]):
        sys.exit("This computer has no GPU.")
    return ["cpu", *found]


def sized(preset: str, particles: int | None) -> Scene:
    scene = load_scene(preset)
    return load_scene(preset, [f"solver.cell_size={cell_size_for(scene, particles)}"]) if particles else scene


def simulating(scene: Scene, backend: str) -> tuple[int, float]:
    """The particles at the end, and the mean milliseconds of the first 30 frames, with their downloads."""
    with Simulation(scene, backend, quiet=True) as simulation:
        for frames in (10, 30):  # the first few compile
            simulation.reset()
            start = time.perf_counter()
            for _ in range(frames):
                simulation.advance(FRAME)
                simulation.particles(reuse=True)
        return simulation.count, 1000 * (time.perf_counter() - start) / frames


def solver_table() -> str:
    names = backends()
    found = {backend: [simulating(sized(*case), backend) for case in SIMULATED] for backend in names}
    rows = [
        (f"`{preset}`", f"{found['cpu'][n][0]:,}", *(f"{found[backend][n][1]:.1f}" for backend in names))
        for n, (preset, _) in enumerate(SIMULATED)
    ]
    return table(("Preset", "Particles", *(f"`{name}`" for name in names)), rows)


def drawing(preset: str) -> list[float]:
    """Each mode's median milliseconds, from new particles to a finished picture on the GPU."""
    scene = load_scene(preset)
    with Simulation(scene, "cpu", quiet=True) as simulation:
        simulation.advance(0.5)
        frames = list(simulation.frames(5 * FRAME, 1 / FRAME))
    medians = []
    with Renderer(scene, SIZE) as renderer, renderer.pipeline() as pipeline:
        for name in MODES:
            seconds = []
            for particles in 2 * frames:
                start = time.perf_counter()
                pipeline.begin_frame()
                pipeline.set_particles(particles)
                pipeline.draw(Mode(name))
                pipeline.device.ctx.finish()
                seconds.append(time.perf_counter() - start)
            medians.append(1000 * statistics.median(seconds[len(frames) :]))  # the first round warms up
    return medians


def renderer_table() -> str:
    backends()
    rows = [(f"`{preset}`", *(f"{ms:.1f}" for ms in drawing(preset))) for preset in DRAWN]
    return table(("Preset", *(f"`{name}`" for name in MODES)), rows)


def window_table() -> str:
    backends()
    return window.doc_table().text


if __name__ == "__main__":
    print(solver_table(), renderer_table(), sep="\n")
