"""The hand-off from any solver to the renderer: plain arrays, in metres and seconds."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sandbox.errors import InputError
from sandbox.host.limits import MAX_RIPPLE_SIDE

FloatArray = NDArray[np.float32]
NO_RIPPLES: FloatArray = np.zeros((3, 0, 0), np.float32)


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


def _ripples(values: ArrayLike | None, area: ArrayLike | None) -> tuple[FloatArray, FloatArray]:
    try:
        with np.errstate(over="ignore"):
            planes = np.ascontiguousarray(NO_RIPPLES if values is None else values, np.float32)
            bounds = np.array((0, 0, 0, 0) if area is None else area, np.float32)
    except (TypeError, ValueError) as error:
        raise InputError("particles: ripples and ripple_area must be arrays of numbers") from error
    if planes.size == 0:
        return NO_RIPPLES, np.zeros(4, np.float32)
    if planes.ndim != 3 or len(planes) != 3 or max(planes.shape) > MAX_RIPPLE_SIDE:
        raise InputError(
            f"particles: ripples must have shape (3, X, Z), each up to {MAX_RIPPLE_SIDE}, not {planes.shape}"
        )
    if not np.isfinite(planes).all():
        raise InputError("particles: ripples hold NaN or infinite values")
    if bounds.shape != (4,) or not (np.isfinite(bounds).all() and (bounds[2:] > 0).all()):
        raise InputError("particles: ripple_area must be four numbers: x, z, and a positive width and depth")
    return planes, bounds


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
    foam_motion: (M, 4), or no rows: each speck's velocity, then a number in [0, 1) that it keeps for life.
    ripples: (3, X, Z), or empty: waves too fine for the particles, on a grid seen from above. The planes are
        their height, the height they would have a quarter of a period later, and the level of the surface
        that they ride on.
    ripple_area: where that grid lies: its corner's x and z, then its width and depth.
    dye: (N, 3), or no rows: each particle's absorption per metre, beyond its material's.
    dye_tracers: (T, 6), or no rows: where that dye lies, finer than the particles can say. A row is a
        position, then an absorption per metre times the cubic metres that it stands for.
    time: simulated seconds since the scene began.
    bounds: (2, 3), the least and greatest positions, to spare the renderer a pass; or None, as usual.
    """

    position: FloatArray
    radius: float
    velocity: FloatArray
    poses: FloatArray
    foam: FloatArray
    time: float
    motions: FloatArray
    foam_motion: FloatArray
    ripples: FloatArray
    ripple_area: FloatArray
    dye: FloatArray
    dye_tracers: FloatArray
    bounds: FloatArray | None = field(default=None, init=False)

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
        foam_motion: ArrayLike | None = None,
        ripples: ArrayLike | None = None,
        ripple_area: ArrayLike | None = None,
        dye: ArrayLike | None = None,
        dye_tracers: ArrayLike | None = None,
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
        self.foam_motion = _table("foam_motion", foam_motion, 4)
        if len(self.foam_motion) not in (0, len(self.foam)):
            raise InputError(
                f"particles: {len(self.foam_motion)} rows of foam_motion for {len(self.foam)} of foam"
            )
        self.ripples, self.ripple_area = _ripples(ripples, ripple_area)
        self.dye = _table("dye", dye, 3)
        if len(self.dye) not in (0, len(self.position)):
            raise InputError(f"particles: {len(self.dye)} rows of dye for {len(self.position)} positions")
        if (self.dye < 0).any():
            raise InputError(f"particles: dye of particle {int(self.dye.min(axis=1).argmin())} is negative")
        self.dye_tracers = _table("dye_tracers", dye_tracers, 6)
        if (self.dye_tracers[:, 3:] < 0).any():
            raise InputError("particles: dye_tracers has a negative amount of dye")
        self.time = float(time)

    def __len__(self) -> int:
        return len(self.position)


def foam_motion_of(foam: FloatArray, motion: FloatArray) -> FloatArray:
    """Foam that comes with no motion is at rest, and each speck's number is made up."""
    if len(motion) == len(foam):
        return motion
    made_up = np.zeros((len(foam), 4), np.float32)
    made_up[:, 3] = np.random.default_rng(0).random(len(foam), np.float32)
    return made_up
