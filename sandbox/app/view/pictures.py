"""Finished 8-bit pictures, kept so that moving the cursor or a menu redraws no liquid."""

from collections.abc import Hashable, Iterable

import moderngl
import numpy as np

from sandbox.metrics import Picture
from sandbox.render.draft.pipeline import Draft
from sandbox.render.gl.bindings import Value
from sandbox.render.gl.device import Device
from sandbox.render.gl.rects import Rect
from sandbox.render.gl.targets import Size, Target

WHOLE_IMAGE = (0.0, 0.0, 1.0, 1.0)


class Pictures:
    def __init__(self, device: Device) -> None:
        self._device = device
        self._targets: dict[Hashable, Target] = {}
        self._details: dict[Hashable, moderngl.Texture | None] = {}
        self._drafts: dict[Hashable, Draft] = {}  # each shows in place of its key's target

    def __contains__(self, key: Hashable) -> bool:
        return key in self._targets or key in self._drafts

    def hold(self, key: Hashable, draft: Draft) -> None:
        self._drafts[key] = draft

    def target(self, key: Hashable, size: Size, detail: moderngl.Texture | None = None) -> Target:
        """`detail`, a `Backdrop`'s, is added when the picture is stretched."""
        self._details[key] = detail
        self._drafts.pop(key, None)
        if key in self._targets and self._targets[key].size != size:
            self._targets.pop(key).release()
        if key not in self._targets:
            self._targets[key] = Target(self._device.ctx, size, dtype="f1")
        return self._targets[key]

    def write(self, key: Hashable, picture: Picture) -> None:
        height, width = picture.shape[:2]
        opaque = np.full((height, width, 4), 255, np.uint8)
        opaque[..., :3] = picture[::-1]
        self.target(key, (width, height)).texture.write(opaque)

    def read(self, key: Hashable) -> Picture:
        texture = self._targets[key].texture
        pixels = np.frombuffer(texture.read(), np.uint8).reshape(texture.height, texture.width, 4)
        return np.ascontiguousarray(pixels[::-1, :, :3])

    def stretch(
        self,
        key: Hashable,
        framebuffer: moderngl.Framebuffer,
        viewport: Rect,
        scissor: Rect,
        source_area: tuple[float, float, float, float] = WHOLE_IMAGE,
    ) -> None:
        """Part of a picture is shown as square pixels, since it is there to be examined."""
        if key in self._drafts:
            self._drafts[key].compose(self._device, framebuffer, viewport, scissor, source_area)
            return
        texture, detail = self._targets[key].texture, self._details[key]
        smooth = bool(detail) or (source_area == WHOLE_IMAGE and texture.size != viewport[2:])
        texture.filter = (moderngl.LINEAR,) * 2 if smooth else (moderngl.NEAREST,) * 2
        uniforms: dict[str, Value] = {"picture": texture, "source_area": source_area}
        if detail:
            uniforms["detail"] = detail
            detail.filter = (moderngl.NEAREST,) * 2
        defines = ["DETAIL"] if detail else []
        self._device.draw(
            "window/stretch.frag", framebuffer, uniforms, defines=defines, viewport=viewport, scissor=scissor
        )

    def keep_only(self, keys: Iterable[Hashable]) -> None:
        keys = set(keys)
        self._drafts = {key: draft for key, draft in self._drafts.items() if key in keys}
        for key in self._targets.keys() - keys:
            del self._details[key]
            self._targets.pop(key).release()
