"""Where panes go in an image, and their labels."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sandbox.render.gl.targets import Size
from sandbox.scene import Camera

NARROWEST_ASPECT = 4 / 3  # scenes are framed for at least this


def pane_grid(count: int, size: Size) -> tuple[Size, list[tuple[int, int]]]:
    """The size that all panes share, and each one's top left corner. The last may overhang a little."""
    columns = 2 if count == 4 else count
    rows = math.ceil(count / columns)
    width, height = math.ceil(size[0] / columns), math.ceil(size[1] / rows)
    return (width, height), [(i % columns * width, i // columns * height) for i in range(count)]


def pane_camera(camera: Camera, pane: Size, whole: Size) -> Camera:
    """The camera with its view widened, if a narrow pane would cut the sides off the scene."""
    widening = min(NARROWEST_ASPECT, whole[0] / whole[1]) / (pane[0] / pane[1])
    if widening <= 1.01:
        return camera
    fov = 2 * math.degrees(math.atan(widening * math.tan(math.radians(camera.fov) / 2)))
    return camera.model_copy(update={"fov": fov})


def label_panes(
    picture: NDArray[np.uint8], labels: Sequence[str], pane: Size, corners: Sequence[tuple[int, int]]
) -> NDArray[np.uint8]:
    from PIL import Image, ImageDraw, ImageFont

    image = Image.fromarray(picture)
    draw = ImageDraw.Draw(image, "RGBA")
    height = max(10, min(pane[1] // 18, pane[0] // 20))
    for label, (left, top) in zip(labels, corners, strict=True):
        font, pad = ImageFont.load_default(height), height // 3
        too_wide = draw.textlength(label, font) > pane[0] - 4 * pad
        text = label.replace(":", "\n") if too_wide else label
        at = (left + 2 * pad, top + 2 * pad)
        x0, y0, x1, y1 = draw.multiline_textbbox(at, text, font)
        draw.rounded_rectangle((x0 - pad, y0 - pad, x1 + pad, y1 + pad), pad, fill=(0, 0, 0, 160))
        draw.multiline_text(at, text, font=font, fill="white")
        if left:
            draw.line((left, top, left, top + pane[1]), fill="black")
        if top:
            draw.line((left, top, left + pane[0], top), fill="black")
    return np.array(image)
