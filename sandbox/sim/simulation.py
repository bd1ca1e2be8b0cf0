"""The solver's public face, and the order of its stages."""

import contextlib
import functools
import logging
import math
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from sandbox.errors import BackendError, InputError, SandboxError
from sandbox.io.frames import read_particles
from sandbox.keyframes import jet_speed
from sandbox.limits import MAX_OBSTACLES, MAX_PARTICLES
from sandbox.particles import NO_RIPPLES, FloatArray, Particles
from sandbox.quality import cell_size, check_limits, expected_particles, grid_shape
from sandbox.scene import MOST_CALMING, ZERO, Emitter, Liquid, Material, Obstacle, Scene
from sandbox.sim import export
from sandbox.sim.bodies.motion import Bodies
from sandbox.sim.detail.dye import mix_dye
from sandbox.sim.detail.foam import Foam
from sandbox.sim.detail.ripples import Ripples
from sandbox.sim.grid import Grid
from sandbox.sim.runtime.backends import attempts, give_up
from sandbox.sim.runtime.kernels import FOAM, PARTICLES, TOP_LIQUID_SPEED, TOP_SPEED
from sandbox.sim.runtime.processor import Processor
from sandbox.sim.runtime.verdicts import record_failure
from sandbox.sim.sources import seeding
from sandbox.sim.sources.drains import Drains
from sandbox.sim.sources.emitters import Nozzle
from sandbox.sim.sources.splash import drag_liquid
from sandbox.sim.sources.tools import Tools, acceleration
from sandbox.sim.stages.boundaries import build_tank, place_obstacles
from sandbox.sim.stages.extrapolation import extrapolate
from sandbox.sim.stages.free_surface import find_surface
from sandbox.sim.stages.multigrid import Multigrid
from sandbox.sim.stages.pressure import foresee_pressure, project
from sandbox.sim.stages.region import find_active_cells
from sandbox.sim.stages.sight import find_sight
from sandbox.sim.stages.sorting import sort_particles
from sandbox.sim.stages.spin import take_spin
from sandbox.sim.stages.tension import pull_surface
from sandbox.sim.stages.to_grid import particles_to_grid
from sandbox.sim.stages.to_particles import grid_to_particles
from sandbox.sim.stages.viscosity import Viscosity
from sandbox.sim.store import ParticleStore
from sandbox.sim.timestep import Step, felt_tension, longest_substep, next_substep

_LOG = logging.getLogger("sandbox")
_COUNTED = (
    "substeps",
    "pressure_iterations",
    "unconverged_solves",
    "kernel_launches",
    "host_syncs",
    "bytes_uploaded",
    "bytes_downloaded",
    "allocations",
)
# No particle may go faster than this many times a fall across the tank plus the fastest thing put in.
# Real jets from impacts stay below it; it stops a crushed pocket of liquid from stalling the clock.
_SPEED_HEADROOM = 3.0
_RESUME_MISMATCH = 1.15  # how far cells may be from four radii of a resumed particle
_STIFFEST = 1e6  # cells squared a substep; as good as solid, and finite in single precision


