"""Memory and kernel launches on one backend, with a count of what they cost."""

import contextlib
import functools
import gc
import io
import os
import weakref
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import taichi as ti
from numpy.typing import NDArray

from sandbox.backends import cpu_threads, watchdog
from sandbox.errors import BackendError, SandboxError
from sandbox.sim.runtime import internals
from sandbox.sim.runtime.buffers import Buffer
from sandbox.sim.runtime.kernel_folder import prepare_kernel_folder
from sandbox.sim.runtime.kernels import Compiling, Kernel, kernel
from sandbox.sim.runtime.launches import Call, Launcher, Variant

_MOST_REHEARSED = 5000  # launches; more would mean a loop that waits for a kernel's result


class _RehearsalError(Exception):
    """It says nothing of the backend."""


class _Runtime:
    """Taichi has one backend at a time. Switching parks the other's arrays in host memory."""

    def __init__(self) -> None:
        self.backend: str | None = None
        self.program: Any = None
        self.processors: weakref.WeakSet[Processor] = weakref.WeakSet()
        self.launcher: Launcher
        self.rehearsed: list[Variant] | None = None

    def switch_to(self, backend: str) -> None:
        if backend == self.backend and self.program is internals.current_program():
            return
        for processor in list(self.processors):
            processor.park()
        if not Compiling.for_cpu:
            gc.collect()  # collected later, an old Taichi array would free whichever new one has its address
        self.backend = self.program = None
        os.environ.pop("TI_ARCH", None)  # it would override the choice without a word
        prepare_kernel_folder()
        with contextlib.redirect_stdout(io.StringIO()):
            ti.init(
                arch=getattr(ti, backend),
                enable_fallback=False,
                log_level=ti.ERROR,
                cpu_max_num_threads=cpu_threads(),
                make_cpu_multithreading_loop=False,  # it gives any loop under 512 turns to one thread
                cache_loop_invariant_global_vars=False,  # it assumes that two indices never meet
                advanced_optimization=False,  # it quadruples compiling; LLVM and the drivers do the same work
            )
        Compiling.for_cpu = backend == "cpu"
        self.launcher = Launcher()
        self.backend, self.program = backend, internals.current_program()


_runtime = _Runtime()


def restart_taichi() -> None:
    """At the next `activate`. It saves the kernels that it has compiled, and unloads them all."""
    _runtime.backend = None


@contextlib.contextmanager
def rehearsing() -> Iterator[list[Variant]]:
    """Meanwhile launches are only listed. What is read back says that nothing is there and all is solved."""
    launched: list[Variant] = []
    _runtime.rehearsed = launched
    try:
        yield launched
    finally:
        _runtime.rehearsed = None


