"""How many particles a computer can afford, from what simulating and drawing were measured to cost."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sandbox.backends.devices import cpu_threads, gpu_of
from sandbox.backends.verdicts import identity_of, verdict_of
from sandbox.host import cache

# Particles in each timing. Timings stop after the first that is too slow, and the rest is extrapolated.
TRIAL_SIZES = (12_000, 100_000, 500_000, 2_000_000)
# The share of real time that the trial's lively frames may take: with the processor to itself, on a GPU that
# also draws, and on cores that also draw. Ordinary play costs about three quarters as much.
_SHARE, _GPU_SHARE, _CROWDED_SHARE = 0.7, 0.3, 0.5
_FEW_CORES = 4
_ENOUGH = 15_000  # particles, for a tank's liquid to move like water
_KEPT_SECONDS = 7 * 24 * 3600  # the computer may have been busy, so a timing is not held for ever
_NOISE = 1.25  # a new timing that is within this factor of the last changes nothing

Costs = Sequence[float]  # for each trial size; the solver's in seconds a simulated second


class Drawing(NamedTuple):
    """What the window measured of its own OpenGL."""

    renderer: str
    is_software: bool
    loads: Costs  # for each trial size, the work on the particles over what it may take
    spare: float = 1.0  # the load that there is still time for, if the picture is drawn sharply


def cost_at(costs: Costs, particles: float) -> float:
    """Below the timings, a launch's own cost rules; beyond them, cost grows with the particles."""
    sizes = TRIAL_SIZES[: len(costs)]
    within = math.exp(np.interp(math.log(max(particles, 1)), np.log(sizes), np.log(costs)))
    return within * max(particles / sizes[-1], 1)


def _most_within(costs: Costs, limit: float) -> float:
    if costs[0] > limit:
        return TRIAL_SIZES[0] * limit / costs[0]
    rising = np.log(np.maximum.accumulate(costs))
    return math.exp(np.interp(math.log(limit), rising, np.log(TRIAL_SIZES[: len(costs)])))


def _solver_share(backend: str, drawing: Drawing | None) -> float:
    """With no word from the window, a CPU of few cores is taken to be drawing too."""
    if backend == "cpu":
        is_crowded = cpu_threads() <= _FEW_CORES if drawing is None else drawing.is_software
        return _CROWDED_SHARE if is_crowded else _SHARE
    return _GPU_SHARE if drawing and (gpu := gpu_of(backend)) and gpu.draws(drawing.renderer) else _SHARE


def simulated_in_time(backend: str, costs: Costs, drawing: Drawing | None) -> float:
    return _most_within(costs, _solver_share(backend, drawing))


def _drawn_in_time(drawing: Drawing | None) -> float:
    """Sharpness comes first: once there are enough particles, more get only the time that it leaves."""
    if not (drawing and drawing.loads):
        return math.inf
    enough = min(_most_within(drawing.loads, 1.0), _ENOUGH)
    return max(_most_within(drawing.loads, drawing.spare), enough)


def _is_as_before(timings: Costs, before: Costs) -> bool:
    return len(timings) == len(before) and all(
        new <= _NOISE * old and old <= _NOISE * new for new, old in zip(timings, before, strict=True)
    )


def affordable(
    backend: str, drawing: Drawing | None, measure: Callable[[str, float], Costs] | None = None
) -> tuple[float, float] | None:
    """The particles that can be simulated in time, and drawn in time. None if unknown without `measure`.

    A GPU's trial may have timed it. Otherwise `measure` is given the backend, and the cost at which to stop.
    """
    enough = _solver_share(backend, drawing)
    entry = cache.entry("timings", identity_of(backend), enough)
    costs = () if backend == "cpu" else verdict_of(backend, timed=False).costs
    if not costs and (found := cache.recall(entry, _KEPT_SECONDS)):
        costs = found[0].tolist()
    if not costs:
        if measure is None:
            return None
        costs = measure(backend, enough)
        if (lapsed := cache.recall(entry)) and _is_as_before(costs, lapsed[0].tolist()):
            costs = lapsed[0].tolist()
        cache.keep(entry, [costs])
    return simulated_in_time(backend, costs, drawing), _drawn_in_time(drawing)


def last_drawing(version: str | None = None, seconds: float = _KEPT_SECONDS) -> Drawing | None:
    """With this `version` of the driver and the shaders, or else with whichever; and no older than this."""
    if found := cache.recall(cache.entry("timings", identity_of("cpu")), seconds):
        its_version, *values = (each.tolist() for each in found)
        if version in (None, its_version):
            return Drawing(*values)
    return None


def remembered_drawing(version: str, measure: Callable[[], Drawing]) -> Drawing:
    if last := last_drawing(version):
        return last
    drawing, lapsed = measure(), last_drawing(version, math.inf)
    if lapsed and _is_as_before([drawing.spare, *drawing.loads], [lapsed.spare, *lapsed.loads]):
        drawing = lapsed
    if drawing.loads:
        cache.keep(cache.entry("timings", identity_of("cpu")), [version, *drawing])
    return drawing
