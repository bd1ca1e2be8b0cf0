"""Drawing that is put off, and not waited for, if it needs a shader that is not compiled yet."""

import contextlib
import time
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

from sandbox.render.gl.compiler import Compiler, Rehearsal, Request
from sandbox.render.gl.first_draw import NotCompiledError


@dataclass
class _PutOff:
    topic: str
    what: object
    request: Request | None  # with none, it is tried again when another is done


class Attempts:
    """Each is named by a topic, and by what of that topic is to be drawn. With no compiler, all succeed."""

    def __init__(self, compiler: Compiler | None, tidy: Callable[[], None]) -> None:
        """`tidy` is called after drawing has been left unfinished."""
        self._compiler, self._tidy = compiler, tidy
        self._put_off: list[_PutOff] = []
        self._is_insisting = False
        self._since = 0.0  # the start of a wait, which may go on from one request to the next

    def is_waiting(self, topic: str | None = None) -> bool:
        return any(each.request and topic in (None, each.topic) for each in self._put_off)

    @property
    def seconds_waited(self) -> float:
        return time.perf_counter() - self._since if self.is_waiting() else 0.0

    def run(
        self, topic: str, what: object, draw: Callable[[], object], rehearse: Callable[[], Rehearsal] | None
    ) -> bool:
        """Whether it was drawn. If not, and if it can be rehearsed, what it lacks is now being compiled."""
        if self._compiler is None or self._is_insisting:
            with self._compiler.noting() if self._compiler else contextlib.nullcontext():
                draw()
            return True
        if any((e.topic, e.what) == (topic, what) and (e.request or not rehearse) for e in self._put_off):
            return False
        try:
            with self._compiler.guarding():
                draw()
        except NotCompiledError as stopped:
            self._tidy()
            self.wait_for(topic, what, self._compiler.ask(stopped, rehearse()) if rehearse else None)
            return False
        return True

    def wait_for(self, topic: str, what: object, request: Request | None) -> None:
        self._since = self._since or time.perf_counter()
        self._put_off.append(_PutOff(topic, what, request))

    def give_up(self, topic: str, but: Collection[object] = ()) -> None:
        for each in [each for each in self._put_off if each.topic == topic and each.what not in but]:
            self._put_off.remove(each)
            if self._compiler and each.request:
                self._compiler.cancel(each.request)

    def collect(self) -> bool:
        """Call often. True if something may now be tried again."""
        if not self.is_waiting():
            self._since = 0.0
        if has_news := any(each.request and each.request.is_done for each in self._put_off):
            self._put_off = [each for each in self._put_off if each.request and not each.request.is_done]
        return has_news

    @contextlib.contextmanager
    def insisting(self) -> Iterator[None]:
        """In the block, drawing compiles whatever it lacks."""
        was_insisting, self._is_insisting = self._is_insisting, True
        try:
            yield
        finally:
            self._is_insisting = was_insisting
