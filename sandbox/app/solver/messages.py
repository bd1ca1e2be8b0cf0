"""What the window and the solver's process say to each other. Each request gets one last reply."""

from dataclasses import dataclass, field

import numpy as np

from sandbox.errors import BackendError
from sandbox.particles import FloatArray
from sandbox.scene import Emitter, Scene

Point = tuple[float, float, float]


@dataclass(frozen=True)
class Stroke:
    """A ball that moves from `start` to `end` during a step, and drags the liquid towards `velocity`."""

    start: Point
    end: Point
    radius: float
    velocity: Point


@dataclass(frozen=True)
class Hand:
    """What the mouse does during one step."""

    pour: Emitter | None = None
    stroke: Stroke | None = None
    carry: tuple[int, Point] | None = None  # an obstacle's index, and where its centre should go


@dataclass(frozen=True)
class Open:
    """Replace the simulation. If that fails, the old one stays."""

    scene: Scene
    backend: str
    quality: str
    failures: tuple[BackendError, ...] = ()  # of earlier processes


class WhatDrawingCosts:
    """The solver's question, when it has to pick a number of particles. It waits for a `Drawing`."""


@dataclass(frozen=True)
class Trying:
    """The backend that the process is about to use, so that a crash can be laid at its door."""

    backend: str
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Step:
    scene: Scene  # for the settings that may change while the liquid runs
    seconds: float = 0.0
    hand: Hand = Hand()
    reset: bool = False
    profile: bool = False


@dataclass(frozen=True)
class Report:
    """A frame. Its particles are in the named block of shared memory until the next request."""

    block: str
    count: int
    foam_count: int
    radius: float
    poses: FloatArray
    motions: FloatArray
    time: float
    backend: str
    at_capacity: bool
    preview: bool = False  # the liquid as seeded, to look at while kernels compile; another reply follows
    stage_milliseconds: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # about a scene that has just opened


def floats_in_frame(count: int, foam_count: int) -> int:
    return 6 * count + 4 * foam_count


def frame_arrays(floats: FloatArray, count: int, foam_count: int) -> list[FloatArray]:
    """Positions, velocities and foam, as views of a block's floats."""
    parts = np.split(floats[: floats_in_frame(count, foam_count)], [3 * count, 6 * count])
    return [part.reshape(-1, columns) for part, columns in zip(parts, (3, 3, 4), strict=True)]
