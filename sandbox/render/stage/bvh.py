"""A bounding-volume hierarchy over a mesh's triangles, laid out for stage/mesh.glsl."""

import math

import numpy as np

from sandbox.particles import FloatArray
from sandbox.render.constants import MESH_BOX_SPAN, MESH_BOX_STEPS


def build_bvh(triangles: FloatArray) -> tuple[FloatArray, int]:
    """RGBA texels, and the number of leaves.

    The triangles must be of a model one unit long. The tree is complete and numbered from 1, so node n has
    children 2n and 2n + 1 and needs no stack. Its texel 2n holds the low corners of both children's boxes,
    two numbers to a float, and texel 2n + 1 the high ones. From texel 4 * leaves on, each leaf's triangle
    takes six.
    """
    leaves = 1 << max(1, math.ceil(math.log2(len(triangles))))
    order = np.arange(leaves) * len(triangles) // leaves  # repeats fill the tree
    lows, highs = triangles[:, 0].min(axis=1), triangles[:, 0].max(axis=1)
    centroids = (lows + highs) / 2
    for level in range(leaves.bit_length() - 1):
        groups = order.reshape(1 << level, -1)
        # Each group is halved along the axis that leaves its halves' boxes the least area.
        tries = np.array(
            [
                np.take_along_axis(groups, centroids[groups, axis].argsort(kind="stable"), 1)
                for axis in range(3)
            ]
        )
        halves = tries.reshape(3, len(groups), 2, -1)
        sides = highs[halves].max(axis=3) - lows[halves].min(axis=3)
        areas = (sides * np.roll(sides, 1, axis=-1)).sum(axis=(2, 3))
        order = tries[areas.argmin(axis=0), np.arange(len(groups))].ravel()

    nodes = np.zeros((2 * leaves, 2, 4), np.float32)
    nodes[leaves:, 0, :3] = lows[order]
    nodes[leaves:, 1, :3] = highs[order]
    first = leaves // 2
    while first:
        children = nodes[2 * first : 4 * first].reshape(first, 2, 2, 4)
        nodes[first : 2 * first, 0] = children[:, :, 0].min(axis=1)
        nodes[first : 2 * first, 1] = children[:, :, 1].max(axis=1)
        first //= 2
    steps = (nodes[..., :3] / MESH_BOX_SPAN + 0.5) * MESH_BOX_STEPS
    steps = np.stack([np.floor(steps[:, 0] - 0.01), np.ceil(steps[:, 1] + 0.01)], axis=1)
    nodes[:leaves, :, :3], nodes[leaves:] = steps[::2] + MESH_BOX_STEPS * steps[1::2], 0

    corners = np.pad(triangles[order].reshape(-1, 3), ((0, 0), (0, 1)))
    return np.concatenate([nodes.reshape(-1, 4), corners]), leaves
