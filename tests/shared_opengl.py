"""One OpenGL context for all the `Renderer`s of a test process, in which each program is linked once."""

import contextlib
from unittest import mock

from sandbox.render import renderer
from sandbox.render.gl import device
from sandbox.render.gl.context import create_context
from sandbox.render.gl.programs import Program, sources_of


class KeptProgram(Program):
    def release(self):
        """Only its vertex array, whose buffers are going."""
        if self._array:
            self._array.release()
        self._array, self._attributes, self.given = None, [], None


class SharedOpenGL:
    def __init__(self):
        self._ctx, self._programs = None, {}

    @contextlib.contextmanager
    def in_use(self):
        with (
            mock.patch.object(renderer, "create_context", self._context),
            mock.patch.object(device, "Program", self._program),
        ):
            yield

    def _context(self):
        if self._ctx is None:
            self._ctx = create_context()
            self._ctx.release = lambda: None
        self._ctx.__enter__()  # a new one would be current
        return self._ctx

    def _program(self, ctx, library, key, linker):
        if ctx is not self._ctx:
            return Program(ctx, library, key, linker)
        text = (type(linker), *sources_of(library, key).values())
        if text not in self._programs:
            self._programs[text] = KeptProgram(ctx, library, key, linker)
        return self._programs[text]
