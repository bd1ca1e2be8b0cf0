"""The types and small functions that every kernel file uses.

Kernels take arrays as arguments, not Taichi fields, so one compiled kernel serves every scene and grid.
Short inner loops are left to the compiler to unroll: Taichi translates each `ti.static` copy in Python, which
slows the first start. Join comparisons with `and` and `or`: for `&` and `|`, Taichi writes invalid SPIR-V.
"""

import linecache
import sys
from collections.abc import Callable
from typing import Any

import taichi as ti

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

# Slots of the `counters` array, through which kernels tell each other, and the host, how much there is.
PARTICLES, ACTIVE_CELLS, TOP_SPEED, TOP_LIQUID_SPEED, FOAM = range(5)
COUNTERS = 5


PARAMETERS: dict[Any, list[Any]] = {}  # the types that each kernel takes
_TEXTS: dict[Any, str] = {}  # of each kernel's or function's file, as it was imported


def _keep_source(function: Callable[..., Any]) -> None:
    """Taichi would read the file at the first call, and by then it may have been edited."""
    name = function.__code__.co_filename
    linecache.checkcache(name)
    _TEXTS[function] = sys.intern("".join(linecache.getlines(name, function.__globals__)))


def text_of(function: Callable[..., Any]) -> str:
    """Of its whole file. Empty if that is unknown, or if `kernel` or `func` did not mark it."""
    return _TEXTS.get(function, "")


def kernel(function: Callable[..., None]) -> Any:
    """`ti.kernel`, which would take `-> None` for a type to return. Call it with `Processor.launch`."""
    _keep_source(function)
    function.__annotations__["return"] = ()
    compiled = ti.kernel(function)
    PARAMETERS[compiled] = [kind for name, kind in function.__annotations__.items() if name != "return"]
    return compiled


def func(function: Callable[..., Any]) -> Any:
    """`ti.func`, with the return annotation left to readers: Taichi rejects None and mixed tuples."""
    _keep_source(function)
    del function.__annotations__["return"]
    return ti.func(function)


_VECTORS = [
    (Vec2, Float, 2),
    (Vec3, Float, 3),
    (Vec4, Float, 4),
    (Int2, Int, 2),
    (Int3, Int, 3),
    (Int4, Int, 4),
]
# What each vector and struct type is made of, by the type's identity. A vector's members are numbered.
_MEMBERS: dict[int, dict[Any, Any]] = {id(kind): dict.fromkeys(range(n), of) for kind, of, n in _VECTORS}


def struct(**members: Any) -> Any:
    """Numbers travel in structs, to keep argument lists short. Taichi allows no arrays in them."""
    kind = ti.types.struct(**members)
    _MEMBERS[id(kind)] = members
    return kind


def members_of(kind: Any) -> dict[Any, Any]:
    """Empty for anything but a vector or a struct."""
    return _MEMBERS.get(id(kind), {})


def pack(kind: Any, **members: Any) -> tuple[Any, ...]:
    """A struct argument for `Processor.launch`, from its members by name."""
    if members.keys() != members_of(kind).keys():
        raise TypeError(f"expected {', '.join(members_of(kind))}; got {', '.join(members)}")
    values: list[Any] = []
    for name, part in members_of(kind).items():
        values.extend(members[name] if members_of(part) else [members[name]])
    return tuple(values)


class Compiling:
    for_cpu = True  # set with each switch of backend


def on_cpu() -> bool:
    """For `ti.static`, where the CPU and the GPU are best served by different loops."""
    return Compiling.for_cpu


@func
def turns(count: Static, array: Static) -> Int:
    """The length for a loop over an array's first `count` places, which must skip those `beyond` them.

    A GPU goes over the whole array: any other length that is not a constant costs a dispatch of its own.
    """
    return count if ti.static(on_cpu()) else array.shape[0]


@func
def beyond(index: Int, count: Static) -> Int:
    return False if ti.static(on_cpu()) else index >= count


@func
def light_loop() -> None:
    """Before a loop that does so little that waking the CPU's other threads would cost more."""
    if ti.static(on_cpu()):
        ti.loop_config(serialize=True)


@func
def sweeping_loop(is_large: Static, batch: Static = 8192) -> None:
    """Before a light loop over a whole grid, which is worth the CPU's other threads if that is large."""
    if ti.static(on_cpu()):
        if ti.static(is_large):
            ti.loop_config(block_dim=batch)
        else:
            ti.loop_config(serialize=True)


@func
def batched_loop(batch: Static) -> None:
    """Before a loop that the CPU's threads should take so many turns of at a time. A GPU keeps its own."""
    if ti.static(on_cpu()):
        ti.loop_config(block_dim=batch)


@func
def clamp(value: Static, low: Static, high: Static) -> Any:
    return ti.min(ti.max(value, low), high)


@func
def mix(low: Float, high: Float, share: Float) -> Float:
    return low + share * (high - low)


@func
def in_one_piece(index: Int) -> Int:
    """The same index, which LLVM now knows cannot overflow: so a vector's members lie side by side."""
    return index & 0x1FFFFFFF if ti.static(on_cpu()) else index


@func
def all_at_once(vector: Vec4, zero: Int) -> Vec4:
    """The same vector. Read at places unknown to LLVM it must be stored, and so is computed with SIMD."""
    kept = vector
    if ti.static(on_cpu()):
        kept = Vec4(kept[zero], kept[zero + 1], kept[zero + 2], kept[zero + 3])
    return kept


@func
def indexable(argument: Static) -> Vec3:
    """A kernel's vector argument, rebuilt: for Vulkan and Metal, Taichi cannot index one by a variable."""
    return Vec3(argument[0], argument[1], argument[2])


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
