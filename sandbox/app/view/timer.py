"""Times the frames: each as a whole, for the governor, and now and then stage by stage, for the labels."""

import time
from collections.abc import Callable

from sandbox.modes import Mode
from sandbox.render.draft.pipeline import DraftPipeline
from sandbox.render.gl.stopwatch import Laps
from sandbox.render.pipeline import Pipeline

Costs = dict[Mode, dict[str, float]]  # milliseconds per stage
_PROFILE_INTERVAL = 1.0
_FRAMES_BETWEEN_PROFILES = 20  # at least, or a slow view would spend much of its time on them
_FRAMES_UNTIL_READ = 3  # after a profiled one, by when the GPU has long finished it


class Timer:
    def __init__(self, pipeline: Pipeline, drafts: DraftPipeline) -> None:
        self.costs: Costs = {}
        self.costs_are_live = False  # and so the reference's is that of half the size
        self.frames_alike = 0  # drawn with the present shaders and sizes
        self._pipeline, self._drafts = pipeline, drafts
        self._stopwatch = pipeline.rasteriser.stopwatch(pipeline.device.ctx)
        self.laps = self._stopwatch.laps(pipeline.device.ctx)
        self._profile_due, self._since_profile = 0.0, 0

    def time(self, draw: Callable[[Laps | bool], Costs], is_live: bool) -> float | None:
        """Draws a frame, and returns the seconds that such frames take, if this one can tell."""
        programs = len(self._pipeline.device.programs)
        if self._should_profile():
            costs = draw(self.laps)
        else:
            with self._stopwatch.timing():
                costs = draw(False)
        if len(self._pipeline.device.programs) > programs:  # it timed the compiler
            self.frames_alike = 1
        elif self._since_profile == _FRAMES_UNTIL_READ:
            self.costs, self.costs_are_live = costs, is_live
        # The reading may be the last frame's, so that one must have been like this, and not profiled either.
        return self._stopwatch.seconds if self.frames_alike > 3 and self._since_profile > 1 else None

    def _should_profile(self) -> bool:
        """The first frame compiles and allocates. The second redoes everything, to time what is cached."""
        now = time.perf_counter()
        self.frames_alike += 1
        self._since_profile += 1
        is_due = now > self._profile_due and self._since_profile > _FRAMES_BETWEEN_PROFILES
        if self.frames_alike == 2 or self._since_profile == _FRAMES_UNTIL_READ:
            self.laps.settle()
        if self.frames_alike == 2:
            self._pipeline.invalidate()
            self._drafts.invalidate()
        elif self.frames_alike < 2 or not is_due:
            return False
        self._profile_due, self._since_profile = now + _PROFILE_INTERVAL, 0
        return True
