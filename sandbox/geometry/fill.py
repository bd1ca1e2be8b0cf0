"""The space that a `fill` takes up: all that liquid can reach from a point without rising past a level."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sandbox.errors import InputError
from sandbox.geometry.distance_field import DistanceField, signed_distance
from sandbox.geometry.keyframes import poses_at
from sandbox.geometry.shapes import Vector, placed, world_bounds
from sandbox.scene import LiquidFill, Mesh, Obstacle, Scene, Shape, Tank

_NODES = 700_000  # of the lattice that is flooded
_RAY_SAMPLES = 1000
_HEIGHTS, _BEARINGS = 6, 16  # of the level rays that look for a vessel's walls
_ENCLOSED = 0.7  # the share of them that a vessel stops, even if it lies on its side
_MARGIN = 3  # nodes
_CACHED = 512  # fills, of 100 to 200 kB each


class FillError(InputError):
    """`key` is the fill's own key that is at fault."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(f"liquid: {key}: {cause}")
        self.key, self.cause = key, cause


class Filling:
    """It ends somewhere within the solids round it, which whoever uses it must take away.

    Its `field` may be given as the function that makes it.
    """

    def __init__(
        self, low: Vector, high: Vector, field: DistanceField | Callable[[], DistanceField], volume: float
    ) -> None:
        self.low, self.high, self._field, self.volume = low, high, field, volume

    @property
    def field(self) -> DistanceField:
        """Only its sign is true. It is in the world's frame."""
        return self._field() if callable(self._field) else self._field


def _sides(
    bits: NDArray[np.uint8], counts: tuple[int, ...], corner: Vector, step: float, level: float
) -> DistanceField:
    """From one bit for each node that is wet, so that all of a scene's fills can be cached."""
    wet, origin = np.unpackbits(bits, count=math.prod(counts)).reshape(counts), corner - _MARGIN * step
    sides = np.pad(np.where(wet, np.float32(-step), np.float32(step)), _MARGIN, mode="edge")
    over = origin[1] + step * np.arange(sides.shape[1]) - level
    return DistanceField(np.maximum(sides, over[:, None].astype(np.float32)), origin, step, np.inf)


def overlap(first: ArrayLike, second: ArrayLike) -> NDArray[np.bool_]:
    """Whether boxes meet. Each is (..., 2, 3): its least corner and its greatest."""
    a, b = np.asarray(first), np.asarray(second)
    return np.asarray(((a[..., 0, :] <= b[..., 1, :]) & (b[..., 0, :] <= a[..., 1, :])).all(axis=-1))


def _first_met(
    solids: Sequence[Shape], bounds: Vector, start: Vector, end: Vector
) -> tuple[int | None, Vector]:
    """The first solid on a segment, and the last point before it. Each solid is within its `bounds`."""
    points = np.linspace(start, end, _RAY_SAMPLES)
    reach = float(np.linalg.norm(end - start)) / _RAY_SAMPLES / 2
    box = np.minimum(start, end) - reach, np.maximum(start, end) + reach
    first, met = _RAY_SAMPLES, None
    for index in np.flatnonzero(overlap(bounds, box)).tolist():
        low, high = bounds[index]
        near = np.flatnonzero(((points[:first] > low - reach) & (points[:first] < high + reach)).all(axis=1))
        if len(near) and (within := signed_distance(solids[index], points[near]) < reach).any():
            first, met = int(near[within.argmax()]), index
    return met, end if met is None else points[max(first - 1, 0)]


def _vessel_round(point: Vector, solids: Sequence[Shape], bounds: Vector, tank: Vector) -> list[int]:
    """The solids that enclose the point, or the way down from it; none if it is the tank that does."""
    under, landing = _first_met(solids, bounds, point, point * (1, 0, 1))
    angles = (np.arange(_BEARINGS) + 0.5) * 2 * np.pi / _BEARINGS
    ways = np.c_[np.cos(angles), np.zeros(_BEARINGS), np.sin(angles)]
    for start in np.linspace(point, landing, _HEIGHTS, endpoint=False):
        lengths = ((tank * (ways > 0) - start)[:, ::2] / ways[:, ::2]).min(axis=1)
        met = [_first_met(solids, bounds, start, end)[0] for end in start + lengths[:, None] * ways]
        if sum(index is not None for index in met) >= _ENCLOSED * _BEARINGS:
            return sorted({index for index in (*met, under) if index is not None})
    return []


