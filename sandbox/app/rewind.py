"""Where in its history the window is, and the way back into play from there."""

from typing import TYPE_CHECKING

from sandbox.app.history import History, Moment
from sandbox.keyframes import where_they_stand
from sandbox.particles import Particles
from sandbox.scene import Scene

if TYPE_CHECKING:
    from sandbox.app.session import Session

_REWOUND = ("obstacle", "material", "solver", "environment", "effects", "tank")


class Rewind:
    def __init__(self, session: "Session") -> None:
        self._session = session
        self.forget()

    def forget(self) -> None:
        self.history = History()
        self.moment: Moment | None = None  # that is showing; None while live
        self.replay_clock: float | None = None

    @property
    def showing(self) -> Moment | None:
        return self.moment or (self.history.moments[-1] if self.history.moments else None)

    def record(self, particles: Particles, scene: Scene, seconds: float) -> None:
        self.history.add(particles, scene, seconds, keep=self.moment)

    def mark_action(self) -> None:
        if self.showing:
            self.showing.precedes_action = True

    def go_to(self, moment: Moment) -> None:
        """Pause there. Settings change back as they changed in play, and otherwise stay as they now are."""
        session, before = self._session, self.showing
        assert before is not None
        session.paused, self.moment = True, moment
        if moment is not before:
            changed = (key for key in _REWOUND if getattr(moment.scene, key) != getattr(before.scene, key))
            session.scene = session.scene.model_copy(
                update={key: getattr(moment.scene, key) for key in changed}
            )
            session.show(moment.particles)

    def seek(self, clock: float) -> None:
        self.replay_clock = None
        if self.showing:
            self.go_to(self.history.at(clock))

    def step(self, frames: int) -> bool:
        """False if there is no frame that way."""
        if (before := self.showing) is None:
            return False
        self.replay_clock = None
        self.go_to(self.history.beside(before, frames))
        return self.moment is not before

    def undo(self) -> None:
        self.replay_clock = None
        if moment := self.showing and self.history.before_last_action(self.showing):
            self._session.edits.clear()
            self.go_to(moment)
        else:
            self._session.notices.tell("undo", "The timeline holds nothing more to undo")

    def replay(self) -> None:
        """Play the history from here to its end; from its start, if this is the end."""
        if self.showing:
            moments = self.history.moments
            self.go_to(start := moments[0] if self.showing is moments[-1] else self.showing)
            self.replay_clock = start.clock

    def advance_replay(self, seconds: float) -> None:
        assert self.replay_clock is not None
        self.replay_clock += seconds
        self.go_to(self.history.at(self.replay_clock))
        if self.moment is self.history.moments[-1]:
            self.replay_clock = None

    def play_on(self) -> Particles | None:
        """Forget what came after the frame that is showing. Returns it, unless the solver is there."""
        session, moment = self._session, self.moment
        self.moment = self.replay_clock = None
        if moment is None or moment is self.history.moments[-1]:
            return None
        self.history.cut_after(moment)
        obstacles = where_they_stand(session.scene.obstacle, moment.particles)
        session.scene = session.scene.model_copy(update={"obstacle": obstacles})
        return moment.particles
