"""A picture with a clear background, for compositing.

The *plate* is the same view of the bare set. What differs from it is kept, with the least alpha that can
explain the difference: so a shadow is a veil of black, and a caustic is added light.
"""

import numpy as np
from numpy.typing import NDArray

from sandbox.particles import FloatArray
from sandbox.scene import Scene

_UNSEEN = 0.02  # the sky's light on the floor changes by less than this, far from anything


def bare_set(scene: Scene) -> Scene:
    tank = scene.tank.model_copy(update={"visible": False})
    return scene.model_copy(update={"tank": tank, "obstacle": (), "emitter": (), "drain": (), "liquid": ()})


def _faded(alpha: FloatArray) -> FloatArray:
    """What share of so faint a difference to keep."""
    return (alpha / _UNSEEN - 1).clip(0, 1)


def cut_radiance(picture: FloatArray, plate: FloatArray, cover: FloatArray) -> FloatArray:
    """(H, W, 4), with the colours multiplied by alpha, as OpenEXR has them."""
    change = (picture - plate) / np.maximum(plate, 1e-6)
    alpha = np.maximum(cover, -change.min(axis=2, keepdims=True)).clip(0, 1)
    kept = _faded(np.maximum(alpha, change.max(axis=2, keepdims=True)))
    return kept * np.concatenate([np.maximum(picture - (1 - alpha) * plate, 0), alpha], axis=2)


def cut_picture(picture: NDArray[np.uint8], plate: NDArray[np.uint8], cover: FloatArray) -> NDArray[np.uint8]:
    """(H, W, 4), with the colours as they are, as PNG has them."""
    seen, bare = picture.astype(np.float32), plate.astype(np.float32)
    room = np.where(seen < bare, bare, 255 - bare)
    needed = (np.abs(seen - bare) - 1).clip(0) / np.maximum(room, 1)  # less a level, which is rounding
    alpha = np.maximum(cover, needed.max(axis=2, keepdims=True)).clip(0, 1)
    colors = (bare + (seen - bare) / np.maximum(alpha, 1e-6)).clip(0, 255)
    alpha = np.rint(255 * alpha * _faded(alpha))
    return np.concatenate([np.rint(colors) * (alpha > 0), alpha], axis=2).astype(np.uint8)