class _Lattice:
    """Nodes in a box. No solid lies between two neighbours that are both open."""

    def __init__(self, low: Vector, high: Vector, solids: Sequence[Shape]) -> None:
        self.step = max(float(np.prod(high - low)) / _NODES, 1e-30) ** (1 / 3)
        while (counts := np.maximum(np.floor((high - low) / self.step), 1).astype(int)).prod() > 2 * _NODES:
            self.step *= 1.1
        self.origin = (low + high - self.step * (counts - 1)) / 2
        self.heights = self.origin[1] + self.step * np.arange(counts[1])
        self.clearance = np.full(counts, np.inf)
        for solid in solids:
            first, last = ((end - self.origin) / self.step for end in world_bounds(solid))
            spans = zip((first - 1).clip(0, counts), (last + 2).clip(0, counts), strict=True)
            near = tuple(slice(int(start), int(stop)) for start, stop in spans)
            distances = signed_distance(solid, self.origin + self.step * np.moveaxis(np.mgrid[near], 0, -1))
            self.clearance[near] = np.minimum(self.clearance[near], distances)
        self.is_open = self.clearance > self.step / 2

    def flood(self, point: Vector, layers: int) -> NDArray[np.bool_]:
        """From the open node nearest to the point, within the lowest layers."""
        from scipy import ndimage  # slow to import

        labels = np.zeros(self.is_open.shape, np.int32)
        labels[:, :layers] = ndimage.label(self.is_open[:, :layers])[0]
        place = (point - self.origin) / self.step
        round_it = np.rint(place).astype(int) + list(itertools.product((-1, 0, 1), repeat=3))
        nodes = round_it.clip(0, np.subtract(labels.shape, 1))
        found = labels[*nodes[np.linalg.norm(nodes - place, axis=1).argsort()].T]
        return labels == found[found > 0][0] if found.any() else np.zeros(labels.shape, bool)

    def spread(self, wet: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Each node that is not open counts as the nearest open one does."""
        from scipy import ndimage

        nearest = ndimage.distance_transform_edt(~self.is_open, return_distances=False, return_indices=True)
        return wet[*nearest]


def _touches(wet: NDArray[np.bool_], leaky: NDArray[np.bool_]) -> bool:
    """Whether it gets to any of these faces of its box: (2, 3), the lower and the upper along each axis."""
    return any(wet.take(-end, axis).any() for end, axis in np.argwhere(leaky))


@functools.lru_cache(maxsize=_CACHED)
def _filling(fill: LiquidFill, solids: tuple[Shape, ...], tank: Tank, versions: object) -> Filling:
    point, size = np.array(fill.point), np.array(tank.size)
    if (point < 0).any() or (point > size).any():
        raise FillError("point", f"{list(fill.point)} is outside the tank, which ends at {list(tank.size)}")
    if fill.level > size[1]:
        raise FillError("level", f"{fill.level:g} m is above the tank, which is {size[1]:g} m high")
    for index, solid in enumerate(solids):
        if signed_distance(solid, point[None])[0] < 0:
            raise FillError(
                "point", f"is inside the solid of obstacle.{index}; move it to where liquid can be"
            )

    bounds = np.reshape([world_bounds(solid) for solid in solids], (-1, 2, 3))
    vessel, low, high = _vessel_round(point, solids, bounds, size), np.zeros(3), size.copy()
    if vessel:
        corners = bounds[vessel].reshape(-1, 3)
        margin = 0.05 * np.ptp(corners, axis=0).max()
        low, high = (
            np.maximum(corners.min(axis=0) - margin, 0),
            np.minimum(corners.max(axis=0) + margin, size),
        )
    leaky = np.array([low > 0, high < size]) | np.reshape(tank.is_open, (3, 2)).T
    high[1], leaky[1, 1] = fill.level, False
    lattice = _Lattice(low, high, solids)
    wet = lattice.flood(point, len(lattice.heights))
    if not wet.any():
        raise FillError("point", "has no room round it below the level; move it away from the solids")

    if _touches(wet, leaky):
        layers = range(1, len(lattice.heights) + 1)
        lowest = _first_met(solids, bounds, point, point * (1, 0, 1))[1]
        held = next(n for n in layers[::-1] if n == 1 or not _touches(lattice.flood(lowest, n), leaky))
        holder = " and ".join(f"obstacle.{index}" for index in vessel) or "the open tank"
        if not lattice.flood(lowest, held).any() or held == 1:
            raise FillError("point", f"{holder} holds no liquid there: it runs out through a hole or a side")
        limit = lattice.heights[held - 1]
        raise FillError(
            "level", f"{holder} does not hold {fill.level:g} m: it runs over at about {limit:.3g} m"
        )

    wet = lattice.spread(wet)
    held_nodes = wet & (lattice.clearance > 0)
    ends = [np.flatnonzero(held_nodes.any(axis=others))[[0, -1]] for others in ((1, 2), (0, 2), (0, 1))]
    first, last = lattice.origin + lattice.step * np.transpose(ends)
    low, high = (
        np.maximum(first - lattice.step, 0),
        np.minimum(last + lattice.step, size),
    )
    high[1], volume = fill.level, np.count_nonzero(held_nodes) * lattice.step**3
    field = functools.partial(_sides, np.packbits(wet), wet.shape, lattice.origin, lattice.step, fill.level)
    return Filling(low, high, field, volume)


def filling(fill: LiquidFill, solids: Sequence[Shape], tank: Tank) -> Filling:
    """Among solids that are where their keys put them. Raises FillError if nothing holds it."""
    from sandbox.geometry.meshes import mesh_identity  # trimesh is slow to import

    versions = tuple(mesh_identity(solid) for solid in solids if isinstance(solid, Mesh))
    return _filling(fill, tuple(solids), tank, versions)


def solids_at_start(scene: Scene) -> list[Obstacle]:
    return [
        placed(obstacle, pose[:3], pose[3:]) if obstacle.keyframe else obstacle
        for obstacle, pose in zip(scene.obstacle, poses_at(scene.obstacle, 0.0), strict=True)
    ]


def filling_at_start(fill: LiquidFill, scene: Scene) -> Filling:
    return filling(fill, solids_at_start(scene), scene.tank)
