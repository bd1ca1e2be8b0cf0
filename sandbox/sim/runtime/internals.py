"""Everything that reaches past Taichi's public interface, as it stands in 1.7.

Where the internals differ, those that only make it quicker raise one of `UNEXPECTED` or do nothing, and
`launches.py` makes ordinary calls.
"""

import contextlib
import functools
import gc
import inspect
import io
import linecache
import sys
import tempfile
import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import taichi as ti

from sandbox.sim.runtime.buffers import Buffer

TAICHI_VERSION = getattr(ti, "__version__", None)
UNEXPECTED = (AttributeError, ImportError, LookupError, TypeError)
_UNCHANGING = (int, float, tuple)
_TEXTS: dict[Any, str] = {}  # of each function's file, as it was imported


class Leaf(NamedTuple):
    source: str  # the Python that reads it from the launch's arguments
    kind: Any


class FlatKernel(NamedTuple):
    compiled: Any  # a `ti.kernel`
    leaves: list[Leaf]  # its parameters
    statics: int  # so many of the first are known when compiling
    arguments: Callable[..., tuple[Any, ...]]  # from the launch's arguments, a value for each leaf


def keep_text(function: Callable[..., Any]) -> None:
    """Taichi would read its file at the first call, when that may have been edited."""
    linecache.checkcache(name := function.__code__.co_filename)
    _TEXTS[function] = sys.intern("".join(linecache.getlines(name, function.__globals__)))


def text_of(function: Callable[..., Any]) -> str:
    """Of its whole file. Empty if that is unknown, or was not kept."""
    return _TEXTS.get(function, "")


def undecorated(value: Any) -> Any:
    """The Python function behind a `ti.func`. None for anything else."""
    return value.__wrapped__ if hasattr(value, "_is_taichi_function") else None


def is_vector(kind: Any) -> bool:
    return isinstance(kind, ti.lang.matrix.MatrixType)


def in_a_variable(value: Any) -> Any:
    """While a kernel is translated: a copy of its number or vector. Anything else is left as it is."""
    with contextlib.suppress(*UNEXPECTED):
        if isinstance(value, ti.lang.expr.Expr | ti.Matrix):
            return ti.lang.impl.expr_init(value)
    return value


def parts_of(value: Any) -> Any:
    """What defines one of Taichi's types, or a vector. None for anything else."""
    if isinstance(value, ti.lang.struct.StructType):
        return value.members, value.methods
    if is_vector(value):
        return value.n, value.m, value.ndim, value.dtype
    if isinstance(value, ti.types.ndarray_type.NdarrayType):
        return value.dtype, value.ndim, value.needs_grad, str(value.boundary)
    if isinstance(value, ti.Matrix):
        return value.entries
    if isinstance(value, ti._lib.core.DataType):
        return value.to_string()
    return () if isinstance(value, ti.template) else None


def default_kernel_folder() -> str:
    return ti._lib.core.CompileConfig().offline_cache_file_path


def current_program() -> Any:
    """It changes with each `ti.init`, a script's own too. None if there is none, or no telling."""
    try:
        return ti.lang.impl.get_runtime().prog
    except UNEXPECTED:
        return None


def free(buffer: Buffer) -> None:
    """Taichi frees a scalar array when it is dropped, but never a vector array."""
    if isinstance(buffer.array, ti.VectorNdarray):
        with contextlib.suppress(*UNEXPECTED):
            current_program().delete_ndarray(buffer.array.arr)
    buffer.array = None


def example_of(kind: Any) -> Any:
    """An argument that compiles as any other of this kind would."""
    if not isinstance(kind, ti.types.ndarray_type.NdarrayType):
        return (0,) * kind.n if is_vector(kind) else 0
    shape, scalar = ((1, kind.dtype.n), kind.dtype.dtype) if is_vector(kind.dtype) else ((1,), kind.dtype)
    return np.zeros(shape, np.int32 if scalar == ti.i32 else np.float32)


class DirectCall:
    """Taichi's own call checks every argument each time, which takes longer than many of our kernels run.

    This checks them once, on the examples. `name` is the kernel's fingerprint, if it has one.
    """

    def __init__(self, flat: FlatKernel, examples: tuple[Any, ...], name: str | None) -> None:
        primal, program = flat.compiled._primal, current_program()
        with translating(), _unless_cached(primal, name):
            instance = primal.ensure_compiled(*(e.array if isinstance(e, Buffer) else e for e in examples))
        self._translated = translated = primal.compiled_kernels[instance]
        self._compiled = program.compile_kernel(program.config(), program.get_device_caps(), translated)
        self._new_context, self._launch = translated.make_launch_context, program.launch_kernel
        self._setters = [
            (_setter(leaf.kind), (slot,), flat.statics + slot)
            for slot, leaf in enumerate(flat.leaves[flat.statics :])
        ]

    def __call__(self, values: tuple[Any, ...]) -> None:
        context = self._new_context()
        for setter, slot, place in self._setters:
            setter(context, slot, values[place])
        self._launch(self._compiled, context)

    @functools.cached_property
    def dispatches(self) -> int:
        """For Vulkan and Metal. Taichi's exporter writes a shader for each, and tells it no other way."""
        program = current_program()
        exporter = program.make_aot_module_builder(program.config().arch, [])
        exporter.add("kernel", self._translated)
        with tempfile.TemporaryDirectory() as folder:
            exporter.dump(folder, "")
            return len(list(Path(folder).glob("*.spv")))


