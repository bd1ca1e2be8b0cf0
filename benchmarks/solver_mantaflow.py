"""Times one second of dam break against Blender's Mantaflow, with both writing 60 frames.

Needs `blender` on the PATH (Debian: blender and python3-numpy), which runs this same file. The grids and the
particles' spacing are the same. Neither makes a mesh or whitewater. Set-up and compiling are not timed.
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

TANK, COLUMN, CELL, FPS = (2.0, 1.2, 0.8), (0.6, 0.8, 0.8), 0.05, 60
FRONT_FRAME = 18  # before the liquid meets the far wall; it shows that both play the same scene
ROUNDS = 3
CACHE_FORMATS = ("UNI", "OPENVDB")  # the quicker counts


def bake(folder: Path, cache_format: str) -> dict[str, float]:
    """Runs in Blender, where z is up."""
    import bpy

    def add_box(size: tuple[float, ...], margin: float, kind: str) -> Any:
        x, y, z = size[0], size[2], size[1]
        bpy.ops.mesh.primitive_cube_add(size=1, location=(x / 2, y / 2, z / 2))
        bpy.context.object.scale = [side + 2 * margin for side in (x, y, z)]
        bpy.ops.object.transform_apply(location=False)
        bpy.context.object.modifiers.new("fluid", "FLUID").fluid_type = kind
        return bpy.context.object

    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.context.scene.render.fps = FPS
    flow = add_box(COLUMN, 0, "FLOW").modifiers["fluid"].flow_settings
    flow.flow_type, flow.flow_behavior = "LIQUID", "GEOMETRY"
    domain = add_box(TANK, CELL, "DOMAIN")  # its outermost cells are its walls
    settings = domain.modifiers["fluid"].domain_settings
    settings.domain_type, settings.resolution_max = "LIQUID", round(TANK[0] / CELL) + 2
    settings.cache_directory, settings.cache_type = str(folder / "cache"), "MODULAR"
    settings.cache_data_format, settings.cache_frame_end, settings.use_mesh = cache_format, FPS, False
    start = time.perf_counter()
    bpy.ops.fluid.bake_data()
    seconds = time.perf_counter() - start
    bpy.context.scene.frame_set(FRONT_FRAME)
    particles = domain.evaluated_get(bpy.context.evaluated_depsgraph_get()).particle_systems[0].particles
    return {"seconds": seconds, "particles": len(particles), "front": max(p.location.x for p in particles)}


def run_peer(blender: str, cache_format: str) -> dict[str, float]:
    # Blender takes the first Python on the PATH for its own.
    path = os.pathsep.join([str(Path(blender).parent), os.environ["PATH"]])
    with tempfile.TemporaryDirectory() as folder:
        command = [blender, "-b", "--python", __file__, "--", folder, cache_format]
        child = subprocess.run(command, env=os.environ | {"PATH": path}, capture_output=True, text=True)
        if not (result := Path(folder, "result.json")).exists():
            sys.exit(f"Blender failed:\n{(child.stdout + child.stderr)[-2000:]}")
        return json.loads(result.read_text())


def run_ours() -> dict[str, float]:
    from benchmarks import validation_cases as cases
    from sandbox import Simulation
    from sandbox.host.behind import Behind
    from sandbox.io.frames import write_frame

    scene, front = cases.scene(TANK, CELL, liquid=[cases.box((0, 0, 0), COLUMN)]), 0.0
    with Simulation(scene, "cpu") as simulation, tempfile.TemporaryDirectory() as folder:
        simulation.warm_up()
        start = time.perf_counter()
        with Behind() as behind:  # as `simulate` writes them
            for number in range(1, FPS + 1):
                simulation.advance(1 / FPS)
                write_frame(Path(folder, f"{number}.npz"), frame := simulation.particles(reuse=True), behind)
                front = float(frame.position[:, 0].max()) if number == FRONT_FRAME else front
        return {"seconds": time.perf_counter() - start, "particles": simulation.count, "front": front}


def doc_table() -> tuple[str, dict[str, str]]:
    from benchmarks.tables import Figures, table

    if not (blender := shutil.which("blender")):
        sys.exit("Blender is not on the PATH (Debian and Ubuntu: apt install blender python3-numpy).")
    rounds = [
        {"Liquid Sandbox": run_ours()}
        | {f"Mantaflow, {kind}": run_peer(blender, kind) for kind in CACHE_FORMATS}
        for _ in range(ROUNDS)
    ]
    seconds = {name: statistics.median(each[name]["seconds"] for each in rounds) for name in rounds[0]}
    ratios = {name: each / seconds["Liquid Sandbox"] for name, each in seconds.items()}
    rows = (
        (
            name,
            f"{run['particles']:,}",
            f"{run['front']:.2f} m",
            f"{seconds[name]:.2f}",
            f"{ratios[name]:.1f}",
        )
        for name, run in rounds[0].items()
    )
    least = min(ratios[f"Mantaflow, {kind}"] for kind in CACHE_FORMATS)
    headline = f"{least:.1f} times as fast on a dam break"
    return Figures(
        table(("Solver", "Particles", f"Front at {FRONT_FRAME / FPS:g} s", "Seconds", "Times as long"), rows),
        {"The solver against Blender's Mantaflow, both writing frames": headline},
    )


def main() -> None:
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
    print(doc_table()[0])


if __name__ == "__main__":
    if "bpy" in sys.modules:
        Path(sys.argv[-2], "result.json").write_text(json.dumps(bake(Path(sys.argv[-2]), sys.argv[-1])))
    else:
        main()
