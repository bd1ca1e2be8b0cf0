"""Hands a full-screen pass its uniforms as flat varyings, for software rasterisers.

llvmpipe checks the bounds of a uniform and loads it anew at every use, for every eight pixels. A flat
varying costs it nothing. The shaders are written with plain uniforms, and a GPU gets them that way.
"""

import contextlib
import re

import moderngl

from sandbox.render.gl.programs import Linker

PREFIX = "flat_"  # of the vertex shader's uniform that feeds the varying of the same name
_PLAIN_UNIFORM = re.compile(r"(?m)^uniform (float|int|i?vec[234]|mat3) (\w+)((?:\[\d+\])?);")


def flatten(vertex: str, fragment: str) -> tuple[str, str]:
    """Both sources, with the fragment shader's uniforms moved. Every line keeps its number."""
    moved = {name: (kind, length) for kind, name, length in _PLAIN_UNIFORM.findall(fragment)}
    declarations = "".join(
        f"uniform {kind} {PREFIX}{name}{length}; flat out {kind} {name}{length};"
        for name, (kind, length) in moved.items()
    )
    copies = "".join(f"{name} = {PREFIX}{name};" for name in moved)
    version, vertex = _PLAIN_UNIFORM.sub(lambda m: "" if m[2] in moved else m[0], vertex).split("\n", 1)
    vertex = re.sub(r"\bmain\b", "own_main", vertex) + f"void main() {{ {copies} own_main(); }}\n"
    return f"{version}\n{declarations}\n{vertex}", _PLAIN_UNIFORM.sub(r"flat in \1 \2\3;", fragment)


class FlatteningLinker(Linker):
    def link(self, ctx: moderngl.Context, sources: dict[str, str], is_full_screen: bool) -> moderngl.Program:
        if is_full_screen:
            # A driver may run out of varyings, and a mistake is best reported in the source as written.
            with contextlib.suppress(moderngl.Error):
                return ctx.program(*flatten(*sources.values()))
        return super().link(ctx, sources, is_full_screen)

    def written_name(self, uniform: str) -> str:
        return uniform.removeprefix(PREFIX)
