"""A GPU backend is used only after it has passed a trial of every kernel in a child process.

`auto` then takes the quickest, the CPU included.
"""

import functools
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from sandbox.backends.budget import TRIAL_SIZES, Costs, Drawing, cost_at, simulated_in_time
from sandbox.backends.devices import GPUS, cpu_threads, gpus
from sandbox.backends.verdicts import record_failure, verdict_of
from sandbox.errors import BackendError, InputError, UnavailableError, suggest

BACKENDS = ("auto", *GPUS, "cpu")
_NEEDS = {
    "cuda": "an NVIDIA GPU and its driver",
    "metal": "a Mac",
    "vulkan": "a Vulkan driver (Debian and Ubuntu: mesa-vulkan-drivers, or the GPU maker's)",
}


class Choice(NamedTuple):
    backend: str
    notes: tuple[str, ...] = ()  # why each GPU was passed over


def _choose_automatically(slowness: Callable[[str, Costs], float]) -> Choice:
    present = [name for name, gpu in gpus().items() if gpu.is_hardware]
    if not present:
        return Choice("cpu")
    notes, working = [], {}
    with ThreadPoolExecutor(1) as beside:  # the trials are mostly compiling, on one core each
        cpu_trial = beside.submit(verdict_of, "cpu", timed=True)
        for name in present:
            verdict = verdict_of(name, timed=True)
            if fault := verdict.fault_beside(cpu_trial.result()):
                notes.append(f"Passed over {name}: it {fault}")
            else:
                working[name] = verdict.costs
                break  # the others would most likely be the same GPU
    if costs := cpu_trial.result().costs:
        working["cpu"] = costs
    best = min(working, key=lambda name: slowness(name, working[name]), default="cpu")
    if best == "cpu":
        notes += [f"Passed over {name}: the CPU is quicker at this size" for name in working if name != "cpu"]
    return Choice(best, tuple(notes))


def choose(name: str, particles: float | None = TRIAL_SIZES[1], drawing: Drawing | None = None) -> Choice:
    """`auto` takes the quickest for this many; given None, what keeps up with the most beside the drawing."""
    if name not in BACKENDS:
        raise InputError(f"backend: unknown backend '{name}'; {suggest(name, BACKENDS)}")
    if name == "auto" and particles is not None:
        return _choose_automatically(lambda _, costs: cost_at(costs, particles))
    if name == "auto":
        return _choose_automatically(lambda backend, costs: -simulated_in_time(backend, costs, drawing))
    if name != "cpu":
        if not gpus(name):
            raise UnavailableError(
                f"backend '{name}' is not available: it needs {_NEEDS[name]}; use --backend auto or cpu"
            )
        if fault := verdict_of(name, timed=False, retry=True).fault:
            raise BackendError(name, fault)
    return Choice(name)


def attempts(name: str, particles: float, say: Callable[[str], None]) -> Iterator[str]:
    """The backend to use; and after each `give_up`, the next. Says once why each GPU is passed over."""
    say_once = functools.cache(say)
    while True:
        backend, notes = choose(name, particles)
        for note in notes:
            say_once(note)
        yield backend


def give_up(error: BackendError, wanted: str) -> None:
    """Only `auto` may go on to another backend."""
    record_failure(error)
    if wanted != "auto":
        raise error


def describe_backends() -> dict[str, str]:
    """A line about each backend: its device, or what is missing."""
    lines = {name: f"not available: it needs {_NEEDS[name]}" for name in GPUS}
    for name, gpu in gpus().items():
        note = "" if gpu.is_hardware else " (software, slower than cpu: auto passes over it)"
        lines[name] = f"available: {gpu.name}{note}"
    return lines | {"cpu": f"available: {cpu_threads()} threads"}
