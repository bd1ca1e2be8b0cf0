"""XDMF's DataItems: arrays in the XML, in HDF5 or in raw files; selections from those; and functions."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from sandbox.errors import InputError
from sandbox.formats import hdf5
from sandbox.formats.cloud import Array, text_values
from sandbox.formats.stored import Block, Stored, computed, raw
from sandbox.formats.xdmf_document import Document, Element, setting
from sandbox.formats.xdmf_functions import evaluate
from sandbox.host.reading import naming, refusing

_REAL = np.dtype(np.float64)
_NUMBER_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2"}
_BYTE_ORDERS = {"big": ">", "little": "<"}
_DAMAGE = (ValueError, LookupError, TypeError, OverflowError)


@contextmanager
def reporting_damage() -> Iterator[None]:
    why = "is damaged: a number or an array's size is wrong: {error}"
    with refusing("is damaged: it has an element that holds itself", RecursionError), refusing(why, *_DAMAGE):
        yield


def _dimensions(item: Element) -> tuple[int, ...] | None:
    shape = tuple(int(word) for word in item.get("Dimensions", "").split())
    if min(shape, default=0) < 0:
        raise InputError(f"is damaged: a DataItem has the dimensions {shape}")
    return shape or None


def _named(name: str, array: Stored) -> Stored:
    def fetch(block: Block) -> Array:
        with naming(name), reporting_damage():
            return array.read(*block)

    return array._replace(fetch=fetch)


def _shaped(array: Stored, shape: tuple[int, ...] | None) -> Stored:
    """As its Dimensions have it, if they are of the right size."""
    if shape is None or shape == array.shape or math.prod(shape) != array.size:
        return array
    return computed(shape, array.dtype, array.read)


def _hyperslab(source: Stored, selection: Array) -> Stored:
    """`selection` has the start along each axis, then the strides, then the counts."""
    ranges = [range(a, a + step * count, step) for a, step, count in selection.astype(int).reshape(3, -1).T]
    if len(ranges) != len(source.shape) or any(
        each and not 0 <= each[0] <= each[-1] < length
        for each, length in zip(ranges, source.shape, strict=True)
    ):
        raise InputError(f"is damaged: a hyperslab reaches outside its array, whose shape is {source.shape}")

    def fetch(block: Block) -> Array:
        wanted = [each[part] for each, part in zip(ranges, block, strict=False)] + ranges[len(block) :]
        return source.read(*(slice(each.start, each.stop, each.step) for each in wanted))

    return Stored(tuple(map(len, ranges)), source.dtype, fetch)


def _picked(source: Stored, places: Stored) -> Stored:
    """`places` has the indices of each number that is wanted."""

    def whole() -> Array:
        indices = places.read().astype(int).reshape(-1, len(source.shape))
        if not len(indices):
            return np.empty(0)
        low, high = indices.min(axis=0), indices.max(axis=0) + 1
        if (low < 0).any() or (high > source.shape).any():
            raise InputError(
                f"is damaged: coordinates lie outside their array, whose shape is {source.shape}"
            )
        return source.read(*map(slice, low, high))[*(indices - low).T]

    return _lazily((places.size // max(len(source.shape), 1),), whole)


def _lazily(shape: tuple[int, ...] | None, make: Callable[[], Array]) -> Stored:
    """Without a shape, it has to be made at once."""

    @cache
    def whole() -> Array:
        with reporting_damage():
            return make().reshape(shape or -1)

    return computed(shape or whole().shape, _REAL, whole)


def _in_xml(document: Document, item: Element) -> Stored:
    def whole() -> Array:
        text = document.text(item)
        return text_values(text, math.prod(shape) if shape else len(text.split()), "a DataItem")

    return _lazily(shape := _dimensions(item), whole)


def _in_hdf5(document: Document, item: Element) -> Stored:
    """`file:/array`, to which XDMF 3 may add `|starts:strides:counts:shape`."""
    place, _, selection = document.text(item).removeprefix("FILE:").partition("|")
    name, _, inner = place.rpartition(":/") if ":/" in place[2:] else place.rpartition(":")
    with naming(name := name.strip() or place), hdf5.opened(document.file_named(name, item)) as file:
        if not hasattr(file.get(inner.strip()), "dtype"):
            raise InputError(f"has no array named '{inner.strip()}'")
        array = _named(name, hdf5.stored(file[inner.strip()]))
    return (
        _hyperslab(array, np.array(" ".join(selection.split(":")[:3]).split(), int)) if selection else array
    )


def _in_raw_file(document: Document, item: Element) -> Stored:
    if (packing := setting(item, "Compression", default="raw")) != "raw":
        raise InputError(f"has a binary DataItem that is compressed with {packing}; save it raw, or as HDF5")
    kind = setting(item, "NumberType", "DataType", default="float")
    code = _NUMBER_TYPES.get(kind) or kind[0] + setting(item, "Precision", default="4")
    dtype: np.dtype[Any] = np.dtype(_BYTE_ORDERS.get(setting(item, "Endian"), "=") + code)
    with naming(name := document.text(item)):
        path = document.file_named(name, item)
    return _named(name, raw(path, int(item.get("Seek") or 0), _dimensions(item) or (), dtype))


class Items:
    """Each is made once, however many refer to it."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._made: dict[Element, Stored] = {}

    def of(self, parent: Element) -> list[Stored]:
        """The arrays of a Geometry, an Attribute or the like. None is read yet."""
        with reporting_damage():
            return [self._array(item) for item in self._document.children(parent, "DataItem")]

    def _array(self, item: Element) -> Stored:
        if item not in self._made:
            array, shape = self._whole(item), _dimensions(item)
            is_less = shape and len(shape) == len(array.shape) and math.prod(shape) < array.size
            if shape and is_less and _kind(item) == "uniform":  # the rest is room that was never filled
                array = _hyperslab(array, np.array([[0] * len(shape), [1] * len(shape), shape]))
            self._made[item] = _shaped(array, shape)
        return self._made[item]

    def _whole(self, item: Element) -> Stored:
        """Whatever its Dimensions say, where it has a shape of its own."""
        kind, form = _kind(item), setting(item, "Format", default="xml")
        if kind == "function":
            operands = [array.read for array in self.of(item)]
            return _lazily(_dimensions(item), lambda: evaluate(item.get("Function", ""), operands))
        if kind in ("hyperslab", "coordinates"):
            first, second = self._document.children(item, "DataItem")
            selection, source = self._array(first), self._whole(second)
            if kind == "coordinates":
                return _picked(_shaped(source, _dimensions(second)), selection)
            if selection.size != 3 * len(source.shape):
                source = _shaped(source, _dimensions(second))
            return _hyperslab(source, selection.read())
        if kind != "uniform" or form not in _FORMATS:
            what = f"of type {kind}" if kind != "uniform" else f"in the format {form}"
            raise InputError(f"has a DataItem {what}, which is not read; save it as XML, HDF or Binary")
        return _FORMATS[form](self._document, item)


def _kind(item: Element) -> str:
    return setting(item, "ItemType", "Type", default="function" if item.get("Function") else "uniform")


_FORMATS = {"xml": _in_xml, "binary": _in_raw_file, **dict.fromkeys(("hdf", "hdf5", "h5"), _in_hdf5)}
