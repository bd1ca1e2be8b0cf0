"""The solver's public face, and the order of its stages."""

import contextlib
import functools
import logging
import math
import time
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from sandbox.errors import BackendError, InputError, SandboxError
from sandbox.io.frames import read_particles
from sandbox.limits import MAX_PARTICLES
from sandbox.particles import NO_RIPPLES, Particles
from sandbox.quality import cell_size, check_limits, expected_particles, grid_shape
from sandbox.scene import FASTEST, ZERO, Emitter, Material, Scene
from sandbox.sim import export
from sandbox.sim.bodies.motion import Bodies
from sandbox.sim.detail.foam import Foam
from sandbox.sim.detail.ripples import Ripples
from sandbox.sim.geometry import ShapeTable
from sandbox.sim.grid import Grid
from sandbox.sim.runtime.backends import attempts, give_up
from sandbox.sim.runtime.kernels import FOAM, PARTICLES, TOP_LIQUID_SPEED, TOP_SPEED
from sandbox.sim.runtime.processor import Processor
from sandbox.sim.runtime.verdicts import record_failure
from sandbox.sim.sources import seeding
from sandbox.sim.sources.drains import drain
from sandbox.sim.sources.emitters import Nozzle
from sandbox.sim.sources.splash import Splash, drag_liquid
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
from sandbox.sim.timestep import Step, Vector, felt_tension, longest_substep, next_substep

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
_EARTH_GRAVITY = 9.81


