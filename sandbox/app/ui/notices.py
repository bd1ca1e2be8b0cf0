"""Messages shown over the picture."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from sandbox.errors import SandboxError

_NEWS_SECONDS = 4.0


@dataclass(frozen=True)
class Notice:
    text: str
    is_error: bool
    until: float | None
    buttons: tuple[tuple[str, Callable[[], None]], ...] = ()

    @property
    def is_standing(self) -> bool:
        return self.until is None and not self.is_error


def printable(text: str) -> str:
    """A file's name may hold bytes that are not text, which ImGui and GLFW refuse."""
    return text.encode(errors="replace").decode().replace("\0", "?")


class Notices:
    """One notice per topic. News fades; any other stays until it is dismissed or its topic succeeds."""

    def __init__(self) -> None:
        self._by_topic: dict[str, Notice] = {}

    def tell(self, topic: str, text: str) -> None:
        self._by_topic[topic] = Notice(printable(text), False, time.perf_counter() + _NEWS_SECONDS)

    def stand(self, topic: str, text: str, *buttons: tuple[str, Callable[[], None]]) -> None:
        """It stays in a corner until it is dismissed. Each button is a label and what it does."""
        self._by_topic[topic] = Notice(printable(text), False, None, buttons)

    def fail(self, topic: str, error: Exception) -> None:
        self._by_topic[topic] = Notice(printable(str(error).strip()), True, None)

    def dismiss(self, topic: str) -> None:
        self._by_topic.pop(topic, None)

    @contextmanager
    def reporting(self, topic: str) -> Iterator[None]:
        """A failure in the block becomes the topic's notice, in place of any that it had."""
        self.dismiss(topic)
        try:
            yield
        except (SandboxError, OSError) as error:
            self.fail(topic, error)

    def current(self) -> dict[str, Notice]:
        now = time.perf_counter()
        return {topic: n for topic, n in self._by_topic.items() if n.until is None or n.until > now}
