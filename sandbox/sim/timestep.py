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


@dataclass(frozen=True)
class Step:
    """Velocities are half a substep behind positions (leapfrog), so forces act for `kick`, not for `dt`."""

    time: float  # at its start
    dt: float
    kick: float
    previous_kick: float
    gravity: Vector
    speed: float  # of the fastest liquid
    speed_limit: float
    salt: int  # varies the random numbers


def longest_substep(cell: float, gravity: float, liquid_speed: float, spray_speed: float) -> float:
    rate = max(liquid_speed / CFL, spray_speed / SPRAY_CFL, math.sqrt(gravity * cell) / _GRAVITY_STEP)
    return cell / rate if rate > 0 else math.inf


def next_substep(remaining: float, longest: float) -> float:
    """Divide what remains evenly, so that no sliver is left for last."""
    return remaining / max(1, math.ceil(remaining / longest - 1e-9))
