"""Lets a frame be written while the next is being made."""

import contextlib
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, Self

# Kernels hold Python's lock, and the writer needs it back after each of its many system calls.
_SWITCH_SECONDS = 1e-4


class Behind:
    """A context manager that runs jobs in order on a thread, never more than one behind the caller.

    A job's error is raised by the next call, or as the block ends. Even Ctrl-C lets the last job finish.
    """

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)
        self._job: Future[None] | None = None
        self.count = 0  # of the jobs that went well
        self._usual_switch = sys.getswitchinterval()

    def run(self, work: Callable[..., object], *arguments: Any) -> None:
        """The arguments must not change until the next call has returned."""

        def job() -> None:
            work(*arguments)
            self.count += 1

        self.wait()
        self._job = self._thread.submit(job)

    def wait(self) -> None:
        if self._job:
            self._job.result()

    def __enter__(self) -> Self:
        sys.setswitchinterval(_SWITCH_SECONDS)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        while self._job and not self._job.done():
            with contextlib.suppress(KeyboardInterrupt):
                wait([self._job])
        self._thread.shutdown()
        sys.setswitchinterval(self._usual_switch)
        if kind is None:
            self.wait()
