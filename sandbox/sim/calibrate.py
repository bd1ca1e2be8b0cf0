"""Measures this computer, to choose how finely the window simulates."""

import functools
import math
import time

import numpy as np

from sandbox.quality import cell_size_for
from sandbox.scene import Effects, LiquidBox, Scene, Solver
from sandbox.sim.runtime.backends import choose_backend, cpu_threads
from sandbox.sim.simulation import Simulation
from sandbox.sim.timestep import CFL

_FRAME_SECONDS = 1 / 30
_TIMED_FRAMES = 5
# Particles in each trial. They stop at the first that is too slow, and the answer is interpolated.
_TRIALS = (12_000, 100_000, 500_000)
_FEWEST = 6_000
# The share of real time that simulating may take. With very few cores, drawing is probably on them too.
_CROWDED_SHARE, _SHARE = 1 / 3, 0.5
_FEW_CORES = 4
_SPLASHING = 1.8  # play, with spray, foam and obstacles, costs this many times a trial's best calm substep
_TRIAL_SPEED = 4.0  # metres a second: play is stepped as finely as liquid this fast in the trial's tank


def live_cell_size(scene: Scene, backend: str) -> float:
    """The finest cell size that should keep up with real time. The scene's own wins, if it gives one."""
    if scene.solver.cell_size:
        return scene.solver.cell_size
    # A small scene happens faster, so it needs more substeps for each second.
    tempo = math.sqrt(math.hypot(*Scene().tank.size) / math.hypot(*scene.tank.size))
    particles = _affordable_particles(choose_backend(backend)) / max(tempo, 1.0) ** 0.75
    return cell_size_for(scene, max(particles, _FEWEST))


@functools.cache
def _affordable_particles(backend: str) -> float:
    share = _CROWDED_SHARE if backend == "cpu" and cpu_threads() <= _FEW_CORES else _SHARE
    costs: list[float] = []
    for particles in _TRIALS:
        costs.append(_cost(backend, particles))
        if costs[-1] > share:
            break
    if len(costs) == 1:
        return _TRIALS[0] * share / costs[0]
    return math.exp(np.interp(math.log(share), np.log(costs), np.log(_TRIALS[: len(costs)])))


def _cost(backend: str, particles: int) -> float:
    """Seconds taken for each second of lively play."""
    scene = Scene(liquid=(LiquidBox(max=(0.6, 0.8, 0.8)),), effects=Effects(foam=False))
    cell = cell_size_for(scene, particles)
    with Simulation(scene.model_copy(update={"solver": Solver(cell_size=cell)}), backend) as trial:
        trial.advance(_FRAME_SECONDS)  # compiles
        quickest = math.inf  # the least disturbed by whatever else is starting up
        for _ in range(_TIMED_FRAMES):
            substeps, start = trial.stats()["substeps"], time.perf_counter()
            trial.advance(cell / _TRIAL_SPEED)
            quickest = min(quickest, (time.perf_counter() - start) / (trial.stats()["substeps"] - substeps))
    return _SPLASHING * quickest * max(_TRIAL_SPEED / (CFL * cell), 1 / _FRAME_SECONDS)
