"""Connected components: the groups of touching cells, such as drops. The host finds them, after one wait."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sandbox.sim.grid import Grid
from sandbox.sim.runtime.kernels import Ints


class Components(NamedTuple):
    labels: NDArray[np.int32]  # for each of the grid's cells: its component, from 1 up; or 0
    cells: NDArray[np.intp]  # those that are in one
    marks: NDArray[np.int32]  # and what they were marked with

    def totals(self, values: NDArray[np.generic]) -> NDArray[np.float64]:
        """For each label, the sum of a value that each of `cells` has."""
        return np.asarray(np.bincount(self.labels[self.cells], values, 1), float)


def _labelled(grid: Grid, is_marked: NDArray[np.bool_], by_corners: bool) -> tuple[NDArray[np.int32], int]:
    """For each of the grid's cells; and how many labels there are."""
    from scipy import ndimage  # slow to import

    (plane, row, _), labels, count = grid.stride, np.zeros(len(is_marked), np.int32), 0
    whole = len(labels) // plane * plane
    block, found = (each[:whole].reshape(-1, plane // row, row) for each in (is_marked, labels))
    if block.any():
        spans = (np.flatnonzero(block.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1)))
        box = tuple(slice(span[0], span[-1] + 1) for span in spans)
        found[box], count = ndimage.label(
            block[box], ndimage.generate_binary_structure(3, 3 if by_corners else 1)
        )
    return labels, count


def find_components(grid: Grid, marks: Ints, by_corners: bool) -> Components:
    """Of the cells whose mark is not zero. They join by their faces, and if asked by edges and corners.

    They join through a wall that is thinner than a cell.
    """
    found = grid.processor.look_at(marks)
    cells = np.flatnonzero(found)
    return Components(_labelled(grid, found != 0, by_corners)[0], cells, found[cells])


def join_through_faces(grid: Grid, marks: NDArray[np.int32], walled: NDArray[np.intp]) -> NDArray[np.intp]:
    """Labels, as above. But a walled cell joins only by those sides whose bits its mark has."""
    from scipy import sparse

    is_plain = marks != 0
    is_plain[walled] = False
    labels, count = _labelled(grid, is_plain, by_corners=False)
    if not len(walled):
        return labels.astype(np.intp)
    labels[walled] = count + 1 + np.arange(len(walled))
    rows, sides = np.nonzero(marks[walled, None] >> np.arange(6) & 1)
    beyond = walled[rows] + np.array(grid.stride)[sides >> 1] * (2 * (sides & 1) - 1)
    nodes = count + 1 + len(walled)
    graph = sparse.coo_array((np.ones(len(rows), bool), (count + 1 + rows, labels[beyond])), (nodes, nodes))
    return np.asarray(sparse.csgraph.connected_components(graph, directed=False)[1], np.intp)[labels]
