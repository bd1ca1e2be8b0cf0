"""Lets a kernel take objects with named members, though Taichi passes only numbers and arrays.

`flatten` writes the kernel that Taichi compiles. That takes each member which the code mentions as an
argument of its own, puts the members back together under their names, and calls the code.
"""

import functools
import inspect
import linecache
from collections.abc import Iterator
from types import CodeType, SimpleNamespace
from typing import Any

import numpy as np
import taichi as ti
from numpy.typing import NDArray

from sandbox.sim.runtime.internals import FlatKernel, Leaf, in_a_variable, is_vector, undecorated

# A `bool` is known when compiling, and each value gets a kernel of its own. For a flag, use an `int`.
_PLAIN: dict[Any, Any] = {
    int: ti.i32,
    float: ti.f32,
    bool: ti.template(),
    NDArray[np.float64]: ti.types.vector(3, ti.f32),
}


class View:
    """A kernel sees those public members and properties that are annotated as a number, array or view."""


def is_view(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, View)


def _taichi_type(annotation: Any) -> Any:
    """None for what a kernel cannot take."""
    if is_view(annotation) or type(annotation).__module__.startswith("taichi."):
        return annotation
    return _PLAIN.get(annotation)


@functools.cache
def _members(view: type) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for base in reversed(view.__mro__):
        found |= inspect.get_annotations(base)
        for name, member in vars(base).items():
            if isinstance(member, property):
                found[name] = inspect.get_annotations(member.fget)["return"]  # type: ignore[arg-type]
    kinds = {name: _taichi_type(kind) for name, kind in found.items() if not name.startswith("_")}
    return {name: kind for name, kind in kinds.items() if kind is not None}


def with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in filter(inspect.iscode, code.co_consts):
        yield from with_inner(inner)


@functools.cache
def _mentioned(taichi_function: Any) -> frozenset[str]:
    """Every name and attribute in it, and in the Taichi functions that it names."""
    function = undecorated(taichi_function)
    own = frozenset(name for code in with_inner(function.__code__) for name in code.co_names)
    named = (function.__globals__.get(name) for name in own)
    return own.union(*(_mentioned(each) for each in named if undecorated(each)))


def _leaves(source: str, kind: Any, mentioned: frozenset[str]) -> Iterator[Leaf]:
    if is_view(kind):
        for name, member in _members(kind).items():
            if name in mentioned:
                yield from _leaves(f"{source}.{name}", member, mentioned)
    else:
        yield Leaf(source, kind)


class _Members(SimpleNamespace):
    """A view, as a kernel sees it."""

    def in_variables(self) -> "_Members":
        return _Members(
            **{
                name: each.in_variables() if isinstance(each, _Members) else in_a_variable(each)
                for name, each in vars(self).items()
            }
        )


def _rebuilt(source: str, kind: Any, mentioned: frozenset[str], values: dict[str, Any]) -> Any:
    if is_view(kind):
        members = ((name, member) for name, member in _members(kind).items() if name in mentioned)
        return _Members(
            **{name: _rebuilt(f"{source}.{name}", member, mentioned, values) for name, member in members}
        )
    # As Taichi passes a vector, it cannot be indexed by a variable for Vulkan and Metal.
    return kind(*values[source]) if is_vector(kind) else values[source]


def _is_static(kind: Any) -> bool:
    return isinstance(kind, ti.template)


def _converted(leaf: Leaf) -> str:
    if _is_static(leaf.kind):
        return f"bool({leaf.source})"
    return f"int({leaf.source})" if leaf.kind is ti.i32 else leaf.source


def flatten(name: str, parameters: dict[str, Any], body: Any, loop: Any) -> FlatKernel:
    mentioned = _mentioned(body) | (_mentioned(loop) if loop else frozenset())
    kinds = {source: _taichi_type(annotation) for source, annotation in parameters.items()}
    leaves = [leaf for source, kind in kinds.items() for leaf in _leaves(source, kind, mentioned)]
    leaves.sort(key=lambda leaf: not _is_static(leaf.kind))

    def rebuild(*given: Any) -> tuple[Any, ...]:
        values = {leaf.source: value for leaf, value in zip(leaves, given, strict=True)}
        return tuple(_rebuilt(source, kind, mentioned, values) for source, kind in kinds.items())

    names = [f"leaf{n}" for n in range(len(leaves))]
    parts = [
        f"[{', '.join(f'{each}[{n}]' for n in range(leaf.kind.n))}]" if is_vector(leaf.kind) else each
        for each, leaf in zip(names, leaves, strict=True)
    ]
    views = f"ti.static(rebuild({', '.join(parts)}))"
    text = (
        f"def {name}({', '.join(names)}):\n"
        f"    {f'loop(body, {views})' if loop else f'body(*{views})'}\n"
        f"def arguments({', '.join(kinds)}):\n"
        f"    return ({''.join(f'{_converted(leaf)}, ' for leaf in leaves)})\n"
    )
    file, scope = f"<kernel {name} {id(body)}>", {"ti": ti, "rebuild": rebuild, "body": body, "loop": loop}
    linecache.cache[file] = len(text), None, text.splitlines(keepends=True), file  # where Taichi will look
    exec(compile(text, file, "exec"), scope)
    scope[name].__annotations__ = {each: leaf.kind for each, leaf in zip(names, leaves, strict=True)}
    statics = sum(_is_static(leaf.kind) for leaf in leaves)
    return FlatKernel(ti.kernel(scope[name]), leaves, statics, scope["arguments"])