class Processor:
    """Owns one simulation's arrays. `activate` must come before any other use."""

    def __init__(self, backend: str) -> None:
        self.backend = backend
        self.is_cpu = backend == "cpu"
        self.threads = cpu_threads()  # the host's
        self.counts: Counter[str] = Counter()
        self._calls: Counter[Call] = Counter()
        self._buffers: list[Buffer] = []
        self._parked: list[tuple[Buffer, NDArray[Any]]] = []
        self._finalizer = weakref.finalize(self, _free_all, self._buffers)
        self._finalizer.atexit = False
        _runtime.processors.add(self)

    @contextlib.contextmanager
    def guarded(self) -> Iterator[None]:
        """On a GPU, whatever Taichi or the driver raises becomes a BackendError, and a hang is timed."""
        if _runtime.rehearsed is not None:
            try:
                with contextlib.nullcontext() if self.is_cpu else watchdog.watching():
                    yield
            except BackendError as error:
                raise _RehearsalError from error
            return
        if self.is_cpu:
            yield
            return
        try:
            with watchdog.watching():
                yield
        except (SandboxError, MemoryError, OSError):
            raise
        except Exception as error:  # Taichi raises many kinds, by stage and backend
            lines = str(error).strip().splitlines() or [type(error).__name__]
            raise BackendError(self.backend, f"raised an error ({lines[-1][:200]})") from error

    @property
    def launcher(self) -> Launcher:
        return _runtime.launcher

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
                internals.free(buffer)

    def close(self) -> None:
        self._parked.clear()
        self._finalizer()

    def resized(self, old: Buffer, length: int) -> Buffer:
        """The same buffer if it has this length, else one of zeros that replaces it."""
        if len(old) == length:
            return old
        self.free(old)
        return self._allocate(Buffer(length, old.width, old.dtype))

    def floats(self, length: int, width: int = 1) -> Buffer:
        return self._allocate(Buffer(length, width, np.float32))

    def ints(self, length: int, width: int = 1) -> Buffer:
        return self._allocate(Buffer(length, width, np.int32))

    def holding(self, values: NDArray[Any]) -> Buffer:
        """A new buffer of these numbers, or of these rows as vectors."""
        buffer = (self.ints if values.dtype.kind == "i" else self.floats)(*values.shape)
        if values.any():  # it starts as zeros
            self.write(buffer, values)
        return buffer

    def free(self, *buffers: Buffer) -> None:
        self.wait()
        for buffer in buffers:
            self._buffers.remove(buffer)
            internals.free(buffer)

    def grown(self, old: Buffer, length: int) -> Buffer:
        """A longer buffer that starts with the old one's values, and replaces it."""
        new = self._allocate(Buffer(length, old.width, old.dtype))
        if self.is_cpu:
            new.array[: len(old)] = old.array
        else:
            self.launch(_transfer(old.width, old.dtype), old, new)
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
            self.launch(_transfer(buffer.width, buffer.dtype), values, buffer)

    def read(self, buffer: Buffer) -> NDArray[Any]:
        """Wait for the kernels launched so far, and return a copy of the buffer."""
        if self.is_cpu:
            values = buffer.array.copy()
        else:
            values = np.empty(buffer.shape, buffer.dtype)
            self.launch(_transfer(buffer.width, buffer.dtype), buffer, values)
        self.finish_download(values)
        return values

    def look_at(self, buffer: Buffer) -> NDArray[Any]:
        """As `read`, but on the CPU it is the buffer itself."""
        return buffer.array if self.is_cpu else self.read(buffer)

    def finish_download(self, values: NDArray[Any]) -> None:
        """Call after launching a kernel that writes to a NumPy array."""
        self.wait()
        if _runtime.rehearsed is not None:
            values.fill(values.dtype.kind == "f")  # counts are integers, and a solver's report is floats
        self.counts["host_syncs"] += 1
        self.counts["bytes_downloaded"] += values.nbytes

    def wait(self) -> None:
        if not self.is_cpu:
            ti.sync()

    def launch(self, function: Kernel, *args: Any) -> None:
        self.counts["kernel_launches"] += 1
        if (rehearsed := _runtime.rehearsed) is None:
            self._calls[_runtime.launcher.launch(function, args)] += 1
        elif self.counts["kernel_launches"] > _MOST_REHEARSED:
            raise _RehearsalError
        elif "<locals>" not in function.__qualname__:  # those have no name to be found by, and are tiny
            statics = function.flat.arguments(*args)[: function.flat.statics]
            rehearsed.append(Variant(f"{function.__module__}:{function.__qualname__}", statics))

    def dispatches(self) -> int | None:
        """How many the launches have sent to a GPU's driver. None where Taichi does not tell."""
        if self.is_cpu:
            return 0
        direct = {call: n for call, n in self._calls.items() if isinstance(call, internals.DirectCall)}
        if self.backend != "cuda" and len(direct) == len(self._calls):
            with contextlib.suppress(*internals.UNEXPECTED):
                return sum(call.dispatches * n for call, n in direct.items())
        return None

    def _allocate(self, buffer: Buffer) -> Buffer:
        (buffer.place_on_host if self.is_cpu else buffer.place_on_gpu)()
        self._buffers.append(buffer)
        self.counts["allocations"] += 1
        return buffer


def _free_all(buffers: list[Buffer]) -> None:
    if any(isinstance(buffer.array, ti.Ndarray) for buffer in buffers):
        with contextlib.suppress(RuntimeError):  # the GPU may be lost, which has been reported
            ti.sync()
    while buffers:
        internals.free(buffers.pop())


@functools.cache
def _transfer(width: int, dtype: np.dtype[Any]) -> Kernel:
    """A copy kernel typed for a buffer's elements, which a NumPy array alone does not tell Taichi."""
    array: Any = ti.types.ndarray(Buffer(1, width, dtype).element, ndim=1, needs_grad=False)

    @kernel
    def copy(source: array, target: array) -> None:
        for i in range(ti.min(source.shape[0], target.shape[0])):
            target[i] = source[i]

    return copy
