"""Times one second of dam break against SPlisHSPlasH's DFSPH, and reports each one's error beside it.

Needs the `peers` dependency group; the peer runs in a child process. Both solvers start with the same
particles, 25 mm apart. Set-up and compiling are not timed.
"""

import argparse
import ctypes.util
import itertools
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

TANK, COLUMN, CELL, FPS = (2.0, 1.2, 0.8), (0.6, 0.8, 0.8), 0.05, 60
MARTIN_MOYCE_WIDTH = 0.4
# Looser than the peer's defaults, which are much slower and would flatter us. Errors are in per cent.
PEER_PACE = {"cflFactor": 1.0, "cflMaxTimeStepSize": 0.005, "DFSPH": {"maxError": 0.1, "maxErrorV": 0.1}}
BOX_FACES = "1 2 4,1 4 3,5 7 8,5 8 6,1 5 6,1 6 2,3 4 8,3 8 7,1 3 7,1 7 5,2 6 8,2 8 4"


def step_peer(job: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Runs in the child. Returns the seconds spent stepping, and where the front is at each of `times`."""
    import pysplishsplash as sph

    tank, radius = np.array(job["tank"]), job["radius"]
    corners = (f"v {x} {y} {z}" for x, y, z in itertools.product((-0.5, 0.5), repeat=3))
    (folder / "box.obj").write_text("\n".join([*corners, *(f"f {f}" for f in BOX_FACES.split(",")), ""]))
    # The peer's blocks start a diameter in, so a radius more gives it the same particles as ours. Its walls
    # are a layer of particles; any nearer, they would fire the liquid off at the start.
    wall = {"geometryFile": "box.obj", "translation": list(tank / 2), "scale": list(tank + 3 * radius)}
    scene = {
        "Configuration": {"particleRadius": radius, "simulationMethod": 4, "boundaryHandlingMethod": 0}
        | PEER_PACE,
        "RigidBodies": [wall | {"isDynamic": False, "isWall": True}],
        "FluidBlocks": [{"start": [-radius] * 3, "end": [side + radius for side in job["column"]]}],
    }
    (folder / "scene.json").write_text(json.dumps(scene))
    base = sph.Exec.SimulatorBase()
    base.init(sceneFile=str(folder / "scene.json"), outputDir=str(folder), useGui=False, initialPause=False)
    base.initSimulation()
    base.setValueFloat(base.STOP_AT, job["times"][-1] + 0.01)
    fluid, clock = sph.Simulation.getCurrent().getFluidModel(0), sph.TimeManager.getCurrent()
    fronts: list[float] = []
    stamps: list[float] = []

    def after_step() -> None:
        if len(fronts) < len(job["times"]):
            stamps.append(time.perf_counter())
            if clock.getTime() >= job["times"][len(fronts)]:
                fronts.append(float(np.asarray(fluid.getFieldBuffer("position"))[:, 0].max()) + radius)

    base.setTimeStepCB(after_step)
    base.runSimulation()
    return {"seconds": stamps[-1] - stamps[0], "particles": fluid.numActiveParticles(), "fronts": fronts}


def run_peer(**job: Any) -> dict[str, Any]:
    glx = ctypes.util.find_library("GLX")  # without it loaded first, importing the peer crashes
    with tempfile.TemporaryDirectory() as folder:
        child = subprocess.run(
            [sys.executable, __file__, "--child", folder, json.dumps(job)],
            env=os.environ | ({"LD_PRELOAD": glx} if glx else {}),
            capture_output=True,
            text=True,
        )
        if not (result := Path(folder, "result.json")).exists():
            sys.exit(f"The peer failed; is the `peers` group installed?\n{child.stderr[-2000:]}")
        return json.loads(result.read_text())


def compare(seconds: float) -> list[dict[str, Any]]:
    from benchmarks import validation_cases as cases
    from sandbox import Simulation

    frames, timings = range(round(seconds * FPS)), []
    with Simulation(cases.scene(TANK, CELL, liquid=[cases.box((0, 0, 0), COLUMN)]), "cpu") as simulation:
        simulation.warm_up()
        for _ in range(5):
            simulation.reset()
            start = time.perf_counter()
            for _ in frames:
                simulation.advance(1 / FPS)
                simulation.particles()
            timings.append(time.perf_counter() - start)
        ours = {"seconds": float(np.median(timings)), "particles": simulation.count}
    peer = run_peer(tank=TANK, column=COLUMN, radius=CELL / 4, times=[(frame + 1) / FPS for frame in frames])

    a = MARTIN_MOYCE_WIDTH
    times = (np.array(cases.FRONT_T) - cases.GATE_DELAY) / math.sqrt(2 * cases.G / a)
    column = run_peer(
        tank=(5 * a, 2.5 * a, a / 4), column=(a, 2 * a, a / 4), radius=a / 64, times=list(times)
    )
    peer_error = cases.Curve(times, np.array(column["fronts"]) / a, np.array(cases.FRONT_Z)).mean_error
    return [
        {
            "solver": name,
            "particles": run["particles"],
            "seconds_per_simulated_second": run["seconds"] / seconds,
            "times_faster": peer["seconds"] / run["seconds"],
            "front_error": error,
        }
        for name, run, error in (
            ("Liquid Sandbox", ours, cases.collapsing_column("cpu", a)[0].mean_error),
            ("SPlisHSPlasH DFSPH", peer, peer_error),
        )
    ]


def doc_table(rows: list[dict[str, Any]] | None = None) -> str:
    from benchmarks.tables import table

    rows, forms = rows or compare(1.0), ("", ",", ".2f", ".0f", ".1%")
    titles = (
        "Solver",
        "Particles",
        "Seconds a simulated second",
        "Times as fast",
        "Error on the column's front",
    )
    return table(titles, (map(format, row.values(), forms) for row in rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=1.0, help="of simulated time")
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--child", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        folder, job = Path(options.child[0]), json.loads(options.child[1])
        (folder / "result.json").write_text(json.dumps(step_peer(job, folder)))
        return
    rows = compare(options.seconds)
    if options.json:
        print(json.dumps(rows, indent=2))
        return
    print(doc_table(rows))


if __name__ == "__main__":
    main()
