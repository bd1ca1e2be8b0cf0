"""What passes draw into: 2D targets, and 3D volumes filled through a 2D one."""

import math

import moderngl
import numpy as np

from sandbox.particles import FloatArray

Size = tuple[int, int]
Shape = tuple[int, int, int]


class Target:
    """Float textures and their framebuffer."""

    def __init__(
        self,
        ctx: moderngl.Context,
        size: Size,
        channels: int = 4,
        count: int = 1,
        depth: bool = False,
        dtype: str = "f4",
    ) -> None:
        self.size = size
        self.textures = [ctx.texture(size, channels, dtype=dtype) for _ in range(count)]
        for texture in self.textures:
            texture.repeat_x = texture.repeat_y = False
        self.texture = self.textures[0]
        self.depth = ctx.depth_renderbuffer(size) if depth else None
        self.framebuffer = ctx.framebuffer(self.textures, self.depth)

    def clear(self, value: float = 0.0, depth: float = 1.0) -> None:
        self.framebuffer.use()  # else the last framebuffer's scissor would apply
        self.framebuffer.scissor = None  # type: ignore[assignment]
        self.framebuffer.clear(value, value, value, value, depth=depth)

    def release(self) -> None:
        self.framebuffer.release()
        for texture in self.textures:
            texture.release()
        if self.depth:
            self.depth.release()


class Volume(Target):
    """A 3D texture that a fragment shader fills.

    moderngl cannot attach a 3D texture to a framebuffer. So a pass draws a 2D sheet that holds the voxels
    in memory order (see lib/volume.glsl), and `publish` copies it across without leaving the GPU.
    """

    def __init__(
        self, ctx: moderngl.Context, shape: Shape, channels: int = 4, count: int = 1, depth: bool = False
    ) -> None:
        self.shape = shape
        rows = shape[1] * shape[2]
        self.rows_across = max(1, round(math.sqrt(rows / shape[0])))
        size = (shape[0] * self.rows_across, -(-rows // self.rows_across))
        super().__init__(ctx, size, channels, count, depth)
        self._staging = ctx.buffer(reserve=size[0] * size[1] * channels * 4)
        self.volumes = [ctx.texture3d(shape, channels, dtype="f4") for _ in range(count)]
        for volume in self.volumes:
            volume.repeat_x = volume.repeat_y = volume.repeat_z = False
        self.volume = self.volumes[0]

    @property
    def layout(self) -> dict[str, object]:
        return {"volume_shape": self.shape, "volume_rows_across": self.rows_across, "sheet_size": self.size}

    def publish(self) -> None:
        for sheet, volume in zip(self.textures, self.volumes, strict=True):
            sheet.read_into(self._staging)
            volume.write(self._staging)

    def release(self) -> None:
        super().release()
        self._staging.release()
        for volume in self.volumes:
            volume.release()


def read_pixels(texture: moderngl.Texture) -> FloatArray:
    """(H, W, channels) of a float texture, top row first."""
    pixels = np.empty((texture.height, texture.width, texture.components), np.float32)
    texture.read_into(pixels)
    return pixels[::-1]
