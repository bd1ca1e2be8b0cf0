"""Measures this computer, to choose how finely the window simulates."""

import functools
import math
import time

from sandbox import quality
from sandbox.scene import Effects, LiquidBox, Scene, Solver
from sandbox.sim.backends import choose_backend, cpu_threads
from sandbox.sim.simulation import Simulation
from sandbox.sim.timestep import CFL

_FRAME_SECONDS = 1 / 30
_TIMED_FRAMES = 5
# Particles in each trial. A fast backend goes on to the next, where fixed costs no longer hide its speed.
_TRIALS = (12_000, 100_000, 500_000)
_FEWEST, _MOST = 6_000, 600_000
# The share of real time that simulating may take. With very few cores, drawing is probably on them too.
_CROWDED_SHARE, _SHARE = 1 / 3, 0.5
_FEW_CORES = 4
_SPLASHING = 1.3  # play costs this much more per particle than a trial's first calm moments
_TRIAL_SPEED = 4.0  # metres a second: play is stepped as finely as liquid this fast in the trial's tank


def live_cell_size(scene: Scene, backend: str) -> float:
    """The finest cell size that should keep up with real time. The scene's own wins, if it gives one."""
    if scene.solver.cell_size:
        return scene.solver.cell_size
    # A small scene happens faster, so it needs more substeps for each second.
    tempo = math.sqrt(math.hypot(*Scene().tank.size) / math.hypot(*scene.tank.size))
    particles = _affordable_particles(choose_backend(backend)) / max(tempo, 1.0) ** 0.75
    return quality.cell_size_for(scene, min(max(particles, _FEWEST), _MOST))


@functools.cache
def _affordable_particles(backend: str) -> float:
    share = _CROWDED_SHARE if backend == "cpu" and cpu_threads() <= _FEW_CORES else _SHARE
    for particles, following in zip(_TRIALS, (*_TRIALS[1:], math.inf), strict=True):
        # Cost rises with the count, and again with its cube root as cells shrink and substeps shorten.
        affordable = particles * (share / _cost(backend, particles)) ** 0.75
        if affordable < following / 3:
            break
    return float(affordable)


def _cost(backend: str, particles: int) -> float:
    """Seconds taken for each second of lively play."""
    scene = Scene(liquid=(LiquidBox(max=(0.6, 0.8, 0.8)),), effects=Effects(foam=False))
    cell = quality.cell_size_for(scene, particles)
    with Simulation(scene.model_copy(update={"solver": Solver(cell_size=cell)}), backend) as trial:
        trial.advance(_FRAME_SECONDS)  # compiles
        quickest = math.inf  # the least disturbed by whatever else is starting up
        for _ in range(_TIMED_FRAMES):
            substeps, start = trial.stats()["substeps"], time.perf_counter()
            trial.advance(cell / _TRIAL_SPEED)
            quickest = min(quickest, (time.perf_counter() - start) / (trial.stats()["substeps"] - substeps))
    return _SPLASHING * quickest * max(_TRIAL_SPEED / (CFL * cell), 1 / _FRAME_SECONDS)
