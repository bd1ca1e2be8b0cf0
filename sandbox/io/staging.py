"""Sets a stage for particles that come with no scene: their radius, place, size and camera."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sandbox.formats.cloud import Array, Cloud
from sandbox.geometry.shapes import axes_towards, box_corners
from sandbox.particles import Channel
from sandbox.scene import LARGEST, Camera

# The longest side of staged data, in metres: that of the default tank, which the light and the floor suit.
STAGE_SIZE = 2.0
LONE_RADIUS = 0.025  # one particle has no spacing to measure; this is SPlisHSPlasH's default
_MEASURED_PARTICLES = 4096
_STRAY_FRACTION = 0.005  # this many at each end of an axis may have leaked out of the simulation
_OPEN_MARGIN = 6  # in radii: far enough from a wall that the renderer does not flatten the liquid
_VIEW_DIRECTION = (0.3, 0.42, 1.0)  # from the target: in front, above and a little to the right
_SLAB_DEPTH = 0.15  # of 2D data's longest side
_FEWEST_IN_A_PLANE, _FEWEST_LAYERS, _MOST_IN_A_SLAB = 9, 4, 1_000_000
_FRAMED_ASPECT = 4 / 3
_FRAME_MARGIN = 1.12


@dataclass(frozen=True)
class Placement:
    """Takes a file's coordinates to the scene's: (position - origin) * scale."""

    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)
    scale: float = 1.0

    def apply(self, position: Array) -> Array:
        return (position.astype(np.float64) - self.origin) * self.scale

    def moved(self, channel: Channel, values: Array) -> Array:
        """Any of a frame's arrays, each column as its kind and its unit ask."""
        first, scalars = np.hsplit(values, [channel.first_scalar])
        first = self.apply(first) if channel.kind == "point" else first.astype(np.float64) * self.scale
        scalars = scalars * self.scale ** max(channel.metres, 0) / self.scale ** max(-channel.metres, 0)
        return np.hstack([first, scalars]) if scalars.shape[1] else first

    def described(self) -> str:
        origin = ", ".join(f"{round(each * self.scale, 9) / self.scale + 0.0:.9g}" for each in self.origin)
        return (
            f"the point ({origin}) is moved to the origin, and lengths and speeds are scaled by "
            f"{self.scale:.6g}"
        )

    def ripples(self, cloud: Cloud) -> dict[str, Any]:
        """As `Particles` takes them."""
        if cloud.ripples is None or cloud.ripple_area is None or not cloud.ripples.size:
            return {}
        x, y, z = self.origin
        return {
            "ripples": (cloud.ripples - np.reshape((0, 0, y), (3, 1, 1))) * self.scale,
            "ripple_area": (cloud.ripple_area - (x, z, 0, 0)) * self.scale,
        }


@dataclass(frozen=True)
class Slab:
    """Makes 2D particles solid, by repeating them along the axis that they lack."""

    axis: int
    layers: int
    spacing: float

    @classmethod
    def for_frames(cls, frames: Sequence[Array], radius: float, fullest: int) -> "Slab | None":
        """None unless all these frames lie in one plane."""
        points = np.concatenate(frames, dtype=np.float64)
        sides = np.ptp(points, axis=0) if len(points) >= _FEWEST_IN_A_PLANE else np.zeros(3)
        if (sides < 1e-3 * radius).sum() != 1:
            return None
        layers = min(_SLAB_DEPTH * sides.max() / (2 * radius), _MOST_IN_A_SLAB / fullest)
        return cls(int(sides.argmin()), max(round(layers), _FEWEST_LAYERS), 2 * radius)

    def apply(self, position: Array) -> Array:
        offsets = (np.arange(self.layers) + 0.5)[:, None, None] * self.spacing * np.eye(3)[self.axis]
        return (position + offsets).reshape(-1, 3)

    def repeat(self, rows: Array | None) -> Array | None:
        return None if rows is None else np.tile(rows, (self.layers, 1))


def thinned(position: Array, most: int) -> Array:
    """A repeatable random sample. Taking every nth would pick one face of a lattice."""
    if len(position) <= most:
        return position
    return position[np.random.default_rng(0).choice(len(position), most, replace=False)]


