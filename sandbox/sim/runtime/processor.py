"""Memory and kernel launches on one backend, with a count of what they cost."""

import contextlib
import io
import os
import weakref
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import taichi as ti
from numpy.typing import DTypeLike, NDArray
from taichi.lang import impl
from taichi.lang.ast import ASTTransformerContext
from taichi.lang.matrix import MatrixType
from taichi.lang.struct import StructType
from taichi.types.ndarray_type import NdarrayType

from sandbox.sim.runtime.backends import cpu_threads
from sandbox.sim.runtime.kernels import Int, kernel

Setter = Callable[[Any, Any], None]


class Buffer:
    """Zeroed scalars or short vectors: a NumPy array for the CPU, a Taichi array on a GPU."""

    def __init__(self, length: int, width: int, dtype: DTypeLike) -> None:
        self.length = max(length, 1)
        self.shape = (self.length, width) if width > 1 else (self.length,)
        self.dtype = np.dtype(dtype)
        self.array: Any = None

    def __len__(self) -> int:
        return self.length

    def place_on_host(self) -> None:
        self.array = np.zeros(self.shape, self.dtype)
        self.address = self.array.ctypes.data

    def place_on_gpu(self) -> None:
        scalar = ti.i32 if self.dtype == np.int32 else ti.f32
        element = ti.types.vector(self.shape[1], scalar) if len(self.shape) > 1 else scalar
        self.array = ti.ndarray(element, self.length)

    def free(self) -> None:
        # Taichi frees a scalar array when it is dropped, but never a vector array.
        if isinstance(self.array, ti.VectorNdarray) and impl.get_runtime().prog is not None:
            impl.get_runtime().prog.delete_ndarray(self.array.arr)
        self.array = None


class _Runtime:
    """Taichi has one backend at a time. Switching parks the other's arrays in host memory."""

    def __init__(self) -> None:
        self.backend: str | None = None
        self.program: Any = None
        self.processors: weakref.WeakSet[Processor] = weakref.WeakSet()
        self.compiled: dict[tuple[Any, ...], tuple[Any, Any, list[Setter | None]]] = {}

    def switch_to(self, backend: str) -> None:
        if backend == self.backend and self.program is impl.get_runtime().prog:
            return
        for processor in list(self.processors):
            processor.park()
        self.compiled.clear()
        self.backend = self.program = None
        os.environ.pop("TI_ARCH", None)  # it would override the choice without a word
        with contextlib.redirect_stdout(io.StringIO()):
            ti.init(
                arch=getattr(ti, backend),
                enable_fallback=False,
                log_level=ti.ERROR,
                cpu_max_num_threads=cpu_threads(),
                make_cpu_multithreading_loop=False,  # it gives any loop under 512 turns to one thread
                cache_loop_invariant_global_vars=False,  # it assumes that two indices never meet
            )
        self.backend, self.program = backend, impl.get_runtime().prog


_runtime = _Runtime()


class Processor:
    """Owns one simulation's arrays. `activate` must come before any other use."""

    def __init__(self, backend: str) -> None:
        self.backend = backend
        self.is_cpu = backend == "cpu"
        self.counts: Counter[str] = Counter()
        self._buffers: list[Buffer] = []
        self._parked: list[tuple[Buffer, NDArray[Any]]] = []
        self._finalizer = weakref.finalize(self, _free_all, self._buffers)
        self._finalizer.atexit = False
        _runtime.processors.add(self)

    def activate(self) -> None:
        _runtime.switch_to(self.backend)
        while self._parked:
            buffer, values = self._parked.pop()
            buffer.place_on_gpu()
            self.write(buffer, values)

    def park(self) -> None:
        if not (self.is_cpu or self._parked):
            self._parked = [(buffer, self.read(buffer)) for buffer in self._buffers]
            for buffer in self._buffers:
                buffer.free()

    def close(self) -> None:
        self._parked.clear()
        self._finalizer()

    def floats(self, length: int, width: int = 1) -> Buffer:
        return self._allocate(Buffer(length, width, np.float32))

    def ints(self, length: int, width: int = 1) -> Buffer:
        return self._allocate(Buffer(length, width, np.int32))

    def free(self, buffer: Buffer) -> None:
        self.wait()
        self._buffers.remove(buffer)
        buffer.free()

    def grown(self, old: Buffer, length: int) -> Buffer:
        """A longer buffer that starts with the old one's values, and replaces it."""
        new = self._allocate(Buffer(length, old.shape[1] if len(old.shape) > 1 else 1, old.dtype))
        if self.is_cpu:
            new.array[: len(old)] = old.array
        else:
            self.launch(_transfer(old), old, new, len(old))
        self.free(old)
        return new

    def clear(self, buffer: Buffer) -> None:
        if self.is_cpu:
            buffer.place_on_host()  # fresh pages take no memory until they are written
        else:
            buffer.array.fill(0)
            self.counts["kernel_launches"] += 1

    def write(self, buffer: Buffer, values: NDArray[Any]) -> None:
        """Copy `values` to the start of the buffer."""
        values = np.ascontiguousarray(values, buffer.dtype)
        self.counts["bytes_uploaded"] += values.nbytes
        if self.is_cpu:
            buffer.array[: len(values)] = values
        elif len(values):
            self.launch(_transfer(buffer), values, buffer, len(values))

    def read(self, buffer: Buffer) -> NDArray[Any]:
        """Wait for the kernels launched so far, and return a copy of the buffer."""
        if self.is_cpu:
            values = buffer.array.copy()
        else:
            values = np.empty(buffer.shape, buffer.dtype)
            self.launch(_transfer(buffer), buffer, values, len(buffer))
        self.finish_download(values)
        return values

    def finish_download(self, values: NDArray[Any]) -> None:
        """Call after launching a kernel that writes to a NumPy array."""
        self.wait()
        self.counts["host_syncs"] += 1
        self.counts["bytes_downloaded"] += values.nbytes

    def wait(self) -> None:
        if not self.is_cpu:
            ti.sync()

    def launch(self, function: Any, *args: Any) -> None:
        """Call a kernel. Taichi's own call checks every argument each time, which takes longer than many
        of these kernels run; this checks them on the first call only.

        Boolean arguments are the `Static` ones. Structs are given as flat tuples.
        """
        key = (function, *(arg for arg in args if arg is True or arg is False))
        if key not in _runtime.compiled:
            _runtime.compiled[key] = _compile(function._primal, args)
        translated, compiled, setters = _runtime.compiled[key]
        context = translated.make_launch_context()
        for setter, arg in zip(setters, args, strict=True):
            if setter:
                setter(context, arg)
        _runtime.program.launch_kernel(compiled, context)
        self.counts["kernel_launches"] += 1

    def _allocate(self, buffer: Buffer) -> Buffer:
        (buffer.place_on_host if self.is_cpu else buffer.place_on_gpu)()
        self._buffers.append(buffer)
        self.counts["allocations"] += 1
        return buffer


