"""A GPU backend is used only after it has passed a trial of every kernel in a child process.

`auto` then takes the quickest, the CPU included.
"""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

from sandbox.backends.budget import TRIAL_SIZES, Costs, Drawing, cost_at, simulated_in_time
from sandbox.backends.devices import GPUS, cpu_threads, gpus
from sandbox.backends.verdicts import (
    Verdict,
    kept_cpu_costs,
    known_verdict,
    loads_quickly,
    record_failure,
    verdict_of,
)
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


class _UntriedError(Exception):
    """The choice depends on a trial that has not been run."""


def _without_a_trial(backend: str, timed: bool) -> Verdict:
    if (verdict := known_verdict(backend, timed)) is None:
        raise _UntriedError
    return verdict


def _choose_automatically(
    particles: float | None, drawing: Drawing | None, verdict_of: Callable[[str, bool], Verdict]
) -> Choice:
    def slowness(name: str) -> float:
        costs = working[name]
        return -simulated_in_time(name, costs, drawing) if particles is None else cost_at(costs, particles)

    present = [name for name, gpu in gpus().items() if gpu.is_hardware]
    if not present:
        return Choice("cpu")
    notes: list[str] = []
    working: dict[str, Costs] = {}
    for name in present:
        if not (fault := (verdict := verdict_of(name, True)).fault):
            kept = kept_cpu_costs()
            fault = verdict.fault_beside(cpu := verdict_of("cpu", not kept))
        if fault:
            notes.append(f"Passed over {name}: it {fault}")
            continue
        working[name] = verdict.costs
        if costs := cpu.costs or kept:
            working["cpu"] = costs
        break  # the others would most likely be the same GPU
    best = min(working, key=slowness, default="cpu")
    if best == "cpu":
        notes += [f"Passed over {name}: the CPU is quicker at this size" for name in working if name != "cpu"]
    return Choice(best, tuple(notes))


def choose(name: str, particles: float | None = TRIAL_SIZES[1], drawing: Drawing | None = None) -> Choice:
    """`auto` takes the quickest for this many; given None, what keeps up with the most beside the drawing."""
    if name not in BACKENDS:
        raise InputError(f"backend: unknown backend '{name}'; {suggest(name, BACKENDS)}")
    if name == "auto":
        return _choose_automatically(particles, drawing, verdict_of)
    if name != "cpu":
        if not gpus(name):
            raise UnavailableError(
                f"backend '{name}' is not available: it needs {_NEEDS[name]}; use --backend auto or cpu"
            )
        if fault := verdict_of(name, timed=False, retry=True).fault:
            raise BackendError(name, fault)
    return Choice(name)


def choose_at_once(particles: float | None, drawing: Drawing | None, loaded: str | None) -> Choice | None:
    """As `auto` would. None if that means a wait: for a trial, or for a slow GPU that is not `loaded`."""
    try:
        choice = _choose_automatically(particles, drawing, _without_a_trial)
    except _UntriedError:
        return None
    return choice if choice.backend in ("cpu", loaded) or loads_quickly(choice.backend) else None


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