def distinct(position: Array) -> Array:
    """Without repeats. Sorting a hash of each row is many times quicker than sorting the rows."""
    hashes = np.zeros(len(position), np.uint64)
    for column in position.T:
        bits = (column.astype(np.float64) + 0.0).view(np.uint64)
        hashes = (hashes ^ bits ^ (bits >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
        hashes ^= hashes >> np.uint64(29)
    return position[np.unique(hashes, return_index=True)[1]]


def estimate_radius(position: Array) -> float:
    """Half the rest spacing, taken as the median distance to the third-nearest neighbour.

    That distance is the spacing in a cubic lattice, even at its corners, and within 4% of it in jittered
    lattices and in SPlisHSPlasH's sample frames, where the nearest neighbour is a quarter too close.
    """
    from scipy.spatial import KDTree  # slow to import, and files that give a radius do not need it

    points = distinct(position).astype(np.float64)
    sample = thinned(points, _MEASURED_PARTICLES)
    if len(points) < 2:
        return LONE_RADIUS
    rank = 3 if len(points) >= 8 else 1  # fewer cannot fill a cube's corners
    distances, _ = KDTree(points, balanced_tree=False).query(sample, k=[rank + 1])  # the first is itself
    return float(np.median(distances)) / 2 or LONE_RADIUS


def _without_strays(points: Array, radius: float) -> Array:
    """A particle that fell through the floor must not shrink the rest to a dot."""
    low = np.quantile(points, _STRAY_FRACTION, axis=0, method="higher")
    high = np.quantile(points, 1 - _STRAY_FRACTION, axis=0, method="lower")
    reach = (high - low).max() / 2 + _OPEN_MARGIN * radius
    near = ((points >= low - reach) & (points <= high + reach)).all(axis=1)
    return points[near] if near.mean() > 0.9 else points


def _margin(depths: Array, radius: float) -> float:
    """How far beyond the outermost particle to put a wall, given each one's distance in from that one.

    Liquid that lay against a wall has as many particles in its outer layer as further in; a drop has fewer.
    """
    layers, _ = np.histogram(depths / (2 * radius), bins=[0, 0.999, 1.999, 2.999])
    inner = layers[2] if depths.max() > 3 * radius else layers[1]  # a block may be only two layers deep
    return radius if 2 * layers[0] >= inner > 0 else _OPEN_MARGIN * radius


def _framing_camera(low: Array, high: Array, fov: float = Camera().fov) -> dict[str, Any]:
    """The nearest camera along the viewing direction that sees all eight corners."""
    right, up, ahead = axes_towards(np.negative(_VIEW_DIRECTION))
    corners = box_corners(low, high) - (low + high) / 2
    reach = np.maximum(np.abs(corners @ up), np.abs(corners @ right) / _FRAMED_ASPECT) * _FRAME_MARGIN
    distance = (reach / math.tan(math.radians(fov / 2)) - corners @ ahead).max()
    target = (low + high) / 2
    return {"position": (target - distance * ahead).tolist(), "target": target.tolist()}


def camera_for_tank(size: Sequence[float], fov: float) -> dict[str, Any]:
    """A position and a target, within the range that a scene may have."""
    aim = _framing_camera(np.zeros(3), np.array(size), fov)
    return {key: np.clip(point, -LARGEST, LARGEST).tolist() for key, point in aim.items()}


def stage(frames: Sequence[Array], radius: float) -> tuple[Placement, dict[str, Any]]:
    """One placement that stands all these frames on the floor, and the tables of a scene around them."""
    points = _without_strays(np.concatenate(frames, dtype=np.float64), radius)
    low, high = points.min(axis=0), points.max(axis=0)
    before = np.array([_margin(points[:, axis] - low[axis], radius) for axis in range(3)])
    after = np.array([_margin(high[axis] - points[:, axis], radius) for axis in range(3)])
    before[1], after[1] = radius, _OPEN_MARGIN * radius  # on the floor, and no lid
    scale = STAGE_SIZE / float((high - low).max() + 2 * radius)
    placement = Placement(tuple(low - before), scale)
    return placement, {
        "tank": {"size": placement.apply(high + after).tolist(), "visible": False},
        "material": {"name": "lagoon"},  # shallow clear water would hardly show
        "camera": _framing_camera(placement.apply(low - radius), placement.apply(high + radius)),
    }
