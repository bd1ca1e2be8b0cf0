"""Lets the solver's process give way to the window's."""

import contextlib
import os
import sys

import psutil

from sandbox.backends import cpu_threads

_NICENESS = 5
_FEW_CORES = 4  # with more, the solver's threads leave a window that draws on a GPU all the time it needs


def solver_crowds_window(backend: str, draws_in_software: bool) -> bool:
    """Otherwise giving way could only cost: Windows may keep such a process on a processor's slow cores."""
    return backend == "cpu" and (draws_in_software or cpu_threads() <= _FEW_CORES)


def give_way() -> None:
    """For the whole of this process, and for good. One that is already lower stays as it is."""
    if sys.platform == "win32":
        psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
    else:
        # Linux keeps a priority for each thread.
        for each in [each.id for each in psutil.Process().threads()] if sys.platform == "linux" else [0]:
            with contextlib.suppress(OSError):  # it has ended, or the system forbids it
                os.setpriority(os.PRIO_PROCESS, each, max(os.getpriority(os.PRIO_PROCESS, each), _NICENESS))
