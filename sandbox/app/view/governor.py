"""Chooses the render scale that holds the frame rate, and changes it seldom."""

import math
import statistics
from typing import NamedTuple

_STEP = 0.88  # between neighbouring scales: 23% fewer pixels, and too small a change to catch the eye
_WINDOW = 9  # frames whose median is judged, so that a compiled shader or a saved file changes nothing
_SHORT_WINDOW, _VERY_SLOW = 3, 3.0  # so few are evidence enough if each takes this many budgets
_TOLERANCE, _AT_ONCE = 1.1, 1.3  # budgets: between the two, it takes a second window to go coarser
_HEADROOM = 0.92  # the finer scale must be expected to use no more of the budget than this
_FIRST_WAIT = 2.0  # seconds before going finer
_BACK_OFF = 4  # the wait grows this many times whenever going finer has to be undone
_LEAST_RETURN = 0.1  # time saved over pixels given up, both as shares; with less, pixels are not the cost
_NEW_WORK = 1.2  # times as slow as when a step last saved nothing: the cost has another cause now


class _Reading(NamedTuple):
    scale: float
    typical: float  # seconds
    doubt: float  # about two standard errors, as a share of that


def _read(scale: float, times: list[float]) -> _Reading:
    typical = statistics.median(times)
    spread = statistics.median(abs(time - typical) for time in times)
    return _Reading(scale, typical, 3.7 * spread / max(typical, 1e-9) / math.sqrt(len(times)))


class Governor:
    def __init__(self, budget: float, scale: float) -> None:
        """`budget` is the seconds that drawing a frame may take."""
        self._budget, self.scale = budget, scale
        self.restart(scale)

    def restart(self, coarsest: float) -> None:
        """The work has changed, so what was learnt about it no longer holds."""
        self._coarsest = min(coarsest, 1.0)
        self._change(1.0)
        self._times: list[float] = []
        self._wait, self._finer_from = _FIRST_WAIT, 0.0
        self._went_finer = self._was_over = False
        self._before_steps: _Reading | None = None  # until going coarser is seen to have helped, or not
        self._futile_at, self._futile_until, self._futile_wait = 0.0, 0.0, _FIRST_WAIT

    def add(self, now: float, seconds: float) -> None:
        self._times.append(seconds)
        slow = len(self._times) >= _SHORT_WINDOW and min(self._times) > _VERY_SLOW * self._budget
        if len(self._times) < _WINDOW and not slow:
            return
        reading, self._times = _read(self.scale, self._times), []
        typical = reading.typical
        if self._undo_if_futile(now, reading):
            return
        too_slow = typical > (_TOLERANCE if self._was_over else _AT_ONCE) * self._budget
        self._was_over = not too_slow and typical > _TOLERANCE * self._budget
        if too_slow:
            self._before_steps = self._before_steps or reading
            self._change(_STEP**2 if typical > 2 * self._budget else _STEP)
            self._wait *= _BACK_OFF if self._went_finer else 1
            self._finer_from, self._went_finer = now + self._wait, False
        elif typical / _STEP**2 < _HEADROOM * self._budget and self.scale < 1 and now >= self._finer_from:
            self._change(1 / _STEP)
            self._before_steps = None
            self._finer_from, self._went_finer = now + _FIRST_WAIT, True

    def _undo_if_futile(self, now: float, reading: _Reading) -> bool:
        """True while going coarser is known not to help. It is tried again less and less often."""
        if (before := self._before_steps) and reading.scale < before.scale:
            wanted = _LEAST_RETURN * (1 - (reading.scale / before.scale) ** 2)
            surplus = 1 - reading.typical / before.typical - wanted
            if abs(surplus) > math.hypot(before.doubt, reading.doubt):
                self._before_steps = None
                if surplus < 0 and reading.typical < _NEW_WORK * before.typical:
                    self._futile_wait *= _BACK_OFF
                    self._futile_at, self._futile_until = reading.typical, now + self._futile_wait
                    self.scale = before.scale
        if not self._budget < reading.typical < _NEW_WORK * self._futile_at:
            self._futile_until = 0.0
        return now < self._futile_until

    def _change(self, factor: float) -> None:
        """A scale within half a step of either end goes all the way."""
        scale, slack = self.scale * factor, _STEP**0.5
        self.scale = 1.0 if scale > slack else self._coarsest if scale * slack < self._coarsest else scale