def _free_all(buffers: list[Buffer]) -> None:
    if any(isinstance(buffer.array, ti.Ndarray) for buffer in buffers):
        ti.sync()
    while buffers:
        buffers.pop().free()


_transfers: dict[tuple[Any, ...], Any] = {}


def _transfer(buffer: Buffer) -> Any:
    """A copy kernel typed for this buffer's elements, which a NumPy array alone does not tell Taichi."""
    key = (buffer.dtype, buffer.shape[1:])
    if key not in _transfers:
        scalar = ti.i32 if buffer.dtype == np.int32 else ti.f32
        element = ti.types.vector(buffer.shape[1], scalar) if len(buffer.shape) > 1 else scalar
        array: Any = ti.types.ndarray(element, ndim=1, needs_grad=False)

        @kernel
        def copy(source: array, target: array, count: Int) -> None:
            for i in range(count):
                target[i] = source[i]

        _transfers[key] = copy
    return _transfers[key]


@contextlib.contextmanager
def _brief_source_positions() -> Iterator[None]:
    """Taichi typesets an underlined excerpt for every node, in case of an error. That doubles start-up."""
    typeset = ASTTransformerContext.get_pos_info
    ASTTransformerContext.get_pos_info = lambda self, node: (
        f"{self.file}:{node.lineno + self.lineno_offset}\n"
    )
    try:
        yield
    finally:
        ASTTransformerContext.get_pos_info = typeset


def _compile(primal: Any, args: tuple[Any, ...]) -> tuple[Any, Any, list[Setter | None]]:
    examples = [arg.array if isinstance(arg, Buffer) else arg for arg in args]
    with _brief_source_positions():
        translated = primal.compiled_kernels[primal.ensure_compiled(*examples)]
    program = _runtime.program
    compiled = program.compile_kernel(program.config(), program.get_device_caps(), translated)
    setters: list[Setter | None] = []
    for parameter in primal.arguments:
        slot = sum(setter is not None for setter in setters)
        is_static = isinstance(parameter.annotation, ti.template)
        setters.append(None if is_static else _setter(parameter.annotation, (slot,)))
    return translated, compiled, setters


def _setter(kind: Any, slot: tuple[int, ...]) -> Setter:
    if isinstance(kind, NdarrayType):
        return lambda context, value: _set_array(context, slot, value)
    if kind is ti.i32:
        return lambda context, value: context.set_arg_int(slot, value)
    if kind is ti.f32:
        return lambda context, value: context.set_arg_float(slot, value)
    members = _members(kind, slot)

    def set_members(context: Any, values: Any) -> None:
        for (path, is_int), value in zip(members, values, strict=True):
            (context.set_struct_arg_int if is_int else context.set_struct_arg_float)(path, value)

    return set_members


def _members(kind: Any, path: tuple[int, ...]) -> list[tuple[tuple[int, ...], bool]]:
    if isinstance(kind, StructType):
        return [leaf for i, part in enumerate(kind.members.values()) for leaf in _members(part, (*path, i))]
    if isinstance(kind, MatrixType):
        return [((*path, i), kind.dtype == ti.i32) for i in range(kind.n)]
    return [(path, kind == ti.i32)]


def _set_array(context: Any, slot: tuple[int, ...], value: Any) -> None:
    if not isinstance(value, Buffer):
        context.set_arg_external_array_with_shape(slot, value.ctypes.data, value.nbytes, (len(value),), 0)
    elif isinstance(value.array, np.ndarray):
        context.set_arg_external_array_with_shape(slot, value.address, value.array.nbytes, (value.length,), 0)
    else:
        context.set_arg_ndarray(slot, value.array.arr)
