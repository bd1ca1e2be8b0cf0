"""XDMF: an XML file that says where each time's arrays are, in HDF5 files or in itself."""

import math
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from sandbox.errors import InputError
from sandbox.io.formats import hdf5
from sandbox.io.formats.cloud import Array, Cloud, Series, in_3d, joined, series, text_values
from sandbox.io.reading import check_file, naming, read_bytes


def _array(item: Element, folder: Path) -> Array:
    text, kind = (item.text or "").strip(), item.get("Format", "XML").upper()
    if len(item) or item.get("Reference") or kind not in ("XML", "HDF"):
        what = "a reference" if item.get("Reference") else item.get("ItemType") if len(item) else kind
        raise InputError(f"has a DataItem that is {what}; only plain ones in XML or HDF are read")
    shape = [int(each) for each in item.get("Dimensions", "").split()]
    if kind == "XML":
        return text_values(text, math.prod(shape), "a DataItem").reshape(shape)
    name, _, inner = text.rpartition(":")
    with naming(name):
        check_file(path := folder / name.replace("\\", "/"))
        with hdf5.opened(path) as file:
            return hdf5.values_of(file[inner])


def _grid(grid: Element, geometry: Element, folder: Path) -> Cloud:
    kind = (geometry.get("GeometryType") or geometry.get("Type") or "XYZ").upper()
    arrays = [_array(item, folder) for item in geometry.findall("DataItem")]
    if kind not in ("XYZ", "XY", "X_Y_Z", "X_Y"):
        raise InputError(f"has a geometry of type {kind}, which is a grid and not particles")
    position = in_3d([each.ravel() for each in arrays]) if "_" in kind else arrays[0].reshape(-1, len(kind))
    attributes = {}
    for attribute in grid.findall("Attribute"):
        if attribute.get("Center", "Node") == "Node" and (item := attribute.find("DataItem")) is not None:
            # Some writers join a vector from an array for each component.
            is_joined = item.get("Function", "").upper().startswith("JOIN")
            values = (
                in_3d([_array(each, folder).ravel() for each in item]) if is_joined else _array(item, folder)
            )
            attributes[attribute.get("Name", "")] = (
                values.reshape(len(position), -1) if len(position) else values
            )
    return hdf5.cloud_from(position, attributes)


def read(path: Path) -> Cloud | Series:
    """Grids of one time are one frame. A grid with no geometry of its own shares the file's first."""
    by_time: dict[float, list[Element]] = {}

    def gather(grid: Element, time: float | None) -> None:
        stated, inner = grid.find("Time"), grid.findall("Grid")
        listed = [] if stated is None else [float(word) for word in " ".join(stated.itertext()).split()]
        time = time if stated is None or listed else float(stated.get("Value", 0))
        if not inner and grid.tag == "Grid":
            by_time.setdefault(-1.0 if time is None else max(time, 0.0), []).append(grid)
        if stated is not None and stated.get("TimeType") == "HyperSlab":
            listed = [listed[0] + index * listed[1] for index in range(len(inner))]
        for index, each in enumerate(inner):
            gather(each, listed[index] if listed else time)

    try:
        root = ElementTree.fromstring(read_bytes(path))
        for domain in root.findall("Domain"):
            gather(domain, None)
    except InputError:
        raise
    except (ElementTree.ParseError, ValueError, LookupError, RecursionError) as error:
        raise InputError(f"is truncated, damaged or not XDMF: {error}") from error
    if (shared := next(root.iter("Geometry"), None)) is None:
        raise InputError("has no Geometry, and so no positions")
    times = [time for time in sorted(by_time) if time >= 0] or list(by_time)

    def frame(index: int) -> Cloud:
        try:
            grids = by_time[times[index]]
            parts = [_grid(grid, next(grid.iter("Geometry"), shared), path.parent) for grid in grids]
        except InputError:
            raise
        except (ValueError, IndexError) as error:
            raise InputError(f"is damaged: an array has the wrong size: {error}") from error
        return replace(joined(parts), time=max(times[index], 0.0))

    return series(len(times), frame)
