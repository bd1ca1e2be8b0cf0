"""A kernel's fingerprint: a hash of its text and of every function, type and value that it captures.

Two kernels with one fingerprint translate to the same program, so it can name the kernel in Taichi's cache.
"""

import functools
import inspect
import re
from collections.abc import Iterable
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from sandbox.host.cache import digest, version_of
from sandbox.sim.runtime.internals import parts_of, text_of, undecorated
from sandbox.sim.runtime.kernels import Kernel
from sandbox.sim.runtime.views import with_inner

_PLAIN = (bool, int, float, str, bytes, range, type(None), type(...))
_LIBRARIES = ("taichi", "numpy", "math", "builtins")  # their functions are known by name
# These two files also shape each translation.
_TRANSLATOR = version_of(Path(__file__).parent, "internals.py", "views.py")


class _UnknownError(Exception):
    """A captured value is of a kind that cannot be told from others."""


def fingerprint(*values: Any) -> str | None:
    """Of a kernel and its `Static` arguments. None if any of them captures something that cannot be read."""
    try:
        return digest(_TRANSLATOR, _Reader().read(values, ()))
    except _UnknownError:
        return None


class _Reader:
    """Turns values into nested tuples of plain ones."""

    def __init__(self) -> None:
        self._seen: dict[Any, int] = {}

    def read(self, value: Any, names: tuple[str, ...]) -> Any:
        """Of a module or a class, only the attributes among `names` can have been used."""
        if type(value) in _PLAIN:
            return value
        if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            return str(value.dtype), value.shape, value.tobytes()
        if isinstance(value, tuple | list):
            return getattr(value, "_fields", ()), [self.read(item, names) for item in value]
        if isinstance(value, Kernel):
            return "kernel", self.read([value.flat.leaves, value.body, value.loop], names)
        if isinstance(value, dict):
            return "dict", self.read(list(value.items()), names)
        if (parts := parts_of(value)) is not None:
            return type(value).__name__, self.read(parts, names)
        if isinstance(value, ModuleType):
            return self._namespace(value, names)
        if inspect.isroutine(value) or isinstance(value, type | np.ufunc):
            home = str(getattr(value, "__module__", "numpy"))
            if home.partition(".")[0] in _LIBRARIES:
                return home, value.__name__
            if isinstance(value, type):
                return self._namespace(value, names)
            if isinstance(value, FunctionType):
                return self._function(value)
        raise _UnknownError

    def _earlier(self, key: Any) -> int | None:
        """Its place in the order of reading, if this has been read already."""
        if key in self._seen:
            return self._seen[key]
        self._seen[key] = len(self._seen)
        return None

    def _namespace(self, owner: Any, names: tuple[str, ...]) -> Any:
        if (place := self._earlier((owner, names))) is not None:
            return "again", place
        if isinstance(owner, type) and owner.__init__ is not object.__init__:  # type: ignore[misc]
            raise _UnknownError  # calling it runs code that no name leads to
        scopes = owner.__mro__ if isinstance(owner, type) else [owner]
        found = {name: vars(scope)[name] for scope in reversed(scopes) for name in vars(scope).keys() & names}
        if owner.__name__.partition(".")[0] in _LIBRARIES:  # only a function or a number might be replaced
            found = {name: each for name, each in found.items() if isinstance(each, (FunctionType, *_PLAIN))}
        return [(name, self.read(found[name], names)) for name in sorted(found)]

    def _function(self, function: Any) -> Any:
        if (place := self._earlier(function)) is not None:
            return "again", place
        if undecorated(function):
            function = undecorated(function)
            body, names = _translated(function), _executed(function.__code__)[1]
            signature = function.__annotations__ | _types_of_variables(function)
        else:  # Python runs it while Taichi translates
            body, names = _executed(function.__code__)
            signature = {}
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        captured = {name: function.__globals__[name] for name in names if name in function.__globals__}
        captured |= {name: cell.cell_contents for name, cell in cells}
        return body, self.read([signature, function.__defaults__, function.__kwdefaults__, captured], names)


def _translated(function: FunctionType) -> tuple[str, int]:
    """Taichi translates its text, for which the whole file stands: finding where it ends takes longer."""
    return _read_file(text_of(function))[0], function.__code__.co_firstlineno


def _types_of_variables(function: FunctionType) -> dict[str, Any]:
    """Taichi reads a variable's annotation. Python does not, so its instructions leave that name out."""
    named = {name: function.__globals__.get(name) for name in _read_file(text_of(function))[1]}
    return {f"type {name}": kind for name, kind in named.items() if parts_of(kind) is not None}


@functools.cache
def _read_file(text: str) -> tuple[str, tuple[str, ...]]:
    """Its hash, and the names with which it annotates variables."""
    if not text:
        raise _UnknownError
    return digest(text.encode()), _sorted(re.findall(r"\w: (\w+) = ", text))


@functools.cache
def _executed(code: CodeType) -> tuple[Any, tuple[str, ...]]:
    """The instructions that Python runs, and the names in them."""
    parts = list(with_inner(code))
    body = [
        (part.co_code, part.co_names, part.co_varnames, [c for c in part.co_consts if not inspect.iscode(c)])
        for part in parts
    ]
    return body, _sorted(name for part in parts for name in (*part.co_names, *part.co_freevars))


def _sorted(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(set(names)))
