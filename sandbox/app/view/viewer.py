"""Draws the panes: quickly while anything moves, and then better and better while nothing does."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import moderngl
import numpy as np
from numpy.typing import NDArray

from sandbox import metrics
from sandbox.app.view.backdrop import Backdrop
from sandbox.app.view.comparison import error_map_in_strips, rough_error_map
from sandbox.app.view.drawing_cost import remembered_drawing
from sandbox.app.view.governor import Governor
from sandbox.app.view.panes import PaneSettings
from sandbox.app.view.pictures import Pictures
from sandbox.modes import Mode
from sandbox.particles import FloatArray, Particles
from sandbox.render.gl.targets import Size
from sandbox.render.pipeline import Pane, Pipeline
from sandbox.render.renderer import TRACED_SAMPLES
from sandbox.render.stage.atlas import UNBAKED
from sandbox.render.stage.patterns import prepare_mesh
from sandbox.render.view import View
from sandbox.scene import Camera, ObstacleMesh, Scene
from sandbox.sim.runtime.budget import Drawing
from sandbox.surface import Surface

REFERENCE = Mode("traced")
FIXED_SCALES = {"low": 0.6, "medium": 0.8, "high": 1.0, "ultra": 1.0}
_LIVE_TRACED_SCALE = 0.5
_LEAN_SCALE = 0.6  # if `auto` must draw smaller than this, it drops the costliest effects too
_FIRST_SHOWN_SAMPLE = 3  # fewer have rougher edges than one sample smoothed afterwards
_PROFILE_INTERVAL = 1.0
_FRAMES_BETWEEN_PROFILES = 10  # at least, or a very slow view would give the governor no readings
# The fewest pixels in which a pane still looks like water, alone and beside others.
_FEWEST_PIXELS, _FEWEST_PIXELS_SHARED = 72_000, 40_000


@dataclass(frozen=True)
class Shot:
    """Everything that the pictures depend on."""

    scene: Scene
    camera: Camera
    size: Size  # of a pane, in framebuffer pixels
    serial: int  # of the particles
    modes: tuple[Mode, ...]
    heat_modes: tuple[Mode, ...]
    share_seen: float = 1.0  # of the pictures' width, in the narrowest pane

    @property
    def subject(self) -> tuple[object, ...]:
        return self.scene, self.camera, self.size, self.serial

    @property
    def workload(self) -> tuple[object, ...]:
        return self.modes, self.heat_modes, self.size


def picture_key(pane: PaneSettings) -> tuple[Mode, bool]:
    return pane.mode, pane.shows_error


class Viewer:
    def __init__(self, ctx: moderngl.Context, scene: Scene, density: float) -> None:
        """`density` is framebuffer pixels per unit of the interface."""
        self.pipeline = Pipeline(ctx, scene, (1, 1))
        self.pipeline.set_editable()
        self.pictures = Pictures(self.pipeline.device)
        self._backdrop = Backdrop(self.pipeline)
        self.pace = pace = self.pipeline.rasteriser.pace
        self.governor = Governor(pace.drawing, pace.first_scale / density if pace.first_scale else 1.0)
        self._stopwatch = self.pipeline.rasteriser.stopwatch(ctx)
        self.fixed_scale: float | None = None  # overrules the governor
        self.shot: Shot | None = None
        self.scale = 1.0  # of the pictures that are showing
        self.costs: dict[Mode, dict[str, float]] = {}  # milliseconds per stage
        self.own_shares: dict[Mode, float] = {}  # measured with the costs
        self.costs_are_live = False  # and so the reference's is that of half the size
        self.mean_errors: dict[Mode, float | None] = {}  # None: there is no liquid in view
        self.nan_counts: dict[Mode, int] = {}  # measured with the errors
        self._error_maps: dict[Mode, FloatArray] = {}
        self._improvements: Iterator[bool | None] | None = None
        self._is_still = False
        self._profile_due = 0.0
        self._was_profiled = False
        self._frames_alike = 0  # drawn with the present shaders and sizes
        self._quality, self._has_drawn = "high", False
        self._has_rehearsed = False

    def set_quality(self, quality: str) -> None:
        self.fixed_scale = FIXED_SCALES.get(quality)
        self._quality = {"auto": self.pace.quality, "ultra": "high"}.get(quality, quality)
        self.pipeline.set_quality(self._quality, None if self._has_drawn else UNBAKED)
        self._backdrop.forget()
        self.shot = None

    def measure_drawing(self, scene: Scene) -> Drawing:
        self.shot = self._improvements = None
        return remembered_drawing(self.pipeline, scene)

    def prepare(self, mesh: ObstacleMesh) -> None:
        """For any thread."""
        prepare_mesh(mesh, self._quality)

    def reload_shaders(self) -> None:
        self.pipeline.reload_shaders()
        self._backdrop.forget()
        self.shot = None

    @property
    def can_improve(self) -> bool:
        return self._improvements is not None

    def draw(self, shot: Shot, particles: Particles, full_size: bool = False) -> None:
        """Bring the pictures up to date. If they are, this does nothing."""
        last, self.shot = self.shot, None  # should drawing fail, nothing counts as drawn
        if last is None or shot.serial != last.serial:
            self.pipeline.set_particles(particles)
        if shot != last or (full_size and self.scale < 1):
            self.pipeline.set_scene(shot.scene)
            if last is None or shot.subject != last.subject:
                self._is_still, self.mean_errors, self._error_maps = False, {}, {}
            if last is None or shot.workload != last.workload:
                fewest = _FEWEST_PIXELS if len(shot.modes) == 1 else _FEWEST_PIXELS_SHARED
                self.governor.restart(math.sqrt(fewest / (shot.share_seen * math.prod(shot.size))))
                self._frames_alike = 0
                self.costs = {mode: cost for mode, cost in self.costs.items() if mode in shot.modes}
            if self._has_drawn and not self._has_rehearsed:
                self._rehearse(shot, particles)
            self._draw_quickly(shot, particles, full_size)
            self.pictures.keep_only(
                [*((m, False) for m in shot.modes), *((m, True) for m in shot.heat_modes)]
            )
            self._improvements = self._improve(shot)
            self._has_drawn = True  # the very first picture does not wait for the light to be baked
            self.pipeline.set_quality(self._quality)
        self.shot = shot

    def improve(self) -> bool:
        """Do the next short piece of work on a still view. True if there is something new to show."""
        improvements, self._improvements = self._improvements, None
        for changed in improvements or ():
            self._improvements = improvements
            self.pipeline.device.ctx.finish()  # else the driver queues the lot, and input waits for it
            return bool(changed)
        return True

    def ray_path(self, mode: Mode, view: View, u: float, v: float) -> FloatArray:
        """Through a point given as shares of the view, from its top left."""
        present = self.pipeline.view
        self.pipeline.set_view(view.camera, view.size)
        try:
            return self.pipeline.ray_path(mode, u * view.size[0], v * view.size[1])
        finally:
            self.pipeline.set_view(present.camera, present.size)

    def surface(self, scene: Scene, particles: Particles) -> Surface:
        self.shot = self._improvements = None
        self.pipeline.set_scene(scene)
        self.pipeline.set_particles(particles)
        return self.pipeline.surface()

    def release(self) -> None:
        self.pictures.keep_only([])
        self._backdrop.release()
        self.pipeline.release()

    def _rehearse(self, shot: Shot, particles: Particles) -> None:
        """Get the whitewater and the backdrop ready while the solver compiles, and not once liquid moves."""
        middle = [side / 2 for side in shot.scene.tank.size]
        self.pipeline.set_particles(
            Particles([middle], particles.radius, poses=particles.poses, foam=[[*middle, 1]])
        )
        self._begin(shot)
        self.pipeline.draw(_live(shot.modes[0]))
        self.pipeline.set_particles(particles)
        self._backdrop.hurry()
        self._has_rehearsed = True

    def _draw_quickly(self, shot: Shot, particles: Particles, full_size: bool) -> None:
        governed = not (full_size or self._is_still) and self.fixed_scale is None
        scale = 1.0 if full_size or self._is_still else self.fixed_scale or self.governor.scale
        if scale != self.scale:
            self.scale, self._frames_alike = scale, 0
        sharpened = next(filter(_takes_detail, shot.modes), None)
        if sharpened and self._backdrop.update(
            shot.scene, shot.camera, shot.size, self._scaled(shot), sharpened, particles.radius
        ):
            self.pipeline.set_particles(particles)
        start = time.perf_counter()
        # The first frame compiles and allocates. The second does everything again, to time what is cached.
        profile = self._frames_alike == 1 or (self._frames_alike > 1 and start > self._profile_due)
        if self._frames_alike == 1:
            self.pipeline.invalidate()
        self._frames_alike += 1
        self._begin(shot, profile)
        programs = len(self.pipeline.device.programs)
        with self._stopwatch.timing():
            panes = {
                m: self._present(m, self.pipeline.draw(m if full_size else _live(m))) for m in shot.modes
            }
            self._draw_heat_maps(shot)
        if len(self.pipeline.device.programs) > programs:  # it timed the compiler
            self._frames_alike = 1
        elif profile:
            self.costs = {mode: pane.stage_costs for mode, pane in panes.items()}
            self.own_shares = {mode: self.pipeline.own_share(pane.mode) for mode, pane in panes.items()}
            interval = max(_PROFILE_INTERVAL, _FRAMES_BETWEEN_PROFILES * (time.perf_counter() - start))
            self._profile_due, self.costs_are_live = start + interval, not full_size
        # The reading may be the last frame's, so that one must have been like this, and not profiled either.
        if governed and self._frames_alike > 3 and not (profile or self._was_profiled):
            self.governor.add(start, self._stopwatch.seconds)
        self._was_profiled = profile

    def _scaled(self, shot: Shot) -> Size:
        width, height = (max(round(side * self.scale), 1) for side in shot.size)
        return width, height

    def _begin(self, shot: Shot, profile: bool = False) -> None:
        self.pipeline.set_view(shot.camera, self._scaled(shot))
        self.pipeline.set_lean(self.fixed_scale is None and self.scale < _LEAN_SCALE)
        self.pipeline.begin_frame(profile)

    def _present(self, mode: Mode, pane: Pane) -> Pane:
        detail = self._backdrop.detail if self.scale < 1 and _takes_detail(mode) else None
        target = self.pictures.target((mode, False), self.pipeline.view.size, detail)
        if detail:
            self._backdrop.present(pane, target)
        elif self.scale < 1 and not mode.is_buffer_view:
            self._backdrop.straighten(pane, target)
        else:
            self.pipeline.present(pane, target.framebuffer)
        return pane

    def _draw_heat_maps(self, shot: Shot) -> None:
        reference = None
        for mode in shot.heat_modes:
            if (errors := self._error_maps.get(mode)) is None:
                if reference is None:
                    reference = self.pipeline.read_picture(self.pipeline.draw(_live(REFERENCE)))
                errors = rough_error_map(
                    self.pipeline.read_picture(self.pipeline.draw(_live(mode))), reference
                )
            self.pictures.write((mode, True), metrics.heat_map(errors))

    def _improve(self, shot: Shot) -> Iterator[bool | None]:
        """Full size, then cost, then smooth edges, then error. Yields True when there is more to show."""
        pipeline = self.pipeline
        self.scale, self._is_still, self._frames_alike = 1.0, True, 0
        self._begin(shot)
        for mode in shot.modes:
            self._present(mode, pipeline.draw(mode))
            yield True
        pipeline.invalidate()
        first_samples = {}
        for mode in shot.modes:
            self._begin(shot, profile=True)
            self.costs[mode] = pipeline.draw(mode).stage_costs
            self._begin(shot)
            self.own_shares[mode] = pipeline.own_share(mode)
            if not mode.is_buffer_view and mode != REFERENCE and mode not in self.mean_errors:
                pane = pipeline.draw(mode)
                is_nan = metrics.nan_pixels(pipeline.read_radiance(pane))
                first_samples[mode] = pipeline.read_picture(pane), is_nan
            yield True
        self.costs_are_live = False
        for samples in range(2, TRACED_SAMPLES + 1):
            for mode in shot.modes:
                pane = pipeline.draw(mode, samples)
                if samples >= _FIRST_SHOWN_SAMPLE:
                    self._present(mode, pane)
                yield samples >= _FIRST_SHOWN_SAMPLE
        if first_samples:
            yield from self._measure_errors(shot, first_samples)

    def _measure_errors(
        self, shot: Shot, pictures: dict[Mode, tuple[metrics.Picture, NDArray[np.bool_]]]
    ) -> Iterator[bool | None]:
        """As `compare` does: a mode's single sample, as it plays live, against the refined reference."""
        for samples in range(2, TRACED_SAMPLES + 1):
            pane = self.pipeline.draw(REFERENCE, samples)
            yield False
        reference = self.pipeline.read_picture(pane)
        coverage = metrics.scored_coverage(self.pipeline.read_radiance(pane))
        for mode, (picture, is_nan) in pictures.items():
            errors = yield from error_map_in_strips(picture, reference)
            errors = self._error_maps[mode] = metrics.with_nan_counted(errors, is_nan)
            self.nan_counts[mode] = int(is_nan.sum())
            self.mean_errors[mode] = metrics.mean_error(errors, coverage)
            if mode in shot.heat_modes:
                self.pictures.write((mode, True), metrics.heat_map(errors))
            yield True


def _takes_detail(mode: Mode) -> bool:
    """Buffer views show no scene, and the live reference's is drawn smaller still."""
    return not mode.is_buffer_view and not mode.method.is_reference


def _live(mode: Mode) -> Mode:
    halved = mode.method.is_reference and mode.scale is None
    return mode.with_options(scale=_LIVE_TRACED_SCALE) if halved else mode
