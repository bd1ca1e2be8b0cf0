"""The frames that can be rewound to, within a budget of memory."""

import bisect
from dataclasses import dataclass

import numpy as np

from sandbox.particles import Particles
from sandbox.scene import Scene

BUDGET = 512 * 2**20  # bytes
SHORTEST, LONGEST = 10.0, 30.0  # seconds, as they were shown
_FINEST = 1 / 30  # seconds between frames; a faster display's are thinned to about this


@dataclass(eq=False)
class Moment:
    particles: Particles
    scene: Scene
    clock: float  # seconds of play since the history began
    precedes_action: bool = False  # undoing stops here

    def __post_init__(self) -> None:
        self.size = sum(each.nbytes for each in vars(self.particles).values() if isinstance(each, np.ndarray))


class History:
    """Frames are kept exactly. Where the shortest span would not fit, they are kept further apart."""

    def __init__(self, budget: int = BUDGET) -> None:
        self.budget = budget
        self.moments: list[Moment] = []
        self.size = 0

    def add(self, particles: Particles, scene: Scene, seconds: float, keep: Moment | None = None) -> None:
        """A frame that came this long after the last. `keep` is one that must stay."""
        moments = self.moments
        moments.append(new := Moment(particles, scene, moments[-1].clock + seconds if moments else 0.0))
        self.size += new.size
        if len(moments) > 2 and new.clock - moments[-3].clock <= _FINEST and not self._is_needed(-2, keep):
            self._drop(-2)
        while len(moments) > 2:
            is_over, age = self.size > self.budget, new.clock - moments[1].clock
            if age >= (SHORTEST if is_over else LONGEST) and moments[0] is not keep:
                self._drop(0)
            elif is_over:
                self._drop(
                    min(range(1, len(moments) - 1), key=lambda i: (self._is_needed(i, keep), self._gap(i)))
                )
            else:
                break

    def cut_after(self, moment: Moment) -> None:
        while self.moments[-1] is not moment:
            self._drop(-1)

    def at(self, clock: float) -> Moment:
        """The last frame that had been shown by then."""
        after = bisect.bisect_right(self.moments, clock + 1e-6, key=lambda moment: moment.clock)
        return self.moments[max(after - 1, 0)]

    def beside(self, moment: Moment, frames: int) -> Moment:
        return self.moments[min(max(self.moments.index(moment) + frames, 0), len(self.moments) - 1)]

    def before_last_action(self, moment: Moment) -> Moment | None:
        earlier = self.moments[: self.moments.index(moment)]
        return next((each for each in reversed(earlier) if each.precedes_action), None)

    def _is_needed(self, index: int, keep: Moment | None) -> int:
        return 2 * (self.moments[index] is keep) + self.moments[index].precedes_action

    def _gap(self, index: int) -> float:
        return self.moments[index + 1].clock - self.moments[index - 1].clock

    def _drop(self, index: int) -> None:
        self.size -= self.moments.pop(index).size
