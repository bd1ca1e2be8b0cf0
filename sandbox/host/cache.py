"""Keeps what is slow to find out between runs, as arrays in a file named after all that they depend on.

Nothing here can fail: a file that is missing, damaged or too old is not found, and one that cannot be written
is done without. A file gets its name only once it is whole, so processes may share the folder.
"""

import contextlib
import functools
import hashlib
import io
import math
import os
import time
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sandbox.host.atomic import OutputError, atomic_write
from sandbox.host.resources import cache_folder

Arrays = Sequence[NDArray[Any]]
_MOST_BYTES = 500_000_000  # of each kind
_COUNT_OFFSET = -12  # from a zip file's end, of two bytes that count its members


def digest(*parts: object) -> str:
    """Each part is bytes, or something that its `repr` tells apart from others."""
    whole = hashlib.sha256()
    for part in parts:
        whole.update(hashlib.sha256(part if isinstance(part, bytes) else repr(part).encode()).digest())
    return whole.hexdigest()[:20]


@functools.cache
def version_of(folder: Path, *patterns: str) -> str:
    """A digest of these files of the program, as they were when this process first asked."""
    paths = sorted(path for pattern in patterns for path in folder.glob(pattern) if path.is_file())
    return digest(*(path.read_bytes() for path in paths))


def entry(kind: str, *key: object) -> Path:
    return cache_folder() / kind / f"{digest(*key)}.npz"


def recall(path: Path, seconds: float = math.inf) -> Arrays | None:
    """What was kept there, if that was no longer ago than this."""
    with contextlib.suppress(Exception):  # damage raises many kinds, in zipfile, zlib and NumPy
        if abs(time.time() - path.stat().st_mtime) < seconds:  # the clock may have been put back
            return read_arrays(path)
    return None


def keep(path: Path, arrays: Iterable[ArrayLike], compressed: bool = False) -> None:
    """The oldest files in its folder make room."""
    with contextlib.suppress(OSError, OutputError):
        with atomic_write(path) as temporary, temporary.open("wb") as file:
            (np.savez_compressed if compressed else np.savez)(file, *arrays)
        room = _MOST_BYTES
        for kept in sorted(path.parent.glob("*.npz"), key=lambda each: -each.stat().st_mtime):
            if (room := room - kept.stat().st_size) < 0:
                kept.unlink()


def read_arrays(path: Path) -> Arrays:
    """`np.load` alone misses damage to the list of members, or to an array's shape."""
    with path.open("rb") as file, zipfile.ZipFile(file) as stored:
        file.seek(_COUNT_OFFSET, os.SEEK_END)
        if int.from_bytes(file.read(2), "little") != len(stored.namelist()):
            raise zipfile.BadZipFile("members are missing")
        return [np.load(io.BytesIO(stored.read(name))) for name in stored.namelist()]
