"""A linked program, and its uniforms by name."""

import re
import struct
from collections.abc import Sequence, Set

import moderngl
import numpy as np

from sandbox.render.gl.bindings import Value, Values
from sandbox.render.gl.limits import MOST_SAMPLERS
from sandbox.render.gl.shader_source import ShaderError, ShaderLibrary

ProgramKey = tuple[tuple[str, ...], frozenset[str]]  # files, defines
Attribute = tuple[moderngl.Buffer, str, str]  # with its moderngl format, and the shader's name for it

FULL_SCREEN = "gl/full_screen.vert"
UNFILTERED = "_texels"  # ends the name of a sampler that reads the texture before it without filtering
_STAGE_BY_SUFFIX = {"vert": "vertex_shader", "geom": "geometry_shader", "frag": "fragment_shader"}
_SAMPLERS = (0x8B5E, 0x8B5F)  # GL_SAMPLER_2D, GL_SAMPLER_3D
_MOST_LINES = 6  # of a log; the first mistake tends to cause the rest
TEXTURES = (moderngl.Texture, moderngl.Texture3D)


class Linker:
    """Links sources as they were written."""

    def link(self, ctx: moderngl.Context, sources: dict[str, str], is_full_screen: bool) -> moderngl.Program:
        return ctx.program(**sources)  # type: ignore[arg-type]

    def written_name(self, uniform: str) -> str:
        """What a linked program's uniform was called in the source."""
        return uniform


def sources_of(library: ShaderLibrary, key: ProgramKey) -> dict[str, str]:
    files, defines = key
    if files[0] == FULL_SCREEN and "in vec3 pixel_ray;" in library.source(files[1]):
        defines |= {"PIXEL_RAY"}
    return {_STAGE_BY_SUFFIX[name[-4:]]: library.source(name, defines) for name in files}


def _explained(name: str, log: str) -> str:
    """Without moderngl's headings. It starts with a file's name, and with the line if the driver gave one."""
    headings = re.compile(r"GLSL \w+ failed|\w+_shader|Program|=*")
    text = "\n".join(
        [line for line in log.splitlines() if not headings.fullmatch(line.strip())][:_MOST_LINES]
    )
    return text if text.startswith(name) else f"{name}: {text}"


class Program:
    def __init__(
        self, ctx: moderngl.Context, library: ShaderLibrary, key: ProgramKey, linker: Linker
    ) -> None:
        files = key[0]
        self._name = files[-1]
        try:
            self.program = linker.link(ctx, sources_of(library, key), files[0] == FULL_SCREEN)
        except moderngl.Error as error:
            raise ShaderError(_explained(self._name, library.name_files(str(error)))) from None
        # Drivers differ in which uniforms they drop, so a program is asked what it reads.
        self.uniforms = [
            (name, linker.written_name(name).removesuffix(UNFILTERED), member)
            for name in self.program
            if isinstance(member := self.program[name], moderngl.Uniform)
        ]
        self._samplers = [each for each in self.uniforms if each[2].gl_type in _SAMPLERS]  # type: ignore[attr-defined]
        self._plain = [each for each in self.uniforms if each not in self._samplers]
        self.samplers = sorted({name for _, name, _ in self._samplers})
        if (count := len(self._samplers)) > MOST_SAMPLERS:
            self.program.release()
            raise ShaderError(f"{self._name}: has {count} samplers, and macOS allows {MOST_SAMPLERS}")
        self.unfiltered_units = [n for n, each in enumerate(self._samplers) if each[0].endswith(UNFILTERED)]
        self.given: Set[str] | None = None  # the names that it was last drawn with
        self._reads = {name for _, name, _ in self.uniforms}
        self._values: dict[str, Value] = {}  # as last set
        self._array: moderngl.VertexArray | None = None
        self._attributes: list[Attribute] = []

    def check(self, given: Set[str]) -> None:
        """An unset uniform would read as zero, or as some other pass's texture, and draw a wrong picture."""
        if not given >= self._reads:
            raise ShaderError(
                f"{self._name}: reads {', '.join(sorted(self._reads - given))}, which nothing sets; "
                "a method lists what it reads in its `needs` and `options`"
            )
        self.given = given

    def set_uniforms(self, values: Values) -> None:
        self.check(values.keys())
        self.set_textures(values)
        last = self._values
        for own_name, name, uniform in self._plain:
            if (value := values[name]) is not last.get(own_name):
                self._set(name, uniform, value)
                last[own_name] = value

    def set_textures(self, values: Values) -> None:
        for unit, (own_name, name, uniform) in enumerate(self._samplers):
            if not isinstance(texture := values[name], TEXTURES):
                raise ShaderError(f"{self._name}: the sampler {name} cannot take {texture!r}")
            texture.use(unit)
            if own_name not in self._values:
                self._set(name, uniform, unit)
                self._values[own_name] = unit

    def _set(self, name: str, uniform: moderngl.Uniform, value: Value) -> None:
        if isinstance(value, np.ndarray):
            data = value.astype(np.float32, copy=False).tobytes()
            size = uniform.array_length * uniform.element_size  # type: ignore[attr-defined]
            uniform.write(data[:size].ljust(size, b"\0"))
        else:
            try:
                uniform.value = value
            except (struct.error, TypeError) as error:
                raise ShaderError(
                    f"{self._name}: the uniform {name} cannot take {value!r}: {error}"
                ) from None

    def vertex_array(self, attributes: Sequence[Attribute]) -> moderngl.VertexArray:
        wanted = [each for each in attributes if self.program.get(each[2], None) is not None]
        if self._array is None or wanted != self._attributes:
            self.release_array()
            self._array, self._attributes = self.program.ctx.vertex_array(self.program, wanted), wanted
        return self._array

    def release_array(self) -> None:
        if self._array:
            self._array.release()
        self._array = None

    def release(self) -> None:
        self.release_array()
        self.program.release()
