"""Depth of field and motion blur: where on the lens, and when in the frame, each sample is taken."""

import copy
import math
from collections.abc import Iterator

import numpy as np

from sandbox.geometry.keyframes import poses_at
from sandbox.geometry.mass import center_of_mass
from sandbox.geometry.shapes import multiply, rotation_matrix, turn_about, undone
from sandbox.particles import FloatArray, Particles
from sandbox.render.view import Sample
from sandbox.scene import Camera, Scene

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def _evenly(count: int, step: float) -> np.ndarray:
    """Evenly spaced about 0 within a span of 1, in an order that each irrational step makes different."""
    return ((np.arange(count) * step % 1).argsort().argsort() + 0.5) / count - 0.5


def exposures(camera: Camera, count: int, frame_seconds: float) -> Iterator[tuple[Sample, float]]:
    """Each sample, and its seconds from the frame's own time. The shutter is open evenly about that."""
    turns = np.arange(count)
    on_lens = np.sqrt((turns + 0.5) / count) * np.exp(1j * _GOLDEN_ANGLE * turns)  # Vogel's spiral
    on_lens = (on_lens - on_lens.mean()) * camera.aperture / 2
    across, up, when = (_evenly(count, math.sqrt(n)) for n in (2, 3, 7))
    for place, x, y, share in zip(on_lens.tolist(), across.tolist(), up.tolist(), when.tolist(), strict=True):
        yield Sample((place.real, place.imag), (x, y)), share * camera.shutter * frame_seconds


def _poses_after(frame: Particles, scene: Scene, seconds: float) -> FloatArray:
    """What the scene drives follows its script. Anything else turns about its centre of mass."""
    poses = frame.poses.copy()
    obstacles = scene.obstacle if len(scene.obstacle) == len(poses) else ()
    for index, motion in enumerate(frame.motions):
        if motion.any():
            center, turn = np.split(frame.poses[index], [3])
            turned = multiply(turn_about(seconds * motion[3:]), turn)
            arm = center_of_mass(obstacles[index]) if obstacles else np.zeros(3)
            swing = (rotation_matrix(turn) - rotation_matrix(turned)) @ arm
            poses[index] = *(center + seconds * motion[:3] + swing), *turned
    if driven := [index for index, obstacle in enumerate(obstacles) if obstacle.is_driven]:
        now, later = (poses_at(obstacles, frame.time + lapse) for lapse in (0, seconds))
        for index in driven:
            center, turn = np.split(frame.poses[index], [3])
            further = multiply(later[index, 3:], undone(now[index, 3:]))
            poses[index] = *(center + later[index, :3] - now[index, :3]), *multiply(further, turn)
    return poses


def moved_on(frame: Particles, scene: Scene, seconds: float) -> Particles:
    """Everything goes straight on at its own speed, but what is in the tank stays there."""
    moved = copy.copy(frame)
    low, high = (
        np.minimum(frame.position, frame.radius),
        np.maximum(frame.position, np.subtract(scene.tank.size, frame.radius)),
    )
    is_within = (frame.position >= 0) & (frame.position <= scene.tank.size)
    is_held = is_within.all(axis=1, keepdims=True) & ~np.reshape(scene.tank.is_open, (3, 2)).T[:, None]
    limits = np.where(is_held, (low, high), np.reshape((-np.inf, np.inf), (2, 1, 1)))
    moved.position = (frame.position + seconds * frame.velocity).clip(*limits).astype(np.float32)
    moved.poses, moved.time, moved.bounds = (
        _poses_after(frame, scene, seconds),
        max(frame.time + seconds, 0.0),
        None,
    )
    if len(frame.foam_motion):
        moved.foam = frame.foam + np.float32(seconds) * frame.foam_motion * np.array([1, 1, 1, 0], np.float32)
    return moved
