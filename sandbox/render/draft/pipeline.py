"""Draws drafts. Whatever stands still is traced in a pipeline of its own, which no moving thing disturbs."""

import numpy as np

from sandbox.geometry.parts import has_opaque_part
from sandbox.geometry.shapes import initial_poses
from sandbox.methods.declaration import Covers, Shows
from sandbox.modes import Mode
from sandbox.particles import Particles
from sandbox.render.draft.liquid import drafted, liquid_layer
from sandbox.render.draft.solids import draw_backdrop, rehearse_bodies, with_bodies
from sandbox.render.gl.stopwatch import Laps
from sandbox.render.gl.targets import Size, Target
from sandbox.render.look import Look
from sandbox.render.output.layers import Layers
from sandbox.render.pipeline import Pipeline
from sandbox.render.stage.background import dry_background
from sandbox.render.stage.bake import light_atlas
from sandbox.render.stage.environment import surroundings
from sandbox.render.stage.patterns import patterns
from sandbox.render.stage.sets import pipes_of, scenery_of
from sandbox.scene import Camera, Effects, Mesh, Scene

_STEADY_FRAMES = 3  # a view that has rested this long is probably staying, and gets its sharp backdrop


def can_draft(mode: Mode) -> bool:
    return mode.method.covers is Covers.LIQUID and mode.method.shows is Shows.LIGHT


class DraftPipeline:
    """Used as a `Pipeline` is. It shares that one's programs, and none of its stages."""

    def __init__(self, full: Pipeline, scene: Scene) -> None:
        self.device, self.rasteriser = full.device, full.rasteriser
        self._liquid, self._fixed = (Pipeline(full.device, scene, (1, 1), "low") for _ in range(2))
        self._liquid.set_editable()
        for pipeline in (self._liquid, self._fixed):
            pipeline.frame.set(rasteriser=full.rasteriser)
        self._scene, self._particles = scene, self._liquid.frame.particles
        self._sharp_size: Size = (1, 1)
        self._sorted: tuple[object, ...] = ()  # what the fixed scene was made from
        self._homes = initial_poses(scene.obstacle)
        self._backdrop: Target | None = None
        self._backdrop_shows: tuple[object, ...] = ()
        self._steady_frames = _STEADY_FRAMES
        self.set_look(Look.DRAFT)
        self.set_scene(scene)

    def set_look(self, look: Look) -> None:
        """Any whose liquid is a layer."""
        for pipeline in (self._liquid, self._fixed):
            pipeline.set_look(look)

    def set_scene(self, scene: Scene) -> None:
        if scene.obstacle is not self._scene.obstacle:
            self._homes = initial_poses(scene.obstacle)
        self._scene = scene
        self._liquid.set_scene(scene)
        self._liquid.frame.set(
            sees_meshes=any(isinstance(b, Mesh) and has_opaque_part(b) for b in scene.obstacle)
        )

    def set_view(self, camera: Camera, size: Size, sharp_size: Size | None = None) -> None:
        """The liquid is drawn at one size, and the solids at the other."""
        self._liquid.set_view(camera, size)
        self._sharp_size = sharp_size or size

    def set_particles(self, particles: Particles) -> None:
        self._particles = particles
        self._liquid.set_particles(particles)

    def begin_frame(self, profile: bool | Laps = False) -> None:
        fixed, frame = self._fixed.frame, self._liquid.frame
        self._fixed.begin_frame()
        self._sort_solids()
        self._update_backdrop()
        self._fixed.set_view(frame.view.camera, frame.view.size)
        for staged in (surroundings, patterns, dry_background):
            frame.borrow(staged, staged(fixed))
        frame.borrow(light_atlas, light_atlas(fixed, False) if self._scene.effects.shadows else None)
        self._liquid.begin_frame(profile)

    def draw(self, mode: Mode) -> Layers:
        frame = self._liquid.frame
        mode = drafted(mode, frame.look.cheaper)
        liquid, solids = liquid_layer(frame, mode), with_bodies(frame)
        return Layers(solids, liquid, self._liquid.costs_behind(liquid_layer, mode))

    def rehearse(self, mode: Mode, particles: Particles, with_meshes: bool) -> None:
        """Compile what the liquid's layer of such a frame needs. The last drafts are overwritten."""
        self._liquid.set_particles(particles)
        self._liquid.frame.set(sees_meshes=with_meshes)
        try:
            liquid_layer(self._liquid.frame, drafted(mode, self._liquid.frame.look.cheaper))
        finally:
            self._liquid.set_particles(self._particles)
            self.set_scene(self._scene)

    def rehearse_bodies(self) -> None:
        rehearse_bodies(self._liquid.frame)
        self._liquid.invalidate()

    def invalidate(self, wholly: bool = False) -> None:
        """As `Pipeline.invalidate`; or `wholly`, after the shaders have changed."""
        self._liquid.invalidate()
        if wholly:
            self._backdrop_shows = ()
            for pipeline in (self._liquid, self._fixed):
                pipeline.frame.invalidate()

    def release(self) -> None:
        if self._backdrop:
            self._backdrop.release()
        self._liquid.frame.release()
        self._fixed.frame.release()

    def _sort_solids(self) -> None:
        """Into those that move, or are being dragged, and the scene that is left."""
        scene, poses = self._scene, self._particles.poses
        homes = self._homes
        away = np.abs(poses - homes).max(axis=1, initial=0) > 1e-6 if poses.shape == homes.shape else False
        moving = tuple(
            np.flatnonzero(np.array([body.moves for body in scene.obstacle], bool) | away).tolist()
        )
        self._liquid.frame.set(moving=moving)
        if (scene, moving) != self._sorted:
            self._sorted = scene, moving
            fixed = (body for i, body in enumerate(scene.obstacle) if i not in moving)
            rest = {
                "obstacle": tuple(filter(has_opaque_part, fixed)),  # glass is in the liquid's layer
                "environment": scene.environment,
                "effects": Effects(shadows=scene.effects.shadows),
            }
            self._fixed.set_scene(scenery_of(scene).model_copy(update=rest))
        if any(emitter.keyframe for emitter in scene.emitter):  # time matters only if it moves a pipe
            times = (self._particles.time, self._fixed.frame.read("time"))
            now, before = (pipes_of(scene, time).flat[0] for time in times)
            if not all(np.array_equal(np.asarray(now[name]), np.asarray(before[name])) for name in now):
                self._fixed.frame.set(time=self._particles.time)

    def _update_backdrop(self) -> None:
        """Small while it keeps changing, since it must then be traced for every frame."""
        fixed, view = self._fixed.frame, self._liquid.view
        shows = (
            *map(fixed.read, ("scene", "mesh_files", "time", "has_bounce_light")),
            view.camera,
            self._sharp_size,
        )
        is_new = shows != self._backdrop_shows
        self._steady_frames = 0 if is_new and self._backdrop_shows else self._steady_frames + 1
        size = self._sharp_size if self._steady_frames >= _STEADY_FRAMES else view.size
        if self._backdrop is None or self._backdrop.size != size:
            if self._backdrop:
                self._backdrop.release()
            self._backdrop, is_new = Target(self.device.ctx, size, dtype="f1"), True
        if is_new:
            self._backdrop_shows = ()  # should drawing fail
            self._fixed.set_view(view.camera, size)
            self._liquid.frame.set(backdrop=draw_backdrop(fixed, self._backdrop))
            self._backdrop_shows = shows
