"""Measures this computer, to choose how finely the window simulates."""

import functools
import math
import time
from collections.abc import Callable

from sandbox.scene import LiquidBox, ObstacleSphere, Scene, Solver
from sandbox.sim.quality import cell_size_for
from sandbox.sim.runtime.backends import Choice, choose
from sandbox.sim.runtime.budget import (
    TRIAL_SIZES,
    Costs,
    Drawing,
    drawn_in_time,
    simulated_in_time,
    solver_share,
)
from sandbox.sim.runtime.timings import last_drawing, recall_costs, remember_costs
from sandbox.sim.simulation import Simulation

_FRAME_SECONDS = 1 / 30
_LEAD_FRAMES, _FEWEST_TIMED, _MOST_TIMED = 2, 4, 12
_ENOUGH_SECONDS = 0.25  # of timed frames; a processor that has been idle takes a tenth of a second to settle
_FEWEST = 6_000
_TRIAL_SPEED = 1.0  # metres a second


def choose_for_play(backend: str, drawing: Drawing | None) -> Choice:
    """`auto` takes whichever keeps up with the most particles, beside the drawing."""
    return choose(backend, slowness=lambda name, costs: -simulated_in_time(name, costs, drawing))


def live_cell_size(
    scene: Scene,
    backend: str,
    drawing: Drawing | None = None,
    measure: Callable[[str, float], Costs] | None = None,
) -> float:
    """The finest cell size that should keep up with real time. The scene's own wins, if it gives one."""
    if scene.solver.cell_size:
        return scene.solver.cell_size
    backend, _, costs = choose_for_play(backend, drawing)
    # A small scene happens faster, so it needs more substeps for each second.
    tempo = scene.solver.time_scale * math.sqrt(math.hypot(*Scene().tank.size) / math.hypot(*scene.tank.size))
    costs = costs or (measure or measure_costs)(backend, solver_share(backend, drawing))
    particles = min(
        simulated_in_time(backend, costs, drawing) / max(tempo, 1.0) ** 0.75, drawn_in_time(drawing)
    )
    return cell_size_for(scene, max(particles, _FEWEST))


def cell_size_last_time(scene: Scene, backend: str) -> float | None:
    """What `live_cell_size` will give if the window draws as it last did. It measures nothing."""
    drawing = last_drawing()
    if drawing is None:
        return None
    backend, _, costs = choose_for_play(backend, drawing)
    known = costs or recall_costs(backend, solver_share(backend, drawing))
    return live_cell_size(scene, backend, drawing, lambda *_: known) if known else None


def remembered_costs(backend: str, enough: float) -> Costs:
    if not (costs := recall_costs(backend, enough)):
        remember_costs(backend, enough, costs := measure_costs(backend, enough))
    return costs


@functools.cache
def measure_costs(backend: str, enough: float, at_least: int = 1) -> list[float]:
    """For each trial size, up to the first that costs more than enough."""
    costs: list[float] = []
    for particles in TRIAL_SIZES:
        costs.append(_cost(backend, particles))
        if costs[-1] > enough and len(costs) >= at_least:
            break
    return costs


def _cost(backend: str, particles: int) -> float:
    """Seconds taken for each second of lively play: two waves meet round a floating ball.

    Whole frames are timed, with their ripples, whitewater and download.
    """
    halves = (
        LiquidBox(max=(0.95, 0.25, 0.8), velocity=(_TRIAL_SPEED, 0, 0)),
        LiquidBox(min=(1.05, 0, 0), max=(2.0, 0.25, 0.8), velocity=(-_TRIAL_SPEED, 0, 0)),
    )
    scene = Scene(liquid=halves, obstacle=(ObstacleSphere(center=(0.7, 0.25, 0.4), radius=0.1, density=500),))
    solver = Solver(cell_size=cell_size_for(scene, particles))
    with Simulation(scene.model_copy(update={"solver": solver}), backend, quiet=True) as trial:
        trial.is_editable = True  # as in the window
        seconds: list[float] = []
        for _ in range(_LEAD_FRAMES + _MOST_TIMED):
            start = time.perf_counter()
            trial.advance(_FRAME_SECONDS)
            trial.particles(reuse=True)
            seconds.append(time.perf_counter() - start)
            if len(timed := sorted(seconds[_LEAD_FRAMES:])) >= _FEWEST_TIMED and sum(timed) > _ENOUGH_SECONDS:
                break
    # The first frames compile. Of the rest, the quicker are the less disturbed by whatever else is starting.
    return timed[len(timed) // 4] / _FRAME_SECONDS
