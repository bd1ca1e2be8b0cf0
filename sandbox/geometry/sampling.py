"""How much of a shape is where, found by scattering points through it."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from sandbox.geometry.distance_field import signed_distance
from sandbox.geometry.fill import filling_at_start, overlap
from sandbox.geometry.shapes import center_and_half_size, quaternion, rotation_matrix, world_bounds
from sandbox.scene import ZERO, Liquid, LiquidFill, Scene, Shape

Points = NDArray[np.float64]

_SAMPLES = 12  # along each side of a shape
_VOLUME_SAMPLES, _FEWEST_SAMPLES = 48, 4  # likewise: of all the liquid together, and of its smallest shape


def scattered(bounds: Points, across: int = _SAMPLES, seed: int = 0) -> Points:
    """A random point in each cell of a lattice that fills a box."""
    shares = np.indices((across,) * 3).reshape(3, -1).T + np.random.default_rng(seed).random((across**3, 3))
    return bounds[0] + shares / across * (bounds[1] - bounds[0])


def points_in(shape: Shape, scene: Scene, across: int = _SAMPLES) -> tuple[Points, float]:
    """Points that are within both it and the tank, and the volume that each stands for."""
    points = scattered(bounds := world_bounds(shape).clip(0, scene.tank.size), across)
    return points[signed_distance(shape, points) <= 0], float(np.prod(np.ptp(bounds, axis=0) / across))


def points_throughout(shape: Shape) -> Points:
    """Spread evenly through all of it. They are scattered in its own frame, so as not to miss a rod."""
    upright, center = shape.model_copy(update={"rotation": ZERO}), center_and_half_size(shape)[0]
    points = scattered(world_bounds(upright))
    own = points[signed_distance(upright, points) <= 0] - center
    return center + own @ rotation_matrix(quaternion(shape.rotation)).T


def is_within(
    solid: Shape, points: Points, depth: float = 0.0, bounds: Points | None = None
) -> NDArray[np.bool_]:
    """A mesh's distance field is built only if some point is in its box, which `bounds` may give."""
    low, high = world_bounds(solid) if bounds is None else bounds
    inside = np.asarray(((points >= low) & (points <= high)).all(axis=1))
    if inside.any():
        inside[inside] = signed_distance(solid, points[inside]) < -depth
    return inside


class Regions:
    """Shapes and fills, with the boxes round them. Only those near a point are asked about it."""

    def __init__(self, shapes: Sequence[Shape | Liquid], scene: Scene) -> None:
        self.shapes = shapes
        self._fills = {
            index: filling_at_start(each, scene)
            for index, each in enumerate(shapes)
            if isinstance(each, LiquidFill)
        }
        self.bounds = np.reshape([self._bounds(index) for index in range(len(shapes))], (-1, 2, 3))

    def _bounds(self, index: int) -> Points:
        if isinstance(shape := self.shapes[index], LiquidFill):
            return np.array([self._fills[index].low, self._fills[index].high])
        return world_bounds(shape)

    def near(self, points: Points) -> list[int]:
        if not len(points):
            return []
        return np.flatnonzero(overlap(self.bounds, [points.min(axis=0), points.max(axis=0)])).tolist()

    def holds(self, index: int, points: Points, depth: float = 0.0) -> NDArray[np.bool_]:
        shape, (low, high) = self.shapes[index], self.bounds[index]
        if not isinstance(shape, LiquidFill):
            return is_within(shape, points, depth, self.bounds[index])
        inside = np.asarray(((points >= low) & (points <= high)).all(axis=1))
        inside[inside] = self._fills[index].field.at(points[inside]) < 0
        return inside


def _volumes_at_start(scene: Scene) -> Iterator[float]:
    regions, first = Regions((*scene.obstacle, *scene.liquid), scene), len(scene.obstacle)
    boxes = regions.bounds[first:].clip(0, scene.tank.size)
    rooms = np.ptp(boxes, axis=1).prod(axis=1)
    for own, (box, room) in enumerate(zip(boxes, rooms, strict=True), start=first):
        if room:
            across = max(round(_VOLUME_SAMPLES * (room / rooms.sum()) ** (1 / 3)), _FEWEST_SAMPLES)
            points = scattered(box, across, seed=own)
            points = points[regions.holds(own, points)]
            for other in regions.near(points):
                if other >= own or not len(points):
                    break
                points = points[~regions.holds(other, points)]
            yield room * len(points) / across**3


def volume_at_start(scene: Scene) -> float:
    """Of the liquid: in the tank, clear of the solids, and with overlaps counted once."""
    return float(sum(_volumes_at_start(scene)))
