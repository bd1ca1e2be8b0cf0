"""The particles that are drawn, and the box of voxels that holds them."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from sandbox.geometry.shapes import Vector, box_corners
from sandbox.particles import FloatArray, Particles, channels_of
from sandbox.render.gl.bindings import Bindings
from sandbox.render.gl.device import Geometry
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.rects import NOWHERE, Rect
from sandbox.render.gl.targets import Shape, Size, uneven
from sandbox.render.gl.vertices import upload, upload_points

VOXEL_SPACINGS = 1.5  # a voxel's side, in particle spacings
MARGIN_VOXELS = 4  # of air round the particles, so that the wide kernel sees the surface from both sides
BLOCK_VOXELS = 8  # the grid grows in blocks, so that it is seldom reallocated
MAX_VOXELS = 12_000_000  # past this the voxels grow; the liquid is then spread very thin for its radius
MAX_SIDE = 1000
_MOST_SLABS = 3  # of liquid/interior.glsl, with several liquids
ESCAPED_SHARE = 0.01  # at most this many on a side are taken for particles that escaped their solver


@dataclass(frozen=True)
class Voxels:
    """A box of voxels round the liquid. A face either lies on the tank's wall or has air in front of it."""

    low: Vector
    voxel: Vector
    shape: Shape

    @property
    def high(self) -> Vector:
        return self.low + self.voxel * self.shape


def quads_of(shape: Shape) -> Shape:
    """With four voxels along x to each texel; see liquid/field/quads.glsl."""
    return uneven(-(-shape[0] // 4)), shape[1], shape[2]


def _voxels_across(length: float) -> int:
    nearest = max(round(length), 1)
    if nearest < BLOCK_VOXELS or uneven(nearest) == nearest:
        return nearest
    return nearest + (1 if length >= nearest else -1)


def fit_voxels(
    low: Vector, high: Vector, tank: Vector, spacing: float, most: int = MAX_VOXELS, longest: int = MAX_SIDE
) -> Voxels:
    """Voxels that divide the tank evenly and cover these bounds of the particles. Counts are `uneven`."""
    side = VOXEL_SPACINGS * spacing
    while True:
        across = np.array([_voxels_across(length) for length in tank / side])
        voxel = np.where(tank < side / 2, side, tank / across)
        first = np.floor((low / voxel - MARGIN_VOXELS) / BLOCK_VOXELS) * BLOCK_VOXELS
        last = np.ceil((high / voxel + MARGIN_VOXELS) / BLOCK_VOXELS) * BLOCK_VOXELS
        # A wall holds the liquid only if no particle is through it: other solvers' data may lie anywhere.
        first = np.where(low >= -spacing / 2, np.maximum(first, 0), first)
        last = np.where(high <= tank + spacing / 2, np.minimum(last, across), last)
        for axis, count in enumerate(last - first):
            if count >= BLOCK_VOXELS and uneven(int(count)) != count:
                is_at_far_wall = last[axis] == across[axis]
                first[axis], last[axis] = first[axis] - is_at_far_wall, last[axis] + (not is_at_far_wall)
        shape = np.maximum(last - first, 1)
        if shape.prod() <= most and shape.max() <= longest:
            return Voxels(first * voxel, voxel, (int(shape[0]), int(shape[1]), int(shape[2])))
        side *= 1.25


class Box(Bindings):
    """Where the voxels are, for liquid/box.glsl."""

    field_low: Vector
    field_high: Vector
    voxel: Vector
    spacing: float


@dataclass(frozen=True)
class Extent:
    """The particles that are drawn, with where they are."""

    particles: Particles
    voxels: Voxels
    spacing: float
    box: Box
    corners: Vector  # of a box that holds all that is drawn of the liquid

    @functools.cached_property
    def by_axis(self) -> np.ndarray:
        """Positions as (3, N), the layout in which NumPy is quick."""
        return np.ascontiguousarray(self.particles.position.T)

    def holds(self, point: Vector) -> bool:
        """Whether it is within the box."""
        return bool(np.all((self.corners[0] <= point) & (point <= self.corners[-1])))


def particle_share(liquid: Extent) -> float:
    """Of a voxel."""
    return float(np.prod(liquid.spacing / liquid.voxels.voxel))


def bounds_of(points: np.ndarray) -> tuple[Vector, Vector]:
    by_axis = np.ascontiguousarray(points.T) if points.size else np.zeros((3, 1))
    return by_axis.min(axis=1).astype(float), by_axis.max(axis=1).astype(float)


def _without_escaped(particles: Particles, tank: Vector) -> Particles:
    """A few particles far outside both the tank and the rest would make the grid too coarse for all."""
    low, high = np.quantile(particles.position, (ESCAPED_SHARE, 1 - ESCAPED_SHARE), axis=0, method="nearest")
    margin = (high - low).max() / 2
    near = ((particles.position >= low - margin) & (particles.position <= high + margin)).all(axis=1)
    near |= ((particles.position >= 0) & (particles.position <= tank)).all(axis=1)
    return Particles(radius=particles.radius, **channels_of(particles, near))


@stage("upload")
def extent(frame: Frame) -> Extent:
    particles, tank = frame.particles, np.array(frame.scene.tank.size)
    spacing = 2 * particles.radius
    low, high = bounds_of(particles.position if particles.bounds is None else particles.bounds)
    far_outside = (low < -tank.max()).any() or (high > tank + tank.max()).any()
    if far_outside and (high - low).max() > MAX_SIDE / 4 * VOXEL_SPACINGS * spacing:
        particles = _without_escaped(particles, tank)
        low, high = bounds_of(particles.position)
    limits = frame.device.limits
    most = min(MAX_VOXELS, limits.most_voxels) // (_MOST_SLABS if len(particles.mixture) else 1)
    voxels = fit_voxels(low, high, tank, spacing, most, min(MAX_SIDE, limits.volume_side))
    corners = box_corners(
        np.maximum(low - 2 * spacing, voxels.low - spacing),
        np.minimum(high + 2 * spacing, voxels.high + spacing),
    )
    box = Box(field_low=voxels.low, field_high=voxels.high, voxel=voxels.voxel, spacing=spacing)
    return Extent(particles, voxels, spacing, box, corners)


@stage("upload")
def particle_points(frame: Frame) -> Geometry:
    return upload_points(frame, "position", extent(frame).particles.position)


def points_with(frame: Frame, name: str, values: FloatArray) -> Geometry:
    """`particle_points`, with one more attribute, which the running stage uploads."""
    points = particle_points(frame)
    return replace(points, attributes=[*points.attributes, upload(frame, name, values)])


@stage("upload")
def liquid_area(frame: Frame, size: Size) -> Rect:
    liquid = extent(frame)
    return frame.view.cover(liquid.corners, size) if len(liquid.particles) else NOWHERE
