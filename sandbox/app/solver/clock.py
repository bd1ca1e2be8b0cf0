"""How much time each frame simulates, and how well that keeps up."""

from collections import deque

LONGEST_STEP = 1 / 15  # below this frame rate the clock slows down instead
SHORTEST_STEP = 1 / 120  # where nothing waits for the screen, more frames would only burn power
_AVERAGED_SECONDS = 1.5


class FrameClock:
    """Follows real time, or with `fixed_step`, gives every frame that much and never runs ahead."""

    def __init__(self) -> None:
        self.fixed_step: float | None = None
        self._last: float | None = None

    def seconds_until_due(self, now: float) -> float:
        if self._last is None:
            return 0.0
        return max(self._last + (self.fixed_step or SHORTEST_STEP) - now, 0.0)

    def tick(self, now: float) -> float:
        """The seconds that the next frame should simulate."""
        elapsed = SHORTEST_STEP if self._last is None else now - self._last
        if self.fixed_step and self._last is not None and elapsed < 2 * self.fixed_step:
            now = self._last + self.fixed_step  # so that waking late does not add up
        self._last = now
        return self.fixed_step or min(elapsed, LONGEST_STEP)

    def stop(self) -> None:
        self._last = None


class RateMeter:
    """Frames and simulated seconds per real second, lately."""

    def __init__(self) -> None:
        self._frames: deque[tuple[float, float]] = deque()

    def add(self, now: float, simulated: float) -> None:
        self._frames.append((now, simulated))
        while len(self._frames) > 2 and self._frames[0][0] < now - _AVERAGED_SECONDS:
            self._frames.popleft()

    def clear(self) -> None:
        self._frames.clear()

    @property
    def fps(self) -> float:
        return self._per_second(len(self._frames) - 1)

    @property
    def real_time_factor(self) -> float:
        return self._per_second(sum(simulated for _, simulated in list(self._frames)[1:]))

    def _per_second(self, amount: float) -> float:
        span = self._frames[-1][0] - self._frames[0][0] if self._frames else 0.0
        return amount / span if span > 0 else 0.0
