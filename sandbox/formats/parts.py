"""A frame in named parts, such as XDMF's grids or HDF5's groups, of which some may be walls."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

from sandbox.formats.cloud import Cloud, joined
from sandbox.formats.names import LIQUID, WALL

PART_NAME = "grid"  # the attribute that holds it
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
# A part may also be named for what it is, where an attribute of that name would mean something else.
_THING = re.compile(r"(obstacle|tank|container|floor|body|bodie|structure|paddle|piston|gate)s?")
_MOST_NAMED = 4  # in a note


class Part(NamedTuple):
    name: str
    is_wall: bool
    read: Callable[[], Cloud]


@lru_cache(maxsize=1024)
def words_of(name: str) -> tuple[str, ...]:
    """'WallBoundary_12' has the words wall and boundary."""
    return tuple(word.lower() for word in _WORD.findall(name))


def is_named_a_wall(names: Sequence[str]) -> bool:
    """By the last word that tells, in the names of what holds a part and then in its own.

    So 'fluid_boundary' is a wall, and 'WaterBody' is not.
    """
    for words in map(words_of, reversed(names)):
        if telling := [word for word in words if WALL.fullmatch(word) or LIQUID.fullmatch(word)]:
            return not LIQUID.fullmatch(telling[-1])
        if any(map(_THING.fullmatch, words)):
            return True
    return False


def listed(names: Iterable[str]) -> str:
    quoted = [f"'{name[:40]}'" for name in dict.fromkeys(names)]
    return ", ".join(quoted[:_MOST_NAMED]) + " and more" * (len(quoted) > _MOST_NAMED)


def from_parts(parts: Sequence[Part], time: float, notes: tuple[str, ...] = ()) -> Cloud:
    """The walls stay unread unless they are asked for."""

    def gathered(chosen: Iterable[Part], *more: str) -> Cloud:
        cloud = joined(part.read().labelled(PART_NAME, part.name) for part in chosen)
        return replace(cloud, time=time, notes=(*notes, *cloud.notes, *more))

    liquid, more = [part for part in parts if not part.is_wall], []
    if walls := [part.name for part in parts if part.is_wall]:
        more.append(f"left out the wall particles of {listed(walls)}; --select all keeps them")
    if len({words_of(part.name) for part in liquid}) > 1:
        names = listed(part.name for part in liquid)
        more.append(f"{names} are all drawn; --select {PART_NAME}=NAME picks one")
    return replace(gathered(liquid, *more), with_walls=partial(gathered, parts))
