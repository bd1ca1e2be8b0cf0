"""The types, decorators and small functions that every kernel file uses.

A kernel's parameters are numbers, arrays and views. A *view* is an ordinary object, such as the `Grid`, of
which the kernel sees the annotated members. Arrays are arguments and not Taichi fields, so one compiled
kernel serves every scene.

Short inner loops are left to the compiler to unroll: Taichi translates each `ti.static` copy in Python, which
slows the first start. Join comparisons with `and` and `or`: for `&` and `|`, Taichi writes invalid SPIR-V.
Write `a[i] = a[i] + x` for an array: `+=` is an atomic. For Vulkan and Metal, only one loop of a kernel may
index a view's vector by a variable: Taichi would lend that loop's constants to the next, and fail.
Nor may a kernel read an array and never use the value: the launch then fails to bind it.
Compare two floats, and never their difference with 0: CUDA fuses a product into the subtraction, unrounded.
"""

import functools
from collections.abc import Callable
from typing import Any

import taichi as ti

from sandbox.sim.runtime.internals import FlatKernel, keep_text
from sandbox.sim.runtime.views import View as View, flatten, is_view

# Declared as Any so that type checkers accept them in annotations.
Int: Any = ti.i32
Float: Any = ti.f32
Vec2: Any = ti.types.vector(2, ti.f32)
Vec3: Any = ti.types.vector(3, ti.f32)
Vec4: Any = ti.types.vector(4, ti.f32)
Int2: Any = ti.types.vector(2, ti.i32)
Int3: Any = ti.types.vector(3, ti.i32)
Int4: Any = ti.types.vector(4, ti.i32)
Static: Any = ti.template()  # known when compiling; each value gets its own kernel


def _array_of(element: Any) -> Any:
    return ti.types.ndarray(element, ndim=1, needs_grad=False)


Ints: Any = _array_of(Int)
Floats: Any = _array_of(Float)
Int2s: Any = _array_of(Int2)
Int4s: Any = _array_of(Int4)
Vec2s: Any = _array_of(Vec2)
Vec3s: Any = _array_of(Vec3)
Vec4s: Any = _array_of(Vec4)

PARAMETERS: dict["Kernel", dict[str, Any]] = {}  # the types that each kernel takes


def func(function: Callable[..., Any]) -> Any:
    """`ti.func`. The return annotation is left to readers, since Taichi rejects None and mixed tuples."""
    keep_text(function)
    function.__annotations__ = {
        name: Static if is_view(kind) else kind
        for name, kind in function.__annotations__.items()
        if name != "return"
    }
    return ti.func(function)


class Kernel:
    """Call it with `Processor.launch`. Given a `loop`, the function is its body, and first takes an index."""

    def __init__(self, function: Callable[..., None], loop: Any = None, **for_loop: Any) -> None:
        """`for_loop` has the types of any arguments that come first, and that only the loop takes."""
        self.__module__, self.__name__ = function.__module__, function.__name__
        self.__qualname__ = function.__qualname__
        names = [name for name in function.__annotations__ if name != "return"][bool(loop) :]
        PARAMETERS[self] = for_loop | {name: function.__annotations__[name] for name in names}
        function.__annotations__ |= dict.fromkeys(names, Static)  # a copy would cost a GPU a dispatch
        self.body, self.loop = func(function), loop

    @functools.cached_property
    def flat(self) -> FlatKernel:
        return flatten(self.__name__, PARAMETERS[self], self.body, self.loop)


def kernel(function: Callable[..., None]) -> Kernel:
    return Kernel(function)


def struct(**members: Any) -> Any:
    """A record of numbers, for use within a kernel."""
    return ti.types.struct(**members)


class Compiling:
    for_cpu = True  # set with each switch of backend


def on_cpu() -> bool:
    """For `ti.static`, where the CPU and the GPU are best served by different loops."""
    return Compiling.for_cpu


@func
def clamp(value: Static, low: Static, high: Static) -> Any:
    """A NaN becomes `low`. On a CPU, `ti.max` takes three instructions, and this one."""
    given = value
    raised = ti.select(given > low, given, low)
    return ti.select(raised < high, raised, high)


@func
def mix(low: Static, high: Static, share: Float) -> Any:
    return low + share * (high - low)


@func
def store(floats: Floats, first: Int, vector: Static) -> None:
    for k in ti.static(range(vector.n)):
        floats[first + k] = vector[k]


@func
def ramp(value: Float, low: Float, high: Float) -> Float:
    """0 at `low`, and 1 at `high` and beyond."""
    return clamp((value - low) * (1 / (high - low)), 0.0, 1.0)


@func
def in_one_piece(index: Int) -> Int:
    """The same index, which LLVM now knows cannot overflow: so a vector's members lie side by side."""
    return index & 0x1FFFFFFF if ti.static(on_cpu()) else index


@func
def limited(vector: Vec3, length: Float) -> Vec3:
    """No longer than `length`. Should a NaN ever arise, it ends here as zero instead of spreading."""
    squared = vector.dot(vector)
    if not squared <= length * length:
        vector = vector * (length / ti.sqrt(squared)) if squared < 1e37 else Vec3(0.0)
    return vector


@func
def random3(index: Int, salt: Int) -> Vec3:
    """Three numbers in [0, 1) that depend only on the arguments, so every run and backend agrees."""
    bits = ti.u32(index) * ti.u32(0x9E3779B1) + ti.u32(salt) * ti.u32(0x7FEB352D)
    bits = (bits ^ (bits >> 16)) * ti.u32(0x21F0AAAD)
    bits = (bits ^ (bits >> 15)) * ti.u32(0x735A2D97)
    bits ^= bits >> 15
    return (Vec3(bits & 1023, (bits >> 10) & 1023, (bits >> 20) & 1023) + 0.5) / 1024
