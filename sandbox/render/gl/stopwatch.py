"""Times a frame's drawing and its stages, without counting a wait for the display."""

import contextlib
import time
from collections.abc import Callable, Iterator

import moderngl

Charge = Callable[[float], None]  # takes the milliseconds of a lap


class Laps:
    """Times stages by waiting for the GPU after each, which is exact and at once, but slows the frame."""

    def __init__(self, ctx: moderngl.Context) -> None:
        self._ctx = ctx
        self._charge: Charge | None = None
        self._start = 0.0

    def lap(self, charge: Charge | None) -> None:
        """End the last lap. If there is a `charge`, begin another."""
        self._ctx.finish()
        now = time.perf_counter()
        if self._charge:
            self._charge(1000 * (now - self._start))
        self._charge, self._start = charge, now

    def settle(self) -> None:
        """Charge any laps that have not been. Call it some frames later."""


class QueriedLaps(Laps):
    """Has the GPU time them, and asks only when it has long since finished."""

    def __init__(self, ctx: moderngl.Context) -> None:
        super().__init__(ctx)
        self._spare: list[moderngl.Query] = []  # moderngl cannot free one
        self._used: list[tuple[moderngl.Query, Charge]] = []

    def lap(self, charge: Charge | None) -> None:
        if self._charge:
            self._used[-1][0].__exit__()
        if charge:
            self._used.append((self._spare.pop() if self._spare else self._ctx.query(time=True), charge))
            self._used[-1][0].__enter__()
        self._charge = charge

    def settle(self) -> None:
        for query, charge in self._used:
            charge(query.elapsed / 1e6)
            self._spare.append(query)
        self._used = []


class Stopwatch:
    """Asks the GPU, whose answer is read a frame late so that asking never stalls it.

    Wall time would not do: with vsync, many drivers wait for the refresh inside whichever call comes next.
    """

    laps: type[Laps] = QueriedLaps  # for a live view's stages; a frame cannot be timed both ways at once

    def __init__(self, ctx: moderngl.Context) -> None:
        self.seconds = 0.0  # of the latest frame that has been read
        self._ctx = ctx
        self._queries = [ctx.query(time=True) for _ in range(2)]
        self._has_earlier = False

    @contextlib.contextmanager
    def timing(self) -> Iterator[None]:
        start, (now, earlier) = time.perf_counter(), self._queries
        with now:
            yield
        wall = time.perf_counter() - start
        if self._has_earlier:
            self.seconds = earlier.elapsed / 1e9 or wall  # some drivers' timers always read zero
        self._queries, self._has_earlier = [earlier, now], True
