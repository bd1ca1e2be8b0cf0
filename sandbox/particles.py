"""The hand-off from any solver to the renderer: plain arrays, in metres and seconds."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sandbox.errors import InputError

FloatArray = NDArray[np.float32]


def _table(name: str, values: ArrayLike | None, columns: int) -> FloatArray:
    try:
        with np.errstate(over="ignore"):
            array = np.ascontiguousarray([] if values is None else values, dtype=np.float32)
    except (TypeError, ValueError) as error:
        raise InputError(f"particles: {name} must be an (N, {columns}) array of numbers") from error
    if array.size == 0:
        return array.reshape(0, columns)
    if array.ndim != 2 or array.shape[1] != columns:
        raise InputError(f"particles: {name} must have shape (N, {columns}), not {array.shape}")
    if not np.isfinite(array).all():
        row = int(np.argmin(np.isfinite(array).all(axis=1)))
        raise InputError(f"particles: {name} of particle {row} is NaN or infinite")
    return array


@dataclass(init=False, eq=False)
class Particles:
    """One frame of liquid, with the bodies and the foam that move with it.

    position, velocity: (N, 3). Velocity is zero if not given.
    radius: half the rest spacing, so each particle stands for a cube of side 2 * radius.
    poses: (K, 7), one row per obstacle of the scene: the centre of its unrotated bounding box, then its
        rotation about that centre as a quaternion (x, y, z, w). With no rows, obstacles are where the
        scene puts them.
    motions: (K, 6), or no rows: each obstacle's velocity, at its centre of mass, then its spin in rad/s.
    foam: (M, 4) foam, spray and bubbles: position, then strength, which fades from 1 to 0.
    time: simulated seconds since the scene began.
    """

    position: FloatArray
    radius: float
    velocity: FloatArray
    poses: FloatArray
    foam: FloatArray
    time: float
    motions: FloatArray

    def __init__(
        self,
        position: ArrayLike,
        radius: float,
        velocity: ArrayLike | None = None,
        *,
        poses: ArrayLike | None = None,
        foam: ArrayLike | None = None,
        time: float = 0.0,
        motions: ArrayLike | None = None,
    ) -> None:
        self.position = _table("position", position, 3)
        self.radius = float(radius)
        if not (math.isfinite(self.radius) and self.radius > 0):
            raise InputError(f"particles: radius must be a positive number, not {radius}")
        self.velocity = np.zeros_like(self.position) if velocity is None else _table("velocity", velocity, 3)
        if len(self.velocity) != len(self.position):
            raise InputError(f"particles: {len(self.velocity)} velocities for {len(self.position)} positions")
        self.poses = _table("poses", poses, 7)
        self.motions = _table("motions", motions, 6)
        if len(self.motions) not in (0, len(self.poses)):
            raise InputError(f"particles: {len(self.motions)} motions for {len(self.poses)} poses")
        self.foam = _table("foam", foam, 4)
        self.time = float(time)

    def __len__(self) -> int:
        return len(self.position)
