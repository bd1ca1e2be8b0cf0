"""XDMF: an XML file that says which grids there are at each time, and where their arrays are."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sandbox.errors import InputError
from sandbox.formats.cloud import (
    Array,
    Attribute,
    Cloud,
    Series,
    check_count,
    from_attributes,
    in_3d,
    series,
)
from sandbox.formats.names import VELOCITY_NAMES, plain_name
from sandbox.formats.parts import Part, from_parts, is_named_a_wall, listed, words_of
from sandbox.formats.xdmf_document import Document, Element, setting
from sandbox.formats.xdmf_items import Items, reporting_damage
from sandbox.formats.xdmf_times import Leaf, leaves_of

_POINT_LISTS = ("xyz", "xy", "x_y_z", "x_y")  # the types of Geometry that list their points
_COLLECTIONS = ("collection", "tree")
_POLYVERTEX = 1  # its number among Mixed cells


def _geometry_type(geometry: Element) -> str:
    return setting(geometry, "GeometryType", "Type", default="xyz")


def _points(items: Items, geometry: Element) -> tuple[int, Callable[[], Array]]:
    """How many there are, and what reads them."""
    kind, arrays = _geometry_type(geometry), items.of(geometry)
    if len(arrays) < (needed := kind.count("_") + 1):
        raise InputError(f"is damaged: a Geometry of type {kind.upper()} has {len(arrays)} DataItems")
    if needed > 1:
        return arrays[0].size, lambda: in_3d([array.read().ravel() for array in arrays[:needed]])
    width = arrays[0].shape[1] if arrays[0].shape[1:] in ((2,), (3,)) else len(kind)
    if arrays[0].size % width:
        raise InputError(f"is damaged: a Geometry of type {kind.upper()} has {arrays[0].size} numbers")
    return arrays[0].size // width, lambda: arrays[0].read().reshape(-1, width)


def _attribute(items: Items, attribute: Element, count: int) -> Attribute:
    (array, *_), name = items.of(attribute), attribute.get("Name")
    if setting(attribute, "Center") == "grid":
        return array.size, lambda: np.broadcast_to(array.read().ravel(), (count, array.size))
    if array.size % count or not array.size or not array.is_numeric:
        raise InputError(f"is damaged: its attribute '{name}' has {array.size} values for {count} points")
    return array.size // count, array.read


def _fail(error: InputError) -> Array:
    raise error


class _Grids:
    def __init__(self, document: Document, leaves: list[Leaf]) -> None:
        self._document = document
        if (first := next(document.root.iter("Geometry"), None)) is None:
            raise InputError("has no Geometry, and so no positions")
        self._first = first.getparent()
        # A name that all share, such as "tank", is the run's own, and marks no wall.
        levels = zip(*(map(words_of, leaf.names[:-1]) for leaf in leaves), strict=False)
        self._shared_names = len(list(itertools.takewhile(lambda level: len(set(level)) == 1, levels)))
        # Where there are only meshes, their nodes are drawn; and where there are only walls, they are.
        self._keeps_meshes = self._keeps_walls = False
        self._keeps_meshes = not any(map(self.has_particles, leaves))
        self._keeps_walls = not any(map(self.is_liquid, leaves))
        if not any(map(self.is_liquid, leaves)):
            kind = _geometry_type(document.resolved(first)).upper()
            raise InputError(f"has no grid of particles; its first Geometry is of type {kind}")

    def _own(self, leaf: Leaf, tag: str) -> Element | None:
        """A grid with no geometry of its own shares the file's first."""
        own = self._document.child(leaf.grid, tag)
        is_shared = own is None and leaf.grid.find("Geometry") is None
        return self._document.child(self._first, tag) if is_shared else own

    def _is_vertices(self, leaf: Leaf) -> bool:
        if (topology := self._own(leaf, "Topology")) is None:
            return True
        kind = setting(topology, "TopologyType", "Type", default="polyvertex")
        if kind == "mixed" and (cells := Items(self._document).of(topology)):
            return not cells[0].size or cells[0].read(*[slice(1)] * len(cells[0].shape)).item() == _POLYVERTEX
        return kind in ("polyvertex", "notopology")

    def has_particles(self, leaf: Leaf) -> bool:
        return (
            setting(leaf.grid, "GridType", "Type") not in ("subset", *_COLLECTIONS)
            and _geometry_type(self._own(leaf, "Geometry")) in _POINT_LISTS
            and (self._keeps_meshes or self._is_vertices(leaf))
        )

    def is_liquid(self, leaf: Leaf) -> bool:
        is_wall = not self._keeps_walls and is_named_a_wall(leaf.names[self._shared_names :])
        return not is_wall and self.has_particles(leaf)

    def _attributes(self, items: Items, leaf: Leaf, count: int) -> Iterator[tuple[str, Attribute]]:
        """A cell of one vertex is as good as that vertex. A fault in an unused attribute is let be."""
        for attribute in self._document.children(leaf.grid, "Attribute"):
            name, center = plain_name(attribute.get("Name", "")), setting(attribute, "Center", default="node")
            is_own = center in ("node", "grid") or (center == "cell" and self._is_vertices(leaf))
            if not is_own or attribute.find("DataItem") is None:
                continue
            try:
                yield name, _attribute(items, attribute, count)
            except InputError as error:
                if center == "node" and name in VELOCITY_NAMES:
                    raise
                if center == "node":
                    yield name, (1, partial(_fail, error))

    def _cloud(self, items: Items, leaves: list[Leaf]) -> Cloud:
        """Of grids that have the same points."""
        with reporting_damage():
            count, read = _points(items, self._own(leaves[0], "Geometry"))
            if not check_count(count):
                return Cloud(np.empty((0, 3)))
            attributes = dict(each for leaf in leaves for each in self._attributes(items, leaf, count))
            return from_attributes(read(), attributes)

    def frame(self, leaves: list[Leaf], time: float, notes: tuple[str, ...]) -> Cloud:
        """Points that several grids share, as a mesh and the steps that include it do, are drawn once."""
        items, document = Items(self._document), self._document
        sharing: dict[tuple[Any, ...], list[Leaf]] = {}
        for leaf in filter(self.has_particles, leaves):
            arrays = document.children(self._own(leaf, "Geometry"), "DataItem")
            sharing.setdefault((self.is_liquid(leaf), *map(document.identity, arrays)), []).append(leaf)
        liquid = [same[0] for (is_liquid, *_), same in sharing.items() if is_liquid]
        check_count(sum(_points(items, self._own(leaf, "Geometry"))[0] for leaf in liquid))
        parts = [
            Part(same[0].names[-1], not is_liquid, partial(self._cloud, items, same))
            for (is_liquid, *_), same in sharing.items()
        ]
        meshes = [
            leaf.names[-1]
            for leaf in leaves
            if not self.has_particles(leaf) and setting(leaf.grid, "GridType", "Type") not in _COLLECTIONS
        ]
        if meshes:
            notes += (f"left out the grids that are meshes and not particles: {listed(meshes)}",)
        return from_parts(parts, time, notes)


def read(path: Path) -> Cloud | Series:
    """Times that begin before zero are counted from the first."""
    with reporting_damage():
        document = Document(path)
        domain, *others = document.children(document.root, "Domain") or [document.root]
        grids = _Grids(document, leaves := leaves_of(document, domain))
        always = [leaf for leaf in leaves if leaf.run is None]
        # Walls may be saved at times of their own, which make no frames.
        runs = {leaf.run for leaf in leaves if leaf.run is not None and grids.is_liquid(leaf)}
        steps: dict[float, list[Leaf]] = {leaf.time or 0.0: [] for leaf in leaves if leaf.run in runs}
        if not steps:
            steps[next(filter(grids.is_liquid, always)).time or 0.0] = []
        for leaf in leaves:
            if leaf.run is not None and leaf.time in steps:
                steps[leaf.time].append(leaf)
    times = sorted(steps)
    notes = (f"has {len(others) + 1} domains, of which the first is drawn",) if others else ()

    def frame(index: int) -> Cloud:
        with reporting_damage():
            return grids.frame(always + steps[times[index]], times[index] - min(times[0], 0), notes)

    return series(len(times), frame)
