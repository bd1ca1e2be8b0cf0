"""What makes a stream look poured by hand: its wobble, and the dribble that it ends in."""

import math

import numpy as np

from sandbox.geometry.keyframes import emitter_at
from sandbox.geometry.shapes import Vector
from sandbox.scene import Emitter

# Waves on a jet grow fastest at a length of 9 radii. These are in units of its frequency,
# and have no common measure, so they never repeat.
_RAYLEIGH = 9.0
_SWELLS, _SWAYS = np.array([0.97, 1.73, 2.9]), np.array([0.11, 0.61, 1.43])
_PHASES = np.array([[0.0], [2.1], [4.9]]) * (1, 2, 3)
_SWELL, _SWAY = 0.09, 0.02  # each wave's share of the radius, and of the speed, at a wobble of 1
_SLOWEST = 0.35  # of the jet's speed, as the last of a dribble leaves
_DRIPS, _TRICKLE = 8, 0.18  # the stream breaks into so many spurts; and the least share of its flow


def stream_at(emitter: Emitter, time: float) -> tuple[Vector, float]:
    """Its velocity and its radius."""
    jet, radius = np.array(emitter_at(emitter, time).velocity), emitter.radius
    if emitter.wobble:
        turn = math.tau * time * math.hypot(*emitter.velocity) / (_RAYLEIGH * radius)
        radius *= 1 + emitter.wobble * _SWELL * np.sin(turn * _SWELLS).sum()
        jet += emitter.wobble * _SWAY * np.cross(jet, np.sin(turn * _SWAYS + _PHASES).sum(axis=1))
    if emitter.dribble and emitter.stop is not None and time > emitter.stop:
        gone = min((time - emitter.stop) / emitter.dribble, 1.0)
        flow, pace = max((1 - gone) ** 4, _TRICKLE), _SLOWEST + (1 - _SLOWEST) * (1 - gone) ** 3
        has_parted = (_DRIPS * math.sqrt(gone)) % 1 > 2.5 * (1 - gone) ** 3 + 0.07
        jet, radius = jet * pace * (not has_parted), radius * math.sqrt(flow / pace)
    return jet, radius
