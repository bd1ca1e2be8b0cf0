"""What a frame asks of a GPU, counted on any driver: `python benchmarks/gpu_counts.py`. Measures no times."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from benchmarks.tables import table
from sandbox import Renderer, Simulation, load_scene
from sandbox.modes import Mode

SIZE = (1920, 1080)
FRAME = 1 / 60
PRESETS = ("pour", "floaters")


def renderer_counts(preset: str) -> dict[str, int]:
    """Of the third frame of three, a second into the preset, by the GPU's path."""
    scene = load_scene(preset)
    with Simulation(scene, "cpu", "low") as simulation, Renderer(scene, SIZE) as renderer:
        simulation.advance(1.0)
        with renderer.pipeline() as pipeline:
            pipeline.use_software_paths(False)
            for _ in range(3):
                simulation.advance(FRAME)
                before = pipeline.device.counts.copy()
                pipeline.begin_frame()
                pipeline.set_particles(simulation.particles())
                pipeline.read_picture(pipeline.draw(Mode()), bloom=True)
            return pipeline.device.counts - before


def solver_counts(preset: str) -> dict[str, float]:
    """For each substep, on Vulkan. A frame's download is shared among its substeps."""
    with Simulation(load_scene(preset), "vulkan", "low") as simulation:
        simulation.advance(3 * FRAME)
        before = simulation.stats() | {"dispatches": simulation.dispatches()}
        for _ in range(6):
            simulation.advance(FRAME)
            simulation.particles(reuse=True)
        after = simulation.stats() | {"dispatches": simulation.dispatches()}
    substeps = after["substeps"] - before["substeps"]
    return {
        key: (after[key] - before[key]) / substeps for key in ("dispatches", "kernel_launches", "host_syncs")
    }


def doc_table() -> str:
    found = [dict(renderer_counts(preset)) | solver_counts(preset) for preset in PRESETS]
    rows = {
        "A substep: dispatches": ("dispatches", 1),
        "A substep: kernel launches": ("kernel_launches", 1),
        "A substep: waits, with the frame's download": ("host_syncs", 1),
        "A frame: passes": ("passes", 1),
        "A frame: megabytes written": ("bytes_written", 1e6),
        "A frame: copies into 3D textures": ("volume_copies", 1),
        "A frame: waits for the GPU": ("blocking_reads", 1),
    }
    return table(
        ("Count", *(f"`{preset}`" for preset in PRESETS)),
        ((label, *(round(each.get(key, 0) / unit) for each in found)) for label, (key, unit) in rows.items()),
    )


if __name__ == "__main__":
    print(doc_table())
