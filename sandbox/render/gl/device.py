"""The plumbing under every pass: compiled programs, uniforms by name, and drawing state."""

import contextlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import moderngl
import numpy as np

from sandbox.render.gl.context import is_software
from sandbox.render.gl.rects import Rect
from sandbox.render.gl.shader_source import ShaderError, ShaderLibrary
from sandbox.render.software import flat_uniforms

ProgramKey = tuple[tuple[str, ...], frozenset[str]]  # files, defines

FULL_SCREEN = "gl/full_screen.vert"
UNFILTERED = "_texels"  # ends the name of a sampler that reads the texture before it without filtering
_STAGE_BY_SUFFIX = {"vert": "vertex_shader", "geom": "geometry_shader", "frag": "fragment_shader"}
_TEXTURES = (moderngl.Texture, moderngl.Texture3D)
_ONE, _REST = moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA
_BLENDS = {  # equation; factors of the source and the destination, then of their alphas if those differ
    "add": (moderngl.FUNC_ADD, (_ONE, _ONE)),
    "min": (moderngl.MIN, (_ONE, _ONE)),
    "over": (moderngl.FUNC_ADD, (_ONE, _REST)),
    "over, keeping alpha": (moderngl.FUNC_ADD, (_ONE, _REST, moderngl.ZERO, _ONE)),
}


@dataclass(frozen=True)
class Geometry:
    """Vertices to draw. Each attribute is a buffer, its moderngl format, and the shader's name for it."""

    primitive: int
    count: int
    attributes: Sequence[tuple[moderngl.Buffer, str, str]] = ()


TRIANGLE = Geometry(moderngl.TRIANGLES, 3)


def _link(ctx: moderngl.Context, library: ShaderLibrary, key: ProgramKey, software: bool) -> moderngl.Program:
    files, defines = key
    sources = {_STAGE_BY_SUFFIX[name[-4:]]: library.source(name, defines) for name in files}
    if software and files[0] == FULL_SCREEN:
        # A driver may run out of varyings, and a mistake is best reported in the source as it was written.
        with contextlib.suppress(moderngl.Error):
            return ctx.program(*flat_uniforms.flatten(*sources.values()))
    try:
        return ctx.program(**sources)  # type: ignore[arg-type]
    except moderngl.Error as error:
        raise ShaderError(f"{files[-1]}: {library.name_files(str(error))}") from None


class _Program:
    def __init__(self, program: moderngl.Program) -> None:
        self.program = program
        # Drivers differ in which uniforms they drop, so a program is asked what it wants.
        self.uniforms = [
            (name, name.removeprefix(flat_uniforms.PREFIX).removesuffix(UNFILTERED), member)
            for name in program
            if isinstance(member := program[name], moderngl.Uniform)
        ]
        self.values: dict[str, Any] = {}  # as last set
        self._array: moderngl.VertexArray | None = None
        self._attributes: list[tuple[moderngl.Buffer, str, str]] = []

    def vertex_array(self, geometry: Geometry) -> moderngl.VertexArray:
        wanted = [a for a in geometry.attributes if self.program.get(a[2], None) is not None]
        if self._array is None or wanted != self._attributes:
            if self._array:
                self._array.release()
            self._array, self._attributes = self.program.ctx.vertex_array(self.program, wanted), wanted
        return self._array

    def release(self) -> None:
        if self._array:
            self._array.release()
        self.program.release()


class Device:
    def __init__(self, ctx: moderngl.Context) -> None:
        self.ctx = ctx
        self.software = is_software(ctx)
        self.largest_texture: int = ctx.info["GL_MAX_TEXTURE_SIZE"]
        self.library = ShaderLibrary()
        self.programs: dict[ProgramKey, _Program] = {}
        self._unfiltered = ctx.sampler(False, False, False, filter=(moderngl.NEAREST, moderngl.NEAREST))

    def draw(
        self,
        shaders: str | tuple[str, ...],
        framebuffer: moderngl.Framebuffer,
        uniforms: Mapping[str, Any],
        *,
        defines: Iterable[str] = (),
        geometry: Geometry = TRIANGLE,
        blend: str | None = None,
        depth_test: str | None = None,
        viewport: Rect | None = None,
        scissor: Rect | None = None,
    ) -> None:
        """Run a program. A lone fragment shader covers the viewport. Arrays must not be changed in place."""
        if geometry.count == 0 or (scissor and 0 in scissor[2:]):
            return
        key = ((FULL_SCREEN, shaders) if isinstance(shaders, str) else shaders, frozenset(defines))
        if key not in self.programs:
            self.programs[key] = _Program(_link(self.ctx, self.library, key, self.software))
        program = self.programs[key]
        unfiltered_units = self._set_uniforms(program, uniforms)

        ctx = self.ctx
        framebuffer.use()
        framebuffer.viewport = viewport or (0, 0, *framebuffer.size)
        framebuffer.scissor = scissor or framebuffer.viewport
        ctx.enable_only(
            ctx.PROGRAM_POINT_SIZE | (ctx.BLEND if blend else 0) | (ctx.DEPTH_TEST if depth_test else 0)
        )
        if blend:
            ctx.blend_equation, ctx.blend_func = _BLENDS[blend]  # type: ignore[assignment]
        if depth_test:
            ctx.depth_func = depth_test
        program.vertex_array(geometry).render(geometry.primitive, vertices=geometry.count)
        for unit in unfiltered_units:
            self._unfiltered.clear(unit)

    def _set_uniforms(self, program: _Program, values: Mapping[str, Any]) -> list[int]:
        """Returns the texture units that it has made unfiltered."""
        unit, unfiltered_units = 0, []
        for own_name, name, uniform in program.uniforms:
            value = values.get(name)
            if value is None:
                continue  # an edited shader may declare more than it is given; those stay zero
            if isinstance(value, _TEXTURES):
                value.use(unit)
                if own_name.endswith(UNFILTERED):
                    self._unfiltered.use(unit)
                    unfiltered_units.append(unit)
                value, unit = unit, unit + 1
            if program.values.get(own_name) is value:
                continue
            program.values[own_name] = value
            if isinstance(value, np.ndarray):
                data = value.astype(np.float32, copy=False).tobytes()
                uniform.write(data[: uniform.array_length * uniform.element_size])  # type: ignore[attr-defined]
            else:
                uniform.value = value
        return unfiltered_units

    def reload_shaders(self) -> None:
        """Recompile every program in use from the files. On a ShaderError, nothing has changed."""
        library, fresh = ShaderLibrary(), {}
        try:
            for key in self.programs:
                fresh[key] = _Program(_link(self.ctx, library, key, self.software))
        except ShaderError:
            for program in fresh.values():
                program.release()
            raise
        self._release_programs()
        self.library, self.programs = library, fresh

    def release(self) -> None:
        self._release_programs()
        self._unfiltered.release()

    def _release_programs(self) -> None:
        for program in self.programs.values():
            program.release()
        self.programs = {}
