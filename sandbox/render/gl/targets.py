"""What passes draw into: 2D targets, and 3D volumes filled through a 2D one."""

import copy
import math

import moderngl
import numpy as np
from numpy.typing import NDArray

from sandbox.particles import FloatArray
from sandbox.render.gl.bindings import Values
from sandbox.render.gl.rects import Rect, uncovered

Size = tuple[int, int]
Shape = tuple[int, int, int]
Channels = int | tuple[int, ...]  # of every texture, or of each
Depth = bool | moderngl.Renderbuffer  # whether a target has a depth buffer of its own; or another's


def uneven(length: int) -> int:
    """The least length from this up that is no power of two.

    A driver may compile a shader again when a texture's side becomes one, or stops being one.
    """
    return length if length & (length - 1) else max(length + 1, 3)


class Target:
    """Float textures and their framebuffer. Another target's `depth` is tested, but never written.

    They start as zeros, which OpenGL does not promise. A pass may draw only part of a target, and another
    may read beyond that part, at a weight of 0, which would not rid it of a NaN.
    """

    def __init__(
        self,
        ctx: moderngl.Context,
        size: Size,
        channels: Channels = 4,
        count: int = 1,
        depth: Depth = False,
        dtype: str | tuple[str, ...] = "f4",
    ) -> None:
        self.size = size
        self.layout: Values = {"target_size": size}  # uniforms for the passes that draw here
        each = channels if isinstance(channels, tuple) else (channels,) * count
        types = dtype if isinstance(dtype, tuple) else (dtype,) * len(each)
        self.textures = [ctx.texture(size, n, dtype=kind) for n, kind in zip(each, types, strict=True)]
        for texture in self.textures:
            texture.repeat_x = texture.repeat_y = False
        self.texture = self.textures[0]
        self._owns_depth = depth is True
        self.depth = ctx.depth_renderbuffer(size) if depth is True else depth or None
        self.framebuffer = ctx.framebuffer(self.textures, self.depth)
        self.framebuffer.depth_mask = self._owns_depth
        self._parts: dict[int, Target] = {}
        self._backing: object = None
        self._painted: Rect = (0, 0, *size)
        self.clear()

    def clear(self, value: float | tuple[float, ...] = 0.0, area: Rect | None = None) -> None:
        self.framebuffer.use()  # else the last framebuffer's scissor would apply
        self.framebuffer.scissor = None  # type: ignore[assignment]
        red, green, blue, alpha = value if isinstance(value, tuple) else (value,) * 4
        self.framebuffer.clear(red, green, blue, alpha, viewport=area)

    def first(self, count: int) -> "Target":
        """For a pass that has nothing to write to the rest of the textures."""
        if count not in self._parts:
            self._parts[count] = part = copy.copy(self)
            part.framebuffer = self.framebuffer.ctx.framebuffer(self.textures[:count])
        return self._parts[count]

    def stale_around(self, area: Rect, backing: object) -> list[Rect]:
        """The strips to fill with `backing`, for the target to show just that outside the area.

        The caller then draws all over the area, and nowhere else.
        """
        painted = self._painted if backing is self._backing else (0, 0, *self.size)
        self._backing, self._painted = backing, area
        return uncovered(painted, area)

    def clear_around(self, area: Rect, value: float = 0.0) -> None:
        for strip in self.stale_around(area, value):
            self.clear(value, strip)

    def release(self) -> None:
        ctx = self.framebuffer.ctx
        for framebuffer in (self.framebuffer, *(part.framebuffer for part in self._parts.values())):
            if ctx.fbo is framebuffer:  # moderngl would go on binding it, which is an error once it is gone
                ctx.extra.use()  # the Device's spare
            framebuffer.release()
        for texture in self.textures:
            texture.release()
        if self.depth and self._owns_depth:
            self.depth.release()


class Sheets(Target):
    """2D textures that each hold a grid of voxels in memory order (see gl/volume.glsl)."""

    def __init__(
        self,
        ctx: moderngl.Context,
        shape: Shape,
        channels: Channels = 4,
        count: int = 1,
        depth: Depth = False,
    ) -> None:
        rows = shape[1] * shape[2]
        rows_across = max(1, round(math.sqrt(rows / shape[0])))
        size = (shape[0] * rows_across, uneven(-(-rows // rows_across)))
        super().__init__(ctx, size, channels, count, depth)
        self.layout = {"volume_shape": shape, "volume_rows_across": rows_across, "sheet_size": self.size}

    def write(self, voxels: FloatArray) -> None:
        """Of one channel, in memory order."""
        padded = np.zeros(math.prod(self.size), np.float32)
        padded[: voxels.size] = voxels.ravel()
        self.texture.write(padded)


class Volume(Sheets):
    """3D textures that a fragment shader fills.

    moderngl cannot attach a 3D texture to a framebuffer. So a pass draws sheets, and `publish` copies them
    across without leaving the GPU: all, or the first few that are `published`. With `quads`, only the first
    sheet is published, with its four channels as four voxels along x.
    """

    def __init__(
        self,
        ctx: moderngl.Context,
        shape: Shape,
        channels: Channels = 4,
        count: int = 1,
        depth: Depth = False,
        quads: bool = False,
        published: int | None = None,
    ) -> None:
        super().__init__(ctx, shape, channels, count, depth)
        self._staging = ctx.buffer(
            reserve=self.size[0] * self.size[1] * 4 * max(t.components for t in self.textures)
        )
        if quads:
            self.volumes = [ctx.texture3d((4 * shape[0], *shape[1:]), 1, dtype="f4")]
        else:
            self.volumes = [
                ctx.texture3d(shape, sheet.components, dtype="f4") for sheet in self.textures[:published]
            ]
        for volume in self.volumes:
            volume.repeat_x = volume.repeat_y = volume.repeat_z = False
        self.volume = self.volumes[0]

    def publish(self) -> None:
        for sheet, volume in zip(self.textures, self.volumes, strict=False):
            sheet.read_into(self._staging)
            volume.write(self._staging)

    def release(self) -> None:
        super().release()
        self._staging.release()
        for volume in self.volumes:
            volume.release()


def read_pixels(texture: moderngl.Texture) -> FloatArray:
    """(H, W, channels) of a float texture, top row first."""
    pixels = np.empty((texture.height, texture.width, texture.components), texture.dtype)
    texture.read_into(pixels)
    return pixels[::-1].astype(np.float32, copy=False)


def read_bytes(texture: moderngl.Texture) -> NDArray[np.uint8]:
    """(H, W, 3) of an 8-bit texture, top row first."""
    pixels = np.frombuffer(texture.read(), np.uint8).reshape(texture.height, texture.width, 4)
    return np.ascontiguousarray(pixels[::-1, :, :3])
