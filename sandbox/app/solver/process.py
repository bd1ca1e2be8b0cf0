"""The window's end of the solver's process. One request is under way at a time."""

import contextlib
import time
from multiprocessing.shared_memory import SharedMemory

import numpy as np

from sandbox.app.outbox import Outbox
from sandbox.app.solver.child import take_child
from sandbox.app.solver.messages import (
    AboutToTime,
    Open,
    Report,
    Step,
    Trying,
    WhatDrawingCosts,
)
from sandbox.backends import Drawing, watchdog
from sandbox.errors import BackendError, SandboxError
from sandbox.host.processes import leaving_no_orphans
from sandbox.particles import Particles, floats_in_frame, frame_arrays

_EXIT_SECONDS = 15.0  # to finish a step, or compiling one kernel, and save the kernel cache


class SolverProcess:
    def __init__(self) -> None:
        child = take_child()
        self._connection, self._compiled, self._process = child.connection, child.compiled, child.process
        self._outbox = Outbox(child.connection)
        self.request: Open | Step | None = None  # the one that awaits its last reply
        self.sent_at = 0.0
        self.stopped = False
        self._backend = "cpu"
        self._block: SharedMemory | None = None

    @property
    def kernels_compiled(self) -> int:
        return int(self._compiled.value)

    def send(self, message: Open | Step | Drawing | AboutToTime) -> None:
        if isinstance(message, Open | Step):
            self.request, self.sent_at = message, time.perf_counter()
        self._outbox.send(message)  # if the process has died, `receive` reports it

    def wait(self, seconds: float) -> bool:
        """Whether there is something to receive."""
        try:
            return self.request is not None and self._connection.poll(seconds)
        except OSError:  # Windows's way to say that the other end has gone
            return True

    def receive(self) -> Report | Trying | WhatDrawingCosts | AboutToTime | SandboxError:
        try:
            reply = self._connection.recv()
        except (EOFError, OSError):
            self.stopped = True
            self._process.join(_EXIT_SECONDS)
            why = watchdog.how_it_ended(self._process.exitcode, time.perf_counter() - self.sent_at)
            on_cpu = self._backend == "cpu"
            reply = (
                SandboxError(f"the solver's process {why}") if on_cpu else BackendError(self._backend, why)
            )
        if isinstance(reply, Trying):
            self._backend = reply.backend
        elif isinstance(reply, SandboxError) or (isinstance(reply, Report) and not reply.preview):
            self.request = None
        return reply

    def particles(self, report: Report) -> Particles:
        """A copy, so that the next step can run while this frame is drawn, and the timeline can keep it."""
        if self._block is None or self._block.name != report.block:
            self._detach()
            self._block = SharedMemory(report.block)
        floats = np.ndarray(floats_in_frame(report.shapes), np.float32, self._block.buf).copy()
        frame = Particles([], **report.fields)
        vars(frame).update(frame_arrays(floats, report.shapes), bounds=report.bounds)
        frame.ripple_area = report.fields["ripple_area"]  # which a frame made without ripples drops
        return frame

    def close(self) -> None:
        block = self._block
        self._detach()
        self._outbox.close()
        with leaving_no_orphans(self._process.pid if self._process.is_alive() else None):
            if isinstance(self.request, Open):  # compiling can take a minute
                self._process.terminate()
            self._process.join(_EXIT_SECONDS)
            self._process.kill()
            self._process.join()
        if block:
            with contextlib.suppress(FileNotFoundError):  # its maker removed it, unless killed
                block.unlink()

    def _detach(self) -> None:
        if self._block:
            self._block.close()
        self._block = None
