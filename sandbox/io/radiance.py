"""Radiance .hdr pictures (Ward, "Real Pixels", Graphics Gems II): flat or run-length encoded RGBE."""

import re

import numpy as np
from numpy.typing import NDArray

from sandbox.errors import InputError
from sandbox.host.limits import MAX_MAP_PIXELS
from sandbox.host.reading import refusing

_HEADER = re.compile(rb"\n\r?\n([-+])Y +(\d{1,9}) +([-+])X +(\d{1,9})\r?\n")
_EXPONENT_BIAS = 128 + 8  # the mantissas are 8-bit fractions
_RUN = 128  # a count above this repeats one byte; up to it, that many bytes follow


def check_map_size(width: int, height: int) -> None:
    if not 0 < width * height <= MAX_MAP_PIXELS:
        raise InputError(
            f"is {width}x{height}; an environment.map needs from 1 to {MAX_MAP_PIXELS:,} pixels; resize it"
        )


def _unpack_row(data: bytes, at: int, width: int) -> tuple[NDArray[np.uint8], int]:
    """One scanline as (width, 4), and where the next begins."""
    packed = data[at : at + 4] == bytes([2, 2, width >> 8 & 255, width & 255]) and 8 <= width < 2**15
    if not packed:
        row = np.frombuffer(data, np.uint8, 4 * width, at).reshape(width, 4)
        if (row[:, :3] == 1).all(axis=1).any():
            raise InputError("uses Radiance's old run-length encoding, or is damaged; save it again")
        return row, at + 4 * width
    at += 4
    planes = bytearray()
    while len(planes) < 4 * width:
        count = data[at]
        if count > _RUN:
            planes += data[at + 1 : at + 2] * (count - _RUN)
            at += 2
        else:
            planes += data[at + 1 : at + 1 + count]
            at += 1 + count
    return np.frombuffer(planes, np.uint8).reshape(4, width).T, at


def read_radiance(data: bytes) -> NDArray[np.float32]:
    """(H, W, 3) linear RGB, top row first."""
    header = _HEADER.search(data)
    if header is None:
        raise InputError("is truncated or damaged: no resolution line such as '-Y 512 +X 1024'")
    if b"32-bit_rle_xyze" in data[: header.start()]:
        raise InputError("holds XYZ colours; save it as RGB")
    height, width, at = int(header[2]), int(header[4]), header.end()
    check_map_size(width, height)
    rgbe = np.empty((height, width, 4), np.uint8)
    for y in range(height):
        with refusing(f"is truncated or damaged at row {y + 1} of {height}", IndexError, ValueError):
            rgbe[y], at = _unpack_row(data, at, width)
    exponent = rgbe[..., 3:].astype(np.int16)
    image = np.ldexp(rgbe[..., :3].astype(np.float32), exponent - _EXPONENT_BIAS) * (exponent > 0)
    return image[:: 1 if header[1] == b"-" else -1, :: 1 if header[3] == b"+" else -1]
