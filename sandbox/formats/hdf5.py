"""HDF5 files, through the optional h5py: VTKHDF, H5Part, H5MD, or plain groups of arrays."""

import contextlib
import math
import posixpath
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sandbox.errors import InputError, UnavailableError
from sandbox.formats.array_shapes import TIME_NAMES, Arrays, from_archive, has_positions
from sandbox.formats.cloud import Array, Cloud, Series, check_count, from_attributes, series
from sandbox.formats.names import find_position, plain_name
from sandbox.formats.parts import Part, from_parts, is_named_a_wall, listed
from sandbox.formats.stored import Block, Stored
from sandbox.host.reading import check_size, refusing

_STEP = re.compile(r"/[^\d/]*(\d+(?:\.\d+)?)(?=/|$)")  # H5Part's are Step#0, Step#1 and so on
_DAMAGE = (OSError, LookupError, ValueError, TypeError, RuntimeError, AttributeError)


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Any]:
    try:
        import h5py
    except ImportError:
        raise UnavailableError(
            f"{path}: reading HDF5 needs the optional h5py package: python -m pip install h5py"
        ) from None
    why = "is truncated, damaged, or not HDF5 as its format has it: {error}"
    with refusing(why, *_DAMAGE), h5py.File(path, "r", locking=False) as file:
        yield file


def stored(dataset: Any) -> Stored:
    """It outlasts the open file."""
    path, name = Path(dataset.file.filename), dataset.name

    def fetch(block: Block) -> Array:
        with opened(path) as file:
            again = file[name]
            check_size(math.prod(again.chunks or ()) * again.dtype.itemsize)  # a chunk is unpacked whole
            return again[block]

    return Stored(dataset.shape or (), dataset.dtype, fetch)


def _is_array(member: Any) -> bool:
    return getattr(member, "shape", None) is not None


def _arrays(group: Any) -> Arrays:
    arrays = {}
    for name, member in group.items():
        if _is_array(member):
            arrays[plain_name(name)] = stored(member)
        elif hasattr(member, "items") and _is_array(member.get("value")):  # as H5MD keeps what changes
            arrays[plain_name(name)] = stored(member["value"])
            if has_positions({plain_name(name): stored(member["value"])}) and _is_array(member.get("time")):
                arrays["time"] = stored(member["time"])
    return arrays


def _particle_arrays(group: Any) -> Arrays | None:
    """All of its arrays if there are positions among them, or else a table of records that has them."""
    if has_positions(arrays := _arrays(group)):
        return arrays
    for name, array in arrays.items():
        fields = {plain_name(field): array.dtype[field].shape for field in array.dtype.names or ()}
        columns = [field + axis for field, shape in fields.items() for axis in ("xyz" if shape else [""])]
        if find_position(columns):
            return {name: array}
    return None


def _groups_of_particles(file: Any) -> list[str]:
    """No deeper than the first that is not a wall."""
    found: list[str] = []
    level, seen = [file], set()
    while level and all(is_named_a_wall(name.split("/")) for name in found):
        seen.update(level)  # a link may lead back
        others = []
        for group in level:
            if _particle_arrays(group):
                found.append(group.name)
            else:
                others += [each for each in group.values() if hasattr(each, "items") and each not in seen]
        level = others
    return found


def _stated_time(group: Any) -> float:
    """Of this group, or else of the nearest that holds it."""
    stated = [group.attrs[name] for name in group.attrs if plain_name(name) in TIME_NAMES]
    members = (group.get(spelling) for name in TIME_NAMES for spelling in (name, name.title()))
    for time in [*stated, *(each[()] for each in members if _is_array(each) and each.size == 1)]:
        with contextlib.suppress(ValueError, TypeError, IndexError):  # it may be a date
            return float(np.ravel(time)[0])
    return 0.0 if group.name == "/" else _stated_time(group.parent)


def _read_group(path: Path, name: str) -> Cloud | Series:
    with opened(path) as file:
        arrays = _particle_arrays(file[name]) or _arrays(file[name])
    return from_archive(arrays)


def _frame_of(path: Path, name: str, index: int) -> Cloud:
    held = _read_group(path, name)
    return held.frame(min(index, held.length - 1)) if isinstance(held, Series) else held


