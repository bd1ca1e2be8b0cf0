"""How long a substep may be, and the values that every stage of it shares."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]

CFL = 2.0  # cells that the fastest liquid may cross in a substep
SPRAY_CFL = 4.0  # lone drops fly on their own, so only what they land in limits them
# In units of sqrt(cell / g). The shortest surface wave that the grid holds goes unstable at about 1.
_GRAVITY_STEP = 0.4
# In units of sqrt(cell^3 / tension). The quickest ripple that curvature sees is unstable at about 1.4.
_CAPILLARY_STEP = 0.5
# Tension is skipped where a bump a cell across would feel less than this share of gravity's pull. For water
# on Earth, that is with cells over 12 mm.
_NEGLIGIBLE_TENSION = 0.05
_SLOWEST = 1.0  # seconds. Also where it takes longer than this to move such a bump: for water, over 42 mm
_THICK = 0.02  # the diffusion above which viscosity, not the grid, decides how the surface moves


@dataclass(frozen=True)
class Step:
    """Velocities are half a substep behind positions (leapfrog), so forces act for `kick`, not for `dt`."""

    time: float  # at its start
    dt: float
    kick: float
    previous_kick: float
    gravity: Vector
    diffusion: float  # how far viscosity spreads momentum in `kick`, in cells squared
    tension: float  # surface tension over density; 0 where it is negligible
    capillarity: float  # its share, beside gravity, in what shapes a bump a cell across
    speed: float  # of the fastest liquid
    speed_limit: float
    salt: int  # varies the random numbers

    @property
    def is_thick(self) -> bool:
        return self.diffusion > _THICK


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
