"""The host's work on a frame's ripples and copy, during which a GPU has nothing to do.

python benchmarks/solver_host.py [OTHER_CHECKOUT]

A dam break of 500,000 particles runs on Vulkan. A software driver does the GPU's work on threads of its own,
so the processor time of Python's thread is the host's alone. A real driver's will differ.
"""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))

from benchmarks.tables import SWIFTSHADER  # noqa: E402

PLAYER = """
import statistics, sys, time
sys.path.insert(0, sys.argv[1])
import sandbox
from sandbox.sim.quality import cell_size_for
from sandbox.scene import Solver
from sandbox.sim.detail.ripples import Ripples
from sandbox.backends import trust
from sandbox.sim.runtime import processor

def timed(function, seconds):
    def call(*args, **keywords):
        start = time.thread_time()
        result = function(*args, **keywords)
        seconds[-1] += time.thread_time() - start
        return result
    return call

trust("vulkan")
processor.cpu_threads = lambda: 1  # so that the ripples' transforms, if the host does them, are counted
ripples, copies, scene = [], [], sandbox.load_scene("dam-break")
Ripples.advance = timed(Ripples.advance, ripples)
scene = scene.model_copy(update={"solver": Solver(cell_size=cell_size_for(scene, 500_000))})
with sandbox.Simulation(scene, "vulkan") as simulation:
    for _ in range(6):
        ripples.append(0), copies.append(0)
        simulation.advance(1 / 60)
        timed(simulation.particles, copies)(reuse=True)
print(1000 * statistics.median(ripples[1:]), 1000 * statistics.median(copies[1:]))
"""


def measure(checkout: Path = ROOT) -> tuple[float, float]:
    """Milliseconds a frame: on the ripples, and on the copy."""
    driver = {"VK_ICD_FILENAMES": str(SWIFTSHADER)} if SWIFTSHADER.exists() else {}
    command = [sys.executable, "-P", "-c", PLAYER, checkout]
    ripples, copy = map(float, subprocess.check_output(command, env=driver | dict(os.environ)).split())
    return ripples, copy


if __name__ == "__main__":
    for folder in (ROOT, *map(Path, sys.argv[1:])):
        print("{}: ripples {:.1f} ms, the copy {:.1f} ms".format(folder, *measure(folder)))