def _read_step(path: Path, names: list[str], start: float) -> Cloud | Series:
    """One group of liquid, and any of walls. `start` is the time that is taken as zero."""
    walls = [name for name in names if is_named_a_wall(name.split("/"))]
    liquid, *others = [name for name in names if name not in walls] or names
    if others:
        raise InputError(f"is ambiguous: the groups {listed([liquid, *others])} all hold particles")
    held = _read_group(path, liquid)

    def with_its_walls(cloud: Cloud, index: int) -> Cloud:
        parts = [
            Part(name.strip("/"), True, partial(_frame_of, path, name, index))
            for name in walls
            if name != liquid
        ]
        own = Part(liquid.strip("/"), False, lambda: cloud)
        return from_parts([own, *parts], cloud.time) if parts else cloud

    if isinstance(held, Series):
        return Series(held.length, lambda index: with_its_walls(held.frame(index), index))
    with opened(path) as file:
        time = _stated_time(file[liquid])
    return with_its_walls(replace(held, time=max(time - start, 0.0) or held.time), 0)


def _read_groups(path: Path, file: Any) -> Cloud | Series:
    names = _groups_of_particles(file)
    if not names and not _arrays(file):
        raise InputError(
            f"has no group with x, y and z, or with positions; it has {', '.join(list(file)[:12])}"
        )
    steps: dict[float, list[str]] = {}
    liquid = [name for name in names if not is_named_a_wall(name.split("/"))] or names or ["/"]
    always, shared = [], posixpath.commonpath(liquid).rstrip("/") + "/"
    for name in names:
        # The number in "wall_2" counts walls, that in "step_2/wall" steps, and one that all share nothing.
        number = _STEP.search("/" + name.removeprefix(shared))
        if number and not is_named_a_wall([number[0]]):
            steps.setdefault(float(number[1]), []).append(name)
        else:
            always.append(name)
    if len(steps) < 2:
        return _read_step(path, names or ["/"], 0.0)
    groups = [steps[number] + always for number in sorted(steps)]
    start = min(_stated_time(file[groups[0][0]]), 0.0)

    def frame(index: int) -> Cloud:
        if isinstance(held := _read_step(path, groups[index], start), Series):
            raise InputError(f"is ambiguous: its groups are numbered, and {groups[index][0]} has frames too")
        return held

    return series(len(groups), frame)


def _rows(array: Stored, first: int, count: int) -> Array:
    if not array.shape or not 0 <= first <= first + count <= array.shape[0]:
        raise InputError(f"is damaged: an array of shape {array.shape} lacks rows {first} to {first + count}")
    return array.read(slice(first, first + count))


def values_of(dataset: Any, first: int = 0, count: int | None = None) -> Array:
    """These rows. Their size is checked first, since a small file may declare a vast array."""
    return _rows(stored(dataset), first, len(dataset) if count is None else count)


def cloud_from(position: Array, arrays: Mapping[str, Array]) -> Cloud:
    """With those of the arrays that have a row for each particle."""
    count = check_count(len(position))
    own = {name: array for name, array in arrays.items() if len(array) == count}
    return from_attributes(
        position, {plain_name(n): (math.prod(a.shape[1:]), a.view) for n, a in own.items()}
    )


def _vtk_step(path: Path, index: int) -> Cloud:
    """A step's points lie together, whatever number of parts they are in."""
    with opened(path) as file:
        root = file["VTKHDF"]
        if "Points" not in root:
            kind = np.ravel(root.attrs.get("Type", "dataset")).astype(str)[0]
            raise InputError(
                f"is a VTKHDF {kind}, which lists no points; save polydata or an unstructured grid"
            )
        counts = root["NumberOfPoints"]
        part, parts, first, time, offsets = 0, counts.size, 0, 0.0, {}
        if (steps := root.get("Steps")) is not None:
            part, first = int(steps["PartOffsets"][index]), int(steps["PointOffsets"][index])
            parts = (
                int(steps["NumberOfParts"][index])
                if "NumberOfParts" in steps
                else parts // len(steps["Values"])
            )
            time = float(steps["Values"][index] - min(steps["Values"][0], 0))
            offsets = {
                plain_name(name): int(each[index]) for name, each in steps.get("PointDataOffsets", {}).items()
            }
        count = check_count(int(values_of(counts, part, parts).sum()))
        attributes = {
            name: (math.prod(array.shape[1:]), partial(_rows, array, offsets.get(name, first), count))
            for name, array in _arrays(root.get("PointData", {})).items()
            if array.is_numeric
        }
        position = values_of(root["Points"], first, count)
    return replace(from_attributes(position, attributes), time=max(time, 0.0))


def read(path: Path) -> Cloud | Series:
    with opened(path) as file:
        if "VTKHDF" not in file:
            return _read_groups(path, file)
        length = len(file["VTKHDF/Steps/Values"]) if "Steps" in file["VTKHDF"] else 1
    return series(length, partial(_vtk_step, path))
