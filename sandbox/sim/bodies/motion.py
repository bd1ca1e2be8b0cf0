"""Moves the obstacles: paddles on their stroke, and free bodies under gravity, the liquid and the mouse.

The liquid sees a body's velocity, and the body then feels the liquid's pressure. Taking turns like this is
unstable for a body lighter than the liquid that it must shove aside, its added mass. So each body carries
an estimate of that mass as extra inertia, and is paid back the momentum that the extra took last time.
"""

import math

import numpy as np
from numpy.typing import NDArray

from sandbox.errors import InputError
from sandbox.particles import FloatArray, Particles
from sandbox.scene import FASTEST, Box, Mesh, Scene
from sandbox.sim.bodies import forces as sums
from sandbox.sim.bodies.body import Body, cross
from sandbox.sim.bodies.contacts import resolve_contacts
from sandbox.sim.bodies.openings import narrow_opening
from sandbox.sim.geometry import EXTENT, MOTION, PLACE, SPIN, SWEPT_FROM, SWEPT_SPAN, THICK, TURN, ShapeTable
from sandbox.sim.grid import Grid
from sandbox.sim.stages.boundaries import REACH
from sandbox.sim.stages.multigrid import Multigrid
from sandbox.sim.timestep import Step, Vector

# Added mass over density * wet area^1.5. A ball has 0.05 and a floating disc 0.24; half of it is enough.
_ADDED_MASS = 0.12
_MOST_CAUTION = 50.0
# Friction and eddies finer than the grid, per wet area, as shares of sqrt(g * size) and of the slip speed.
_LINEAR_DRAG, _QUADRATIC_DRAG = 0.08, 0.02
_CARRY_RATE = 12.0  # per second: how quickly a carried body closes on the cursor, and stops spinning
_SETTLING = 0.5  # in units of sqrt(g * cell); a slower collision is no bounce, so that bodies come to rest
_SURVEY = 23  # points along each side of the tank; a prime, so that they favour no round position


