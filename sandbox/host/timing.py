"""Times a piece of work as it would run if other programs left it the processor."""

import sys
import time
from collections.abc import Callable


def seconds_alone(work: Callable[[], object], threads: int | None) -> float:
    """`threads` share whatever this one hands out. None stands for a GPU, which only the wall clock can time.

    The wall clock also counts waits for a core. The threads' own clocks do not, but they count any other
    work of this process. So the lesser is the nearer. Windows winds the threads' clocks only every 16 ms.
    """
    clocks = time.perf_counter, time.thread_time, time.process_time
    starts = [clock() for clock in clocks]
    work()
    wall, own, whole = (clock() - start for clock, start in zip(clocks, starts, strict=True))
    return wall if threads is None or sys.platform == "win32" else min(wall, own + (whole - own) / threads)
