"""What a stage hands on: values for shaders' uniforms, by name and type."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import dataclass_transform

import moderngl
import numpy as np

Value = float | tuple[float, ...] | np.ndarray | moderngl.Texture | moderngl.Texture3D
Values = Mapping[str, Value]


@dataclass_transform(eq_default=False, kw_only_default=True, field_specifiers=(field,))
class _Record:
    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False, kw_only=True)(cls)


class Bindings(_Record):
    """Each field sets the uniform of its name. One that holds `Bindings` sets all of theirs; None sets none.

    Arrays must not be changed in place.
    """

    defines: Collection[str] = ()  # macros that select shader code

    @cached_property
    def flat(self) -> tuple[Values, frozenset[str]]:
        """Every uniform, and every macro."""
        own = {f.name: getattr(self, f.name) for f in fields(self)[1:]}
        plain = {name: v for name, v in own.items() if v is not None and not isinstance(v, Bindings)}
        values, defines = flatten(plain, *(v for v in own.values() if isinstance(v, Bindings)))
        return values, defines.union(self.defines)


Given = Bindings | Values


class Together(Bindings):
    parts: tuple[Given, ...]

    @cached_property
    def flat(self) -> tuple[Values, frozenset[str]]:
        values, defines = flatten(*self.parts)
        return values, defines.union(self.defines)


class Picture(Bindings):
    """The input of a pass that works on one image."""

    source: moderngl.Texture


def together(*parts: Given, defines: Collection[str] = ()) -> Bindings:
    return Together(parts=parts, defines=defines)


def flatten(*parts: Given) -> tuple[Values, frozenset[str]]:
    """The first part to name a uniform sets it."""
    values: dict[str, Value] = {}
    defines: frozenset[str] = frozenset()
    for part in reversed(parts):
        own_values, own_defines = part.flat if isinstance(part, Bindings) else (part, ())
        values.update(own_values)
        defines = defines.union(own_defines)
    return values, defines
