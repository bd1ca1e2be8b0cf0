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

    They join through a wall that is thinner than a cell.
    """
    from scipy import ndimage  # slow to import

    (plane, row, _), found = grid.stride, grid.processor.look_at(marks)
    is_marked = found[: len(found) // plane * plane].reshape(-1, plane // row, row) != 0
    labels, cells = np.zeros(is_marked.shape, np.int32), np.flatnonzero(is_marked)
    if len(cells):
        spans = (np.flatnonzero(is_marked.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1)))
        box = tuple(slice(span[0], span[-1] + 1) for span in spans)
        joins = ndimage.generate_binary_structure(3, 3 if by_corners else 1)
        labels[box] = ndimage.label(is_marked[box], joins)[0]
    return Components(labels.ravel(), cells, found[cells])


class Runs(NamedTuple):
    """All the cells, as stretches along z. There are a twentieth as many, so open air costs little."""

    is_first: NDArray[np.bool_]  # for each cell
    firsts: NDArray[np.intp]
    lengths: NDArray[np.intp]
    labels: NDArray[np.int32]  # as in `Components`


def join_through_faces(grid: Grid, marks: NDArray[np.int32], alike: int) -> Runs:
    """Marked cells join by those of their sides whose bits they have. A run's are `alike` in these bits."""
    from scipy import sparse

    kinds, is_marked, sides = marks & alike, marks != 0, marks.astype(np.uint8)
    is_first = is_marked & (sides & 16 == 0)
    is_first[0] = True
    is_first[1:] |= (kinds[1:] != kinds[:-1]) | (is_marked[1:] != is_marked[:-1])
    firsts = np.flatnonzero(is_first)
    lengths, numbers = np.diff(firsts, append=len(marks)), np.arange(len(firsts), dtype=np.int32)
    run_of, unmarked = np.repeat(numbers, lengths), numbers[~is_marked[firsts]]
    pairs = [(unmarked, 0 * unmarked)]
    for axis, stride in enumerate(grid.stride):
        is_open = (sides[:-stride] & 2 << 2 * axis != 0) & is_marked[stride:]
        is_new = is_first[:-stride] | is_first[stride:]  # the two runs have not met at the cell before
        is_new[1:] |= ~is_open[:-1]
        cells = np.flatnonzero(is_open & is_new)
        pairs.append((run_of[cells], run_of[cells + stride]))
    ends = tuple(map(np.concatenate, zip(*pairs, strict=True)))
    graph = sparse.csr_array((np.ones(len(ends[0])), ends), (len(firsts),) * 2)
    return Runs(is_first, firsts, lengths, sparse.csgraph.connected_components(graph, directed=False)[1])
