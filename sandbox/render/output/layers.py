"""A finished pane in 8 bits, and how it is put on the screen, whatever its look."""

from dataclasses import dataclass, field

import moderngl

from sandbox.render.gl.bindings import Bindings, flatten
from sandbox.render.gl.device import Device
from sandbox.render.gl.rects import Rect

Area = tuple[float, float, float, float]  # corner and size, in uv
WHOLE_IMAGE = (0.0, 0.0, 1.0, 1.0)
STRAIGHTEN, _COMPOSE = "output/straighten.frag", "output/compose.frag"


class LiquidLayer(Bindings):
    """For output/compose.frag."""

    liquid: moderngl.Texture  # colour times coverage; then coverage
    liquid_depth: moderngl.Texture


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
        given, defines = flatten({"picture": self.picture, "source_area": source_area}, self.liquid or {})
        device.draw(_COMPOSE, framebuffer, given, defines=defines, viewport=viewport, scissor=scissor)
