"""The plumbing under every pass: a cache of programs, and drawing state."""

import contextlib
import copy
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import moderngl

from sandbox.render.gl.bindings import Values
from sandbox.render.gl.context import function_of
from sandbox.render.gl.limits import Limits
from sandbox.render.gl.programs import FULL_SCREEN, Attribute, Linker, Program, ProgramKey, sources_of
from sandbox.render.gl.rects import Rect
from sandbox.render.gl.shader_source import ShaderError, ShaderLibrary

# Windows resets a GPU that is busy for two seconds with one batch of work. This many texture lookups should
# take a slow integrated one a tenth of that.
LONGEST_QUEUE = 2**28
COUNTED = ("passes", "draw_calls", "bytes_written", "volume_copies", "gl_allocations", "blocking_reads")
_USUAL_LOOKUPS = 8
_ONE, _REST = moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA
_BLENDS = {  # equation; factors of the source and the destination, then of their alphas if those differ
    "add": (moderngl.FUNC_ADD, (_ONE, _ONE)),
    "min": (moderngl.MIN, (_ONE, _ONE)),
    "over": (moderngl.FUNC_ADD, (_ONE, _REST)),
    "over, keeping alpha": (moderngl.FUNC_ADD, (_ONE, _REST, moderngl.ZERO, _ONE)),
}


@dataclass(frozen=True)
class Geometry:
    """Vertices to draw."""

    primitive: int
    count: int
    attributes: Sequence[Attribute] = ()
    instances: int = 1

    @property
    def is_empty(self) -> bool:
        return self.count * self.instances == 0


TRIANGLE = Geometry(moderngl.TRIANGLES, 3)


class Pass(NamedTuple):
    """A draw that is about to be made."""

    key: ProgramKey
    framebuffer: moderngl.Framebuffer
    uniforms: Values
    geometry: Geometry
    blend: str | None
    depth_test: str | None


def _flush_of(ctx: moderngl.Context) -> Callable[[], None]:
    """glFlush, which ends a batch and does not wait for it. moderngl has only glFinish, which does."""
    try:
        return function_of(ctx, "glFlush")
    except AttributeError:
        return ctx.finish


