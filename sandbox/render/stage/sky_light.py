"""From a small copy of the map: its diffuse light, its blurs, and rays that stand for it."""

import math

import numpy as np

from sandbox.geometry.shapes import Vector
from sandbox.particles import FloatArray
from sandbox.render.stage.sun import directions_of, solid_angles

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def _texels(shape: tuple[int, ...]) -> tuple[Vector, Vector]:
    """Each one's direction and solid angle."""
    rows, columns = np.indices(shape[:2]).reshape(2, -1)
    return directions_of(rows, columns, shape), solid_angles(shape)[rows]


def ambient_terms(small_map: FloatArray) -> FloatArray:
    """White paper's radiance as a function of its normal: rows for x, y, z, 1, and (3 y^2 - 1) / 2."""
    directions, angles = _texels(small_map.shape)
    # A clamped cosine keeps 1, 2/3 and 1/4 of the first three bands (Ramamoorthi and Hanrahan 2001).
    basis = np.column_stack(
        [2 * directions, np.ones(len(angles)), 1.25 * (1.5 * directions[:, 1] ** 2 - 0.5)]
    )
    return (basis.T * angles / angles.sum() @ small_map[..., :3].reshape(-1, 3)).astype(np.float32)


def blurred(small_map: FloatArray, shape: tuple[int, int]) -> FloatArray:
    """A smaller map, blurred over a texel's width at its equator: as far in every direction, poles too."""
    (sources, angles), (targets, _) = _texels(small_map.shape), _texels(shape)
    width = math.tau / shape[1]
    weights = targets.astype(np.float32) @ sources.T.astype(np.float32) - 1
    np.exp(np.maximum(weights / (0.8 * width) ** 2, -60), out=weights)
    colors = small_map.reshape(len(angles), -1)
    sums = weights @ (np.column_stack([colors, np.ones(len(angles))]) * angles[:, None]).astype(np.float32)
    return (sums[:, :-1] / sums[:, -1:]).reshape(*shape, -1)


def sky_rays(small_map: FloatArray, pairs: int) -> FloatArray:
    """(3, pairs, 4): directions spread over half the sphere; the light from round each; that from opposite.

    Light is the radiance that it gives white paper which faces it, so that together they are the whole map.
    """
    index = np.arange(pairs)
    height, turn = (index + 0.5) / pairs, _GOLDEN_ANGLE * index
    ring = np.sqrt(1 - height**2)
    rays = np.column_stack([ring * np.cos(turn), height, ring * np.sin(turn)])
    directions, angles = _texels(small_map.shape)
    nearest = (directions @ np.concatenate([rays, -rays]).T).argmax(axis=1)
    light = np.zeros((2 * pairs, 3))
    np.add.at(light, nearest, small_map[..., :3].reshape(-1, 3) * angles[:, None] / np.pi)
    return np.pad(np.concatenate([rays, light]), ((0, 0), (0, 1))).reshape(3, pairs, 4).astype(np.float32)
