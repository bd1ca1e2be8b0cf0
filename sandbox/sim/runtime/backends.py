"""Which backend the solver runs on. Imports no Taichi.

A GPU backend is used only after it has passed a trial of every kernel in a child process. `auto` then takes
the quickest, the CPU included.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from sandbox.errors import BackendError, InputError, UnavailableError, suggest
from sandbox.sim.runtime.budget import TRIAL_SIZES, Costs, cost_at
from sandbox.sim.runtime.devices import cpu_threads, gpu_of
from sandbox.sim.runtime.verdicts import Verdict, record_failure, verdict_of

BACKENDS = ("auto", "cuda", "metal", "vulkan", "cpu")
GPUS = ("cuda", "metal", "vulkan")
CPU_TOLERANCE = 0.01  # metres, in the trial's 0.8 m tank; rounding alone gives about a hundredth of this

_NEEDS = {
    "cuda": "an NVIDIA GPU and its driver",
    "metal": "a Mac",
    "vulkan": "a Vulkan driver (Debian and Ubuntu: mesa-vulkan-drivers, or the GPU maker's)",
}


class Choice(NamedTuple):
    backend: str
    notes: tuple[str, ...] = ()  # why each GPU was passed over
    costs: Costs = ()  # if it was timed


def distance_between(verdict: Verdict, other: Verdict) -> float:
    return float(np.abs(np.subtract(verdict.figures, other.figures)).max())


def _fault_of(verdict: Verdict, cpu: Verdict) -> str | None:
    if not (verdict.fault or cpu.fault) and (apart := distance_between(verdict, cpu)) > CPU_TOLERANCE:
        return f"gave wrong numbers (its liquid ended {100 * apart:.1f} cm from the CPU's)"
    return verdict.fault


def _choose_automatically(slowness: Callable[[str, Costs], float]) -> Choice:
    present = [name for name in GPUS if (gpu := gpu_of(name)) and gpu.is_hardware]
    if not present:
        return Choice("cpu")
    notes, working = [], {}
    with ThreadPoolExecutor(1) as beside:  # the trials are mostly compiling, on one core each
        cpu_trial = beside.submit(verdict_of, "cpu", timed=True)
        for name in present:
            verdict = verdict_of(name, timed=True)
            if fault := _fault_of(verdict, cpu_trial.result()):
                notes.append(f"Passed over {name}: it {fault}")
            else:
                working[name] = verdict.costs
                break  # the others would most likely be the same GPU
    if costs := cpu_trial.result().costs:
        working["cpu"] = costs
    best = min(working, key=lambda name: slowness(name, working[name]), default="cpu")
    if best == "cpu":
        notes += [f"Passed over {name}: the CPU is quicker at this size" for name in working if name != "cpu"]
    return Choice(best, tuple(notes), working.get(best, ()))


def choose(
    name: str, particles: float = TRIAL_SIZES[1], slowness: Callable[[str, Costs], float] | None = None
) -> Choice:
    """`auto` takes the least `slowness`: by default, the time to simulate this many particles."""
    if name not in BACKENDS:
        raise InputError(f"backend: unknown backend '{name}'; {suggest(name, BACKENDS)}")
    if name == "auto":
        return _choose_automatically(slowness or (lambda _, costs: cost_at(costs, particles)))
    if name == "cpu":
        return Choice(name)
    if gpu_of(name) is None:
        raise UnavailableError(
            f"backend '{name}' is not available: it needs {_NEEDS[name]}; use --backend auto or cpu"
        )
    verdict = verdict_of(name, timed=False, retry=True)
    if verdict.fault:
        raise BackendError(name, verdict.fault)
    return Choice(name, costs=verdict.costs)


def attempts(name: str, particles: float, say: Callable[[str], None]) -> Iterator[str]:
    """The backend to use; and after each `give_up`, the next. Says once why each GPU is passed over."""
    said: set[str] = set()
    while True:
        choice = choose(name, particles)
        for note in choice.notes:
            if note not in said:
                say(note)
        said.update(choice.notes)
        yield choice.backend


def give_up(error: BackendError, wanted: str) -> None:
    """Only `auto` may go on to another backend."""
    record_failure(error)
    if wanted != "auto":
        raise error


def choose_backend(name: str) -> str:
    return choose(name).backend


def describe_backends() -> dict[str, str]:
    """A line about each backend: its device, or what is missing."""
    lines = {}
    for name in GPUS:
        if (gpu := gpu_of(name)) is None:
            lines[name] = f"not available: it needs {_NEEDS[name]}"
        else:
            note = "" if gpu.is_hardware else " (software, slower than cpu: auto passes over it)"
            lines[name] = f"available: {gpu.name}{note}"
    return lines | {"cpu": f"available: {cpu_threads()} threads"}
