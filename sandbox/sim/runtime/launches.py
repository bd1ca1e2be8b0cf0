"""Calls kernels: directly if Taichi's internals are as expected, else in the ordinary, slower way."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import taichi as ti

from sandbox.sim.runtime import internals
from sandbox.sim.runtime.buffers import Buffer
from sandbox.sim.runtime.kernels import (
    PARAMETERS,
    Float,
    Floats,
    Int,
    Static,
    Vec2,
    kernel,
    members_of,
    struct,
)
from sandbox.watchdog import note_compiling

Call = Callable[[tuple[Any, ...]], None]
_Sample: Any = struct(whole=Int, pair=Vec2)


@kernel
def _echo(twice: Static, whole: Int, part: Float, sample: _Sample, stored: Floats, out: Floats) -> None:
    for i in range(1):
        digits = whole + 10 * part + 100 * sample.whole + 1000 * sample.pair[1] + stored.shape[0] + stored[i]
        out[i] = 2 * digits if ti.static(twice) else digits


def _built(kind: Any, values: Iterator[Any]) -> Any:
    parts = {name: _built(part, values) for name, part in members_of(kind).items()}
    if not parts:
        return int(next(values)) if kind is Int else float(next(values))
    return kind(*parts.values()) if 0 in parts else kind(**parts)


def _ordinary_call(function: Any, is_tuned: bool) -> Call:
    def as_taichi_takes_it(kind: Any, arg: Any) -> Any:
        if kind is Int or kind is Float:
            return _built(kind, iter([arg]))
        return _built(kind, iter(arg)) if members_of(kind) else arg.array if isinstance(arg, Buffer) else arg

    def call(args: tuple[Any, ...]) -> None:
        with internals.translating() if is_tuned else contextlib.nullcontext():
            function(*map(as_taichi_takes_it, PARAMETERS[function], args))

    return call


class Launcher:
    """For one `ti.init`. Boolean arguments are the `Static` ones; vectors and structs are flat sequences."""

    def __init__(self, on_cpu: bool) -> None:
        self._calls: dict[tuple[Any, ...], Call] = {}
        self.is_direct = _direct_calls_work(on_cpu)
        self._is_tuned = self.is_direct or _echoes(lambda _: _ordinary_call(_echo, True), on_cpu)
        if not self.is_direct:
            warnings.warn(
                "this Taichi's internals are not as expected, so the solver will be slower", stacklevel=1
            )

    def launch(self, function: Any, args: tuple[Any, ...]) -> Call:
        """Returns the variant of the kernel that ran."""
        key = (function, *(arg for arg in args if arg is True or arg is False))
        if key not in self._calls:
            note_compiling()
            self._calls[key] = (
                internals.DirectCall(function, args)
                if self.is_direct
                else _ordinary_call(function, self._is_tuned)
            )
        self._calls[key](args)
        return self._calls[key]


def _direct_calls_work(on_cpu: bool) -> bool:
    return _echoes(lambda args: internals.DirectCall(_echo, args), on_cpu)


def _echoes(prepare: Callable[[tuple[Any, ...]], Call], on_cpu: bool) -> bool:
    """One of each kind of argument must arrive intact."""
    stored, out = Buffer(4, 1, np.float32), np.zeros(1, np.float32)
    (stored.place_on_host if on_cpu else stored.place_on_gpu)()
    args = (True, 1, 2.0, (3, 0.0, 4.0), stored, out)
    try:
        prepare(args)(args)
    except (*internals.UNEXPECTED, ti.TaichiCompilationError):
        return False
    ti.sync()
    return bool(out[0] == 2 * 4325)
