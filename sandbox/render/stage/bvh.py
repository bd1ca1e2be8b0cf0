"""A bounding-volume hierarchy over a mesh's triangles, laid out for stage/mesh.glsl."""

import math

import numpy as np
from numpy.typing import NDArray

from sandbox.particles import FloatArray
from sandbox.render.constants import MESH_BOX_BIAS, MESH_BOX_BITS, MESH_BOX_SPAN

Ints = NDArray[np.int64]


def _areas_so_far(bounds: np.ndarray, group: Ints) -> np.ndarray:
    """Of the box round each triangle and those before it in its group. Groups must not decrease."""
    lift = 4.0 * group  # more than a model's length, so that each group starts afresh
    reach = np.maximum.accumulate(bounds + lift, axis=1) - lift
    x, y, z = reach[:3] + reach[3:]
    return x * y + y * z + z * x


def _split(bounds: np.ndarray, ranks: Ints, order: Ints, sizes: Ints, most: int) -> tuple[Ints, Ints]:
    """Parts each group by the surface area heuristic, into two of at most so many triangles.

    Returns their new order, and the size of each group's first part.
    """
    starts, group = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
    before = np.arange(len(order)) - starts[group] + 1  # if the group is parted after this triangle
    after = sizes[group] - before
    is_allowed = (after > 0) & (np.maximum(before, after) <= most)
    tries = np.array([order[np.argsort(group * ranks.shape[1] + rank[order])] for rank in ranks])
    costs = np.empty(tries.shape)
    for cost, tried in zip(costs, tries, strict=True):
        boxes = bounds[:, tried]
        rest = np.roll(_areas_so_far(boxes[:, ::-1], -group[::-1])[::-1], -1)
        cost[:] = np.where(is_allowed, before * _areas_so_far(boxes, group) + after * rest, np.inf)
    least = np.minimum.reduceat(costs, starts, axis=1)
    chosen = least.argmin(axis=0)[group], np.arange(len(order))
    is_best = costs[chosen] == least.min(axis=0)[group]
    return tries[chosen], np.maximum.reduceat(before * is_best, starts)


def _packed(bounds: np.ndarray) -> FloatArray:
    """(N, 2): the low and the high corner of each box, rounded outwards, each in one float's bits."""
    steps = np.ceil(bounds / MESH_BOX_SPAN * 2**MESH_BOX_BITS + 0.01).astype(np.int64)
    corners = 2 ** (MESH_BOX_BITS - 1) + np.array([-steps[3:], steps[:3]])
    bits = (corners << MESH_BOX_BITS * np.arange(3)[:, None]).sum(axis=1) + MESH_BOX_BIAS
    return bits.T.astype(np.int32).view(np.float32)


def build_bvh(triangles: FloatArray) -> tuple[FloatArray, int]:
    """RGBA texels, and the number of places for triangles, which is a power of two.

    The triangles must be of a model one unit long. Node n is texel n, and has children 2n and 2n + 1, so the
    tree needs no stack. It holds both children's boxes; or if it is a leaf, minus its triangle's first texel.
    From texel 4 * places on, each place takes six. Repeats fill them.
    """
    triangles = np.repeat(triangles, 2, axis=0) if len(triangles) == 1 else triangles
    count = len(triangles)
    places = 1 << math.ceil(math.log2(count))
    bounds = np.concatenate([triangles[:, 0].max(axis=1).T, -triangles[:, 0].min(axis=1).T]).astype(float)
    ranks = (bounds[:3] - bounds[3:]).argsort(axis=1, kind="stable").argsort(axis=1)
    texels, order = np.zeros((4 * places, 4), np.float32), np.arange(count)
    nodes, sizes, unplaced = np.array([1]), np.array([count]), np.arange(count)
    for level in range(places.bit_length()):  # one more than an even tree needs
        if not len(nodes):
            break
        order[unplaced], first = _split(bounds, ranks, order[unplaced], sizes, places >> level)
        sizes = np.column_stack([first, sizes - first]).ravel()
        starts = np.cumsum(sizes) - sizes
        texels[nodes] = _packed(np.maximum.reduceat(bounds[:, order[unplaced]], starts, axis=1)).reshape(
            -1, 4
        )
        nodes, is_leaf = np.column_stack([2 * nodes, 2 * nodes + 1]).ravel(), sizes == 1
        place = -(-unplaced[starts[is_leaf]] * places // count)
        texels[nodes[is_leaf], 0] = -(4 * places + 6 * place)
        nodes, sizes, unplaced = nodes[~is_leaf], sizes[~is_leaf], unplaced[np.repeat(~is_leaf, sizes)]
    corners = triangles[order[np.arange(places) * count // places]].reshape(-1, 3)
    return np.concatenate([texels, np.pad(corners, ((0, 0), (0, 1)))]), places