class Bodies:
    def __init__(self, grid: Grid, scene: Scene) -> None:
        self._grid = grid
        self._bodies = [Body(shape) for shape in scene.obstacle]
        self._free = [body for body in self._bodies if body.is_free]
        self._moving = [(i, body) for i, body in enumerate(self._bodies) if body.is_free or body.is_paddle]
        self._carried: tuple[Body, Vector, float] | None = None
        self.table = ShapeTable(grid.processor, scene.obstacle)
        self.poses: FloatArray = np.zeros((len(self._bodies), 7), np.float32)
        self.motions: FloatArray = np.zeros((len(self._bodies), 6), np.float32)
        self.report_size = len(self._bodies) * sums.SUMS if self._free else 0
        self._gauge = sums.ForceGauge(grid, self.table, self._bodies)
        self._placed: dict[int, tuple[Vector, Vector]] = {}  # each moving body's box, as the grid last saw it
        for index, body in enumerate(self._bodies):
            _check_fits(index, body, grid.tank)
            most = THICK / 2 if isinstance(body.shape, Mesh) else THICK  # any mesh may have a thin part
            self.table.rows[index, MOTION, 3] = min(body.thickness / grid.spacing.max(), most)
        self._bury_flush_boxes()

    @property
    def any_moving(self) -> bool:
        return bool(self._moving)

    @property
    def top_speed(self) -> float:
        return max(self.driven_speed, *(body.top_speed for body in self._free), 0.0)

    @property
    def driven_speed(self) -> float:
        """Of whatever is moved from outside: paddles, a carried body, and bodies as they are thrown in."""
        speeds = [body.top_speed for _, body in self._moving if body.is_paddle]
        if self._carried:
            body, target, limit = self._carried
            speeds.append(min(_CARRY_RATE * math.dist(target, body.center), limit))
        return max(speeds, default=0.0)

    def narrow_opening(self) -> str | None:
        return narrow_opening(self._bodies, self._grid.tank, float(self._grid.spacing.max()))

    def open_share(self) -> float:
        """About how much of the tank is not obstacle."""
        lattice = (np.indices((_SURVEY,) * 3).reshape(3, -1).T + 0.5) / _SURVEY * self._grid.tank
        for body in self._bodies:
            lattice = lattice[body.distance(lattice)[0] > 0]
        return len(lattice) / _SURVEY**3

    def reset(self, saved: Particles | None) -> None:
        """To the start, or to a saved frame. One that holds no motions leaves its free bodies at rest."""
        poses, motions = (saved.poses, saved.motions) if saved is not None else ((), ())
        if len(poses) not in (0, len(self._bodies)):
            raise InputError(
                f"resume: the frame has {len(poses)} obstacles, and the scene {len(self._bodies)}"
            )
        self._carried = None
        self._placed.clear()
        for index, body in enumerate(self._bodies):
            pose = poses[index].astype(float) if body.is_free and len(poses) else None
            if pose is not None and not pose[3:].any():
                raise InputError(f"resume: the rotation of obstacle {index} is all zeros")
            body.reset(pose)
            if body.is_free and len(motions):
                body.velocity, body.spin = motions[index].astype(float).reshape(2, 3)
                if body.top_speed > 10 * FASTEST:
                    raise InputError(
                        f"resume: obstacle {index} moves at {body.top_speed:g} m/s, which is too fast"
                    )
            if body.is_paddle:
                body.center = body.paddle_place(saved.time if saved is not None else 0.0)
            self.poses[index] = *body.center, *body.turn
        self._upload()

    def carry(self, index: int, target: Vector, speed_limit: float) -> None:
        if not (0 <= index < len(self._bodies) and self._bodies[index].is_free):
            raise InputError(f"carry: obstacle {index} is not a free body; only one with a density is")
        self._carried = self._bodies[index], target.clip(0, self._grid.tank), speed_limit

    def release(self) -> None:
        self._carried = None

    def drive_paddles(self, step: Step) -> None:
        paddles = [(index, body) for index, body in self._moving if body.is_paddle]
        for index, body in paddles:
            body.velocity = (body.paddle_place(step.time + step.dt) - body.center) / step.dt
            self.table.rows[index, MOTION, :3] = body.velocity
        if paddles:
            self.table.upload()

    def measure_forces(self, solver: Multigrid, step: Step) -> None:
        if self._free:
            self._gauge.measure(solver, step)

    def advance(self, step: Step, measured: NDArray[np.float32], density: float, viscosity: float) -> None:
        for index, body in self._moving:
            if self._carried and body is self._carried[0]:
                _pull(*self._carried, step.dt)
            elif body.is_free:
                own = measured[index * sums.SUMS : (index + 1) * sums.SUMS].astype(float)
                self._accelerate(body, step, own, density, viscosity)
        rebounds = {}
        if self._free:
            ripple = math.sqrt(math.hypot(*step.gravity) * self._grid.side)
            recovery = max(ripple, 0.05 * step.speed_limit)
            rebounds = resolve_contacts(self._bodies, self._grid.tank, step.dt, recovery, _SETTLING * ripple)
        for index, body in self._moving:
            body.move(step.dt)
            if body.is_free:
                self._keep_in_tank(body)
            if index in rebounds and not (self._carried and body is self._carried[0]):
                body.velocity, body.spin = rebounds[index]
        self._upload()

    def _accelerate(self, body: Body, step: Step, own: Vector, density: float, viscosity: float) -> None:
        side = self._grid.side
        impulse = density * side**3 * sums.push_of(own)
        twist = density * side**4 * own[sums.TWIST : sums.TWIST + 3] - cross(body.arm, impulse)

        wet_area = own[sums.WET] * side**2
        added = body.caution * _ADDED_MASS * density * wet_area**1.5
        forced = np.concatenate(
            [impulse + body.mass * step.kick * step.gravity, body.inverse_gyration @ twist]
        )
        change = (forced + added * body.last_change) / (body.mass + added)
        # Hemmed in, a body has far more added mass than its area suggests. It shows as growing chatter.
        lever = np.repeat([1.0, body.reach**2], 3)
        chatters = (change * lever) @ body.last_change < -0.8 * (body.last_change * lever) @ body.last_change
        body.caution = min(1.5 * body.caution, _MOST_CAUTION) if chatters else max(0.97 * body.caution, 1.0)
        body.last_change = change
        body.velocity, body.spin = body.velocity + change[:3], body.spin + change[3:]

        if wet_area > 0:
            slip = body.velocity - own[sums.FLOW : sums.FLOW + 3] / own[sums.WET]
            ripple = math.sqrt(math.hypot(*step.gravity) * body.reach)
            drag_speed = _LINEAR_DRAG * ripple + _QUADRATIC_DRAG * math.hypot(*slip) + viscosity / side
            drag = density * wet_area * drag_speed * step.dt
            share = drag / (drag + body.mass + added / body.caution)
            body.velocity, body.spin = body.velocity - share * slip, body.spin * (1 - min(1, 3 * share))
        speed = math.hypot(*body.velocity) + math.hypot(*body.spin) * body.reach
        if speed > step.speed_limit:
            for motion in (body.velocity, body.spin, body.last_change):
                motion *= step.speed_limit / speed

    def _keep_in_tank(self, body: Body) -> None:
        """The walls are the last word, whatever presses a body against them."""
        points = body.world_points()
        below, above = (
            body.rounding - points.min(axis=0),
            points.max(axis=0) + body.rounding - self._grid.tank,
        )
        body.center = body.center + np.maximum(below, 0) - np.maximum(above, 0)

    def _upload(self) -> None:
        grid = self._grid
        for index, body in self._moving:
            rows, points = self.table.rows[index], body.world_points()
            rows[PLACE, :3], rows[TURN] = body.center + self._burial[index], body.turn
            rows[MOTION, :3], rows[SPIN, :3] = body.velocity - cross(body.spin, body.arm), body.spin
            low, high = points.min(0) - body.rounding, points.max(0) + body.rounding
            before = self._placed.get(index, (low, high))
            first = np.floor(np.minimum(low, before[0]) / grid.spacing - REACH).clip(0, grid.cells)
            end = np.ceil(np.maximum(high, before[1]) / grid.spacing + REACH).clip(0, grid.cells)
            rows[SWEPT_FROM, :3], rows[SWEPT_SPAN, :3] = first, end - first
            self._placed[index] = low, high
            self.poses[index, :3], self.poses[index, 3:] = body.center, body.turn
            self.motions[index, :3], self.motions[index, 3:] = body.velocity, body.spin
        self.table.upload()

    def _bury_flush_boxes(self) -> None:
        """Stretch fixed boxes and paddles through the walls they touch, so no way out leads into a wall."""
        self._burial = np.zeros((len(self._bodies), 3))
        tank, crack = self._grid.tank, 0.1 * self._grid.spacing
        for index, body in enumerate(self._bodies):
            if isinstance(body.shape, Box) and not body.is_free and not any(body.shape.rotation):
                depth = (body.half_size.max() + 2 * self._grid.side) * np.equal(body.shape.stroke, 0)
                down = depth * (np.less(body.shape.min, crack) & np.greater(body.shape.max, 0))
                up = depth * (np.greater(body.shape.max, tank - crack) & np.less(body.shape.min, tank))
                half = body.half_size + (down + up) / 2
                self._burial[index] = (up - down) / 2
                self.table.rows[index, PLACE, :3] += self._burial[index]
                self.table.rows[index, EXTENT] = *half, np.linalg.norm(half)


def _pull(body: Body, target: Vector, speed_limit: float, dt: float) -> None:
    closing = 1 - math.exp(-_CARRY_RATE * dt)
    velocity = (target - body.center) * (closing / dt)
    body.velocity = velocity * (speed_limit / max(math.hypot(*velocity), speed_limit))
    body.spin = body.spin * (1 - closing)
    body.last_change = np.zeros(6)


def _check_fits(index: int, body: Body, tank: Vector) -> None:
    size = np.ptp(body.world_points(), axis=0) + 2 * body.rounding
    if body.is_free and (size > 1.001 * tank).any():
        raise InputError(
            f"obstacle[{index}]: a free body must fit in the tank; shrink it, or drop its density"
        )
