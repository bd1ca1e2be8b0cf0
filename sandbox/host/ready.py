"""What is slow to work out from a mesh: ready-made for the built-in props, and for others kept between runs.

A result is filed under a hash of all that it was made from, so an edited mesh finds none.
"""

import contextlib
import hashlib
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sandbox.errors import SandboxError
from sandbox.host.atomic import atomic_write
from sandbox.host.resources import PRESET_DIR, cache_folder

Arrays = Sequence[NDArray[Any]]
SHIPPED = PRESET_DIR / "meshes" / "ready"
_MOST_BYTES = 500_000_000  # in one folder of the user's cache
_recordings: list[dict[str, Arrays]] = []


def ready(kind: str, inputs: Sequence[bytes], make: Callable[[], Arrays], maker: str | None = None) -> Arrays:
    """`maker` is the source file of `make`. If it is given, the result is kept until that changes."""
    name = f"{kind}-{_digest(inputs)}.npz"
    if _recordings:
        _recordings[-1][name] = arrays = make()
        return arrays
    kept = cache_folder() / "meshes" / f"{_digest([Path(maker).read_bytes()])}-{name}" if maker else None
    for path in filter(None, (SHIPPED / name, kept)):
        if (found := recall(path)) is not None:
            return found
    arrays = make()
    if kept:
        keep(kept, arrays)
    return arrays


def recall(path: Path) -> Arrays | None:
    """None if the file is missing or damaged."""
    with contextlib.suppress(OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error):
        return read_arrays(path)
    return None


def keep(path: Path, arrays: Arrays, compressed: bool = False) -> None:
    """If it can be written. The oldest files in its folder make room."""
    with contextlib.suppress(OSError, SandboxError):
        with atomic_write(path) as temporary, temporary.open("wb") as file:
            (np.savez_compressed if compressed else np.savez)(file, *arrays)
        room = _MOST_BYTES
        for kept in sorted(path.parent.glob("*.npz"), key=lambda each: -each.stat().st_mtime):
            if (room := room - kept.stat().st_size) < 0:
                kept.unlink()


def read_arrays(path: Path) -> Arrays:
    with path.open("rb") as file, np.load(file) as stored:
        return list(stored.values())


@contextlib.contextmanager
def recording() -> Iterator[dict[str, Arrays]]:
    """Meanwhile everything is made afresh, and gathered by its file's name. For scripts/make_ready.py."""
    _recordings.append({})
    try:
        yield _recordings[-1]
    finally:
        _recordings.pop()


def _digest(inputs: Sequence[bytes]) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(each).digest() for each in inputs)).hexdigest()[:20]
