"""A finished pane in 8 bits, and how it is put on the screen, whatever its look."""

from dataclasses import dataclass, field
from typing import NamedTuple

import moderngl
import numpy as np

from sandbox.render.gl.bindings import Values
from sandbox.render.gl.device import Device
from sandbox.render.gl.rects import NOWHERE, Rect, overlap, uncovered

Area = tuple[float, float, float, float]  # corner and size, in uv
WHOLE_IMAGE = (0.0, 0.0, 1.0, 1.0)
STRAIGHTEN = "output/straighten.frag"


class LiquidLayer(NamedTuple):
    color: moderngl.Texture  # times coverage; then coverage
    depth: moderngl.Texture
    area: Rect  # outside this it is clear

    def shown_in(self, viewport: Rect, source_area: Area) -> Rect:
        whole = np.divide(viewport[2:], source_area[2:])  # the size at which all of it would show
        low = viewport[:2] + whole * (np.divide(self.area[:2], self.color.size) - source_area[:2])
        left, bottom = np.floor(low).astype(int).tolist()
        width, height = (np.ceil(whole * self.area[2:] / self.color.size).astype(int) + 1).tolist()
        return left, bottom, width, height


@dataclass(frozen=True)
class Layers:
    """They are overwritten when their mode is next drawn."""

    picture: moderngl.Texture  # everything; or under a layer of liquid, the solids, with their depth in alpha
    liquid: LiquidLayer | None = None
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
        self.picture.filter = (moderngl.LINEAR if is_smooth else moderngl.NEAREST,) * 2
        given: Values = {"picture": self.picture, "source_area": source_area}
        wet = NOWHERE
        if self.liquid:
            given = {**given, "liquid": self.liquid.color, "liquid_depth": self.liquid.depth}
            wet = overlap(scissor, self.liquid.shown_in(viewport, source_area))
        for part, defines in ((wet, ["LIQUID"]), *((dry, []) for dry in uncovered(scissor, wet))):
            device.draw(
                "output/compose.frag", framebuffer, given, defines=defines, viewport=viewport, scissor=part
            )
