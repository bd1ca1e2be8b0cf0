"""Shares each particle among its eight nearest voxels."""

import numpy as np

from sandbox.particles import FloatArray
from sandbox.render.cloud import cloud, particle_points
from sandbox.render.frame import Frame, stage
from sandbox.render.targets import Shape, Volume


@stage("surface field")
def voxel_coordinates(frame: Frame) -> FloatArray:
    """(3, N) of the particles, whole at the voxels' centres."""
    liquid = cloud(frame)
    grid = liquid.grid
    at = liquid.by_axis - (grid.low + grid.voxel / 2).astype(np.float32)[:, None]
    at /= grid.voxel.astype(np.float32)[:, None]
    return np.clip(at, 0, np.array(grid.shape, np.float32)[:, None] - 1, out=at)


def flat_index(node: FloatArray, shape: Shape) -> np.ndarray:
    """Exact in single precision, since a grid has fewer than 2**24 voxels."""
    return (node[0] + shape[0] * (node[1] + shape[1] * node[2])).astype(np.intp)


def count_in_numpy(at: FloatArray, shape: Shape) -> FloatArray:
    """[z, y, x]. A software rasteriser spends twenty times as long setting up the points as this takes."""
    nx, ny, nz = shape
    node = np.floor(at)
    index = flat_index(node, shape)
    x, y, z = np.subtract(at, node, out=node)
    # A complex number carries the shares of two voxels along x, which halves the scattering.
    pair = np.empty(len(index), np.complex64)
    pair.real, pair.imag = 1 - x, x
    total = np.zeros(nx * ny * (nz + 1) + nx, np.complex64)  # the tail only ever receives zeros
    far = pair * z
    for start, shares in ((0, np.subtract(pair, far, out=pair)), (nx * ny, far)):
        upper = shares * y
        np.add.at(total[start + nx :], index, upper)
        np.add.at(total[start:], index, np.subtract(shares, upper, out=upper))
    counts = total.real[: nx * ny * nz].copy()
    counts[1:] += total.imag[: nx * ny * nz - 1]
    return counts.reshape(nz, ny, nx)


@stage("surface field")
def particle_counts(frame: Frame) -> Volume:
    grid = cloud(frame).grid
    counts = frame.volume(grid.shape, "counts", channels=1)
    if frame.read("software"):
        counts.volume.write(count_in_numpy(voxel_coordinates(frame), grid.shape))
        return counts
    corners = frame.volume(grid.shape, "corners", count=2)
    corners.clear()
    shaders, place = (
        ("field/deposit.vert", "field/deposit.frag"),
        {"field_low": grid.low, "voxel": grid.voxel},
    )
    frame.draw(shaders, corners, place, geometry=particle_points(frame), blend="add")
    lower, upper = corners.volumes
    frame.draw("field/gather.frag", counts, {"lower_corners": lower, "upper_corners": upper})
    return counts