class Simulation:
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
        self.flip = scene.solver.flip
        self.foam_enabled, self.ripples_enabled = scene.effects.foam, scene.effects.ripples
        self.profile = False  # time each stage; on a GPU this waits after each, which slows the whole
        self._material = scene.material
        self._stage_seconds: dict[str, float] = defaultdict(float)
        self._closed = False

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
        self._grid = grid = Grid(
            processor, scene.tank.size, grid_shape(scene, self.cell_size), bool(scene.obstacle)
        )
        volume = seeding.particle_volume(grid, scene.liquid)
        if self._saved is not None:
            volume = (2 * self._saved.radius) ** 3
        self.radius = volume ** (1 / 3) / 2
        full_tank = min(math.ceil(grid.tank.prod() / volume), MAX_PARTICLES)
        most = min(scene.solver.max_particles or full_tank, full_tank)
        self._store = ParticleStore(grid, volume, most)
        self._bodies = Bodies(grid, scene)
        self._solver = Multigrid(grid, self._bodies.report_size)
        self._stress = Viscosity(grid)
        self._drains = ShapeTable(processor, scene.drain)
        self._seed_shapes = ShapeTable(processor, (*scene.obstacle, *scene.liquid))
        self._foam, self._ripples = Foam(grid), Ripples(grid)
        self._frame = Particles([], self.radius)
        self._frame_floats = np.empty(0, np.float32)
        self._reset()
        self._store.capacity = min(most, max(self.count, math.ceil(full_tank * self._bodies.open_share())))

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
        """Go back to the start, and put down the tools. Gravity, blend and material keep their settings."""
        with self._working():
            self._reset()

    def _reset(self) -> None:
        scene, grid, store = self.scene, self._grid, self._store
        grid.forget_flow()
        store.count = store.spinning = 0
        self.time = 0.0
        self._nozzles = [Nozzle(emitter) for emitter in scene.emitter]
        self._pour: Nozzle | None = None
        self._splash: Splash | None = None
        self._last_step: Step | None = None
        self._substeps = 0
        speed = max((math.hypot(*shape.velocity) for shape in scene.liquid), default=0.0)
        self._foam.count = 0
        self._ripples.restore(NO_RIPPLES if self._saved is None else self._saved.ripples)
        if self._saved is None:
            seeding.seed(grid, store, self._seed_shapes, scene.liquid, self._salt)
        else:
            seeding.restore(grid, store, self._saved)
            self.time = self._saved.time
            self._foam.restore(self._saved.foam, self._saved.foam_motion)
            speed = float(np.linalg.norm(self._saved.velocity, axis=1).max(initial=0))
        self._bodies.reset(self._saved)
        self._liquid_speed = self._spray_speed = speed
        self._fastest_input = max(speed, self._bodies.top_speed)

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
        if self._last_step is None:
            self._prepare_first_substep()
        any_thin = bodies.table.any_thin
        with self._stage("surface"):
            find_active_cells(grid, store)
            if bodies.any_moving:
                bodies.drive_paddles(step)
                place_obstacles(grid, bodies.table, everywhere=False)
        with self._stage("to grid"):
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
            grid_to_particles(grid, store, bodies.table, step, self.flip)
        with self._stage("emit and drain"):
            for nozzle in self._all_nozzles():
                nozzle.pour(grid, store, self._solver, bodies.table, step, glide)
            if len(self._drains):
                drain(grid, store, self._foam, self._drains)
        with self._stage("foam"):
            if self.foam_enabled:
                self._foam.advance(step, self._tool_speed, self._viscosity)
        with self._stage("sort"):
            sort_particles(grid, store)
            self._finish_substep(step, fewest=0 if len(self._drains) else had)

    def _advance_ripples(self, step: Step, remaining: float) -> None:
        material, ripples = self._material, self._ripples
        with self._stage("ripples"):
            if self.ripples_enabled:
                tension, any_thin = material.surface_tension / material.density, self._bodies.table.any_thin
                ripples.advance(self._store, step, remaining, tension, self._viscosity, any_thin)
            else:
                ripples.restore(NO_RIPPLES)

    def particles(self, reuse: bool = False) -> Particles:
        """The present frame. Particles keep their order from frame to frame, unless the scene has drains.

        With `reuse`, the result and its arrays are overwritten by the next such call.
        """
        foam, foam_count = self._foam, self._foam.count if self.foam_enabled else 0
        if not reuse:
            frame = Particles([], self.radius)
            floats = np.empty(export.floats_needed(self.count, foam_count), np.float32)
        else:
            if len(self._frame_floats) < (most := export.floats_needed(self._store.room, foam.room)):
                self._frame_floats = np.empty(most, np.float32)
            frame, floats = self._frame, self._frame_floats
        with self._working():
            frame.position, frame.velocity, frame.foam, frame.foam_motion = export.download(
                self._grid, self._store, not self.scene.drain, foam, foam_count, floats
            )
        frame.ripples = self._ripples.field.copy() if self.ripples_enabled else NO_RIPPLES
        frame.ripple_area = self._ripples.area * bool(frame.ripples.size)
        frame.poses = self._bodies.poses if reuse else self._bodies.poses.copy()
        frame.motions = self._bodies.motions if reuse else self._bodies.motions.copy()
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
        x, y, z = _vector("gravity", value).tolist()
        if max(abs(x), abs(y), abs(z)) > FASTEST:
            raise InputError(
                f"gravity: must lie within {FASTEST} m/s^2 of zero along each axis, not {value!r}"
            )
        self._gravity = x, y, z

    @property
    def flip(self) -> float:
        """0 is pure PIC, 1 pure FLIP."""
        return self._flip

    @flip.setter
    def flip(self, value: float) -> None:
        if not 0 <= value <= 1:
            raise InputError(f"flip: must be between 0 and 1, not {value}")
        self._flip = float(value)

    def set_material(self, material: Material) -> None:
        self._material = material

    def set_pour(self, emitter: Emitter | None) -> None:
        """Pour until told otherwise. A moved emitter glides to its new place during the next `advance`."""
        if emitter is None:
            self._pour = None
            return
        self._pour = self._pour or Nozzle(emitter)
        self._pour.emitter = emitter

    def set_splash(self, center: ArrayLike, radius: float, velocity: ArrayLike) -> None:
        """Drag the liquid in this ball towards this velocity, until changed or cleared."""
        if not (math.isfinite(radius) and radius > 0):
            raise InputError(f"splash radius: must be a positive number, not {radius}")
        target = _vector("splash velocity", velocity)
        target *= self._tool_speed / max(math.hypot(*target), self._tool_speed)
        reach = 100 * self._diagonal  # as good as infinite, and finite in single precision
        self._splash = Splash(_vector("splash center", center).clip(-reach, reach), radius, target)

    def clear_splash(self) -> None:
        self._splash = None

    def carry(self, obstacle_index: int, target: ArrayLike) -> None:
        """Pull a free body's centre towards `target`, until changed or released."""
        self._bodies.carry(obstacle_index, _vector("carry target", target), self._tool_speed)

    def release(self) -> None:
        self._bodies.release()

    def stats(self) -> dict[str, Any]:
        """Totals since the simulation was made. `stage_seconds` grows only while `profile` is on."""
        totals: dict[str, Any] = {name: self._processor.counts[name] for name in _COUNTED}
        totals["bytes_copied"] = totals["bytes_uploaded"] + totals["bytes_downloaded"]
        return totals | {"stage_seconds": dict(self._stage_seconds)}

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
    def _diagonal(self) -> float:
        return math.hypot(*self.scene.tank.size)

    @property
    def _fall_speed(self) -> float:
        return math.sqrt(2 * math.hypot(*self.gravity) * self._diagonal)

    @property
    def _tool_speed(self) -> float:
        """The mouse's limit, and the measure of what is fast. Weak gravity does not lower it."""
        return max(self._fall_speed, math.sqrt(2 * _EARTH_GRAVITY * self._diagonal))

    @property
    def _salt(self) -> int:
        return (self.scene.solver.seed * 1_000_003 + self._substeps) % 2**30

    def _plan_substep(self, remaining: float) -> Step:
        jets = [nozzle.emitter.velocity for nozzle in self._open_nozzles(remaining)]
        driven = max(
            self._bodies.driven_speed,
            math.hypot(*self._splash.velocity) if self._splash else 0.0,
            *(math.hypot(*jet) for jet in jets),
        )
        cell, gravity = min(self._grid.spacing), math.hypot(*self.gravity)
        tension = felt_tension(self._material.surface_tension / self._material.density, cell, gravity)
        self._fastest_input = max(self._fastest_input, driven, self._fall_speed, math.sqrt(tension / cell))
        speed = max(self._liquid_speed, self._bodies.top_speed, driven)
        longest = longest_substep(cell, gravity, speed, self._spray_speed, tension)
        dt, last = next_substep(remaining, longest), self._last_step
        kick = (dt + (last.dt if last else 0.0)) / 2
        return Step(
            time=self.time,
            dt=dt,
            kick=kick,
            previous_kick=last.kick if last else 0.0,
            gravity=np.array(self.gravity),
            diffusion=min(self._viscosity * kick / self._grid.side**2, _STIFFEST),
            tension=tension,
            capillarity=tension and tension / (tension + gravity * cell**2),
            speed=speed,
            speed_limit=_SPEED_HEADROOM * max(self._fastest_input, 1e-3 * self._diagonal),
            salt=self._salt,
        )

    def _prepare_first_substep(self) -> None:
        """Left until now so that the first frame can be drawn before these kernels compile."""
        build_tank(self._grid)
        if len(self._bodies.table):
            place_obstacles(self._grid, self._bodies.table, everywhere=True)
        sort_particles(self._grid, self._store)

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


def _vector(name: str, value: ArrayLike) -> Vector:
    try:
        vector = np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        vector = np.empty(0)
    if vector.shape != (3,) or not np.isfinite(vector).all():
        raise InputError(f"{name}: must be three finite numbers, not {value!r}")
    return vector
