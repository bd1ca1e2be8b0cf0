"""A finished pane in 8 bits, and how it is put on the screen, whatever its look."""

import math
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

import moderngl

from sandbox.render.gl.bindings import Bindings, Values, flatten, together
from sandbox.render.gl.device import TRIANGLE, Device, Geometry
from sandbox.render.gl.rects import Rect

Area = tuple[float, float, float, float]  # corner and size, in uv
WHOLE_IMAGE = (0.0, 0.0, 1.0, 1.0)
STRAIGHTEN = "output/straighten.frag"
TILE = 24  # pixels of the picture at most; see draft/tiles.vert
_TILED = ("draft/tiles.vert", "draft/compose.frag")
_CORNER = (0, 0, 1, 1)


class Overlay(NamedTuple):
    """A pass that goes straight onto the screen, and so is as sharp as that."""

    shaders: str | tuple[str, ...]
    given: Bindings = Bindings()
    geometry: Geometry = TRIANGLE
    blend: str | None = None


@dataclass(frozen=True)
class Layers:
    """They are overwritten when their mode is next drawn."""

    picture: moderngl.Texture  # everything; or under a layer of liquid, the solids, with their depth in alpha
    liquid: Bindings | None = None  # for draft/compose.frag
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
        for number, overlay in enumerate(self._overlays(viewport, source_area)):
            self._draw(device, framebuffer, viewport, source_area, is_smooth, overlay, scissor)
            if self.liquid and number == 0:
                device.flush()  # so that the driver fills those tiles while the rest is set up

    def try_on(self, device: Device, framebuffer: moderngl.Framebuffer) -> None:
        """Makes every kind of draw that `compose` can, on the pixel in the corner. The usual comes last."""
        for overlay, is_smooth in product(self._overlays(_CORNER, WHOLE_IMAGE), (True, False)):
            self._draw(device, framebuffer, _CORNER, WHOLE_IMAGE, is_smooth, overlay, _CORNER)

    def _overlays(self, viewport: Rect, source_area: Area) -> list[Overlay]:
        if self.liquid is None:
            return [Overlay("output/compose.frag")]
        zooms = (viewport[2 + axis] / (source_area[2 + axis] * self.picture.size[axis]) for axis in (0, 1))
        tile = max(min(int(TILE * min(1, *zooms)), *viewport[2:]), 1)
        points = Geometry(moderngl.POINTS, math.ceil(viewport[2] / tile) * math.ceil(viewport[3] / tile))
        tiles = [
            Overlay(_TILED, together({"tile": tile}, self.liquid, defines=kind), points)
            for kind in (["LIQUID"], ["SHADOW"], [])
        ]
        return [*tiles, *self.whitewater]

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
        placed: Values = {"picture": self.picture, "source_area": source_area, "viewport": viewport}
        given, defines = flatten(placed, overlay.given)
        device.draw(
            overlay.shaders, framebuffer, given, defines=defines,
            geometry=overlay.geometry, blend=overlay.blend, viewport=viewport, scissor=scissor,
        )  # fmt: skip


def in_uv(area: Rect, size: tuple[int, int]) -> Area:
    return area[0] / size[0], area[1] / size[1], area[2] / size[0], area[3] / size[1]