class CpuCall(DirectCall):
    """The CPU's launch leaves its arguments in place, so only those that may have changed are set."""

    def __init__(self, flat: FlatKernel, examples: tuple[Any, ...], name: str | None) -> None:
        super().__init__(flat, examples, name)
        self._context = self._new_context()
        self._held: list[object] = [None] * len(examples)

    def __call__(self, values: tuple[Any, ...]) -> None:
        context, held = self._context, self._held
        for setter, slot, place in self._setters:
            value = values[place]
            fixed = value.place if type(value) is Buffer else value if type(value) in _UNCHANGING else None
            if fixed is None or fixed is not held[place]:
                setter(context, slot, value)
                held[place] = fixed
        self._launch(self._compiled, context)


@contextlib.contextmanager
def _unless_cached(primal: Any, name: str | None) -> Iterator[None]:
    """Skips the translation of a body that Taichi has in its cache, which is a third of a warm start.

    Taichi files a kernel under a hash of its translation, taken the first time it is compiled. So we compile
    it early, when it holds only a stamp: an `if` with the kernel's fingerprint in its condition, which
    is of the wrong type. Either the cache answers, or compiling fails; then we mend the type and translate
    the body.
    """
    from taichi.lang.ast import ast_transformer

    if name is None:
        yield  # only the translation says what this kernel does
        return
    core, program, build = ti._lib.core, current_program(), ast_transformer.build_stmts

    def build_body(context: Any, body: Any) -> Any:
        ast_transformer.build_stmts = build
        words = np.frombuffer(bytes.fromhex(name)[:8], "<i4").tolist()
        stamp = core.expr_truediv(*(core.make_const_expr_int(ti.i32, word | 1) for word in words))
        stamp.type_check(program.config())
        builder = context.ast_builder
        builder.begin_frontend_if(stamp, core.DebugInfo(""))
        for begin_branch in (builder.begin_frontend_if_true, builder.begin_frontend_if_false):
            begin_branch()
            builder.pop_scope()
        try:
            program.compile_kernel(program.config(), program.get_device_caps(), primal.kernel_cpp)
            return body
        except core.TaichiTypeError:
            whole_quotients = core.CompileConfig()
            whole_quotients.default_fp = ti.i32
            stamp.type_check(whole_quotients)
        return build(context, body)

    with _replaced(ast_transformer, "build_stmts", build_body):
        yield


@contextlib.contextmanager
def translating() -> Iterator[None]:
    """Round a kernel's first call. Spares Taichi work that would more than double start-up.

    It typesets an underlined excerpt for every node, in case of an error, and finds and rewraps a function's
    source at every call. The garbage collector walks the growing tree again and again.
    """
    from taichi.lang import kernel_impl
    from taichi.lang.ast import ASTTransformerContext

    def position(context: Any, node: Any) -> str:
        return f"{context.file}:{node.lineno + context.lineno_offset}\n"

    wrapping = SimpleNamespace(dedent=textwrap.dedent, fill=lambda line, **_: line.rstrip())
    with (
        _replaced(ASTTransformerContext, "get_pos_info", position),
        _replaced(kernel_impl, "getsourcelines", _source_lines),
        _replaced(kernel_impl, "getsourcefile", lambda function: function.__code__.co_filename),
        _replaced(kernel_impl, "textwrap", wrapping),
        contextlib.ExitStack() as afterwards,
    ):
        if gc.isenabled():
            gc.disable()
            afterwards.callback(gc.enable)
        yield


@functools.cache
def _source_lines(function: Any) -> tuple[list[str], int]:
    """As they were when it was imported; and the number of the first."""
    code = function.__code__
    lines = io.StringIO(text_of(function)).readlines() or linecache.getlines(code.co_filename)
    return list(inspect.getblock(lines[code.co_firstlineno - 1 :])), code.co_firstlineno


@contextlib.contextmanager
def _replaced(owner: Any, name: str, value: Any) -> Iterator[None]:
    original = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, original)


def _setter(kind: Any) -> Callable[[Any, tuple[int], Any], None]:
    context = ti._lib.core.KernelLaunchContext
    if is_vector(kind):
        set_member = context.set_struct_arg_int if kind.dtype is ti.i32 else context.set_struct_arg_float

        def set_vector(launch: Any, slot: tuple[int], values: Any) -> None:
            for n in range(kind.n):
                set_member(launch, (*slot, n), values[n])

        return set_vector
    return context.set_arg_int if kind is ti.i32 else context.set_arg_float if kind is ti.f32 else _set_array


def _set_array(context: Any, slot: tuple[int], value: Any) -> None:
    if not isinstance(value, Buffer):
        context.set_arg_external_array_with_shape(slot, value.ctypes.data, value.nbytes, (len(value),), 0)
    elif isinstance(value.array, np.ndarray):
        context.set_arg_external_array_with_shape(slot, *value.place, 0)
    else:
        context.set_arg_ndarray(slot, value.array.arr)
