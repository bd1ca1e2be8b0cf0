"""Chooses the render scale that holds the frame rate, and changes it seldom."""

import statistics

_STEP = 0.88  # between neighbouring scales: 23% fewer pixels, and too small a change to catch the eye
_WINDOW = 9  # frames whose median is judged, so that a compiled shader or a saved file changes nothing
_SHORT_WINDOW, _VERY_SLOW = 3, 3.0  # so few are evidence enough if each takes this many budgets
_TOLERANCE, _AT_ONCE = 1.1, 1.3  # budgets: between the two, it takes a second window to go coarser
_HEADROOM = 0.92  # the finer scale must be expected to use no more of the budget than this
_FIRST_WAIT = 2.0  # seconds before going finer
_BACK_OFF = 4  # the wait grows this many times whenever going finer has to be undone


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

    def add(self, now: float, seconds: float) -> None:
        self._times.append(seconds)
        slow = len(self._times) >= _SHORT_WINDOW and min(self._times) > _VERY_SLOW * self._budget
        if len(self._times) < _WINDOW and not slow:
            return
        typical, self._times = statistics.median(self._times), []
        too_slow = typical > (_TOLERANCE if self._was_over else _AT_ONCE) * self._budget
        self._was_over = not too_slow and typical > _TOLERANCE * self._budget
        if too_slow:
            self._change(_STEP**2 if typical > 2 * self._budget else _STEP)
            self._wait *= _BACK_OFF if self._went_finer else 1
            self._finer_from, self._went_finer = now + self._wait, False
        elif typical / _STEP**2 < _HEADROOM * self._budget and self.scale < 1 and now >= self._finer_from:
            self._change(1 / _STEP)
            self._finer_from, self._went_finer = now + _FIRST_WAIT, True

    def _change(self, factor: float) -> None:
        """A scale within half a step of either end goes all the way."""
        scale, slack = self.scale * factor, _STEP**0.5
        self.scale = 1.0 if scale > slack else self._coarsest if scale * slack < self._coarsest else scale
