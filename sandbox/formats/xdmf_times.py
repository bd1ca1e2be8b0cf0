"""Which of an XDMF file's grids are there at which time."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sandbox.errors import InputError
from sandbox.formats.parts import is_named_a_wall
from sandbox.formats.xdmf_document import Document, Element, setting
from sandbox.formats.xdmf_items import Items
from sandbox.host.limits import MAX_FRAMES

_MOST_GRIDS = 4 * MAX_FRAMES  # references to collections can multiply without bound


class Leaf(NamedTuple):
    """A grid that holds no others."""

    grid: Element
    names: tuple[str, ...]  # of the collections that hold it, and last its own
    time: float | None  # its own, or else that of the nearest collection
    run: Element | None = None  # the temporal collection of which it is a step; else it is always there


def _first_known(*times: float | None) -> float | None:
    return next((time for time in times if time is not None), None)


def _stated_times(document: Document, grid: Element, count: int) -> Sequence[float | None]:
    """One for each of the grids that it holds."""
    if (time := document.child(grid, "Time")) is None:
        return [None] * count
    kind = setting(time, "TimeType", "Type")
    if value := time.get("Value"):
        times = [float(word) for word in value.split()]
    elif (arrays := Items(document).of(time)) and arrays[0].size <= MAX_FRAMES:
        times = arrays[0].read().astype(float).ravel().tolist()
    else:
        raise InputError(f"has a Time with no Value, and no DataItem of up to {MAX_FRAMES:,} times")
    if kind == "hyperslab":
        times = [times[0] + index * times[1] for index in range(count)]
    elif kind in ("single", "range") or (len(times) == 1 and kind != "list"):
        times = times[:1] * count
    if len(times) < count or not all(map(math.isfinite, times)):
        raise InputError(f"is damaged: a Time should give a finite number for each of {count} grids")
    return times[:count]


def _is_temporal(collection: Element, inner: list[list[Leaf]]) -> bool:
    """One that does not say what it is, as a Domain does not, is taken to be if its grids' times differ."""
    kind = setting(collection, "CollectionType")
    if kind or setting(collection, "GridType", "Type") == "tree":
        return kind == "temporal"
    firsts = [leaves[0] for leaves in inner if leaves and not is_named_a_wall(leaves[0].names[-1:])]
    return len({leaf.time for leaf in firsts if leaf.run is None} - {None}) > 1


def _as_steps(run: Element, inner: list[list[Leaf]], times: Sequence[float | None]) -> list[Leaf]:
    """Each grid is at its own time, with all that it holds. If none has a time, they are numbered.

    One with no time among others is never shown in a temporal collection, and elsewhere always is.
    """
    is_timed = any(leaf.time is not None or leaf.run is not None for leaves in inner for leaf in leaves)
    steps = []
    for index, (leaves, own) in enumerate(zip(inner, times, strict=True)):
        held = [leaf.time for leaf in leaves if leaf.time is not None]
        for leaf in leaves:
            time = _first_known(own, leaf.time, *held[:1], None if is_timed else float(index))
            if leaf.run is not None or (time is None and not run.get("CollectionType")):
                steps.append(leaf)
            elif time is not None:
                steps.append(leaf._replace(time=time, run=run))
    return steps


def leaves_of(document: Document, domain: Element) -> list[Leaf]:
    visited = 0

    def gather(grid: Element, names: tuple[str, ...], time: float | None) -> list[Leaf]:
        nonlocal visited
        if (visited := visited + 1) > _MOST_GRIDS:
            raise InputError(f"has more grids than the limit of {_MOST_GRIDS:,}")
        kind = setting(grid, "GridType", "Type")
        # A file that is included whole brings its Xdmf and Domain along.
        grids = [document.resolved(each) for each in grid.xpath("Grid | Domain/Grid | Xdmf/Domain/Grid")]
        if kind == "subset" or (not grids and grid.tag == "Grid" and kind not in ("collection", "tree")):
            return [Leaf(grid, names, time)]
        times = _stated_times(document, grid, len(grids))
        if len(set(times)) < 2:  # a list of times overrules the grids' own, and a single one does not
            times = [_first_known(*_stated_times(document, each, 1), time, times[0]) for each in grids]
        inner = [
            gather(each, (*names, each.get("Name", "")), own) for each, own in zip(grids, times, strict=True)
        ]
        if not grids and time is not None:
            return [Leaf(grid, names, time)]  # a step with nothing in it
        if _is_temporal(grid, inner):
            return _as_steps(grid, inner, times)
        return [leaf for leaves in inner for leaf in leaves]

    return gather(domain, (), None)
