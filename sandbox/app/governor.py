"""Chooses the render scale that holds the frame rate, and changes it seldom."""

import statistics

_STEP = 0.88  # between neighbouring scales: 23% fewer pixels, and too small a change to catch the eye
_WINDOW = 9  # frames whose median is judged, so that a compiled shader or a saved file changes nothing
_SLOW_WINDOW_SECONDS = 0.6  # three very slow frames are evidence enough
_TOLERANCE = 1.1
_HEADROOM = 0.9  # the finer scale must be expected to use no more of the budget than this
_FIRST_WAIT = 2.0  # seconds before going finer; it grows each time that has to be undone


class Governor:
    def __init__(self, budget: float, start: float, coarsest: float) -> None:
        """`budget` is the seconds that drawing a frame may take."""
        self._budget = budget
        self._scales = [1.0]
        while self._scales[-1] * _STEP >= coarsest:
            self._scales.append(self._scales[-1] * _STEP)
        self._level = min(range(len(self._scales)), key=lambda level: abs(self._scales[level] - start))
        self.restart()

    @property
    def scale(self) -> float:
        return self._scales[self._level]

    def restart(self) -> None:
        """The work has changed, so what was learnt about it no longer holds."""
        self._times: list[float] = []
        self._wait, self._finer_from = _FIRST_WAIT, 0.0
        self._went_finer = False

    def add(self, now: float, seconds: float) -> None:
        self._times.append(seconds)
        slow = len(self._times) >= 3 and sum(self._times) > _SLOW_WINDOW_SECONDS
        if len(self._times) < _WINDOW and not slow:
            return
        typical, self._times = statistics.median(self._times), []
        if typical > _TOLERANCE * self._budget and self._level < len(self._scales) - 1:
            self._level = min(self._level + (2 if typical > 2 * self._budget else 1), len(self._scales) - 1)
            self._wait *= 4 if self._went_finer else 1
            self._finer_from, self._went_finer = now + self._wait, False
        elif typical / _STEP**2 < _HEADROOM * self._budget and self._level and now >= self._finer_from:
            self._level -= 1
            self._finer_from, self._went_finer = now + _FIRST_WAIT, True
