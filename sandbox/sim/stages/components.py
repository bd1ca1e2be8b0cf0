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


def find_components(grid: Grid, marks: Ints, by_corners: bool) -> Components:
    """Of the cells whose mark is not zero. They join by their faces, and if asked by edges and corners.

    They join through a wall that is thinner than a cell, unless those that it divides are left unmarked.
    """
    from scipy import ndimage  # slow to import

    (plane, row, _), found = grid.stride, grid.processor.look_at(marks)
    is_marked = found[: len(found) // plane * plane].reshape(-1, plane // row, row) != 0
    labels, cells = np.zeros(is_marked.shape, np.int32), np.flatnonzero(is_marked)
    if len(cells):
        spans = (np.flatnonzero(is_marked.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1)))
        box = tuple(slice(span[0], span[-1] + 1) for span in spans)
        labels[box] = ndimage.label(
            is_marked[box], ndimage.generate_binary_structure(3, 3 if by_corners else 1)
        )[0]
    return Components(labels.ravel(), cells, found[cells])
