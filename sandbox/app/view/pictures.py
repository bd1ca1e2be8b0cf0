"""Finished 8-bit pictures, kept so that moving the cursor or a menu redraws no liquid."""

from collections.abc import Hashable, Iterable

import moderngl
import numpy as np

from sandbox.metrics import Picture
from sandbox.render.gl.device import Device
from sandbox.render.gl.rects import Rect
from sandbox.render.gl.targets import Size, Target, read_bytes
from sandbox.render.output.layers import STRAIGHTEN, WHOLE_IMAGE, Area, Layers
from sandbox.render.pipeline import Pane, Pipeline


class Pictures:
    def __init__(self, device: Device) -> None:
        self._device = device
        self._targets: dict[Hashable, Target] = {}
        self._shown: dict[Hashable, Layers] = {}

    def __contains__(self, key: Hashable) -> bool:
        return key in self._shown

    def hold(self, key: Hashable, layers: Layers) -> None:
        self._shown[key] = layers

    def target(self, key: Hashable, size: Size) -> Target:
        if key in self._targets and self._targets[key].size != size:
            self._targets.pop(key).release()
        if key not in self._targets:
            self._targets[key] = Target(self._device.ctx, size, dtype="f1")
        self.hold(key, Layers(self._targets[key].texture))
        return self._targets[key]

    def present(self, key: Hashable, pipeline: Pipeline, pane: Pane, is_stretched: bool = False) -> None:
        """Tone-map a pane. If it will be stretched, rid its edges of the stairs that would then show."""
        framebuffer = self.target(key, pipeline.view.size).framebuffer
        if is_stretched and not pane.mode.is_buffer_view:
            picture = pipeline.tone_mapped(pane, bloom=True)
            self._device.draw(STRAIGHTEN, framebuffer, {"picture": picture, "sharpening": 0.0})
        else:
            pipeline.present(pane, framebuffer)

    def write(self, key: Hashable, picture: Picture) -> None:
        height, width = picture.shape[:2]
        opaque = np.full((height, width, 4), 255, np.uint8)
        opaque[..., :3] = picture[::-1]
        self.target(key, (width, height)).texture.write(opaque)

    def read(self, key: Hashable) -> Picture:
        return read_bytes(self._targets[key].texture)

    def stretch(
        self,
        key: Hashable,
        framebuffer: moderngl.Framebuffer,
        viewport: Rect,
        scissor: Rect,
        source_area: Area = WHOLE_IMAGE,
    ) -> None:
        self._shown[key].compose(self._device, framebuffer, viewport, scissor, source_area)

    def try_on(self, key: Hashable, framebuffer: moderngl.Framebuffer) -> None:
        self._shown[key].try_on(self._device, framebuffer)

    def keep_only(self, keys: Iterable[Hashable]) -> None:
        keys = set(keys)
        self._shown = {key: layers for key, layers in self._shown.items() if key in keys}
        for key in self._targets.keys() - keys:
            self._targets.pop(key).release()
