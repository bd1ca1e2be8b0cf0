"""Where in its history the window is. `Session` does the showing."""

from collections.abc import Callable

from sandbox.app.history import History, Moment
from sandbox.particles import Particles
from sandbox.scene import Scene


class Rewind:
    def __init__(self, on_move: Callable[[Moment, Moment], None]) -> None:
        """`on_move` is told the moment that was showing, and the one that should be."""
        self._on_move = on_move
        self.forget()

    def forget(self) -> None:
        self.history = History()
        self.moment: Moment | None = None  # that is showing; None while live

    @property
    def showing(self) -> Moment | None:
        return self.moment or (self.history.moments[-1] if self.history.moments else None)

    @property
    def is_at_end(self) -> bool:
        return self.moment is None or self.moment is self.history.moments[-1]

    def record(self, particles: Particles, scene: Scene, seconds: float) -> None:
        self.history.add(particles, scene, seconds, keep=self.moment)

    def mark_action(self) -> None:
        if self.showing:
            self.showing.precedes_action = True

    def go_to(self, moment: Moment) -> None:
        before, self.moment = self.showing, moment
        assert before is not None
        self._on_move(before, moment)

    def seek(self, clock: float) -> None:
        if self.showing:
            self.go_to(self.history.at(clock))

    def step(self, frames: int) -> bool:
        """False if there is no frame that way."""
        if (before := self.showing) is None:
            return False
        self.go_to(self.history.beside(before, frames))
        return self.moment is not before

    def play_on(self) -> Particles | None:
        """Forget what came after the frame that is showing. Returns it, unless the solver is there."""
        earlier, self.moment = None if self.is_at_end else self.moment, None
        if earlier:
            self.history.cut_after(earlier)
        return earlier.particles if earlier else None
