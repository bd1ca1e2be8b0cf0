"""Keeps the panes' pictures up to date, on the rung that the budget allows. A still view then improves."""

import math
import time
from collections.abc import Iterator
from functools import partial

import moderngl

from sandbox import metrics
from sandbox.app.view.comparison import rough_error_map
from sandbox.app.view.drawing_cost import remembered_drawing
from sandbox.app.view.governor import Governor
from sandbox.app.view.ladder import FIXED_SCALES, TOP, Rung, rungs_for
from sandbox.app.view.panes import PaneSettings
from sandbox.app.view.pictures import Pictures
from sandbox.app.view.rehearsal import Rehearsals
from sandbox.app.view.shot import Shot as Shot
from sandbox.app.view.stills import REFERENCE as REFERENCE, Errors, improve_still
from sandbox.app.view.timer import Costs, Timer
from sandbox.backends import Drawing
from sandbox.modes import Mode
from sandbox.particles import FloatArray, Particles
from sandbox.render.draft.pipeline import DraftPipeline
from sandbox.render.gl.stopwatch import Laps
from sandbox.render.look import Look
from sandbox.render.pipeline import Pipeline
from sandbox.render.stage.patterns import prepare_mesh
from sandbox.render.stage.solids import has_glass
from sandbox.render.view import View
from sandbox.scene import ObstacleMesh, Scene
from sandbox.surface import Surface

_LIVE_TRACED_SCALE = 0.5


def picture_key(pane: PaneSettings) -> tuple[Mode, bool]:
    return pane.mode, pane.shows_error


