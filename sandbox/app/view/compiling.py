"""The threads that compile the window's shaders, and when they may work on guesses."""

import contextlib
import ctypes
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator

import moderngl

from sandbox.app.view.attempts import Attempts
from sandbox.app.view.drawing_cost import drawing_version
from sandbox.backends import cpu_threads
from sandbox.host import cache
from sandbox.render.gl.compiler import Compiler, Rehearsal

SharedContext = Callable[[], contextlib.AbstractContextManager[moderngl.Context]]  # entered on its thread

_MOST_THREADS = 4  # beside the spare one. A picture has few programs that take long.
_NICENESS = 10  # of the spare one; a thread that got no time at all could keep Python's lock from the window
_WINDOWS_THIS_THREAD, _WINDOWS_LOWEST = -2, -2


def _give_way() -> None:
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetThreadPriority(ctypes.c_void_p(_WINDOWS_THIS_THREAD), _WINDOWS_LOWEST)
    elif sys.platform == "linux":  # elsewhere it would be the whole process
        with contextlib.suppress(OSError):  # it is lower already
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), _NICENESS)


class Compiling:
    def __init__(
        self, compiler: Compiler, ctx: moderngl.Context, share: Callable[[], SharedContext | None]
    ) -> None:
        """`share` makes a context that shares its objects with `ctx`, if the driver can."""
        self._compiler = compiler
        self._has_cores_to_spare = cpu_threads() > _MOST_THREADS
        self._threads: dict[threading.Thread, bool] = {}  # whether each is the spare one
        for is_spare in [False] * min(max(cpu_threads() // 2, 1), _MOST_THREADS) + [True]:
            if context := share():
                thread = threading.Thread(target=self._work, args=(context, is_spare), daemon=True)
                self._threads[thread] = is_spare
                thread.start()
        # The driver's own cache keeps what the guesses compile, so they are followed to the end only once.
        self._version = drawing_version(ctx)
        self._mark = cache.entry("shaders", self._version)
        self._is_first_run, self._has_guessed = cache.recall(self._mark) is None, False

    @contextlib.contextmanager
    def starting(self, attempts: Attempts, *picture: object) -> Iterator[None]:
        """Until the first picture, which these things describe, has been drawn.

        If an earlier run drew it, the driver has its shaders cached, and the threads would only delay it.
        """
        mark = cache.entry("shaders", self._version, *picture)
        if cache.recall(mark) is None:
            yield
            cache.keep(mark, [])
        else:
            with attempts.insisting():
                yield

    def guess(self, rehearsals: Iterable[Rehearsal]) -> None:
        if self._is_first_run or self._has_cores_to_spare:
            self._compiler.guess(list(rehearsals))
        self._has_guessed = True

    def go_on(self, is_opening: bool, is_timing: bool) -> None:
        """Call between frames. With no thread to do it, this compiles one program that is waited for."""
        alive = {is_spare for thread, is_spare in self._threads.items() if thread.is_alive()}
        if not self._compiler.is_guessing:
            if self._is_first_run and self._has_guessed:
                self._is_first_run = False
                cache.keep(self._mark, [])
        elif alive != {True, False} or not (is_opening or self._is_first_run):
            self._compiler.guess([])
        self._compiler.allow_guesses(not is_timing)
        if False not in alive:
            self._compiler.step()

    def close(self) -> None:
        """It waits, since a driver may crash if the process ends while it compiles."""
        self._compiler.close()
        for thread in self._threads:
            thread.join()

    def _work(self, context: SharedContext, is_spare: bool) -> None:
        with contextlib.suppress(moderngl.Error), context() as ctx:
            if is_spare:
                _give_way()
            self._compiler.work(ctx, is_spare)
