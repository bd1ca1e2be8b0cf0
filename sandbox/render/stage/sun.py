"""Finds the sun, or the main light, in an equirectangular map, and takes it out so that it counts once."""

import math
from typing import NamedTuple

import numpy as np

from sandbox.geometry.shapes import Vector
from sandbox.particles import FloatArray

LUMINANCE = np.array([0.2126, 0.7152, 0.0722], np.float32)
_CONTRAST = 6.0  # a light is this many times as bright as nine tenths of the sky
_CORE = 0.01  # of its peak. The glow beyond that stays in the map
_LEAST_SHARE = 0.04  # of all the light from above; a weaker one casts no shadow worth the name
_WIDEST = 0.4  # radians
_LOWEST = 0.02  # the sine of its elevation
_SURVEY = 256  # rows from which the sky's brightness is judged


class Sun(NamedTuple):
    direction: Vector
    color: Vector  # the radiance of white paper that faces it
    radius: float  # radians


def directions_of(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, ...]) -> Vector:
    """Of texels' centres. Row 0 is +y, and the middle column faces -z."""
    polar, azimuth = (rows + 0.5) / shape[0] * np.pi, ((columns + 0.5) / shape[1] - 0.5) * math.tau
    ring = np.sin(polar)
    return np.stack([ring * np.sin(azimuth), np.cos(polar), -ring * np.cos(azimuth)], axis=-1)


def solid_angles(shape: tuple[int, ...]) -> Vector:
    """Of one texel in each row."""
    return -np.diff(np.cos(np.linspace(0, np.pi, shape[0] + 1))) * math.tau / shape[1]


def _patches(bright: np.ndarray) -> np.ndarray:
    """A label for each bright texel. Patches join across the seam, and over the pole."""
    from scipy import ndimage, sparse  # slow to import

    labels, count = ndimage.label(bright, np.ones((3, 3)))
    top = labels[0][labels[0] > 0]
    pairs = np.concatenate([labels[:, [0, -1]], np.column_stack([top[1:], top[:-1]])])
    pairs = pairs[(pairs > 0).all(axis=1)]
    links = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (count + 1, count + 1))
    return sparse.csgraph.connected_components(links, directed=False)[1][labels[bright]]


def split_sun(image: FloatArray) -> tuple[Sun | None, FloatArray]:
    """The sun, if one stands out above the horizon, and the map without it."""
    upper = (image[: (len(image) + 1) // 2, :, :3] @ LUMINANCE).astype(np.float32)
    angles, step = solid_angles(image.shape)[: len(upper)], max(len(upper) // _SURVEY, 1)
    sample = upper[::step, ::step]
    weights = np.broadcast_to(angles[::step, None], sample.shape)
    usual = float(np.quantile(sample, 0.9, weights=weights, method="inverted_cdf"))
    bright = upper > _CONTRAST * usual
    if not bright.any():
        return None, image
    (rows, columns), patches = np.nonzero(bright), _patches(bright)
    strongest = patches == np.bincount(patches, upper[rows, columns] * angles[rows]).argmax()
    rows, columns = rows[strongest], columns[strongest]
    values = upper[rows, columns]
    level = max(_CONTRAST * usual, _CORE * float(values.max()))
    rows, columns, values = (each[values > level] for each in (rows, columns, values))

    # What is left in its place is as bright as its surroundings.
    first, last = max(rows.min() - 1, 0), min(rows.max() + 2, len(upper))
    beside = image[first:last, np.unique(np.r_[columns - 1, columns + 1] % image.shape[1]), :3].reshape(-1, 3)
    beside = beside[beside @ LUMINANCE <= level]
    filling = np.median(beside, axis=0) if len(beside) else np.full(3, usual)
    power = np.maximum(image[rows, columns, :3] - filling, 0) * angles[rows, None]
    strength, directions = power @ LUMINANCE, directions_of(rows, columns, image.shape)
    mean = strength @ directions
    if strength.sum() <= _LEAST_SHARE * (upper.sum(axis=1, dtype=float) @ angles) or not mean.any():
        return None, image
    direction = mean / np.linalg.norm(mean)
    # Half of an even disc's light comes from within its radius over the root of two.
    off_center = np.arccos(np.clip(directions @ direction, -1, 1))
    radius = math.sqrt(2) * float(np.quantile(off_center, 0.5, weights=strength, method="inverted_cdf"))
    if radius > _WIDEST or direction[1] < _LOWEST:
        return None, image
    sky = image.copy()
    sky[rows, columns, :3] = np.minimum(image[rows, columns, :3], filling)
    color = np.cos(off_center) @ power / np.pi
    return Sun(direction, color, max(radius, 0.5 * np.pi / len(image))), sky
