"""How many more processes this computer has room for, and how to end one with all that it started."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

_CGROUP = Path("/sys/fs/cgroup")  # a container's limits, which the system's own figures leave out


def _numbers_in(name: str) -> list[int]:
    """Empty if there is no such limit."""
    try:
        return [int(word) for word in (_CGROUP / name).read_text().split()]
    except (OSError, ValueError):
        return []


def room_for(most: int, bytes_each: float) -> int:
    """Up to `most` busy processes, within a container's processor time and half of the free memory."""
    import psutil

    free = psutil.virtual_memory().available
    if (limit := _numbers_in("memory.max")) and (used := _numbers_in("memory.current")):
        free = min(free, limit[0] - used[0])
    if len(quota := _numbers_in("cpu.max")) == 2:
        most = min(most, math.ceil(quota[0] / quota[1]) - 1)  # the caller is busy too
    return max(min(most, int(free / 2 / bytes_each)), 0)


@contextlib.contextmanager
def leaving_no_orphans(pid: int | None) -> Iterator[None]:
    """Round the ending of a process. Those that it had started are killed afterwards."""
    import psutil

    descendants: list[psutil.Process] = []
    with contextlib.suppress(psutil.Error):
        descendants = psutil.Process(pid).children(recursive=True) if pid else []
    try:
        yield
    finally:
        for each in descendants:
            with contextlib.suppress(psutil.Error):
                each.kill()
