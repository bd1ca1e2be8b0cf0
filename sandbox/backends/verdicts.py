"""What each backend's trial found, kept between runs for as long as the code and the driver stay the same."""

import contextlib
import functools
import platform
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sandbox.backends.child import ChildError, results_of
from sandbox.backends.devices import cpu_threads, gpu_of, gpus
from sandbox.errors import BackendError
from sandbox.host import cache
from sandbox.host.resources import PACKAGE_DIR

FRONT_TOLERANCE = 0.05  # against the experiment
_CPU_TOLERANCE = 0.01  # metres, in the trial's 0.8 m tank; rounding alone gives about a hundredth of this
_FAILURE_SECONDS = 24 * 3600  # the cause may have been another program, so a failure is not held for ever
_QUICK_SECONDS = 5.0  # to load kernels. The CPU takes half as long, which is not worth a move in mid-play.
# The solver, its trial, and the modules from which kernels take constants.
_CODE = ("*.py", "sim/**/*.py", "backends/*.py", "geometry/*.py", "host/limits.py")


class Verdict(NamedTuple):
    fault: str = ""  # follows the backend's name: "crashed"
    front_error: float = 0.0  # of a collapsing column, against Martin and Moyce's experiment
    figures: Sequence[float] = ()  # of a scene with every kernel in it, in metres
    costs: Sequence[float] = ()  # see `budget.TRIAL_SIZES`; empty if it was not timed

    def distance_from(self, other: "Verdict") -> float:
        return float(np.abs(np.subtract(self.figures, other.figures)).max())

    def fault_beside(self, cpu: "Verdict") -> str:
        if not (self.fault or cpu.fault) and (apart := self.distance_from(cpu)) > _CPU_TOLERANCE:
            return f"gave wrong numbers (its liquid ended {100 * apart:.1f} cm from the CPU's)"
        return self.fault


_known: dict[str, Verdict] = {}


def verdict_of(backend: str, timed: bool, fresh: bool = False, retry: bool = False) -> Verdict:
    """From the trial in sim/trial.py, which is run if need be; with `retry`, also if it last failed."""
    verdict = None if fresh else known_verdict(backend, timed)
    if verdict is None or (retry and verdict.fault):
        cache.keep(_entry(backend), verdict := _run_trial(backend, timed))
    _known[backend] = verdict
    return verdict


def known_verdict(backend: str, timed: bool) -> Verdict | None:
    """None if it would take a trial."""
    verdict = _known.get(backend) or _recall(backend)
    return verdict if verdict and (verdict.fault or verdict.costs or not timed) else None


def keep_cpu_costs(costs: Sequence[float]) -> None:
    """As measured while the window rested. A trial that ran beside the playing liquid would find worse."""
    cache.keep(_entry("cpu", "costs"), [costs])


def kept_cpu_costs() -> Sequence[float]:
    found = cache.recall(_entry("cpu", "costs"))
    return found[0].tolist() if found else ()


def keep_loading_time(backend: str, seconds: float) -> None:
    """Of the window's kernels, in a process that had none."""
    cache.keep(_entry(backend, "loading"), [seconds])


def loads_quickly(backend: str) -> bool:
    found = cache.recall(_entry(backend, "loading"))
    return bool(found and found[0] <= _QUICK_SECONDS)


def fresh_findings() -> Iterator[tuple[str, str, float | None, float, str]]:
    """Tries every backend again. Each row has a backend, a check, its figure, the limit, and any fault."""
    for name in ("cpu", *gpus()):
        verdict = verdict_of(name, timed=False, fresh=True)
        error = None if verdict.fault else verdict.front_error
        yield name, "Martin and Moyce's dam break, mean error", error, FRONT_TOLERANCE, verdict.fault
        if name != "cpu" and not (verdict.fault or (cpu := _known["cpu"]).fault):
            yield name, "the CPU, with every kernel, metres", verdict.distance_from(cpu), _CPU_TOLERANCE, ""


def record_failure(error: BackendError) -> None:
    """It passed its trial, and then failed. This process avoids it, and the next tries it afresh."""
    _known[error.backend] = Verdict(error.why)
    with contextlib.suppress(OSError):
        _entry(error.backend).unlink()


def trust(backend: str) -> None:
    """For a child process, whose parent is watching."""
    _known[backend] = Verdict()


def _run_trial(backend: str, timed: bool) -> Verdict:
    if backend != "cpu" and sys.stderr and sys.stderr.isatty():
        print(
            f"Trying the {backend} backend, which compiles its kernels and may take a minute", file=sys.stderr
        )
    try:
        (found,) = results_of("sandbox.sim.trial:run", backend, timed)
    except (BackendError, ChildError, MemoryError) as error:
        return Verdict(error.why if isinstance(error, BackendError) else str(error) or "ran out of memory")
    return found


def _entry(backend: str, *figure: str) -> Path:
    return cache.entry("trials", identity_of(backend), *figure)


def _recall(backend: str) -> Verdict | None:
    if not (found := cache.recall(_entry(backend))):
        return None
    verdict = Verdict(*(each.tolist() for each in found))
    return None if verdict.fault and not cache.recall(_entry(backend), _FAILURE_SECONDS) else verdict


@functools.cache
def identity_of(backend: str) -> tuple[object, ...]:
    """It changes with the solver's code, the computer, the device and its driver."""
    from importlib import metadata

    code = cache.version_of(PACKAGE_DIR, *_CODE), metadata.version("taichi")
    return backend, code, platform.node(), cpu_threads(), gpu_of(backend)
