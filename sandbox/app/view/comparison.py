"""A pane's error against the reference, in pieces small enough to keep the window responsive."""

from collections.abc import Generator

import numpy as np

from sandbox.metrics import Picture, error_map
from sandbox.particles import FloatArray

_STRIP_PIXELS = 100_000
_FILTER_REACH = 12  # rows; FLIP's widest filter reaches 10 at its default viewing distance
_LIVE_PIXELS = 40_000  # FLIP runs on the CPU, and takes about a second for each million


def error_map_in_strips(picture: Picture, reference: Picture) -> Generator[None, None, FloatArray]:
    """Yields after each strip, and returns what `error_map` would."""
    height, width = picture.shape[:2]
    errors = np.empty((height, width), np.float32)
    rows = max(_STRIP_PIXELS // width, 4 * _FILTER_REACH)
    for top in range(0, height, rows):
        first = max(top - _FILTER_REACH, 0)
        padded = slice(first, top + rows + _FILTER_REACH)
        errors[top : top + rows] = error_map(picture[padded], reference[padded])[top - first :][:rows]
        yield
    return errors


def rough_error_map(picture: Picture, reference: Picture) -> FloatArray:
    """Of shrunken copies: quick enough for moving liquid."""
    from PIL import Image

    height, width = picture.shape[:2]
    scale = min((_LIVE_PIXELS / (width * height)) ** 0.5, 1.0)
    size = max(round(width * scale), 1), max(round(height * scale), 1)
    small = [
        np.asarray(Image.fromarray(image).resize(size, Image.Resampling.BOX))
        for image in (picture, reference)
    ]
    return error_map(*small)
