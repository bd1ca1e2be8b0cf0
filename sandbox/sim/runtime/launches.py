"""Calls kernels: directly if Taichi's internals are as expected, else in the ordinary, slower way."""

import contextlib
import functools
import pkgutil
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import taichi as ti

from sandbox.backends import watchdog
from sandbox.sim.runtime import internals
from sandbox.sim.runtime.buffers import Buffer
from sandbox.sim.runtime.captures import fingerprint
from sandbox.sim.runtime.internals import Leaf
from sandbox.sim.runtime.kernels import Floats, Int, Kernel, Vec2, View, kernel, on_cpu

Call = Callable[[tuple[Any, ...]], None]  # takes a value for each of the flat kernel's parameters


@dataclass
class _Sample(View):
    whole: int
    pair: Vec2
    stored: Floats


@kernel
def _echo(twice: bool, whole: int, part: float, sample: _Sample, out: Floats) -> None:
    for i in range(1):
        digits = whole + 10 * part + 100 * sample.whole + 1000 * sample.pair[1]
        digits += sample.stored.shape[0] + sample.stored[i]
        out[i] = 2 * digits if ti.static(twice) else digits


def _direct_call(function: Kernel, values: tuple[Any, ...]) -> Call:
    name = fingerprint(function, values[: function.flat.statics])
    return (internals.CpuCall if on_cpu() else internals.DirectCall)(function.flat, values, name)


def _ordinary_call(function: Kernel, is_tuned: bool) -> Call:
    def as_taichi_takes_it(leaf: Leaf, value: Any) -> Any:
        if internals.is_vector(leaf.kind):
            return leaf.kind(*map(int if leaf.kind.dtype is Int else float, value))
        return value.array if isinstance(value, Buffer) else value

    def call(values: tuple[Any, ...]) -> None:
        with internals.translating() if is_tuned else contextlib.nullcontext():
            function.flat.compiled(*map(as_taichi_takes_it, function.flat.leaves, values))

    return call


class Variant(NamedTuple):
    """A kernel with values for its `Static` arguments, in a form that another process can be sent."""

    name: str  # "module:kernel"
    statics: tuple[bool, ...]

    @property
    def kernel(self) -> Kernel:
        found: Kernel = pkgutil.resolve_name(self.name)
        return found

    @property
    def size(self) -> int:
        """A kernel that reads more things takes longer to compile, roughly."""
        return len(self.kernel.flat.leaves)

    def compile(self) -> None:
        others = self.kernel.flat.leaves[len(self.statics) :]
        _direct_call(self.kernel, (*self.statics, *(internals.example_of(leaf.kind) for leaf in others)))


class Launcher:
    """For one `ti.init`."""

    def __init__(self) -> None:
        self._calls: dict[tuple[Any, ...], Call] = {}
        self.is_direct = _echoes(functools.partial(_direct_call, _echo))
        self._is_tuned = self.is_direct or _echoes(lambda _: _ordinary_call(_echo, True))
        if not self.is_direct:
            warnings.warn(
                "this Taichi's internals are not as expected, so the solver will be slower", stacklevel=1
            )

    def has_loaded(self, variant: Variant) -> bool:
        return (variant.kernel, *variant.statics) in self._calls

    def launch(self, function: Kernel, args: tuple[Any, ...]) -> Call:
        """Returns the variant of the kernel that ran."""
        values = function.flat.arguments(*args)
        key = (function, *values[: function.flat.statics])
        if key not in self._calls:
            watchdog.note_compiling()
            self._calls[key] = (
                _direct_call(function, values) if self.is_direct else _ordinary_call(function, self._is_tuned)
            )
        self._calls[key](values)
        return self._calls[key]


def _echoes(prepare: Callable[[tuple[Any, ...]], Call]) -> bool:
    """One of each kind of argument must arrive intact, the second time too."""
    stored, out = Buffer(4, 1, np.float32), np.zeros(1, np.float32)
    (stored.place_on_host if on_cpu() else stored.place_on_gpu)()
    first, second = (_echo.flat.arguments(True, n, 2.0, _Sample(3, (0.0, 4.0), stored), out) for n in (0, 1))
    try:
        call = prepare(first)
        call(first)
        call(second)
    except (*internals.UNEXPECTED, ti.TaichiCompilationError):
        return False
    ti.sync()
    return bool(out[0] == 2 * 4325)