class Device:
    def __init__(self, ctx: moderngl.Context, linker: Linker, library: ShaderLibrary | None = None) -> None:
        self.ctx = ctx
        self.linker = linker
        self.limits = Limits.of(ctx)
        self.counts: Counter[str] = Counter()  # of `COUNTED`, since it was made
        self.queued = 0  # lookups, in the batch that the driver is gathering
        ctx.extra = ctx.extra or ctx.framebuffer(ctx.renderbuffer((1, 1)))  # see Target.release
        # A `Compiler` sets these two. Without one, a program is compiled when it is first drawn with.
        self.admits: Callable[[Pass], bool] | None = None
        self.take_program: Callable[[ShaderLibrary, ProgramKey], Program | None] = lambda *_: None
        self.flush = _flush_of(ctx)
        self.library = library or ShaderLibrary()
        self.programs: dict[ProgramKey, Program] = {}
        self.unfiltered = ctx.sampler(False, False, False, filter=(moderngl.NEAREST, moderngl.NEAREST))

    def draw(
        self,
        shaders: str | tuple[str, ...],
        framebuffer: moderngl.Framebuffer,
        uniforms: Values,
        *,
        defines: Iterable[str] = (),
        geometry: Geometry = TRIANGLE,
        blend: str | None = None,
        depth_test: str | None = None,
        front_faces_only: bool = False,
        mask_depth: float = 0.0,
        lookups: int = _USUAL_LOOKUPS,
        viewport: Rect | None = None,
        scissor: Rect | None = None,
    ) -> None:
        """Run a program. A lone fragment shader covers the viewport, at `mask_depth`.

        `lookups` is a rough bound on the work for each pixel of such a pass, or for each vertex of another.
        """
        if scissor and 0 in scissor[2:]:
            return
        key = ((FULL_SCREEN, shaders) if isinstance(shaders, str) else shaders, frozenset(defines))
        if self.admits and not self.admits(Pass(key, framebuffer, uniforms, geometry, blend, depth_test)):
            return
        if geometry.is_empty:
            return
        if key not in self.programs:
            self.programs[key] = self._program(self.library, key)
        program = self.programs[key]
        program.set_uniforms({**uniforms, "mask_depth": mask_depth})
        for unit in program.unfiltered_units:
            self.unfiltered.use(unit)

        viewport = viewport or (0, 0, *framebuffer.size)
        self.aim(framebuffer, blend, depth_test, front_faces_only, viewport, area := scissor or viewport)
        self.counts["passes"] += 1
        pixel_bytes = sum(
            each.components * int(each.dtype[1]) for each in framebuffer.color_attachments or ()
        )
        self.counts["bytes_written"] += area[2] * area[3] * pixel_bytes  # as if it covered its area once
        array = program.vertex_array(geometry.attributes)
        if geometry is TRIANGLE:
            for first, rows in self._in_parts(area[3], area[2] * lookups):
                framebuffer.scissor = (area[0], area[1] + first, area[2], rows)
                array.render(moderngl.TRIANGLES, vertices=3)
        else:
            each = 1 if geometry.primitive == moderngl.POINTS else 3
            for first, count in self._in_parts(geometry.count // each, each * geometry.instances * lookups):
                array.render(geometry.primitive, each * count, each * first, geometry.instances)
        for unit in program.unfiltered_units:
            self.unfiltered.clear(unit)

    def aim(
        self,
        framebuffer: moderngl.Framebuffer,
        blend: str | None,
        depth_test: str | None,
        front_faces_only: bool,
        viewport: Rect,
        scissor: Rect,
    ) -> None:
        """Where and how the next draw paints."""
        ctx = self.ctx
        framebuffer.use()
        framebuffer.viewport, framebuffer.scissor = viewport, scissor
        switches = ((ctx.BLEND, blend), (ctx.DEPTH_TEST, depth_test), (ctx.CULL_FACE, front_faces_only))
        ctx.enable_only(ctx.PROGRAM_POINT_SIZE | sum(flag for flag, is_on in switches if is_on))
        if blend:
            ctx.blend_equation, ctx.blend_func = _BLENDS[blend]  # type: ignore[assignment]
        if depth_test:
            ctx.depth_func = depth_test

    def _program(self, library: ShaderLibrary, key: ProgramKey) -> Program:
        return self.take_program(library, key) or Program(self.ctx, library, key, self.linker)

    def _in_parts(self, count: int, lookups_each: int) -> Iterator[tuple[int, int]]:
        """The first and the number of rows or primitives in each draw. Sends off a batch that is full."""
        step = max(LONGEST_QUEUE // lookups_each, 1)
        for first in range(0, count, step):
            part = min(step, count - first)
            if self.queued + part * lookups_each > LONGEST_QUEUE:
                self.flush()
                self.queued = 0
            self.queued += part * lookups_each
            self.counts["draw_calls"] += 1
            yield first, part

    def reload_shaders(self) -> None:
        """Recompile the programs in use whose files have changed. On a ShaderError, nothing has changed."""
        library, fresh = ShaderLibrary(), {}
        try:
            for key, old in self.programs.items():
                if sources_of(library, key) == sources_of(self.library, key):
                    continue
                fresh[key] = self._program(library, key)
                if old.given is not None:
                    fresh[key].check(old.given)
        except ShaderError:
            for program in fresh.values():
                program.release()
            raise
        for key in fresh:
            self.programs[key].release()
        self.library, self.programs = library, self.programs | fresh

    @contextlib.contextmanager
    def trying_users_shaders(self) -> Iterator[None]:
        """Within the block they are read and compiled afresh. If it raises, the last good ones come back."""
        library, programs = self.library, self.programs
        self.library = copy.copy(library)
        self.library.files = {name: text for name, text in library.files.items() if not os.path.isabs(name)}
        self.programs = {key: each for key, each in programs.items() if not os.path.isabs(key[0][-1])}
        dropped = programs
        try:
            yield
        except BaseException:
            dropped, self.library, self.programs = self.programs, library, programs
            raise
        finally:
            for key, program in dropped.items():
                if self.programs.get(key) is not program:
                    program.release()

    def release(self) -> None:
        self.release_programs()
        self.unfiltered.release()

    def release_programs(self) -> None:
        for program in self.programs.values():
            program.release()
        self.programs = {}
