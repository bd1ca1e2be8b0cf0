"""`--liquids`: a column of another solver's file that tells its liquids apart."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from sandbox.errors import InputError, suggest
from sandbox.formats.cloud import Array, Cloud
from sandbox.formats.names import plain_name
from sandbox.host.limits import MAX_LIQUIDS
from sandbox.host.reading import refusing
from sandbox.materials import MATERIALS, built_in
from sandbox.scene import Material, Scene

_UNNAMED = ("lagoon", "oil", "wine", "honey")  # for liquids that nobody has named. None mixes with another.
_FORM = re.compile(r"(.+?)(?::((?:[^=,:]+=[^=,]+)(?:,[^=,]+=[^=,]+)*))?")
_ROUNDING = 0.05  # by which a volume fraction may pass 0 and 1


@dataclass(frozen=True)
class LiquidColumn:
    """values: the number or the word of each liquid. With none, the column is the second liquid's share.
    names: the material of each, where that is known.
    places: each one's in the scene's palette.
    """

    written: str
    values: tuple[float | str, ...] = ()
    names: tuple[str | None, ...] = ()
    places: tuple[int, ...] = ()

    @classmethod
    def parsed(cls, text: str) -> Self:
        if not (found := _FORM.fullmatch(text.strip())) or "=" in found[1]:
            raise InputError(f"--liquids: must be like phase, or phase:1=water,2=oil, not '{text}'")
        pairs = [[part.strip() for part in pair.split("=")] for pair in (found[2] or "").split(",") if pair]
        return cls(found[1], tuple(value.lower() for value, _ in pairs), tuple(name for _, name in pairs))

    def read(self, cloud: Cloud) -> Array:
        """Words are in lower case."""
        if (name := plain_name(self.written)) not in cloud.attributes:
            known = suggest(name, cloud.attributes) if cloud.attributes else "it has none"
            raise InputError(f"--liquids: has no attribute '{self.written}'; {known}")
        if (values := cloud.attributes[name]()).dtype.kind == "U":
            return np.char.lower(values)
        if not np.isfinite(values).all():
            row = np.isfinite(values).argmin() + 1
            raise InputError(f"--liquids: {self.written} of particle {row} is NaN or infinite")
        return values.astype(float)

    def with_values_from(self, found: Array) -> Self:
        """Unless it was given its own. `found` is all that some of the frames have."""
        found, is_text = np.unique(found), found.dtype.kind == "U"
        if self.values:
            with refusing(f"--liquids: {self.written} holds numbers, so each value must be one", ValueError):
                values = self.values if is_text else np.asarray_chkfinite(self.values, float).tolist()
            return replace(self, values=tuple(values))
        if not is_text and (found != found.round()).any() and np.abs(found - 0.5).max() <= 0.5 + _ROUNDING:
            return replace(self, names=(None, None))
        if len(found) > MAX_LIQUIDS:
            first, last = (each if is_text else f"{each:g}" for each in found[[0, -1]])
            raise InputError(
                f"--liquids: {self.written} has {len(found):,} values, and the limit is {MAX_LIQUIDS} "
                f"liquids; name each one's, as in {self.written}:{first}=water,{last}=oil"
            )
        names = (built_in(each) if is_text else None for each in found.tolist())
        return replace(self, values=tuple(found.tolist()), names=tuple(names))

    def placed_in(self, scene: Scene) -> tuple[Self, Scene]:
        """Liquids that have no name take the scene's in order. It gets any that it lacks."""
        keys = {name: None if name == scene.material.name else name for name in self.names if name}
        keys |= {name: name for name in keys if name in scene.palette}
        try:
            for key in keys.values():
                scene = scene.with_liquid(key)
            unnamed = self.names.count(None)
            scene = with_liquid_count(scene, len(set(keys.values())) + unnamed)
        except ValueError as error:
            raise InputError(f"--liquids: {error}") from None
        order = list(scene.palette)
        spare = (place for place, key in enumerate(order) if key not in keys.values())
        places = (order.index(keys[name]) if name else next(spare) for name in self.names)
        return replace(self, places=tuple(places)), scene

    def first_material(self) -> dict[str, Any]:
        """For a scene that is made up round the particles."""
        return {"name": (self.names and built_in(self.names[0] or "")) or _UNNAMED[0]}

    def mixture(self, cloud: Cloud) -> Array:
        """A number goes with the nearest that has a liquid. A word that has none goes with the first."""
        rows = np.eye(max(*self.places, 1) + 1, dtype=np.float32)[list(self.places)]
        values = self.read(cloud)[:, None]
        if any(isinstance(each, str) for each in self.values) != (values.dtype.kind == "U"):
            raise InputError(f"--liquids: {self.written} has words in some frames, and numbers in others")
        if not self.values:
            return rows[0] + values.clip(0, 1) * (rows[1] - rows[0])
        misfits = values != self.values if values.dtype.kind == "U" else np.abs(values - self.values)
        return rows[misfits.argmin(axis=1)]

    def described(self, scene: Scene) -> str:
        names = [key or material.name for key, material in scene.palette.items()]
        drawn: Sequence[str] = [names[place] for place in self.places]
        if not self.values:
            return f"{self.written} is taken for the share of {drawn[1]} in {drawn[0]}"
        words = (each if isinstance(each, str) else f"{each:g}" for each in self.values)
        return f"{self.written} " + ", ".join(f"{a} is {b}" for a, b in zip(words, drawn, strict=True))


def with_liquid_count(scene: Scene, count: int) -> Scene:
    """With at least so many liquids. Raises ValueError past the limit."""
    if count > MAX_LIQUIDS:
        raise ValueError(f"that is {count} liquids, and the limit is {MAX_LIQUIDS}")
    for name in (*_UNNAMED[1:], *MATERIALS):
        if len(scene.palette) < count and name not in (*scene.palette, scene.material.name):
            scene = scene.with_liquid(name, Material(name=name, family=name))
    return scene
