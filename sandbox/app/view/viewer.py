"""Draws the panes: as well as the budget allows while anything moves, and ever better while nothing does."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import moderngl

from sandbox import metrics
from sandbox.app.view.backdrop import Backdrop
from sandbox.app.view.comparison import rough_error_map
from sandbox.app.view.drawing_cost import remembered_drawing
from sandbox.app.view.governor import Governor
from sandbox.app.view.ladder import FIXED_SCALES, TOP, Rung, rungs_for
from sandbox.app.view.panes import PaneSettings
from sandbox.app.view.pictures import Pictures
from sandbox.app.view.rehearsal import rehearse, with_everything
from sandbox.app.view.stills import REFERENCE as REFERENCE, Errors
from sandbox.backends import Drawing
from sandbox.modes import Mode
from sandbox.particles import FloatArray, Particles
from sandbox.render.draft.pipeline import DraftPipeline, can_draft
from sandbox.render.gl.stopwatch import Laps
from sandbox.render.gl.targets import Size
from sandbox.render.liquid.walls import thin_walls
from sandbox.render.look import Look
from sandbox.render.pipeline import Pane, Pipeline
from sandbox.render.renderer import TRACED_SAMPLES
from sandbox.render.stage.background import lit_background
from sandbox.render.stage.lighting import liquid_changes_light
from sandbox.render.stage.patterns import prepare_mesh
from sandbox.render.stage.solids import has_glass
from sandbox.render.view import View
from sandbox.scene import Camera, ObstacleMesh, Scene
from sandbox.surface import Surface

_LIVE_TRACED_SCALE = 0.5
_FIRST_SHOWN_SAMPLE = 3  # fewer have rougher edges than one sample smoothed afterwards
_PROFILE_INTERVAL = 1.0
_FRAMES_BETWEEN_PROFILES = 20  # at least, or a slow view would spend much of its time on them
_FRAMES_UNTIL_READ = 3  # after a profiled one, by when the GPU has long finished it
_REHEARSED_SIZE = (60, 44)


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

    @property
    def can_be_drafted(self) -> bool:
        return all(map(can_draft, self.modes)) and not self.heat_modes

    def scaled(self, scale: float) -> Size:
        return max(round(self.size[0] * scale), 1), max(round(self.size[1] * scale), 1)


def picture_key(pane: PaneSettings) -> tuple[Mode, bool]:
    return pane.mode, pane.shows_error


class Viewer:
    def __init__(self, ctx: moderngl.Context, scene: Scene) -> None:
        self.pipeline = Pipeline(ctx, scene, (1, 1))
        self.pipeline.set_editable()
        self.drafts = DraftPipeline(self.pipeline, scene)
        self.pictures = Pictures(self.pipeline.device)
        self._backdrop = Backdrop(self.pipeline)
        self.pace = self.pipeline.rasteriser.pace
        self.governor = Governor(self.pace.drawing)
        self._stopwatch = self.pipeline.rasteriser.stopwatch(ctx)
        self._laps = self._stopwatch.laps(ctx)
        self.fixed_scale: float | None = None  # overrules the governor's
        self.shot: Shot | None = None
        self.rung = TOP  # of the pictures that are showing
        self.costs: dict[Mode, dict[str, float]] = {}  # milliseconds per stage
        self.own_shares: dict[Mode, float] = {}  # measured once paused, since it waits for the GPU
        self.costs_are_live = False  # and so the reference's is that of half the size
        self.errors = Errors()
        self._improvements: Iterator[bool | None] | None = None
        self._rehearsals: list[Callable[[], None]] = []
        self._rehearsed: set[tuple[object, ...]] = set()  # all that chooses the shaders of a full look
        self._is_still = self._has_glass = False
        self._profile_due, self._since_profile = 0.0, 0
        self._frames_alike = 0  # drawn with the present shaders and sizes
        self.quality = "auto"  # as the user chose it
        self._detail = "high"

    @property
    def scale(self) -> float:
        return self.rung.scale

    @property
    def is_held_to_drafts(self) -> bool:
        """By the frame rate, and not by shaders that are still to be compiled."""
        is_chosen = self.quality not in FIXED_SCALES and self.governor.rung.look is Look.DRAFT
        return is_chosen and not self.governor.is_held_back

    def set_quality(self, quality: str) -> None:
        self.fixed_scale = FIXED_SCALES.get(quality)
        self.quality = quality
        self._detail = {"auto": self.pace.quality, "ultra": "high"}.get(quality, quality)
        self.pipeline.set_quality(self._detail)
        self._backdrop.forget()
        self.shot = None

    def measure_drawing(self, scene: Scene) -> Drawing:
        self.shot = self._improvements = None
        return remembered_drawing(self.drafts, scene)

    def prepare(self, mesh: ObstacleMesh) -> None:
        """For any thread."""
        prepare_mesh(mesh, None if self.rung.look is Look.DRAFT else self._detail)

    def reload_shaders(self) -> None:
        self.pipeline.reload_shaders()
        self.forget_pictures()

    def forget_pictures(self) -> None:
        """After shaders have changed."""
        self.pipeline.invalidate()
        self._improvements = None
        self.drafts.invalidate(wholly=True)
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
            self.drafts.set_particles(particles)
        if shot != last or (full_size and self.rung != TOP):
            self.pipeline.set_scene(shot.scene)
            self.drafts.set_scene(shot.scene)
            if last is None or shot.subject != last.subject:
                self._is_still, self.errors, self.own_shares = False, Errors(), {}
            had_glass, self._has_glass = self._has_glass, has_glass(self.pipeline.frame)
            if last is None or shot.workload != last.workload or had_glass != self._has_glass:
                pixels = shot.share_seen * math.prod(shot.size)
                self.governor.restart(
                    rungs_for(pixels, len(shot.modes), shot.can_be_drafted, self._has_glass)
                )
                self._frames_alike = 0
                self.costs = {mode: cost for mode, cost in self.costs.items() if mode in shot.modes}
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
            return bool(changed)
        return True

    def expect(self, particles: Particles, modes: list[Mode]) -> None:
        """List the drafts that may soon be wanted, the likeliest first. The first mode is showing."""
        plain, dyed = (with_everything(particles, dyed) for dyed in (False, True))
        drafted = [mode for mode in dict.fromkeys(modes) if can_draft(mode)]
        cases = [(mode, plain, False) for mode in drafted]
        cases[1:1] = [
            (mode, *more) for mode in drafted[:1] for more in ((dyed, False), (plain, True), (dyed, True))
        ]
        self._rehearsals = [partial(self.drafts.rehearse, *case) for case in cases]
        self._rehearsals.insert(1, self.drafts.rehearse_bodies)

    @property
    def can_rehearse(self) -> bool:
        return bool(self._rehearsals) and self.shot is not None and self.rung.look is Look.DRAFT

    def rehearse(self) -> None:
        """Do a short piece of what `expect` listed. It spoils the drafts, so the next `draw` draws again."""
        self.shot = None
        rehearsals, self._rehearsals = self._rehearsals, []  # should it fail, there is no more
        self._rehearsals = rehearsals[rehearse(self.pipeline.device, rehearsals[0]) :]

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
        self.drafts.release()
        self.pipeline.release()

    def _live_rung(self, shot: Shot, particles: Particles) -> Rung:
        """A draft stands in for a better look until that one's shaders are compiled."""
        governor = self.governor
        look = Look.FULL if self.quality in FIXED_SCALES else governor.rung.look
        is_wanted = look > Look.DRAFT or governor.is_held_back
        is_ready = not shot.can_be_drafted or self._is_full_look_ready(shot, particles, is_wanted)
        governor.best_ready = Look.FULL if is_ready else Look.DRAFT
        return Rung(look if is_ready else Look.DRAFT, self.fixed_scale or governor.rung.scale)

    def _is_full_look_ready(self, shot: Shot, particles: Particles, is_wanted: bool = True) -> bool:
        """If it is wanted and not ready, this compiles a little more of it."""
        scene, is_dyed = shot.scene, len(particles.dye) > 0
        solids = self._has_glass, any(thin_walls(self.pipeline.frame, 2 * particles.radius))
        wanted = {(mode, is_dyed, solids, scene.effects, scene.environment.set) for mode in shot.modes}

        def draw() -> None:
            self._begin(shot.camera, _REHEARSED_SIZE, Look.FULL)
            for mode in shot.modes:
                self.pipeline.read_picture(self.pipeline.draw(mode), bloom=True)
            if liquid_changes_light(self.pipeline.frame):
                lit_background(self.pipeline.frame)  # for when a body is added

        if is_wanted and not wanted <= self._rehearsed:
            self.pipeline.set_particles(with_everything(particles, is_dyed))
            try:
                if rehearse(self.pipeline.device, draw):
                    self._rehearsed |= wanted
            finally:
                self.pipeline.set_particles(particles)
        return wanted <= self._rehearsed

    def _draw_quickly(self, shot: Shot, particles: Particles, full_size: bool) -> None:
        is_live = not (full_size or self._is_still)
        rung = self._live_rung(shot, particles) if is_live else TOP
        if rung != self.rung:
            self.rung, self._frames_alike = rung, 0
        start, programs = time.perf_counter(), len(self.pipeline.device.programs)
        profile = self._should_profile(start)
        draw = (
            self._begin_drafts(shot, profile)
            if rung.look is Look.DRAFT
            else self._begin_panes(shot, particles, profile, full_size)
        )
        if profile:
            costs = draw()
        else:
            with self._stopwatch.timing():
                costs = draw()
        if len(self.pipeline.device.programs) > programs:  # it timed the compiler
            self._frames_alike = 1
        elif self._since_profile == _FRAMES_UNTIL_READ:
            self.costs, self.costs_are_live = costs, not full_size
        # The reading may be the last frame's, so that one must have been like this, and not profiled either.
        is_governed = is_live and self.fixed_scale is None and rung == self.governor.rung
        if is_governed and self._frames_alike > 3 and self._since_profile > 1:
            self.governor.add(start, self._stopwatch.seconds)

    def _should_profile(self, now: float) -> Laps | bool:
        """The first frame compiles and allocates. The second redoes everything, to time what is cached."""
        self._frames_alike += 1
        self._since_profile += 1
        is_due = now > self._profile_due and self._since_profile > _FRAMES_BETWEEN_PROFILES
        if self._frames_alike == 2 or self._since_profile == _FRAMES_UNTIL_READ:
            self._laps.settle()
        if self._frames_alike == 2:
            self.pipeline.invalidate()
            self.drafts.invalidate()
        elif self._frames_alike < 2 or not is_due:
            return False
        self._profile_due, self._since_profile = now + _PROFILE_INTERVAL, 0
        return self._laps

    def _begin_drafts(self, shot: Shot, profile: Laps | bool) -> Callable[[], dict[Mode, dict[str, float]]]:
        """Returns the function that draws the panes, and gives their costs."""

        def draw() -> dict[Mode, dict[str, float]]:
            self.drafts.begin_frame(profile)
            drafts = {mode: self.drafts.draw(mode) for mode in shot.modes}
            for mode, draft in drafts.items():
                self.pictures.hold((mode, False), draft)
            return {mode: draft.stage_costs for mode, draft in drafts.items()}

        self.drafts.set_view(shot.camera, shot.scaled(self.scale), shot.size)
        return draw

    def _begin_panes(
        self, shot: Shot, particles: Particles, profile: Laps | bool, full_size: bool
    ) -> Callable[[], dict[Mode, dict[str, float]]]:
        """Likewise."""

        def draw() -> dict[Mode, dict[str, float]]:
            panes = {
                m: self._present(m, self.pipeline.draw(m if full_size else _live(m))) for m in shot.modes
            }
            self._draw_heat_maps(shot)
            return {mode: pane.stage_costs for mode, pane in panes.items()}

        size, sharpened = shot.scaled(self.scale), next(filter(_takes_detail, shot.modes), None)
        self.pipeline.set_look(self.rung.look)
        if sharpened and self._backdrop.update(
            shot.scene, shot.camera, shot.size, size, sharpened, particles.radius
        ):
            self.pipeline.set_particles(particles)
        self._begin(shot.camera, size, self.rung.look, profile)
        return draw

    def _begin(self, camera: Camera, size: Size, look: Look, profile: Laps | bool = False) -> None:
        self.pipeline.set_view(camera, size)
        self.pipeline.set_look(look)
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
            if (errors := self.errors.maps.get(mode)) is None:
                if reference is None:
                    reference = self.pipeline.read_picture(self.pipeline.draw(_live(REFERENCE)))
                errors = rough_error_map(
                    self.pipeline.read_picture(self.pipeline.draw(_live(mode))), reference
                )
            self.pictures.write((mode, True), metrics.heat_map(errors))

    def _improve(self, shot: Shot, particles: Particles) -> Iterator[bool | None]:
        """The top rung, then cost, then smooth edges, then error. Yields True when there is more to show."""
        pipeline, begin = self.pipeline, partial(self._begin, shot.camera, shot.size, Look.FULL)
        while self.rung.look is Look.DRAFT and not self._is_full_look_ready(shot, particles):
            yield False
        self._laps.settle()
        self.rung, self._is_still, self._frames_alike = TOP, True, 0
        begin()
        for mode in shot.modes:
            self._present(mode, pipeline.draw(mode))
            yield True
        pipeline.invalidate()
        for mode in shot.modes:
            begin(profile=True)
            self.costs[mode] = pipeline.draw(mode).stage_costs
            begin()
            self.own_shares[mode] = pipeline.own_share(mode)
            self.errors.take_sample(pipeline, mode)
            yield True
        self.costs_are_live = False
        for samples in range(2, TRACED_SAMPLES + 1):
            for mode in shot.modes:
                pane = pipeline.draw(mode, samples)
                if samples >= _FIRST_SHOWN_SAMPLE:
                    self._present(mode, pane)
                yield samples >= _FIRST_SHOWN_SAMPLE
        for measured in self.errors.measure(pipeline):
            if measured in shot.heat_modes:
                self.pictures.write((measured, True), metrics.heat_map(self.errors.maps[measured]))
            yield measured is not None


def _takes_detail(mode: Mode) -> bool:
    """Buffer views show no scene, and the live reference's is drawn smaller still."""
    return not mode.is_buffer_view and not mode.method.is_reference


def _live(mode: Mode) -> Mode:
    halved = mode.method.is_reference and mode.scale is None
    return mode.with_options(scale=_LIVE_TRACED_SCALE) if halved else mode
