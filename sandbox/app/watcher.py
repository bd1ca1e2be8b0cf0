"""Notices when files have been edited."""

import contextlib
import os
from collections.abc import Callable, Iterable
from pathlib import Path

Stamps = dict[Path | str, tuple[int, int]]


def files_under(folder: Path) -> list[str]:
    """As text, since the window looks between frames, and making `Path`s is slow."""
    return [os.path.join(parent, name) for parent, _, names in os.walk(folder) for name in names]


class Watcher:
    def __init__(self, paths: Callable[[], Iterable[Path | str]]) -> None:
        self._paths = paths
        self._reported = self._last = self._stamps()

    def changed(self) -> bool:
        """True once per edit, when two looks in a row agree: an editor may empty a file before filling it."""
        stamps = self._stamps()
        settled, self._last = stamps == self._last, stamps
        if not settled or stamps == self._reported:
            return False
        self._reported = stamps
        return True

    def _stamps(self) -> Stamps:
        stamps = {}
        for path in self._paths():
            with contextlib.suppress(OSError):
                status = os.stat(path)
                stamps[path] = (status.st_mtime_ns, status.st_size)
        return stamps
