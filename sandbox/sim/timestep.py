"""How long a substep may be, and the values that every stage of it shares."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from sandbox.geometry.shapes import Vector
from sandbox.scene import Material
from sandbox.sim.grid import Grid
from sandbox.sim.runtime.kernels import Vec3, View

CFL = 3.0  # the Courant number: cells that the fastest liquid may cross in a substep
_DRIVEN_CFL = 2.0  # for a solid, a jet or the splash tool, at which speed is not the peak of a smooth flow
SPRAY_CFL = 4.0  # lone drops fly on their own, so only what they land in limits them
# In units of sqrt(cell / g). The shortest surface wave that the grid holds goes unstable at about 1.
_GRAVITY_STEP = 0.4
# In units of sqrt(cell^3 / tension). The quickest ripple that curvature sees is unstable at about 1.4.
_CAPILLARY_STEP = 0.5
# Tension is skipped where a bump a cell across would feel less than this share of gravity's pull. For water
# on Earth, that is with cells over 12 mm.
_NEGLIGIBLE_TENSION = 0.05
_SLOWEST = 1.0  # seconds. Also where it takes longer than this to move such a bump: for water, over 42 mm
# Below this many cells squared a substep, diffusion is far under the grid's own, and is skipped.
_NEGLIGIBLE_DIFFUSION = 1e-3
_THICK = 0.02  # the diffusion above which viscosity, not the grid, decides how the surface moves
_STIFFEST = 1e6  # cells squared a substep; as good as solid, and finite in single precision
# No particle may go faster than this many times a fall across the tank plus the fastest thing put in.
# Real jets from impacts stay below it; it stops a crushed pocket of liquid from stalling the clock.
_SPEED_HEADROOM = 3.0


@dataclass(frozen=True)
class Step(View):
    """Velocities are half a substep behind positions (leapfrog), so forces act for `kick`, not for `dt`."""

    time: float  # at its start
    dt: float
    kick: float
    previous_kick: float
    gravity: Vec3  # for acceleration.py
    fall: Vec3  # the velocity that gravity adds in `kick`
    down: Vec3  # its direction, or zero
    g: float  # and its strength, as the scale of waves' speeds and times
    density: float  # this and the next two are the units of fluids.py
    viscosity: float  # kinematic
    diffusion: float  # how far viscosity spreads momentum in `kick`, in cells squared
    tension: float  # surface tension over density; 0 where it is negligible
    capillarity: float  # its share, beside gravity, in what shapes a bump a cell across
    speed: float  # of the fastest liquid
    speed_limit: float
    salt: int  # varies the random numbers

    @property
    def is_viscous(self) -> bool:
        return self.diffusion >= _NEGLIGIBLE_DIFFUSION

    @property
    def is_thick(self) -> bool:
        return self.diffusion > _THICK


class Pace:
    """Keeps the time, and plans each substep from the speeds that the last one left."""

    def __init__(self, grid: Grid, seed: int, time: float = 0.0) -> None:
        self._grid, self._seed, self.time = grid, seed, time
        self.substeps, self._last_dt, self._last_kick = 0, 0.0, 0.0
        self.liquid_speed = self.spray_speed = self._fastest_input = 0.0

    @property
    def salt(self) -> int:
        return (self._seed * 1_000_003 + self.substeps) % 2**30

    def expect(self, liquid_speed: float = 0.0, body_speed: float = 0.0) -> None:
        """Something this fast has been put in."""
        self.liquid_speed = max(self.liquid_speed, liquid_speed)
        self._fastest_input = max(self._fastest_input, liquid_speed, body_speed)

    def plan(
        self,
        remaining: float,
        gravity: Vector,
        strongest: float,
        material: Material,
        body_speed: float,
        driven_speed: Callable[[float], float],
    ) -> Step:
        """`driven_speed` gives the most at which the scene or a hand moves anything in so many seconds."""
        grid, g = self._grid, math.hypot(*gravity)
        cell, diagonal = min(grid.spacing), math.hypot(*grid.tank)
        tension = felt_tension(material.surface_tension / material.density, cell, g)
        driven = driven_speed(min(remaining, longest_substep(cell, strongest, 0, 0, tension)))
        natural = max(math.sqrt(2 * strongest * diagonal), math.sqrt(tension / cell))
        self._fastest_input = max(self._fastest_input, driven, natural)
        speed = max(self.liquid_speed, body_speed, driven)
        paced = max(self.liquid_speed, max(body_speed, driven) * CFL / _DRIVEN_CFL)
        dt = next_substep(remaining, longest_substep(cell, strongest, paced, self.spray_speed, tension))
        kick, viscosity = (dt + self._last_dt) / 2, material.viscosity / material.density
        return Step(
            time=self.time,
            dt=dt,
            kick=kick,
            previous_kick=self._last_kick,
            gravity=gravity,
            fall=gravity * kick,
            down=gravity / (g or 1.0),
            g=g,
            density=material.density,
            viscosity=viscosity,
            diffusion=min(viscosity * kick / grid.side**2, _STIFFEST),
            tension=tension,
            capillarity=tension and tension / (tension + g * cell**2),
            speed=speed,
            speed_limit=_SPEED_HEADROOM * max(self._fastest_input, 1e-3 * diagonal),
            salt=self.salt,
        )

    def finish(self, step: Step, liquid_speed: float, spray_speed: float) -> None:
        self.substeps, self._last_dt, self._last_kick = self.substeps + 1, step.dt, step.kick
        self.liquid_speed, self.spray_speed = liquid_speed, spray_speed


def felt_tension(tension: float, cell: float, gravity: float) -> float:
    return tension if tension > max(_NEGLIGIBLE_TENSION * gravity * cell**2, cell**3 / _SLOWEST**2) else 0.0


def longest_substep(
    cell: float, gravity: float, liquid_speed: float, spray_speed: float, tension: float = 0.0
) -> float:
    waves = math.sqrt(gravity * cell / _GRAVITY_STEP**2 + tension / cell / _CAPILLARY_STEP**2)
    rate = max(liquid_speed / CFL, spray_speed / SPRAY_CFL, waves)
    return cell / rate if rate > 0 else math.inf


def next_substep(remaining: float, longest: float) -> float:
    """Divide what remains evenly, so that no sliver is left for last."""
    return remaining / max(1, math.ceil(remaining / longest - 1e-9))
