"""Refines a paused view's panes and measures them as `compare` does, in short pieces of work."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sandbox import metrics
from sandbox.app.view.comparison import error_map_in_strips
from sandbox.app.view.pictures import Pictures
from sandbox.app.view.shot import Shot
from sandbox.app.view.timer import Timer
from sandbox.modes import Mode
from sandbox.particles import FloatArray
from sandbox.render.look import Look
from sandbox.render.pipeline import Pipeline
from sandbox.render.renderer import TRACED_SAMPLES

REFERENCE = Mode("traced")
_FIRST_SHOWN_SAMPLE = 3  # fewer have rougher edges than one sample smoothed afterwards


class Errors:
    """Of one subject. A mode is scored by one sample, as it plays live, against the refined reference."""

    def __init__(self) -> None:
        self.means: dict[Mode, float | None] = {}  # None: there is no liquid in view
        self.nan_counts: dict[Mode, int] = {}
        self.maps: dict[Mode, FloatArray] = {}
        self.own_shares: dict[Mode, float] = {}  # of the liquid, that each drew with no fallback
        self._waiting: dict[Mode, tuple[metrics.Picture, NDArray[np.bool_]]] = {}

    def take_sample(self, pipeline: Pipeline, mode: Mode) -> None:
        self.own_shares[mode] = pipeline.own_share(mode)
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
        reference = pipeline.read_picture(pane)
        coverage = metrics.scored_coverage(pipeline.read_radiance(pane))
        for mode, (picture, is_nan) in list(self._waiting.items()):
            errors = yield from error_map_in_strips(picture, reference)
            self.maps[mode] = errors = metrics.with_nan_counted(errors, is_nan)
            self.means[mode], self.nan_counts[mode] = metrics.mean_error(errors, coverage), int(is_nan.sum())
            del self._waiting[mode]
            yield mode


def show_in_full(shot: Shot, pipeline: Pipeline, pictures: Pictures) -> Iterator[bool]:
    """This and the next two yield after each piece of work: True if there is more to show."""
    pipeline.set_look(Look.FULL)
    pipeline.set_view(shot.camera, shot.size)
    pipeline.begin_frame()
    for mode in shot.modes:
        pane = pipeline.draw(mode)
        pipeline.tone_mapped(pane, bloom=True)  # should that be put off, the last picture is still whole
        pictures.present((mode, False), pipeline, pane)
        yield True


def refine(
    shot: Shot, pipeline: Pipeline, pictures: Pictures, timer: Timer, errors: Errors
) -> Iterator[bool]:
    """Cost, and then smooth edges."""
    timer.laps.settle()
    pipeline.invalidate()
    for mode in shot.modes:
        pipeline.begin_frame(profile=True)
        timer.costs[mode] = pipeline.draw(mode).stage_costs
        pipeline.begin_frame()
        errors.take_sample(pipeline, mode)
        yield True
    timer.costs_are_live = False
    for samples in range(2, TRACED_SAMPLES + 1):
        for mode in shot.modes:
            pane = pipeline.draw(mode, samples)
            if samples >= _FIRST_SHOWN_SAMPLE:
                pictures.present((mode, False), pipeline, pane)
            yield samples >= _FIRST_SHOWN_SAMPLE


def score(shot: Shot, pipeline: Pipeline, pictures: Pictures, errors: Errors) -> Iterator[bool]:
    for measured in errors.measure(pipeline):
        if measured in shot.heat_modes:
            pictures.write((measured, True), metrics.heat_map(errors.maps[measured]))
        yield measured is not None