class Simulation(Tools):
    """A scene's liquid and bodies, advanced in time. The same calls always give the same result."""

    def __init__(
        self, scene: Scene, backend: str = "auto", quality: str = "high", *, quiet: bool = False
    ) -> None:
        """Unless `quiet`, the `notes` are logged as warnings."""
        check_limits(scene, quality)
        self.scene = scene
        self.cell_size = cell_size(scene, quality)
        self._saved = read_particles(scene.resume) if scene.resume else None
        if self._saved is not None:
            self.cell_size = _cell_size_for_resuming(scene, self.cell_size, self._saved)
        self.gravity = scene.solver.gravity
        self.flip, self.calming = scene.solver.flip, scene.solver.calming
        self.foam_enabled, self.ripples_enabled = scene.effects.foam, scene.effects.ripples
        self.is_editable = False  # so that other kinds of obstacle compile nothing, at some cost in speed
        self.profile = False  # time each stage; on a GPU this waits after each, which slows the whole
        self._material = scene.material
        self._stage_seconds: dict[str, float] = defaultdict(float)
        self._closed = self._has_new_obstacles = False

        for self.backend in attempts(backend, expected_particles(scene, quality), _LOG.warning):
            self._processor = Processor(self.backend)
            try:
                with self._working():
                    self._allocate()
                break
            except BackendError as error:  # such as a scene too large for the GPU's memory
                self._processor.close()
                give_up(error, backend)
        for note in () if quiet else self.notes:
            _LOG.warning(note)

    @functools.cached_property
    def notes(self) -> tuple[str, ...]:
        """What the scene asks for and this grid cannot give."""
        return tuple(filter(None, [self._bodies.narrow_opening()]))

    def _allocate(self) -> None:
        scene, processor = self.scene, self._processor
        self._grid = grid = Grid(processor, scene.tank.size, grid_shape(scene, self.cell_size))
        volume = seeding.particle_volume(grid, scene.liquid)
        if self._saved is not None:
            volume = (2 * self._saved.radius) ** 3
        self.radius = volume ** (1 / 3) / 2
        self._full_tank = min(math.ceil(grid.tank.prod() / volume), MAX_PARTICLES)
        self._most = min(scene.solver.max_particles or self._full_tank, self._full_tank)
        self._store = ParticleStore(grid, volume, self._most)
        self._bodies = Bodies(grid, scene.obstacle)
        self._solver = Multigrid(grid)
        self._stress = Viscosity(grid)
        self._drains = Drains(grid, scene.drain)
        self._foam, self._ripples = Foam(grid), Ripples(grid)
        self._frame = Particles([], self.radius)
        self._frame_floats = np.empty(0, np.float32)
        self._reset(self._saved, self._saved)

    def warm_up(self) -> None:
        """Compile the step and the mouse tools now, so that first use does not stall. Ends with a reset."""
        middle = tuple((self._grid.tank / 2).tolist())
        effects = self.foam_enabled, self.ripples_enabled
        self.foam_enabled = self.ripples_enabled = True
        self.set_splash(middle, self.cell_size, ZERO)
        self.set_pour(Emitter(position=middle, velocity=(0.0, -self._tool_speed, 0.0), radius=self.cell_size))
        self.advance(self.cell_size / self._tool_speed)
        self.particles(reuse=True)
        self.foam_enabled, self.ripples_enabled = effects
        self.reset()

    def reset(self) -> None:
        """Go back to the start, and put down the tools. Obstacles, gravity, blend and material stay."""
        with self._working():
            self._reset(self._saved, self._start_of_bodies())

    def _start_of_bodies(self) -> Particles | None:
        """A resumed frame's poses hold for as long as the scene has the obstacles that it was saved with."""
        saved = self._saved
        return Particles([], 1, time=saved.time) if saved is not None and self._has_new_obstacles else saved

    def restore(self, frame: Particles) -> None:
        """Carry on from an earlier frame of this simulation, and put down the tools."""
        if not math.isclose(frame.radius, self.radius, rel_tol=1e-3):
            raise InputError(
                f"restore: the frame's radius is {frame.radius:g}, and the liquid's {self.radius:g}"
            )
        if len(frame.poses) not in (0, count := len(self.scene.obstacle)):
            raise InputError(f"restore: the frame has {len(frame.poses)} obstacles, and the scene {count}")
        with self._working():
            self._reset(frame, frame)

    def _reset(self, saved: Particles | None, bodies: Particles | None) -> None:
        scene, grid, store = self.scene, self._grid, self._store
        self._bodies.reset(bodies)
        self._list_obstacles()
        grid.forget_flow()
        store.count = store.spinning = self._foam.count = self._substeps = 0
        store.is_dyed, store.capacity = False, self._most
        self.time = 0.0 if saved is None else saved.time
        self._nozzles = [Nozzle(emitter, self.time) for emitter in scene.emitter]
        self._put_down_tools()
        self._last_step: Step | None = None
        self._keeps_order = not scene.drain
        self._ripples.restore(NO_RIPPLES if saved is None else saved.ripples)
        if saved is None:
            seeding.seed(grid, store, self._bodies.as_posed(), scene.liquid, self._salt)
            speed = max((math.hypot(*shape.velocity) for shape in scene.liquid), default=0.0)
        else:
            seeding.restore(grid, store, saved)
            self._foam.restore(saved.foam, saved.foam_motion)
            speed = float(np.linalg.norm(saved.velocity, axis=1).max(initial=0))
        self._liquid_speed = self._spray_speed = speed
        self._fastest_input = max(speed, self._bodies.top_speed)
        self._fit_capacity()

    def _fit_capacity(self) -> None:
        room = math.ceil(self._full_tank * self._bodies.open_share())
        self._store.capacity = min(self._most, max(self.count, room))

    def set_obstacles(self, obstacles: Sequence[Obstacle]) -> None:
        """Replace the scene's, while the liquid runs. Those that were there before carry on as they are."""
        if len(obstacles) > MAX_OBSTACLES:
            raise InputError(f"obstacle: the limit is {MAX_OBSTACLES}; remove one to add another")
        with self._working():
            self._bodies.replace(obstacles, self.time)
        self._list_obstacles()
        self._has_new_obstacles = True
        self._fastest_input = max(self._fastest_input, self._bodies.top_speed)
        self._fit_capacity()

    def add_liquid(self, shape: Liquid) -> None:
        """Fill a shape, as far as there is capacity. It should lie in the air, or it will burst."""
        with self._working():
            seeding.seed(self._grid, self._store, self._bodies.as_posed(), [shape], self._salt)
            sort_particles(self._grid, self._store)
        self._liquid_speed = max(self._liquid_speed, speed := math.hypot(*shape.velocity))
        self._fastest_input = max(self._fastest_input, speed)

    def advance(self, seconds: float) -> None:
        """Simulate exactly this long, in as many substeps as it takes."""
        if not (math.isfinite(seconds) and seconds >= 0):
            raise InputError(f"advance: seconds must be a number that is 0 or more, not {seconds}")
        self._check_open()
        end, remaining = self.time + seconds, float(seconds)
        while remaining > 0:
            step = self._plan_substep(remaining)
            with self._working():
                self._substep(step, glide=step.dt / remaining)
                self._advance_ripples(step, remaining - step.dt)
            remaining -= step.dt
            self.time = end - remaining

    def _substep(self, step: Step, glide: float) -> None:
        grid, store, bodies = self._grid, self._store, self._bodies
        had = store.count
        if not bodies.is_placed:
            self._place_solids()
        if self._last_step is None:
            sort_particles(grid, store)
        any_thin = bodies.table.any_thin
        with self._stage("surface"):
            find_active_cells(grid, store)
            if bodies.any_moving:
                bodies.drive(step)
                place_obstacles(grid, bodies.table, everywhere=False)
        with self._stage("to grid"):
            mix_dye(grid, store, step, any_thin)
            if self._splash:
                drag_liquid(grid, store, self._splash, step)
            if any_thin:
                find_sight(grid, store, bodies.table)
            particles_to_grid(grid, store, step, any_thin)
        with self._stage("surface"):
            find_surface(grid, step, self._material.density)
            pull_surface(grid, step)
        with self._stage("viscosity"):
            warm = foresee_pressure(grid, self._solver, step)
            mouths = (nozzle.mouth(grid, step) for nozzle in self._open_nozzles(step.dt))
            viscous = self._stress.diffuse(step, warm, bodies.table, mouths)
        with self._stage("pressure"):
            forces = project(grid, self._solver, step, warm, bodies.measure_forces)
            extrapolate(grid, any_thin, viscous)
        with self._stage("bodies"):
            if bodies.any_moving:
                bodies.advance(step, forces, self._material.density, self._viscosity)
        with self._stage("to particles"):
            take_spin(grid, store, step)
            grid_to_particles(grid, store, bodies.table, step, self.flip, self.calming, self.is_editable)
        with self._stage("emit and drain"):
            for nozzle in self._all_nozzles():
                nozzle.pour(grid, store, self._solver, bodies.table, step, glide)
            is_draining = self._drains.drain(store, self._foam, self._suction)
            self._keeps_order &= not is_draining
        with self._stage("foam"):
            if self.foam_enabled:
                self._foam.advance(step, self._tool_speed, self._viscosity)
        with self._stage("sort"):
            sort_particles(grid, store)
            self._finish_substep(step, fewest=0 if is_draining else had)

    def _advance_ripples(self, step: Step, remaining: float) -> None:
        material, ripples = self._material, self._ripples
        with self._stage("ripples"):
            if self.ripples_enabled:
                tension, any_thin = material.surface_tension / material.density, self._bodies.table.any_thin
                ripples.advance(self._store, step, remaining, tension, self._viscosity, any_thin)
            else:
                ripples.restore(NO_RIPPLES)

    def particles(self, reuse: bool = False) -> Particles:
        """The present frame. Particles keep their order from frame to frame, until any are drained.

        With `reuse`, the result and its arrays are overwritten by the next such call.
        """
        if not reuse:
            return self._fill(Particles([], self.radius), np.empty(self.floats_in_frame, np.float32))
        most = export.floats_needed(self._store.room, self._foam.room, self._store.is_dyed)
        if len(self._frame_floats) < most:
            self._frame_floats = np.empty(most, np.float32)
        return self._fill(self._frame, self._frame_floats)

    def particles_in(self, floats: FloatArray) -> Particles:
        """The present frame, with `bounds`. Its arrays, ripples aside, fill `floats_in_frame` of these."""
        frame = self._fill(Particles([], self.radius), floats)
        frame.bounds = export.bounds_in(floats[: self.floats_in_frame]) if self.count else None
        return frame

    @property
    def floats_in_frame(self) -> int:
        return export.floats_needed(self.count, self._foam.count * self.foam_enabled, self._store.is_dyed)

    def _fill(self, frame: Particles, floats: FloatArray) -> Particles:
        foam, foam_count = self._foam, self._foam.count * self.foam_enabled
        with self._working():
            vars(frame).update(
                export.download(self._grid, self._store, self._keeps_order, foam, foam_count, floats)
            )
        frame.ripples = self._ripples.field.copy() if self.ripples_enabled else NO_RIPPLES
        frame.ripple_area = self._ripples.area * bool(frame.ripples.size)
        frame.poses = self._bodies.poses.copy()
        frame.motions = self._bodies.motions.copy()
        frame.time = self.time
        return frame

    @property
    def count(self) -> int:
        return self._store.count

    @property
    def capacity(self) -> int:
        """The most particles there can be: a full tank, or `solver.max_particles`."""
        return self._store.capacity

    @property
    def at_capacity(self) -> bool:
        return self.count >= self.capacity

    @property
    def gravity(self) -> tuple[float, float, float]:
        return self._gravity

    @gravity.setter
    def gravity(self, value: ArrayLike) -> None:
        self._gravity = acceleration("gravity", value)

    @property
    def flip(self) -> float:
        """0 is pure PIC, 1 pure FLIP."""
        return self._flip

    @flip.setter
    def flip(self, value: float) -> None:
        if not 0 <= value <= 1:
            raise InputError(f"flip: must be between 0 and 1, not {value}")
        self._flip = float(value)

    @property
    def calming(self) -> float:
        """Scales the drag that is added to make tanks settle. 0 is none."""
        return self._calming

    @calming.setter
    def calming(self, value: float) -> None:
        if not 0 <= value <= MOST_CALMING:
            raise InputError(f"calming: must be between 0 and {MOST_CALMING}, not {value}")
        self._calming = float(value)

    def set_material(self, material: Material) -> None:
        self._material = material

    def stats(self) -> dict[str, Any]:
        """Totals since the simulation was made. `stage_seconds` grows only while `profile` is on."""
        totals: dict[str, Any] = {name: self._processor.counts[name] for name in _COUNTED}
        totals["bytes_copied"] = totals["bytes_uploaded"] + totals["bytes_downloaded"]
        return totals | {"stage_seconds": dict(self._stage_seconds)}

    def dispatches(self) -> int | None:
        """The compute dispatches that have reached the GPU's driver; None on CUDA. The first call is slow."""
        with self._working():
            return self._processor.dispatches()

    def close(self) -> None:
        self._closed = True
        self._processor.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _check_open(self) -> None:
        if self._closed:
            raise SandboxError("this simulation has been closed")

    @contextlib.contextmanager
    def _working(self) -> Iterator[None]:
        self._check_open()
        try:
            with self._processor.guarded():
                self._processor.activate()
                yield
        except BackendError as error:
            record_failure(error)
            raise

    def _all_nozzles(self) -> list[Nozzle]:
        return [*self._nozzles, self._pour] if self._pour else self._nozzles

    def _open_nozzles(self, seconds: float) -> list[Nozzle]:
        return [nozzle for nozzle in self._all_nozzles() if nozzle.is_open(self.time, seconds)]

    @property
    def _viscosity(self) -> float:
        """Kinematic, in square metres a second."""
        return self._material.viscosity / self._material.density

    @property
    def _salt(self) -> int:
        return (self.scene.solver.seed * 1_000_003 + self._substeps) % 2**30

    def _plan_substep(self, remaining: float) -> Step:
        pull = self.gravity - self._shake
        cell, gravity = min(self._grid.spacing), math.hypot(*pull)
        tension = felt_tension(self._material.surface_tension / self._material.density, cell, gravity)
        soon = min(remaining, longest_substep(cell, gravity, 0, 0, tension))
        driven = max(
            self._bodies.driven_speed(self.time, soon),
            math.hypot(*self._splash.velocity) if self._splash else 0.0,
            *(jet_speed(nozzle.emitter, self.time, soon) for nozzle in self._open_nozzles(remaining)),
        )
        fall_speed = math.sqrt(2 * gravity * self._diagonal)
        self._fastest_input = max(self._fastest_input, driven, fall_speed, math.sqrt(tension / cell))
        speed = max(self._liquid_speed, self._bodies.top_speed, driven)
        longest = longest_substep(cell, gravity, speed, self._spray_speed, tension)
        dt, last = next_substep(remaining, longest), self._last_step
        kick = (dt + (last.dt if last else 0.0)) / 2
        return Step(
            time=self.time,
            dt=dt,
            kick=kick,
            previous_kick=last.kick if last else 0.0,
            gravity=pull,
            diffusion=min(self._viscosity * kick / self._grid.side**2, _STIFFEST),
            tension=tension,
            capillarity=tension and tension / (tension + gravity * cell**2),
            speed=speed,
            speed_limit=_SPEED_HEADROOM * max(self._fastest_input, 1e-3 * self._diagonal),
            salt=self._salt,
        )

    def _place_solids(self) -> None:
        """Left until a substep, so that the first frame can be drawn before these kernels compile."""
        build_tank(self._grid)
        if len(self._bodies.table):
            self._grid.provide_for_obstacles()
            self._solver.lengthen_report(self._bodies.report_size)
            place_obstacles(self._grid, self._bodies.table, everywhere=True)
        self._bodies.is_placed = True

    def _finish_substep(self, step: Step, fewest: int) -> None:
        counters = self._processor.read(self._grid.counters)
        speeds_are_numbers = (counters.view(np.float32)[[TOP_SPEED, TOP_LIQUID_SPEED]] < np.inf).all()
        if not (
            self._processor.is_cpu
            or (speeds_are_numbers and fewest <= counters[PARTICLES] <= self._store.count)
        ):
            raise BackendError(self.backend, "gave wrong numbers (it lost particles, or their speeds)")
        self._store.count = int(counters[PARTICLES])
        self._foam.count = int(counters[FOAM]) if self.foam_enabled else 0
        squared_speeds = counters.view(np.float32)
        self._liquid_speed = math.sqrt(squared_speeds[TOP_LIQUID_SPEED])
        self._spray_speed = math.sqrt(squared_speeds[TOP_SPEED])
        self._last_step = step
        self._substeps += 1
        self._processor.counts["substeps"] += 1

    @contextlib.contextmanager
    def _stage(self, name: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        if self.profile:
            self._processor.wait()
            self._stage_seconds[name] += time.perf_counter() - start


def _cell_size_for_resuming(scene: Scene, wanted: float, saved: Particles) -> float:
    """Saved particles keep their size, so a grid that does not suit them gives way."""
    suited = 4 * saved.radius
    if abs(math.log(wanted / suited)) < math.log(_RESUME_MISMATCH):
        return wanted
    try:
        solver = scene.solver.model_copy(update={"cell_size": suited})
        check_limits(scene.model_copy(update={"solver": solver, "liquid": ()}), "high")
    except InputError as error:
        raise InputError(
            f"resume: particles of radius {saved.radius:g} m do not suit the tank: {error}"
        ) from error
    return suited
