"""Modes as they are typed: a method, perhaps a recipe, then options. `two-sided:paper:search=binary`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from sandbox.errors import InputError, suggest
from sandbox.methods import METHODS, OPTIONS
from sandbox.methods.declaration import Covers, Method, Need, Option, Setting, Settings, Shows

MODES: dict[str, str] = {}  # what each method is about
BUFFER_VIEWS = tuple(name for name, method in METHODS.items() if method.shows is not Shows.LIGHT)
DEFAULT_MODE = "two-sided"
MAX_PANES = 4
AUTOMATIC = "auto"  # typed for None, to undo a recipe's setting

CHOICES: dict[str, tuple[str, ...]] = {}
RANGES: dict[str, tuple[float, float]] = {}


def list_declarations() -> None:
    """Fill those three tables, which grow when a user's method is loaded."""
    for table in (MODES, CHOICES, RANGES):
        table.clear()
    MODES.update({name: method.about for name, method in METHODS.items()})
    CHOICES.update({name: option.choices for name, option in OPTIONS.items() if option.choices})
    RANGES.update({name: option.span for name, option in OPTIONS.items() if option.span})


list_declarations()


# Mode takes these by position, and labels list them first.
_POSITIONAL = (
    "splats", "smoothing", "search", "reflections", "scale", "stride", "steps", "refine", "broad", "narrow",
)  # fmt: skip


@dataclass(frozen=True, init=False)
class Mode:
    """A method with its options set. Each option is a keyword, and an attribute.

    An option that the method has no use for is ignored. One that is None is left to the method: `settings`
    has the values in force.
    """

    name: str
    recipe: str | None
    changes: tuple[tuple[str, Setting], ...]  # from the recipe, or from the defaults
    method: Method = field(init=False, repr=False)  # as it was declared when the mode was made

    def __init__(
        self,
        name: str = DEFAULT_MODE,
        *positional: Setting,
        recipe: str | None = None,
        changes: tuple[tuple[str, Setting], ...] = (),
        **options: Setting,
    ) -> None:
        if name not in METHODS:
            raise InputError(f"unknown mode '{name}'; {suggest(name, METHODS)}")
        if recipe is not None and recipe not in METHODS[name].recipes:
            raise InputError(_no_such_recipe(name, recipe))
        given = dict(changes) | dict(zip(_POSITIONAL, positional, strict=False)) | options
        for key in given.keys() - OPTIONS.keys():
            raise InputError(f"unknown option '{key}'; {suggest(key, OPTIONS)}")
        vars(self).update(name=name, recipe=recipe, method=METHODS[name])
        order = dict.fromkeys((*_POSITIONAL, *OPTIONS))
        changed = (key for key in order if key in given and given[key] != self._unchanged(key))
        vars(self).update(changes=tuple((key, given[key]) for key in changed))

    def __getattr__(self, option: str) -> Any:
        if option not in OPTIONS:
            raise AttributeError(f"a mode has no attribute {option!r}")
        return dict(self.changes).get(option, self._unchanged(option))

    def __getstate__(self) -> dict[str, Any]:
        """Without the method and what is cached, which hold functions."""
        return {name: getattr(self, name) for name in ("name", "recipe", "changes")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, method=METHODS[state["name"]])

    def __str__(self) -> str:
        values = (f"{key}={_typed(value)}" for key, value in self.changes)
        return ":".join(filter(None, (self.name, self.recipe, *values)))

    def _unchanged(self, option: str) -> Setting:
        recipe = self.method.recipes[self.recipe] if self.recipe else {}
        return recipe.get(option, self.declared(option).default)

    def declared(self, option: str) -> Option:
        """Users' methods may each have an option of their own by one name."""
        own = (each for each in self.method.options if each.name == option and (each.choices or each.span))
        return next(own, OPTIONS[option])

    def _value(self, option: str) -> Setting:
        given = getattr(self, option)
        return self.method.defaults.get(option) if given is None else given

    @property
    def start(self) -> "Mode":
        """The method or its recipe, without the changes."""
        return Mode(self.name, recipe=self.recipe)

    @cached_property
    def options(self) -> list[Option]:
        """Those of the method that have an effect, as its others are set."""
        given = {option.name: self._value(option.name) for option in self.method.options}
        return [option for option in self.method.options if option.applies(given)]

    @cached_property
    def settings(self) -> Settings:
        """What is in force, for every option there is: the default, for one that has no effect."""
        defaults = {name: option.default for name, option in OPTIONS.items()}
        return defaults | {option.name: self._value(option.name) for option in self.options}

    @cached_property
    def needs(self) -> frozenset[Need]:
        needs = set(self.method.needs)
        for option in self.options:
            needs.update(option.needs.get(self.settings[option.name], ()))
        if self.method.covers is Covers.LIQUID:
            needs.update((Need.FRONT, Need.BACKGROUND))
        return frozenset(needs)

    @property
    def fallback_method(self) -> Method | None:
        name = self.method.fallback
        return METHODS[name] if name and self.settings["fallback"] == "on" else None

    @property
    def reflection_method(self) -> str:
        return self.reflections or str(self.method.defaults.get("reflections", "exact"))

    @property
    def is_buffer_view(self) -> bool:
        return self.method.shows is not Shows.LIGHT

    def with_options(self, **options: Setting) -> Self:
        return replace(self, **options)  # type: ignore[arg-type]

    def with_method(self, name: str) -> Self:
        """Another method with the same changes, and the same recipe if it has one of that name."""
        return replace(self, name=name, recipe=self.recipe if self.recipe in METHODS[name].recipes else None)


