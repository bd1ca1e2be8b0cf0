"""A software rasteriser's timer queries leave out most of its work, which is done in the calling thread."""

import contextlib
import time
from collections.abc import Iterator

from sandbox.render.gl.stopwatch import Laps, Stopwatch


class WallClock(Stopwatch):
    laps = Laps

    @contextlib.contextmanager
    def timing(self) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self._ctx.finish()
        self.seconds = time.perf_counter() - start
