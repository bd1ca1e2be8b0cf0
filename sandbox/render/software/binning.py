"""Shares each particle among its eight nearest voxels. Setting them up as points takes ten times as long."""

from typing import NamedTuple

import numpy as np

from sandbox.particles import FloatArray
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.targets import Shape
from sandbox.render.liquid.extent import Voxels, extent

BATCH = 20_000  # particles: few enough for the arrays to stay in the cache, and in memory that malloc reuses


class Binned(NamedTuple):
    counts: FloatArray  # [z, y, x]
    nearest: np.ndarray  # each particle's voxel, as an index into the flattened grid


def _flat_index(node: FloatArray, shape: Shape) -> FloatArray:
    """Exact in single precision, since a grid has fewer than 2**24 voxels."""
    return node[0] + shape[0] * (node[1] + shape[1] * node[2])


def bin_particles(by_axis: FloatArray, voxels: Voxels) -> Binned:
    nx, ny, nz = shape = voxels.shape
    per_axis = np.array([voxels.low + voxels.voxel / 2, voxels.voxel, np.subtract(shape, 1)], np.float32)
    first, voxel, last = per_axis[..., None]
    nearest = np.empty(by_axis.shape[1], np.intp)
    # A complex number carries the shares of two voxels along x, which halves the scattering.
    total = np.zeros(nx * ny * (nz + 1) + nx, np.complex64)  # the tail only ever receives zeros
    for start in range(0, len(nearest), BATCH):
        at = by_axis[:, start : start + BATCH] - first
        at /= voxel
        at.clip(0, last, out=at)
        nearest[start : start + BATCH] = _flat_index(np.rint(at), shape)
        node = np.floor(at)
        index = _flat_index(node, shape).astype(np.intp)
        x, y, z = np.subtract(at, node, out=at)
        pair = np.empty(len(index), np.complex64)
        pair.real, pair.imag = 1 - x, x
        far = pair * z
        for offset, shares in ((0, pair - far), (nx * ny, far)):
            upper = shares * y
            np.add.at(total[offset + nx :], index, upper)
            np.add.at(total[offset:], index, shares - upper)
    counts = total.real[: nx * ny * nz].copy()
    counts[1:] += total.imag[: nx * ny * nz - 1]
    return Binned(counts.reshape(nz, ny, nx), nearest)


@stage("surface field")
def binned(frame: Frame) -> Binned:
    liquid = extent(frame)
    return bin_particles(liquid.by_axis, liquid.voxels)
