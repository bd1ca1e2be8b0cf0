"""A bar along the top of the window, until the liquid first moves."""

import math
from collections.abc import Callable

from sandbox.app.ui import theme
from sandbox.app.ui.display import Display
from sandbox.app.ui.theme import em

_STEP = 5  # kernels and shaders between redraws
_SCALE = 45  # of those. How many there will be is not known ahead: 80, or twice that with a GPU


class Progress:
    def __init__(self, display: Display, compiled: Callable[[], int]) -> None:
        self._display, self._compiled = display, compiled
        self._is_starting = True

    def finish_frame(self, is_starting: bool) -> None:
        """Call before the frame is shown."""
        self._is_starting &= is_starting
        if self._is_starting:
            share = 1 - math.exp(-(1 + self._compiled()) / _SCALE)
            width = self._display.framebuffer_size[0]
            self._fill(width, theme.PANEL)
            self._fill(max(round(share * width), 1), theme.ACCENT)

    @property
    def steps(self) -> int:
        """It changes whenever the bar should be drawn again."""
        return self._compiled() // _STEP if self._is_starting else 0

    def _fill(self, width: int, color: theme.Color) -> None:
        screen, height = self._display.ctx.screen, math.ceil(em(0.4) * self._display.pixel_ratio)
        screen.scissor = area = (0, self._display.framebuffer_size[1] - height, width, height)
        screen.use()
        screen.clear(*color, viewport=area)
