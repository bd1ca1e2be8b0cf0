"""Times a frame's drawing, without counting a wait for the display."""

import contextlib
import time
from collections.abc import Iterator

import moderngl


class Stopwatch:
    """Asks the GPU, whose answer is read a frame late so that asking never stalls it.

    Wall time would not do: with vsync, many drivers wait for the refresh inside whichever call comes next.
    """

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
