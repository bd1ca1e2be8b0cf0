"""Chooses the rung of the ladder that holds the frame rate, and changes it seldom."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from sandbox.app.view.ladder import LADDER, Rung
from sandbox.render.look import Look

_WINDOW = 9  # frames whose median is judged, so that a compiled shader or a saved file changes nothing
_SHORT_WINDOW, _VERY_SLOW = 3, 3.0  # so few are evidence enough if each takes this many budgets
_TOLERANCE, _AT_ONCE = 1.1, 1.3  # budgets: between the two, it takes a second window to go down
_HEADROOM = 0.92  # a higher rung must be expected to use no more of the budget than this
_FIRST_WAIT = 2.0  # seconds before climbing again, after going down
_BACK_OFF = 4  # the wait grows this many times whenever a climb has to be undone
_LEAST_RETURN = 0.1  # time saved over pixels given up, both as shares; with less, pixels are not the cost
_NEW_WORK = 1.2  # times as slow as when a step last saved nothing: the cost has another cause now


class _Reading(NamedTuple):
    rung: Rung
    typical: float  # seconds
    doubt: float  # about two standard errors, as a share of that


def _read(rung: Rung, times: list[float]) -> _Reading:
    typical = statistics.median(times)
    spread = statistics.median(abs(time - typical) for time in times)
    return _Reading(rung, typical, 3.7 * spread / max(typical, 1e-9) / math.sqrt(len(times)))


class Governor:
    def __init__(self, budget: float) -> None:
        """`budget` is the seconds that drawing a frame may take. It starts on the lowest rung."""
        self._budget, self.rung = budget, LADDER[-1]
        self.restart(LADDER)

    def restart(self, rungs: Sequence[Rung]) -> None:
        """The work has changed, so what was learnt about it no longer holds. `rungs` run from the top."""
        self._rungs = tuple(rungs)
        self.rung = next((rung for rung in rungs if rung.work <= self.rung.work), rungs[-1])
        self._times: list[float] = []
        self._wait, self._climb_from = _FIRST_WAIT, 0.0
        self._has_climbed = self._was_over = False
        self._last: _Reading | None = None
        self._before_climb: _Reading | None = None
        self._surprises: dict[tuple[Look, Look], float] = {}  # a climb's cost, over what was expected
        self._before_steps: _Reading | None = None  # until going down is seen to have helped, or not
        self._futile_at, self._futile_until, self._futile_wait = 0.0, 0.0, _FIRST_WAIT

    def add(self, now: float, seconds: float) -> None:
        self._times.append(seconds)
        slow = len(self._times) >= _SHORT_WINDOW and min(self._times) > _VERY_SLOW * self._budget
        if len(self._times) < _WINDOW and not slow:
            return
        reading, self._times = _read(self.rung, self._times), []
        typical, last, self._last = reading.typical, self._last, reading
        self._learn_from_climb(reading)
        if self._undo_if_futile(now, reading):
            return
        too_slow = typical > (_TOLERANCE if self._was_over else _AT_ONCE) * self._budget
        self._was_over = not too_slow and typical > _TOLERANCE * self._budget
        if too_slow:
            self._before_steps = self._before_steps or reading
            below = self._rungs.index(self.rung) + (2 if typical > 2 * self._budget else 1)
            self.rung = self._rungs[min(below, len(self._rungs) - 1)]
            self._wait *= _BACK_OFF if self._has_climbed else 1
            self._climb_from, self._has_climbed = now + self._wait, False
        elif now >= self._climb_from:
            # Once it has had to come down, one lucky window is not enough.
            is_wary = self._climb_from > 0 and last is not None and last.rung == reading.rung
            self._climb(last if last and is_wary and last.typical > typical else reading)

    def _expected(self, rung: Rung, reading: _Reading) -> float:
        """Seconds, if all of the cost grew with the work."""
        surprise = self._surprises.get((reading.rung.look, rung.look), 1.0)
        return surprise * max(reading.typical, 1e-9) * rung.work / reading.rung.work

    def _learn_from_climb(self, reading: _Reading) -> None:
        """What one look costs over another depends on the driver and the scene."""
        before, self._before_climb = self._before_climb, None
        if before and before.rung.look != reading.rung.look:
            looks = before.rung.look, reading.rung.look
            self._surprises.pop(looks, None)
            self._surprises[looks] = max(reading.typical / self._expected(reading.rung, before), 1.0)

    def _climb(self, reading: _Reading) -> None:
        """Straight to the highest rung that is expected to fit."""
        above = self._rungs[: self._rungs.index(self.rung)]
        higher = [rung for rung in above if self._expected(rung, reading) <= _HEADROOM * self._budget]
        if higher:
            self.rung, self._before_steps, self._has_climbed = higher[0], None, True
            self._before_climb = reading

    def _undo_if_futile(self, now: float, reading: _Reading) -> bool:
        """True while fewer pixels are known not to help. They are tried again less and less often."""
        if (before := self._before_steps) and reading.rung.scale < before.rung.scale:
            wanted = _LEAST_RETURN * (1 - (reading.rung.scale / before.rung.scale) ** 2)
            surplus = 1 - reading.typical / before.typical - wanted
            if abs(surplus) > math.hypot(before.doubt, reading.doubt):
                self._before_steps = None
                if surplus < 0 and reading.typical < _NEW_WORK * before.typical:
                    self._futile_wait *= _BACK_OFF
                    self._futile_at, self._futile_until = reading.typical, now + self._futile_wait
                    self.rung = before.rung
        if not self._budget < reading.typical < _NEW_WORK * self._futile_at:
            self._futile_until = 0.0
        return now < self._futile_until
