"""The liquid's surface in 3D: a signed distance field made from the density of the particles.

Splats are fitted to it, it tells wet glass from dry, and the reference and the caustics trace through it.
docs/rendering.md explains the method.
"""

import moderngl
import numpy as np

from sandbox.render.cloud import VOXEL_SPACINGS, Cloud, cloud, upload
from sandbox.render.device import Geometry
from sandbox.render.frame import Frame, Uniforms, merge, stage
from sandbox.render.solids import solids
from sandbox.render.targets import Shape, Volume

WIDE_SIGMA = 3.1  # in particle spacings: irons out the arrangement of particles on a calm surface
WIDE_REACH = 5  # voxels; as in field/blur.frag
SHALLOW_SPACINGS = 2.2  # the band that splat/shape.glsl draws, and the way from there to a voxel's centre


def _count_with_points(frame: Frame, liquid: Cloud, place: Uniforms, counts: Volume) -> None:
    """Share each particle among its eight nearest voxels, by blending."""
    corners = frame.volume(liquid.grid.shape, "corners", count=2)
    corners.clear()
    shaders = ("field/deposit.vert", "field/deposit.frag")
    frame.draw(shaders, corners, place, geometry=liquid.points, blend="add")
    lower, upper = corners.volumes
    frame.draw("field/gather.frag", counts, {"lower_corners": lower, "upper_corners": upper})


def _voxel_coordinates(liquid: Cloud) -> np.ndarray:
    """(3, N), whole at the voxels' centres."""
    grid = liquid.grid
    at = liquid.by_axis - (grid.low + grid.voxel / 2).astype(np.float32)[:, None]
    at /= grid.voxel.astype(np.float32)[:, None]
    return np.clip(at, 0, np.array(grid.shape, np.float32)[:, None] - 1, out=at)


def _flat_index(node: np.ndarray, shape: Shape) -> np.ndarray:
    return (node[0] + shape[0] * (node[1] + shape[1] * node[2])).astype(np.intp)


def _count_with_numpy(at: np.ndarray, counts: Volume) -> None:
    """The same sums. A software rasteriser spends ten times as long setting up the points as this takes."""
    nx, ny, nz = counts.shape
    voxels, node = nx * ny * nz, np.floor(at)
    x, y, z = at - node
    index = _flat_index(node.astype(np.int32), counts.shape)
    total = np.zeros(voxels + nx * ny + nx + 1)  # the tail only ever receives zeros
    for z_offset, z_weight in ((0, 1 - z), (nx * ny, z)):
        for y_offset, y_weight in ((0, 1 - y), (nx, y)):
            weight, start = z_weight * y_weight, z_offset + y_offset
            upper = weight * x
            total[start : start + voxels] += np.bincount(index, weight - upper, voxels)
            total[start + 1 : start + 1 + voxels] += np.bincount(index, upper, voxels)
    counts.volume.write(total[:voxels].astype(np.float32))


def _shallow_points(frame: Frame, liquid: Cloud, at: np.ndarray, distances: Volume) -> Geometry:
    """The particles that might be drawn. A software rasteriser would run the splat shader on all."""
    nearest = _flat_index((at + np.float32(0.5)).astype(np.int32), distances.shape)
    depth = -np.frombuffer(distances.volume.read(), np.float32)[nearest]
    shallow = np.flatnonzero(depth < SHALLOW_SPACINGS * liquid.spacing)
    position = liquid.particles.position.take(shallow, axis=0)
    return Geometry(moderngl.POINTS, len(position), [upload(frame, "position", position)])


def _wide_kernel(voxel_spacings: float) -> tuple[np.ndarray, float]:
    """Weights from the centre outwards, and the slope they give a flat surface, per voxel.

    Their second moment cancels that of the deposit and of trilinear sampling, so a curved surface does not
    shrink as it would under a Gaussian.
    """
    x = np.arange(-WIDE_REACH, WIDE_REACH + 1)
    bell = np.exp(-0.5 * (x * voxel_spacings / WIDE_SIGMA) ** 2)
    moments = [(bell * x**power).sum() for power in (0, 2, 4)]
    a, b = np.linalg.solve([moments[:2], moments[1:]], [1.0, -1 / 3])
    weights = ((a + b * x**2) * bell)[WIDE_REACH:]
    return weights, float(weights[0])


@stage("surface field")
def field(frame: Frame) -> Uniforms:
    liquid = cloud(frame)
    grid = liquid.grid
    voxel = float(grid.voxel.mean())
    place = {"field_low": grid.low, "field_high": grid.high, "spacing": liquid.spacing, "voxel": grid.voxel}
    counts = frame.volume(grid.shape, "counts", channels=1)
    at = _voxel_coordinates(liquid) if frame.read("software") else None
    if at is not None:
        _count_with_numpy(at, counts)
    else:
        _count_with_points(frame, liquid, place, counts)

    weights, slope = _wide_kernel(min(voxel / liquid.spacing, 2 * VOXEL_SPACINGS))
    common = merge(place, {"wide_weights": weights, "wide_slope": slope / voxel})
    ping, pong = frame.volume(grid.shape, "ping"), frame.volume(grid.shape, "pong")
    frame.draw("field/density.frag", ping, common, solids(frame), {"counts": counts.volume})
    frame.draw("field/blur.frag", pong, common, {"source": ping.volume})
    frame.draw("field/blur.frag", ping, common, {"source": pong.volume}, defines=["LEVEL"])
    frame.draw("field/blur.frag", pong, common, {"source": ping.volume}, defines=["LAST"])
    blended = frame.volume(grid.shape, "blended", channels=1)
    frame.draw("field/blend.frag", blended, common, {"source": pong.volume})
    frame.draw("field/gradient.frag", ping, common, {"source": blended.volume})
    shallow = liquid.points if at is None else _shallow_points(frame, liquid, at, blended)
    return place | {"shallow_points": shallow, "field": ping.volume, "field_levels": pong.volume}
