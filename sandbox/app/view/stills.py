"""Measures a paused view's panes against the reference, as `compare` does, in short pieces of work."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sandbox import metrics
from sandbox.app.view.comparison import error_map_in_strips
from sandbox.modes import Mode
from sandbox.particles import FloatArray
from sandbox.render.pipeline import Pipeline
from sandbox.render.renderer import TRACED_SAMPLES

REFERENCE = Mode("traced")


class Errors:
    """Of one subject. A mode is scored by one sample, as it plays live, against the refined reference."""

    def __init__(self) -> None:
        self.means: dict[Mode, float | None] = {}  # None: there is no liquid in view
        self.nan_counts: dict[Mode, int] = {}
        self.maps: dict[Mode, FloatArray] = {}
        self._waiting: dict[Mode, tuple[metrics.Picture, NDArray[np.bool_]]] = {}

    def take_sample(self, pipeline: Pipeline, mode: Mode) -> None:
        if not mode.is_buffer_view and mode != REFERENCE and mode not in self.means:
            pane = pipeline.draw(mode)
            self._waiting[mode] = (
                pipeline.read_picture(pane),
                metrics.nan_pixels(pipeline.read_radiance(pane)),
            )

    def measure(self, pipeline: Pipeline) -> Iterator[Mode | None]:
        """Yields after each piece of work: the mode, if that finished one."""
        if not self._waiting:
            return
        for samples in range(2, TRACED_SAMPLES + 1):
            pane = pipeline.draw(REFERENCE, samples)
            yield None
        reference, coverage = (
            pipeline.read_picture(pane),
            metrics.scored_coverage(pipeline.read_radiance(pane)),
        )
        for mode, (picture, is_nan) in list(self._waiting.items()):
            errors = yield from error_map_in_strips(picture, reference)
            self.maps[mode] = errors = metrics.with_nan_counted(errors, is_nan)
            self.means[mode], self.nan_counts[mode] = metrics.mean_error(errors, coverage), int(is_nan.sum())
            del self._waiting[mode]
            yield mode
