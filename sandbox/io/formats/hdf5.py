"""HDF5 files, through the optional h5py: VTKHDF, H5Part, or a plain group of arrays."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sandbox.errors import InputError, UnavailableError
from sandbox.io.formats.cloud import (
    Array,
    Cloud,
    Series,
    check_count,
    from_attributes,
    from_columns,
    in_3d,
    series,
)
from sandbox.io.formats.names import POSITION_NAMES, find_position, plain_name
from sandbox.io.reading import check_size

_STEP = re.compile(r"\D*(\d+)")  # H5Part's are Step#0, Step#1 and so on
_TIMES = ("timevalue", "time", "t")


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Any]:
    try:
        import h5py
    except ImportError:
        raise UnavailableError(
            f"{path}: reading HDF5 needs the optional h5py package: python -m pip install h5py"
        ) from None
    try:
        with h5py.File(path, "r", locking=False) as file:
            yield file
    except InputError:
        raise
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, AttributeError) as error:
        raise InputError(f"is truncated, damaged, or not HDF5 as its format has it: {error}") from error


def values_of(dataset: Any, first: int = 0, count: int | None = None) -> Array:
    """These rows. Their size is checked first, since a small file may declare a vast array."""
    count = len(dataset) if count is None else count
    check_size(count * int(np.prod(dataset.shape[1:], dtype=object)) * dataset.dtype.itemsize)
    if count < 0 or first < 0 or first + count > len(dataset):
        raise InputError(f"is damaged: {dataset.name} has {len(dataset)} rows, and not {first + count}")
    return np.asarray(dataset[first : first + count])


def _numeric(group: Any) -> dict[str, Any]:
    arrays = {name: each for name, each in group.items() if getattr(each, "ndim", 0) in (1, 2)}
    return {name: each for name, each in arrays.items() if each.dtype.kind in "fiub"}


def cloud_from(position: Array, arrays: Mapping[str, Array]) -> Cloud:
    """With those of the arrays that have a row for each particle."""
    check_count(len(position))
    position = in_3d(list(position.T)) if position.shape[1:] == (2,) else position
    own = {
        plain_name(name): a[:, None] if a.ndim == 1 else a
        for name, a in arrays.items()
        if len(a) == len(position)
    }
    return from_attributes(position, own)


def _group(group: Any) -> Cloud:
    arrays = {plain_name(name): values_of(each) for name, each in _numeric(group).items()}
    whole = next((arrays[name] for name in POSITION_NAMES if name in arrays and arrays[name].ndim == 2), None)
    if whole is None:
        columns = {name: array.view for name, array in arrays.items() if array.ndim == 1}
        whole = from_columns(columns).position
    cloud = cloud_from(whole, arrays)
    stated = (np.ravel(value) for name, value in group.attrs.items() if plain_name(name) in _TIMES)
    return replace(cloud, time=max(float(next(stated, [0])[0]), 0.0))


def _holds_particles(group: Any) -> bool:
    names = [plain_name(name) for name in _numeric(group)] if hasattr(group, "items") else []
    return bool(find_position(names) or set(names) & set(POSITION_NAMES[:-2]))


def _vtk_step(root: Any, index: int) -> Cloud:
    """A step's points lie together, whatever number of parts they are in."""
    if "Points" not in root:
        kind = np.ravel(root.attrs.get("Type", "dataset")).astype(str)[0]
        raise InputError(f"is a VTKHDF {kind}, which lists no points; save polydata or an unstructured grid")
    counts, arrays, steps = (
        values_of(root["NumberOfPoints"]),
        _numeric(root.get("PointData", {})),
        root.get("Steps"),
    )
    first, time, offsets = 0, 0.0, {}
    if steps is not None:
        part = int(steps["PartOffsets"][index])
        parts = (
            int(steps["NumberOfParts"][index])
            if "NumberOfParts" in steps
            else len(counts) // len(steps["Values"])
        )
        counts, first, time = (
            counts[part : part + parts],
            int(steps["PointOffsets"][index]),
            steps["Values"][index],
        )
        offsets = {name: int(each[index]) for name, each in steps.get("PointDataOffsets", {}).items()}
    count = check_count(int(counts.sum()))
    own = {name: values_of(each, offsets.get(name, first), count) for name, each in arrays.items()}
    return replace(cloud_from(values_of(root["Points"], first, count), own), time=max(float(time), 0.0))


def read(path: Path) -> Cloud | Series:
    with opened(path) as file:
        is_vtk = "VTKHDF" in file
        if is_vtk:
            groups = ["VTKHDF"] * (len(file["VTKHDF/Steps/Values"]) if "Steps" in file["VTKHDF"] else 1)
        else:
            groups = (
                ["/"] if _holds_particles(file) else [name for name in file if _holds_particles(file[name])]
            )
            if not groups:
                raise InputError(
                    f"has no group with x, y and z, or with positions; it has {', '.join(list(file)[:12])}"
                )
            if len(groups) > 1:
                numbered = {int(found[1]): name for name in groups if (found := _STEP.fullmatch(name))}
                if len(numbered) < len(groups):
                    raise InputError(f"is ambiguous: the groups {', '.join(groups[:6])} all hold particles")
                groups = [numbered[number] for number in sorted(numbered)]

    def frame(index: int) -> Cloud:
        with opened(path) as file:
            return _vtk_step(file["VTKHDF"], index) if is_vtk else _group(file[groups[index]])

    return series(len(groups), frame)