class Viewer:
    def __init__(self, ctx: moderngl.Context, scene: Scene) -> None:
        self.pipeline = Pipeline(ctx, scene, (1, 1))
        self.pipeline.set_editable()
        self.drafts = DraftPipeline(self.pipeline, scene)
        self.pictures = Pictures(self.pipeline.device)
        self.governor = Governor(self.pipeline.rasteriser.pace.drawing)
        self.timer = Timer(self.pipeline, self.drafts)
        self.fixed_scale: float | None = None  # overrules the governor's
        self.shot: Shot | None = None
        self.rung = TOP  # of the pictures that are showing
        self.errors = Errors()
        self.rehearsals = Rehearsals(self.pipeline, self.drafts)
        self._improvements: Iterator[bool] | None = None
        self._is_still = self._has_glass = False
        self.quality = "auto"  # as the user chose it
        self._detail = "high"

    @property
    def scale(self) -> float:
        return self.rung.scale

    def set_quality(self, quality: str) -> None:
        self.fixed_scale = FIXED_SCALES.get(quality)
        self.quality = quality
        self._detail = {"auto": self.pipeline.rasteriser.pace.quality, "ultra": "high"}.get(quality, quality)
        self.pipeline.set_quality(self._detail)
        self.shot = None

    def measure_drawing(self, scene: Scene) -> Drawing:
        self.shot = self._improvements = None
        return remembered_drawing(self.drafts, scene)

    def prepare(self, mesh: ObstacleMesh) -> None:
        """For any thread."""
        prepare_mesh(mesh, self._detail if self.rung.look.rays.fine_meshes else None)

    def reload_shaders(self) -> None:
        self.pipeline.reload_shaders()
        self.forget_pictures()

    def forget_pictures(self) -> None:
        """After shaders have changed."""
        self.pipeline.invalidate()
        self.drafts.invalidate(wholly=True)
        self.shot = self._improvements = None

    @property
    def can_improve(self) -> bool:
        return self._improvements is not None

    def draw(self, shot: Shot, particles: Particles, full_size: bool = False) -> None:
        """Bring the pictures up to date. If they are, this does nothing."""
        last, self.shot = self.shot, None  # should drawing fail, nothing counts as drawn
        if last is None or shot.serial != last.serial:
            self.pipeline.set_particles(particles)
            self.drafts.set_particles(particles)
        if shot != last or (full_size and self.rung != TOP):
            self.pipeline.set_scene(shot.scene)
            self.drafts.set_scene(shot.scene)
            if last is None or shot.subject != last.subject:
                self._is_still, self.errors = False, Errors()
            had_glass, self._has_glass = self._has_glass, has_glass(self.pipeline.frame)
            if last is None or shot.workload != last.workload or had_glass != self._has_glass:
                pixels = math.prod(shot.size)
                self.governor.restart(
                    rungs_for(pixels, len(shot.modes), shot.can_be_drafted, self._has_glass)
                )
                self.timer.frames_alike = 0
                self.timer.costs = {mode: ms for mode, ms in self.timer.costs.items() if mode in shot.modes}
            self._draw_quickly(shot, particles, full_size)
            self.pictures.keep_only(
                [*((m, False) for m in shot.modes), *((m, True) for m in shot.heat_modes)]
            )
            self._improvements = self._improve(shot, particles)
        self.shot = shot

    def improve(self) -> bool:
        """Do the next short piece of work on a still view. True if there is something new to show."""
        improvements, self._improvements = self._improvements, None
        for changed in improvements or ():
            self._improvements = improvements
            self.pipeline.device.ctx.finish()  # else the driver queues the lot, and input waits for it
            return changed
        return True

    @property
    def can_rehearse(self) -> bool:
        return bool(self.rehearsals.waiting) and self.shot is not None and self.rung.look.rays.is_layer

    def rehearse(self) -> None:
        """Do a short piece of the rehearsals. It spoils the drafts, so the next `draw` draws again."""
        self.shot = None
        self.rehearsals.go_on()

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
        self.drafts.release()
        self.pipeline.release()

    def _live_rung(self, shot: Shot, particles: Particles) -> Rung:
        """A draft stands in for a better look until that one's shaders are compiled."""
        governor = self.governor
        look = Look.FULL if self.quality in FIXED_SCALES else governor.rung.look
        is_wanted = look > Look.DRAFT or governor.is_held_back
        is_ready = not shot.can_be_drafted or self.rehearsals.has_full_look(shot, particles, is_wanted)
        governor.best_ready = Look.FULL if is_ready else Look.DRAFT
        return Rung(min(look, governor.best_ready), self.fixed_scale or governor.rung.scale)

    def _draw_quickly(self, shot: Shot, particles: Particles, full_size: bool) -> None:
        is_live = not (full_size or self._is_still)
        rung = self._live_rung(shot, particles) if is_live else TOP
        if rung != self.rung:
            self.rung, self.timer.frames_alike = rung, 0
        draw = self._draw_layers if rung.look.rays.is_layer else partial(self._draw_whole, full_size)
        start, seconds = time.perf_counter(), self.timer.time(partial(draw, shot), not full_size)
        if seconds is not None and is_live and self.fixed_scale is None and rung == self.governor.rung:
            self.governor.add(start, seconds)

    def _draw_layers(self, shot: Shot, profile: Laps | bool) -> Costs:
        self.drafts.set_look(self.rung.look)
        self.drafts.set_view(shot.camera, shot.scaled(self.scale), shot.size)
        self.drafts.begin_frame(profile)
        drawn = {mode: self.drafts.draw(mode) for mode in shot.modes}
        for mode, layers in drawn.items():
            self.pictures.hold((mode, False), layers)
        return {mode: layers.stage_costs for mode, layers in drawn.items()}

    def _draw_whole(self, full_size: bool, shot: Shot, profile: Laps | bool) -> Costs:
        self.pipeline.set_look(self.rung.look)
        self.pipeline.set_view(shot.camera, shot.scaled(self.scale))
        self.pipeline.begin_frame(profile)
        costs = {}
        for mode in shot.modes:
            pane = self.pipeline.draw(mode if full_size else _live(mode))
            self.pictures.present((mode, False), self.pipeline, pane, is_stretched=self.scale < 1)
            costs[mode] = pane.stage_costs
        self._draw_heat_maps(shot)
        return costs

    def _draw_heat_maps(self, shot: Shot) -> None:
        reference = None
        for mode in shot.heat_modes:
            if (errors := self.errors.maps.get(mode)) is None:
                if reference is None:
                    reference = self.pipeline.read_picture(self.pipeline.draw(_live(REFERENCE)))
                errors = rough_error_map(
                    self.pipeline.read_picture(self.pipeline.draw(_live(mode))), reference
                )
            self.pictures.write((mode, True), metrics.heat_map(errors))

    def _improve(self, shot: Shot, particles: Particles) -> Iterator[bool]:
        while self.rung.look.rays.is_layer and not self.rehearsals.has_full_look(shot, particles):
            yield False
        self.rung, self._is_still, self.timer.frames_alike = TOP, True, 0
        yield from improve_still(shot, self.pipeline, self.pictures, self.timer, self.errors)


def _live(mode: Mode) -> Mode:
    halved = mode.method.is_reference and mode.scale is None
    return mode.with_options(scale=_LIVE_TRACED_SCALE) if halved else mode
