"""The share of the CPU solver's work that only one thread can do: `python benchmarks/solver_serial.py`.

A dam break of 500,000 particles runs on one thread, under Taichi's profiler. Whatever is not in a parallel
loop counts as serial, Python included.
"""

import time
from unittest import mock

from sandbox import Simulation, load_scene
from sandbox.scene import Solver
from sandbox.sim.quality import cell_size_for

PARTICLES = 500_000
LEAD_SECONDS, TIMED_SECONDS = 0.2, 0.1


def measure() -> tuple[int, float]:
    """The number of particles, and the share."""
    import taichi as ti

    scene, init = load_scene("dam-break"), ti.init
    scene = scene.model_copy(update={"solver": Solver(cell_size=cell_size_for(scene, PARTICLES))})
    changes = {"kernel_profiler": True, "cpu_max_num_threads": 1}
    with (
        mock.patch.object(ti, "init", lambda **settings: init(**settings | changes)),
        Simulation(scene, "cpu") as simulation,
    ):
        simulation.advance(LEAD_SECONDS)
        ti.profiler.clear_kernel_profiler_info()
        start = time.perf_counter()
        simulation.advance(TIMED_SECONDS)
        whole = time.perf_counter() - start
        records = ti.lang.impl.get_runtime().prog.get_kernel_profiler_records()
        serial = 1 - sum(each.kernel_time for each in records if "range_for" in each.name) / 1000 / whole
        return simulation.count, serial


def main() -> None:
    count, serial = measure()
    most = 1 / (serial + (1 - serial) / 16)
    print(f"{count:,} particles: {serial:.1%} serial, which allows 16 cores {most:.1f} times one")


if __name__ == "__main__":
    main()
