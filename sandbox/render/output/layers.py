"""A finished pane in 8 bits, and how it is put on the screen, whatever its look."""

import math
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import NamedTuple

import moderngl

from sandbox.render.gl.bindings import Bindings, Values, flatten
from sandbox.render.gl.device import TRIANGLE, Device, Geometry
from sandbox.render.gl.rects import Rect, common, uncovered

Area = tuple[float, float, float, float]  # corner and size, in uv
WHOLE_IMAGE = (0.0, 0.0, 1.0, 1.0)
_CORNER = (0, 0, 1, 1)
STRAIGHTEN, _COMPOSE = "output/straighten.frag", "output/compose.frag"


class Overlay(NamedTuple):
    """A pass that goes straight onto the screen, and so is as sharp as that."""

    area: Area  # outside which it has nothing
    given: Bindings
    shaders: str | tuple[str, ...] = _COMPOSE
    geometry: Geometry = TRIANGLE


_PICTURE_ALONE = Overlay((-1.0, -1.0, 3.0, 3.0), Bindings())


@dataclass(frozen=True)
class Layers:
    """They are overwritten when their mode is next drawn."""

    picture: moderngl.Texture  # everything; or under a layer of liquid, the solids, with their depth in alpha
    liquid: tuple[Overlay, ...] = ()  # each draws the picture too, wherever those before it do not
    whitewater: tuple[Overlay, ...] = ()
    stage_costs: dict[str, float] = field(default_factory=dict)

    def compose(
        self,
        device: Device,
        framebuffer: moderngl.Framebuffer,
        viewport: Rect,
        scissor: Rect,
        source_area: Area,
    ) -> None:
        """Stretch all of it over the viewport; or a part, as square pixels, since it is to be examined."""
        is_smooth = source_area == WHOLE_IMAGE and self.picture.size != viewport[2:]
        draw = partial(self._draw, device, framebuffer, viewport, source_area, is_smooth)

        def pixels_of(overlay: Overlay) -> Rect:
            return common(scissor, _in_viewport(overlay.area, source_area, viewport))

        left = [scissor]
        for overlay in (*self.liquid, _PICTURE_ALONE):
            area = pixels_of(overlay)
            for piece in left:
                draw(overlay, common(piece, area))
            left = [rest for piece in left for rest in uncovered(piece, area)]
        for overlay in self.whitewater:
            draw(overlay, pixels_of(overlay))

    def try_on(self, device: Device, framebuffer: moderngl.Framebuffer) -> None:
        """Makes every kind of draw that `compose` can, on the pixel in the corner."""
        for overlay, is_smooth in product((*self.liquid, _PICTURE_ALONE, *self.whitewater), (False, True)):
            self._draw(device, framebuffer, _CORNER, WHOLE_IMAGE, is_smooth, overlay, _CORNER)

    def _draw(
        self,
        device: Device,
        framebuffer: moderngl.Framebuffer,
        viewport: Rect,
        source_area: Area,
        is_smooth: bool,
        overlay: Overlay,
        scissor: Rect,
    ) -> None:
        self.picture.filter = (moderngl.LINEAR if is_smooth else moderngl.NEAREST,) * 2
        placed: Values = {"picture": self.picture, "source_area": source_area, "viewport_size": viewport[2:]}
        given, defines = flatten(placed, overlay.given)
        blend = None if overlay.shaders == _COMPOSE else "over, keeping alpha"
        device.draw(
            overlay.shaders, framebuffer, given,
            defines=defines, geometry=overlay.geometry, blend=blend, viewport=viewport, scissor=scissor,
        )  # fmt: skip


def in_uv(area: Rect, size: tuple[int, int]) -> Area:
    return area[0] / size[0], area[1] / size[1], area[2] / size[0], area[3] / size[1]


def _in_viewport(area: Area, shown: Area, viewport: Rect) -> Rect:
    """The pixels that lie wholly within it."""

    def edge(axis: int, far: bool) -> float:
        share = (area[axis] + far * area[axis + 2] - shown[axis]) / shown[axis + 2]
        return round(viewport[axis] + share * viewport[axis + 2], 3)

    left, bottom = (math.ceil(edge(axis, False)) for axis in (0, 1))
    right, top = (math.floor(edge(axis, True)) for axis in (0, 1))
    return left, bottom, max(right - left, 0), max(top - bottom, 0)
