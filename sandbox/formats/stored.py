"""An array that is still in its file. Its shape is known, and only the part that is asked for is read."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from sandbox.formats.cloud import Array, truncated
from sandbox.host.reading import check_size

Block = tuple[slice, ...]  # for the first axes; the others are whole


class Stored(NamedTuple):
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fetch: Callable[[Block], Array]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_numeric(self) -> bool:
        return self.dtype.kind in "fiub"

    def read(self, *block: slice) -> Array:
        """The block is measured first, since a small file may declare a vast array."""
        lengths = [len(range(length)[part]) for length, part in zip(self.shape, block, strict=False)]
        check_size(math.prod([*lengths, *self.shape[len(block) :]]) * self.dtype.itemsize)
        return np.asarray(self.fetch(block))


def computed(shape: tuple[int, ...], dtype: np.dtype[Any], whole: Callable[[], Array]) -> Stored:
    """One that can only be had whole, as a compressed one."""

    def fetch(block: Block) -> Array:
        check_size(math.prod(shape) * dtype.itemsize)
        return whole().reshape(shape)[block]

    return Stored(shape, dtype, fetch)


def raw(
    path: Path, start: int, shape: tuple[int, ...], dtype: np.dtype[Any], order: Literal["C", "F"] = "C"
) -> Stored:
    """One whose bytes lie in a file just as they would in memory."""

    def fetch(block: Block) -> Array:
        if start + math.prod(shape) * dtype.itemsize > path.stat().st_size:
            raise truncated("its array")
        at, mapped = start, shape
        if block and order == "C":  # a whole run may not fit in the address space that a cluster allows
            first, end, step = block[0].indices(shape[0])
            at += first * math.prod(shape[1:]) * dtype.itemsize
            mapped, block = (max(end - first, 0), *shape[1:]), (slice(None, None, step), *block[1:])
        if not math.prod(mapped):
            return np.empty(mapped, dtype)[block]
        return np.array(np.memmap(path, dtype, "r", at, mapped, order)[block])

    return Stored(shape, dtype, fetch)
