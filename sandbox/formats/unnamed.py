"""Whether columns without names can be taken for x, y and z."""

import numpy as np

from sandbox.errors import InputError
from sandbox.formats.cloud import Array

ADD_HEADER = "add a header line that names the x, y and z columns"
_MOST_JUDGED = 200_000  # rows
_FEWEST_JUDGED = 30  # rows, for the signs that are statistical
_UNLIKE = 30  # times as many values, or as wide a range
# A nearest neighbour's distance, at the 5th percentile over the median. Particles in a plane keep apart; of
# points that are scattered at random, as 3D particles are when seen along an axis, it is 0.27.
_EVENLY_SPACED = 0.55


def _is_whole(column: Array) -> bool:
    return bool((column % 1 == 0).all())


def _other_meaning(columns: Array) -> str | None:
    """What the first of three columns may be, if it is unlike the other two."""
    first, others = columns[:, 0], columns[:, 1:].T
    values = len(np.unique(first))
    if (
        _is_whole(first)
        and values == len(first)
        and (np.ptp(first) < 2 * len(first) or (np.diff(first) > 0).all())
    ):
        return "a row number"
    if _is_whole(first) and not all(map(_is_whole, others)):
        return "an id or a type"
    if values == 1 and np.ptp(others, axis=1).any():
        return "a mass, a type or a time"
    if len(first) >= _FEWEST_JUDGED and (
        _UNLIKE * np.ptp(first) < np.ptp(others, axis=1).min()
        or np.ptp(first) * _UNLIKE < abs(first[0]) > _UNLIKE * np.abs(others).max()
        or (values < 5 and _UNLIKE * values < min(len(np.unique(each)) for each in others))
    ):
        return "a mass, a density or a time"
    return None


def _is_a_plane(xy: Array) -> bool:
    from scipy.spatial import KDTree  # slow to import

    if len(np.unique(xy[:, 0] + 1j * xy[:, 1])) < len(xy):
        return False
    gaps = KDTree(xy).query(xy[:: len(xy) // 2000 + 1], k=[2])[0]
    return bool(np.quantile(gaps, 0.05) > _EVENLY_SPACED * np.median(gaps))


def check_unnamed_columns(first: Array) -> None:
    """Of a table that has more than three. `first` is its first three columns, or the first alone."""
    columns = np.column_stack([first] * 3) if first.ndim == 1 else first
    if len(columns) < 2 or not np.isfinite(columns).all():
        return
    stride = len(columns) // _MOST_JUDGED + 1
    if meaning := _other_meaning(columns[:: stride | 1].astype(np.float64)):
        raise InputError(f"is ambiguous: its first column may be x or {meaning}; remove it, or {ADD_HEADER}")
    if first.ndim == 2 and stride == 1 and columns[:, 2].any():
        is_constant = len(columns) >= _FEWEST_JUDGED and not np.ptp(columns[:, 2])
        if is_constant or (len(columns) >= _FEWEST_JUDGED and _is_a_plane(columns[:, :2])):
            raise InputError(f"is ambiguous: it may be 2D, and its third column a velocity; {ADD_HEADER}")
