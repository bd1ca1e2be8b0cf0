"""The space that a `fill` takes up: all that liquid can reach from a point without rising past a level."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sandbox.distance_field import DistanceField, signed_distance
from sandbox.errors import InputError
from sandbox.keyframes import poses_at
from sandbox.scene import LiquidFill, Mesh, Obstacle, Scene, Shape, Tank
from sandbox.shapes import placed, world_bounds

Vector = NDArray[np.float64]

_NODES = 700_000  # of the lattice that is flooded
_RAY_SAMPLES = 1000
_HEIGHTS, _BEARINGS = 6, 16  # of the level rays that look for a vessel's walls
_ENCLOSED = 0.7  # the share of them that a vessel stops, even if it lies on its side
_MARGIN = 3  # nodes


class FillError(InputError):
    """`key` is the fill's own key that is at fault."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(f"liquid: {key}: {cause}")
        self.key, self.cause = key, cause


@dataclass(frozen=True, eq=False)
class Filling:
    """It ends somewhere within the solids round it, which whoever uses it must take away."""

    low: Vector
    high: Vector
    field: DistanceField  # only its sign is true; in the world's frame
    volume: float


def _first_met(solids: Sequence[Shape], start: Vector, end: Vector) -> tuple[int | None, Vector]:
    """The first solid on a segment, and the last point before it."""
    points = np.linspace(start, end, _RAY_SAMPLES)
    reach = float(np.linalg.norm(end - start)) / _RAY_SAMPLES / 2
    met = np.array([signed_distance(solid, points) < reach for solid in solids]).reshape(-1, _RAY_SAMPLES)
    if not met.any():
        return None, end
    first = int(met.any(axis=0).argmax())
    return int(met[:, first].argmax()), points[max(first - 1, 0)]


def _vessel_round(point: Vector, solids: Sequence[Shape], tank: Vector) -> list[int]:
    """The solids that enclose the point, or the way down from it; none if it is the tank that does."""
    under, landing = _first_met(solids, point, point * (1, 0, 1))
    angles = (np.arange(_BEARINGS) + 0.5) * 2 * np.pi / _BEARINGS
    ways = np.c_[np.cos(angles), np.zeros(_BEARINGS), np.sin(angles)]
    for start in np.linspace(point, landing, _HEIGHTS, endpoint=False):
        lengths = ((tank * (ways > 0) - start)[:, ::2] / ways[:, ::2]).min(axis=1)
        met = [_first_met(solids, start, end)[0] for end in start + lengths[:, None] * ways]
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

    def sides_of(self, wet: NDArray[np.bool_], level: float) -> DistanceField:
        """Each node that is not open counts as the nearest open one does."""
        from scipy import ndimage

        nearest = ndimage.distance_transform_edt(~self.is_open, return_distances=False, return_indices=True)
        sides = np.pad(np.where(wet[*nearest], -self.step, self.step), _MARGIN, mode="edge")
        origin = self.origin - _MARGIN * self.step
        over = origin[1] + self.step * np.arange(sides.shape[1]) - level
        return DistanceField(np.maximum(sides, over[:, None]).astype(np.float32), origin, self.step, np.inf)


def _touches(wet: NDArray[np.bool_], leaky: NDArray[np.bool_]) -> bool:
    """Whether it gets to any of these faces of its box: (2, 3), the lower and the upper along each axis."""
    return any(wet.take(-end, axis).any() for end, axis in np.argwhere(leaky))


@functools.lru_cache(maxsize=16)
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

    vessel, low, high = _vessel_round(point, solids, size), np.zeros(3), size.copy()
    if vessel:
        corners = np.concatenate([world_bounds(solids[index]) for index in vessel])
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
        lowest = _first_met(solids, point, point * (1, 0, 1))[1]
        held = next(n for n in layers[::-1] if n == 1 or not _touches(lattice.flood(lowest, n), leaky))
        holder = " and ".join(f"obstacle.{index}" for index in vessel) or "the open tank"
        if not lattice.flood(lowest, held).any() or held == 1:
            raise FillError("point", f"{holder} holds no liquid there: it runs out through a hole or a side")
        limit = lattice.heights[held - 1]
        raise FillError(
            "level", f"{holder} does not hold {fill.level:g} m: it runs over at about {limit:.3g} m"
        )

    field = lattice.sides_of(wet, fill.level)
    held_nodes = (field.values[(slice(_MARGIN, -_MARGIN),) * 3] < 0) & (lattice.clearance > 0)
    nodes = lattice.origin + lattice.step * np.argwhere(held_nodes)
    low, high = (
        np.maximum(nodes.min(axis=0) - lattice.step, 0),
        np.minimum(nodes.max(axis=0) + lattice.step, size),
    )
    high[1] = fill.level
    return Filling(low, high, field, len(nodes) * lattice.step**3)


def filling(fill: LiquidFill, solids: Sequence[Shape], tank: Tank) -> Filling:
    """Among solids that are where their keys put them. Raises FillError if nothing holds it."""
    from sandbox.io.meshes import mesh_identity  # trimesh is slow to import

    versions = tuple(mesh_identity(solid) for solid in solids if isinstance(solid, Mesh))
    return _filling(fill, tuple(solids), tank, versions)


def filling_at_start(fill: LiquidFill, scene: Scene) -> Filling:
    poses = poses_at(scene.obstacle, 0.0)
    solids: list[Obstacle] = [
        placed(obstacle, pose[:3], pose[3:]) if obstacle.keyframe else obstacle
        for obstacle, pose in zip(scene.obstacle, poses, strict=True)
    ]
    return filling(fill, solids, scene.tank)
