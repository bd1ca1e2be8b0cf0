"""Runs a job in a child process, where a driver that crashes or hangs harms nobody.

`multiprocessing` would import the caller's script again, which a library must not ask for.
"""

import contextlib
import os
import pickle
import pkgutil
import signal
import subprocess
import sys
import time
from collections.abc import Generator, Iterator
from typing import Any

from sandbox.backends.watchdog import enable_watchdog, how_it_ended, note_compiling
from sandbox.errors import SandboxError
from sandbox.host.processes import leaving_no_orphans
from sandbox.host.resources import PACKAGE_DIR

_EXIT_SECONDS = 15.0  # to save the kernel cache
_RESULT, _COMPILING, _END = range(3)  # kinds of message
_START = f"import sys; sys.path.insert(0, sys.argv[1]); from {__name__} import serve; serve()"


class ChildError(SandboxError):
    """The child gave no answer. The message says why, with no subject: "crashed (SIGSEGV)"."""


def results_of(job: str, *args: Any) -> Generator[Any, None, None]:
    """What the generator "module:function" yields there. Its SandboxErrors are raised here."""
    with running(job, *args) as results:
        yield from results


@contextlib.contextmanager
def running(job: str, *args: Any) -> Iterator[Iterator[Any]]:
    """As `results_of`, but the child starts at once, and lives no longer than the block."""
    command = [sys.executable, "-P", "-c", _START, str(PACKAGE_DIR.parent)]
    pipe = subprocess.PIPE
    # A failing driver's own output would bury the one line that explains it.
    noise = None if os.environ.get("LIQUID_SANDBOX_VERBOSE") else subprocess.DEVNULL
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=noise) as child:
        assert child.stdin
        try:
            with contextlib.suppress(OSError), child.stdin:  # if it has died already, reading will say so
                pickle.dump((job, args), child.stdin)
            yield _answers(child, time.monotonic())
        finally:
            if child.poll() is None:
                with leaving_no_orphans(child.pid):
                    child.kill()


def _answers(child: "subprocess.Popen[bytes]", started: float) -> Iterator[Any]:
    assert child.stdout
    while True:
        try:
            kind, message = pickle.load(child.stdout)
        except (EOFError, pickle.UnpicklingError):
            raise ChildError(how_it_ended(child.wait(), time.monotonic() - started)) from None
        if kind == _END:
            break
        if kind == _COMPILING:
            note_compiling()
        else:
            yield message
    with contextlib.suppress(subprocess.TimeoutExpired):
        child.wait(_EXIT_SECONDS)
    if message is not None:
        raise message


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the parent too, which then ends this
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Taichi and drivers print

    def send(kind: int, message: object = None) -> None:
        pickle.dump((kind, message), answers)
        answers.flush()

    enable_watchdog(lambda: send(_COMPILING))
    job, args = pickle.load(sys.stdin.buffer)
    failure: BaseException | None = None
    try:
        for result in pkgutil.resolve_name(job)(*args):
            send(_RESULT, result)
    except (SandboxError, MemoryError) as error:
        failure = error
    except Exception as error:
        failure = ChildError(f"raised an error ({type(error).__name__}: {error})")
    send(_END, failure)
