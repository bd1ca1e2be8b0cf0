"""Starts the solver's process. It imports little, so that the process can load while the window does."""

import multiprocessing
import signal
from ctypes import c_int
from multiprocessing.connection import Connection

from sandbox.app import lacks_display


def _serve(connection: Connection, compiled: c_int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the window too, which then closes us
    from sandbox.app.solver.worker import serve

    serve(connection, compiled)


class Child:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")  # a fork would inherit the OpenGL driver's threads
        self.connection, theirs = context.Pipe()
        self.compiled = context.RawValue("i")  # how many kernels it has begun to compile
        self.process = context.Process(
            target=_serve, args=(theirs, self.compiled), name="solver", daemon=True
        )
        self.process.start()
        theirs.close()


_started: list[Child] = []


def start_ahead(particle_files: str | None = None) -> None:
    """For the next `take_child`, if a window will need one. If none comes, it ends with this process."""
    if particle_files is None and not (_started or lacks_display()):
        _started.append(Child())


def take_child() -> Child:
    return _started.pop() if _started else Child()
