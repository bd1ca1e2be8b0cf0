"""A draw as plain data, and a copy of it that paints nothing.

Linking is not all of compiling. A driver may make machine code only at a program's first draw, and again for
each kind of target, texture and blending that it is drawn with.
"""

import contextlib
import ctypes
from collections.abc import Collection
from typing import Any, NamedTuple, Self

import moderngl

from sandbox.render.gl.context import function_of
from sandbox.render.gl.device import Device, Pass
from sandbox.render.gl.programs import TEXTURES, Program, ProgramKey
from sandbox.render.gl.targets import Target

_VERTICES = 3
_BUFFER_BYTES = 1024  # enough for those in any format


class TextureKind(NamedTuple):
    is_uneven: tuple[bool, ...]  # along each side; see `uneven`
    components: int
    dtype: str
    filter: tuple[int, int]
    repeats: bool

    @classmethod
    def of(cls, texture: moderngl.Texture | moderngl.Texture3D) -> Self:
        sides = tuple([side & (side - 1) > 0 for side in texture.size])
        return cls(sides, texture.components, texture.dtype, texture.filter, texture.repeat_x)

    def example(self, ctx: moderngl.Context) -> moderngl.Texture | moderngl.Texture3D:
        size: Any = tuple(3 if is_uneven else 4 for is_uneven in self.is_uneven)
        made = (ctx.texture if len(size) == 2 else ctx.texture3d)(size, self.components, dtype=self.dtype)
        if self.filter[0] not in (moderngl.NEAREST, moderngl.LINEAR):
            made.build_mipmaps()
        made.filter, made.repeat_x, made.repeat_y = self.filter, self.repeats, False
        if isinstance(made, moderngl.Texture3D):
            made.repeat_z = False
        return made


class Draw(NamedTuple):
    """All that a driver may compile a program for."""

    colors: tuple[tuple[int, str], ...] | None  # the target's components and types; None for the screen
    writes_depth: bool | None  # None if it has no depths
    blend: str | None
    depth_test: str | None
    primitive: int
    attributes: tuple[tuple[str, str], ...]
    textures: tuple[tuple[str, TextureKind], ...]

    @classmethod
    def of(cls, asked: Pass, samplers: Collection[str] | None = None) -> Self:
        """With every texture that it is given, until it is known which the program reads."""
        framebuffer, given = asked.framebuffer, asked.uniforms
        colors = framebuffer.color_attachments
        names = sorted(given) if samplers is None else samplers
        return cls(
            tuple([(each.components, each.dtype) for each in colors]) if colors else None,
            framebuffer.depth_mask if framebuffer.depth_attachment else None,
            asked.blend,
            asked.depth_test,
            asked.geometry.primitive,
            tuple([each[1:] for each in asked.geometry.attributes]),
            tuple([(n, TextureKind.of(t)) for n in names if isinstance(t := given.get(n), TEXTURES)]),
        )

    def reading(self, samplers: Collection[str]) -> Self:
        return self._replace(textures=tuple(each for each in self.textures if each[0] in samplers))


class NotCompiledError(Exception):
    """Leaves a frame unfinished, at a draw that would have to wait for the driver's compiler."""

    def __init__(self, key: ProgramKey, draw: Draw) -> None:
        self.key, self.draw = key, draw


def draw_nothing(device: Device, program: Program, draw: Draw) -> None:
    """The device's context is current, and shares its objects with the one that the program was made for."""
    ctx = device.ctx
    with contextlib.ExitStack() as made:

        def briefly(resource: Any) -> Any:
            made.callback(resource.release)
            return resource

        framebuffer = ctx.screen
        if draw.colors:
            components, types = zip(*draw.colors, strict=True)
            target = Target(ctx, (3, 3), components, depth=draw.writes_depth is not None, dtype=types)
            framebuffer = briefly(target).framebuffer
            framebuffer.depth_mask = bool(draw.writes_depth)
        textures = {name: briefly(kind.example(ctx)) for name, kind in draw.textures}
        attributes = [
            (briefly(program.program.ctx.buffer(bytes(_BUFFER_BYTES))), *each) for each in draw.attributes
        ]
        array = program.vertex_array(attributes)
        made.callback(program.release_array)  # contexts do not share those
        device.aim(framebuffer, draw.blend, draw.depth_test, False, (0, 0, 1, 1), scissor=(2, 2, 1, 1))
        program.set_textures(textures)
        use_program = function_of(ctx, "glUseProgram", ctypes.c_uint)
        for unit in program.unfiltered_units:
            device.unfiltered.use(unit)
            made.callback(device.unfiltered.clear, unit)
        # Not by moderngl, which would keep Python's lock while the driver compiles.
        use_program(program.program.glo)
        function_of(ctx, "glBindVertexArray", ctypes.c_uint)(array.glo)
        function_of(ctx, "glDrawArrays", *[ctypes.c_uint] * 3)(draw.primitive, 0, _VERTICES)
        use_program(0)
        function_of(ctx, "glFinish")()
