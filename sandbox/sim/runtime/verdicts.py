"""What each backend's trial found, kept between runs for as long as the code and the driver stay the same."""

import contextlib
import functools
import json
import platform
import sys
import time
from dataclasses import asdict, dataclass, field
from importlib import metadata
from pathlib import Path

from sandbox.errors import BackendError, SandboxError
from sandbox.host.atomic import atomic_write
from sandbox.host.child import ChildError, results_of
from sandbox.host.resources import cache_folder
from sandbox.sim.runtime.devices import cpu_threads, gpu_of
from sandbox.sim.runtime.digest import solver_digest

FRONT_TOLERANCE = 0.05  # against the experiment
_FAILURE_SECONDS = 24 * 3600  # the cause may have been another program, so a failure is not held for ever


@dataclass(frozen=True)
class Verdict:
    fault: str | None = None  # follows the backend's name: "crashed"
    front_error: float = 0.0  # of a collapsing column, against Martin and Moyce's experiment
    figures: list[float] = field(default_factory=list)  # of a scene with every kernel in it, in metres
    costs: list[float] = field(default_factory=list)  # see `budget.TRIAL_SIZES`; empty if it was not timed
    when: float = 0.0


_known: dict[str, Verdict] = {}


def verdict_of(backend: str, timed: bool, fresh: bool = False, retry: bool = False) -> Verdict:
    """From the trial in sim/trial.py, which is run if need be; with `retry`, also if it last failed."""
    verdict = None if fresh else _known.get(backend) or _read(backend)
    if verdict is None or (retry if verdict.fault else timed and not verdict.costs):
        verdict = _run_trial(backend, timed)
        with contextlib.suppress(OSError, SandboxError), atomic_write(_file(backend)) as temporary:
            temporary.write_text(json.dumps([identity_of(backend), asdict(verdict)]), encoding="utf-8")
    _known[backend] = verdict
    return verdict


def record_failure(error: BackendError) -> None:
    """It passed its trial, and then failed. This process avoids it, and the next tries it afresh."""
    _known[error.backend] = Verdict(error.why)
    with contextlib.suppress(OSError):
        _file(error.backend).unlink()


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
        why = error.why if isinstance(error, BackendError) else str(error) or "ran out of memory"
        return Verdict(why, when=time.time())
    return found


def _file(backend: str) -> Path:
    return cache_folder() / f"{backend}.json"


def _read(backend: str) -> Verdict | None:
    try:
        identity, values = json.loads(_file(backend).read_text("utf-8"))
        verdict = Verdict(**values)
        expired = verdict.fault and not 0 <= time.time() - verdict.when < _FAILURE_SECONDS
    except (OSError, ValueError, TypeError):
        return None
    return verdict if identity == identity_of(backend) and not expired else None


@functools.cache
def identity_of(backend: str) -> str:
    """It changes with the solver's code, the computer, the device and its driver."""
    return repr(
        (solver_digest(), metadata.version("taichi"), platform.node(), cpu_threads(), gpu_of(backend))
    )
