"""Depth of field and motion blur: where on the lens, and when in the frame, each sample is taken."""

import copy
import math
from collections.abc import Iterator

import numpy as np

from sandbox.keyframes import poses_at
from sandbox.particles import FloatArray, Particles
from sandbox.render.view import Sample
from sandbox.scene import Camera, Scene
from sandbox.shapes import multiply, turn_about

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
    poses = frame.poses.copy()
    if len(frame.motions):
        for pose, motion in zip(poses, frame.motions, strict=True):
            if motion.any():
                pose[:] = (
                    *(pose[:3] + seconds * motion[:3]),
                    *multiply(turn_about(seconds * motion[3:]), pose[3:]),
                )
    elif len(poses) == len(scene.obstacle):
        is_driven = [obstacle.is_driven for obstacle in scene.obstacle]
        poses[is_driven] = poses_at(scene.obstacle, frame.time + seconds)[is_driven]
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
