"""The liquid's surface in 3D: a signed distance field made from the density of the particles.

Splats are fitted to it, it tells wet glass from dry, and the reference and the caustics trace through it.
docs/rendering.md explains the method.
"""

from dataclasses import dataclass

import moderngl
import numpy as np

from sandbox.render.device import Geometry
from sandbox.render.frame import Frame, Uniforms, merge, stage
from sandbox.render.solids import solids
from sandbox.render.targets import Shape, Volume
from sandbox.render.view import Vector, box_corners

VOXEL_SPACINGS = 1.5  # a voxel's side, in particle spacings
MARGIN_VOXELS = 4  # of air round the particles, so that the wide kernel sees the surface from both sides
BLOCK_VOXELS = 8  # the grid grows in blocks, so that it is seldom reallocated
MAX_VOXELS = 12_000_000  # past this the voxels grow; the liquid is then spread very thin for its radius
MAX_SIDE = 1000
WIDE_SIGMA = 3.1  # in particle spacings: irons out the arrangement of particles on a calm surface
WIDE_REACH = 5  # voxels; as in field/blur.frag
SHALLOW_SPACINGS = 2.2  # the band that splat/shape.glsl draws, and the way from there to a voxel's centre


@dataclass(frozen=True)
class Grid:
    """A box of voxels round the liquid. A face either lies on the tank's wall or has air in front of it."""

    low: Vector
    voxel: Vector
    shape: Shape

    @property
    def high(self) -> Vector:
        return self.low + self.voxel * self.shape


def fit_grid(low: Vector, high: Vector, tank: Vector, spacing: float) -> Grid:
    """Voxels that divide the tank evenly and cover these bounds of the particles."""
    side = VOXEL_SPACINGS * spacing
    while True:
        across = np.maximum(1, np.round(tank / side))
        voxel = np.where(tank < side / 2, side, tank / across)
        first = np.floor((low / voxel - MARGIN_VOXELS) / BLOCK_VOXELS) * BLOCK_VOXELS
        last = np.ceil((high / voxel + MARGIN_VOXELS) / BLOCK_VOXELS) * BLOCK_VOXELS
        # A wall holds the liquid only if no particle is through it: other solvers' data may lie anywhere.
        first = np.where(low >= -spacing / 2, np.maximum(first, 0), first)
        last = np.where(high <= tank + spacing / 2, np.minimum(last, across), last)
        shape = np.maximum(last - first, 1)
        if shape.prod() <= MAX_VOXELS and shape.max() <= MAX_SIDE:
            return Grid(first * voxel, voxel, (int(shape[0]), int(shape[1]), int(shape[2])))
        side *= 1.25


def upload(frame: Frame, name: str, array: np.ndarray) -> tuple[moderngl.Buffer, str, str]:
    """A vertex attribute, in a buffer whose size doubles so that pouring seldom reallocates it."""
    capacity = 1 << max(12, array.nbytes.bit_length())
    buffer = frame.own(name, capacity, lambda: frame.device.ctx.buffer(reserve=capacity, dynamic=True))
    if len(array):
        buffer.write(array)
    return (buffer, f"{array.shape[1]}f", name)


@dataclass(frozen=True)
class Cloud:
    """The particles on the GPU, with where they are."""

    points: Geometry
    grid: Grid
    spacing: float
    corners: Vector  # of a box that holds all that is drawn of the liquid
    by_axis: np.ndarray  # positions as (3, N), the layout in which NumPy is quick


@stage("upload")
def cloud(frame: Frame) -> Cloud:
    particles = frame.particles
    spacing = 2 * particles.radius
    by_axis = np.ascontiguousarray(particles.position.T)
    low, high = (by_axis.min(axis=1), by_axis.max(axis=1)) if len(particles) else (np.zeros(3), np.zeros(3))
    grid = fit_grid(low.astype(float), high.astype(float), np.array(frame.scene.tank.size), spacing)
    points = Geometry(moderngl.POINTS, len(particles), [upload(frame, "position", particles.position)])
    corners = box_corners(
        np.maximum(low - 2 * spacing, grid.low - spacing), np.minimum(high + 2 * spacing, grid.high + spacing)
    )
    return Cloud(points, grid, spacing, corners, by_axis)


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
    """The particles that might be drawn. A software rasteriser would run the whole splat shader on the rest."""
    nearest = _flat_index((at + np.float32(0.5)).astype(np.int32), distances.shape)
    depth = -np.frombuffer(distances.volume.read(), np.float32)[nearest]
    shallow = np.flatnonzero(depth < SHALLOW_SPACINGS * liquid.spacing)
    position = frame.particles.position.take(shallow, axis=0)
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
