"""Ends a process whose GPU driver has hung, so that its parent can carry on. Only child processes enable it.

A hung call holds the GIL, so no Python thread could do this; `faulthandler`'s timer needs none.
"""

import contextlib
import faulthandler
import os
import signal
from collections.abc import Callable, Iterator
from typing import ClassVar

HANG_SECONDS = 90.0  # for one substep, or for compiling one kernel
_TIMED_OUT = 1  # the exit status that faulthandler gives


class _State:
    sink: int | None = None  # for the traceback, which nobody needs
    is_armed = False
    listeners: ClassVar[list[Callable[[], None]]] = []


def enable_watchdog(*on_compiling: Callable[[], None]) -> None:
    """Each listener is called before each kernel is compiled, to tell the parent."""
    _State.sink, _State.listeners[:] = os.open(os.devnull, os.O_WRONLY), on_compiling


def note_compiling() -> None:
    for listener in _State.listeners:
        listener()
    note_progress()


def note_progress() -> None:
    if _State.is_armed and _State.sink is not None:
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True, file=_State.sink)


@contextlib.contextmanager
def watching() -> Iterator[None]:
    if _State.sink is None or _State.is_armed:
        yield
        return
    _State.is_armed = True
    note_progress()
    try:
        yield
    finally:
        _State.is_armed = False
        faulthandler.cancel_dump_traceback_later()


def how_it_ended(status: int | None, seconds_at_work: float) -> str:
    """Why a child process stopped without a word, from its exit status."""
    if status == _TIMED_OUT and seconds_at_work >= HANG_SECONDS:
        return f"hung for {HANG_SECONDS:g} seconds"
    if status is not None and -status == getattr(signal, "SIGKILL", None):
        return "was killed, perhaps for want of memory"
    if status is not None and -status in list(signal.Signals):
        return f"crashed ({signal.Signals(-status).name})"
    return f"crashed (exit status {status})"
