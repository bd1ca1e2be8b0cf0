"""A mode's settings, as its shaders see them."""

from collections.abc import Callable

from sandbox.methods import OPTIONS, Option
from sandbox.methods.declaration import Settings
from sandbox.render.gl.bindings import Bindings, together


def as_bindings(settings: Settings, declared: Callable[[str], Option] = OPTIONS.__getitem__) -> Bindings:
    """Numbers are uniforms. A choice other than the default is the macro NAME_CHOICE."""
    numbers = {name: value for name, value in settings.items() if isinstance(value, int | float)}
    chosen = {name: v for name, v in settings.items() if isinstance(v, str) and v != declared(name).default}
    return together(numbers, defines=[f"{k}_{v}".upper().replace("-", "_") for k, v in chosen.items()])
