"""Lets a helper's process give way to the window's."""

import contextlib
import os
import sys

import psutil

A_LITTLE, MUCH, WHOLLY = 5, 10, 19  # as `nice` counts


def give_way(how_far: int) -> None:
    """For the whole of this process, and for good. One that is already lower stays as it is."""
    if sys.platform == "win32":
        lower = psutil.IDLE_PRIORITY_CLASS if how_far == WHOLLY else psutil.BELOW_NORMAL_PRIORITY_CLASS
        psutil.Process().nice(lower)
    else:
        # Linux keeps a priority for each thread.
        for each in [each.id for each in psutil.Process().threads()] if sys.platform == "linux" else [0]:
            with contextlib.suppress(OSError):  # it has ended, or the system forbids it
                os.setpriority(os.PRIO_PROCESS, each, max(os.getpriority(os.PRIO_PROCESS, each), how_far))
