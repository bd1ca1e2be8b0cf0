"""What is slow to work out from a mesh: ready-made for the built-in props, and for others kept between runs.

A result is filed under a hash of all that it was made from, so an edited mesh finds none.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from sandbox.host.cache import Arrays as Arrays, digest, entry, keep, read_arrays as read_arrays, recall
from sandbox.host.resources import PRESET_DIR

SHIPPED = PRESET_DIR / "meshes" / "ready"
_recordings: list[dict[str, Arrays]] = []


def ready(kind: str, inputs: Sequence[bytes], make: Callable[[], Arrays], maker: str | None = None) -> Arrays:
    """`maker` is the source file of `make`. If it is given, the result is kept until that changes."""
    name = f"{kind}-{digest(*inputs)}.npz"
    if _recordings:
        _recordings[-1][name] = arrays = make()
        return arrays
    kept = entry("meshes", Path(maker).read_bytes(), name) if maker else None
    for path in filter(None, (SHIPPED / name, kept)):
        if (found := recall(path)) is not None:
            return found
    arrays = make()
    if kept:
        keep(kept, arrays)
    return arrays


@contextlib.contextmanager
def recording() -> Iterator[dict[str, Arrays]]:
    """Meanwhile everything is made afresh, and gathered by its file's name. For scripts/make_ready.py."""
    _recordings.append({})
    try:
        yield _recordings[-1]
    finally:
        _recordings.pop()