def _typed(value: Setting) -> str:
    return AUTOMATIC if value is None else value if isinstance(value, str) else f"{value:g}"


def _no_such_recipe(name: str, recipe: str) -> str:
    if recipes := METHODS[name].recipes:
        return f"unknown recipe '{recipe}'; {suggest(recipe, recipes)}"
    return f"unknown recipe '{recipe}': {name} has none"


def _option_value(mode: Mode, key: str, text: str) -> Setting:
    if key not in OPTIONS:
        raise InputError(f"unknown option '{key}'; {suggest(key, OPTIONS)}")
    option = mode.declared(key)
    if text == AUTOMATIC and option.default is None:
        return None
    if option.span is None:
        if text not in option.choices:
            raise InputError(f"unknown {key} '{text}'; {suggest(text, option.choices)}")
        return text
    low, high = option.span
    whole = isinstance(low, int)
    try:
        value = float(text)
    except ValueError:
        value = float("nan")
    if not low <= value <= high or (whole and not value.is_integer()):
        raise InputError(f"{key} must be a {'whole ' * whole}number from {low:g} to {high:g}, not '{text}'")
    return int(value) if whole else value


def parse_mode(text: str) -> Mode:
    name, *parts = (part.strip() for part in text.lower().split(":"))
    mode = Mode(name)
    try:
        if parts and "=" not in parts[0] and parts[0] not in OPTIONS:
            mode = Mode(name, recipe=parts.pop(0))
        for part in parts:
            key, _, value = (word.strip() for word in part.partition("="))
            if key in mode.method.recipes:
                raise InputError(f"one recipe may follow the mode's name, before any option: {name}:{key}")
            mode = mode.with_options(**{key: _option_value(mode, key, value)})
    except InputError as error:
        raise InputError(f"mode '{text.strip()}': {error}") from None
    return mode


def parse_modes(text: str | Mode | Sequence[str | Mode], most: int | None = MAX_PANES) -> list[Mode]:
    """Modes from a comma-separated string, or from a list of names and Modes."""
    parts = text.split(",") if isinstance(text, str) else [text] if isinstance(text, Mode) else text
    modes = [part if isinstance(part, Mode) else parse_mode(part) for part in parts]
    if not modes:
        raise InputError(f"no mode given; choose from {', '.join(MODES)}")
    if most is not None and len(modes) > most:
        raise InputError(f"{len(modes)} modes given, but at most {most} fit side by side")
    return modes


def shaded_modes() -> list[Mode]:
    """Every method but the buffer views, each followed by its recipes."""
    methods = (method for method in METHODS.values() if method.shows is Shows.LIGHT)
    return [Mode(method.name, recipe=recipe) for method in methods for recipe in (None, *method.recipes)]
