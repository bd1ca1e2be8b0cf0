"""Finds a hole or gap that is too narrow for the grid, so that the user can be told. Lengths are in cells.

An opening is where two surfaces face each other closely, with a way out at both ends and no more room to
either side, which leaves out wedges. One with a short way round it, as between a knot's strands, is no loss.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sandbox.geometry.sampling import Regions
from sandbox.geometry.shapes import Vector
from sandbox.scene import LiquidFill, Scene, Sphere
from sandbox.sim.bodies.body import Body
from sandbox.sim.bodies.patches import surface_patches

_NARROW = 0.9  # anything this wide passes liquid wherever it lies
_SHUT = 0.04  # and anything narrower than this was meant to be closed
_ROOMY = 0.6  # the distance from every solid at which a way out has ended
_SIDEWAYS, _WIDENING = 1.5, 0.05  # how far to look to the sides, and how much more room there counts
_LONGEST = 40.0
# A short way round: within so many cells, or this share of the body's radius.
_DETOUR, _DETOUR_SHARE = 6.0, 0.35
_LONGEST_DETOUR = 12.0
_CLIMB = 1.5  # over a rim higher than this above both ends is no way for liquid
_MOST_TRIED = 48
_TURNS = 16
_JET = 4  # cells across an opening that give its jet the right speed
_AROUND = 1.2 * np.array([(x, y, z) for x in (-1, 0, 1) for y in (-0.5, 0) for z in (-1, 0, 1)])

Depth = Callable[[Vector], tuple[Vector, Vector]]  # from points to their distances from solids, and normals
Choice = Callable[[Depth, Vector], NDArray[np.bool_]]  # which gaps, given their middles, to look at


class _Opening(NamedTuple):
    obstacle: int
    width: float  # in metres
    place: Vector
    ends: Vector  # a roomy place beyond either end
    has_way_round: Callable[[], bool]  # slow, so it is asked last

    def __str__(self) -> str:
        place = ", ".join(f"{x:.3g}" for x in self.place)
        return f"obstacle[{self.obstacle}] has an opening about {self.width:.2g} m wide near ({place})"


def notes_on_openings(scene: Scene, bodies: Sequence[Body], cell: float) -> list[str]:
    tank = np.array(scene.tank.size)
    note = narrow_opening(bodies, tank, cell) or narrow_spout(scene, bodies, cell)
    return [note] if note else []


def narrow_opening(bodies: Sequence[Body], tank: Vector, cell: float) -> str | None:
    """A note on the first one found."""
    for opening in _openings(bodies, tank, cell):
        if not opening.has_way_round():
            return (
                f"{opening}, which cells of {cell:.3g} m close or choke; "
                f"lower solver.cell_size to {opening.width:.2g}"
            )
    return None


def narrow_spout(scene: Scene, bodies: Sequence[Body], cell: float) -> str | None:
    """A note on the first opening that has liquid at only one end, and too few cells for a true jet."""
    shapes = [] if scene.resume else [each for each in scene.liquid if not isinstance(each, LiquidFill)]
    if not shapes:  # a fill has no hole under its level
        return None
    liquid, coarse = Regions(shapes, scene), _JET * cell

    def is_wet(points: Vector) -> NDArray[np.bool_]:
        wet = np.zeros(len(points), bool)
        for index in liquid.near(points):
            wet |= liquid.holds(index, points)
        return wet

    def is_at_brink(depth: Depth, middles: Vector) -> NDArray[np.bool_]:
        places = middles[:, None] + _AROUND
        is_open, wet = depth(places)[0] > 0, is_wet(coarse * places.reshape(-1, 3)).reshape(places.shape[:2])
        return np.asarray((is_open & wet).any(axis=1) & (is_open & ~wet).any(axis=1))

    for opening in _openings(bodies, np.array(scene.tank.size), coarse, is_at_brink, fixed_only=True):
        if is_wet(opening.ends).sum() == 1 and not opening.has_way_round():
            return (
                f"{opening}, and with cells of {cell:.3g} m its jet's speed may be wrong by a tenth or more; "
                f"lower solver.cell_size to {opening.width / _JET:.2g}, which puts four cells across it"
            )
    return None


def _openings(
    bodies: Sequence[Body], tank: Vector, cell: float, choose: Choice | None = None, fixed_only: bool = False
) -> Iterator[_Opening]:
    """Only fixed obstacles make gaps with each other, and with the tank. A ball always has a way round."""
    flat = [body for body in bodies if not isinstance(body.shape, Sphere)]
    fixed = [body for body in flat if not body.shape.moves]
    for body in fixed if fixed_only else flat:
        depth = _depth_among(fixed, tank, cell) if body in fixed else _depth_among([body], None, cell)
        points, areas = surface_patches(body.shape, cell)
        normals = areas @ body.rotation.T / np.linalg.norm(areas, axis=1, keepdims=True).clip(1e-30)
        middles, normals = _gaps(depth, (body.center + points @ body.rotation.T) / cell, normals)
        chosen = choose(depth, middles) if choose else np.ones(len(middles), bool)
        reach = min(max(_DETOUR, _DETOUR_SHARE * body.reach / cell), _LONGEST_DETOUR)
        for middle, ends in _passages(depth, middles[chosen], normals[chosen]):
            width = 2 * cell * depth(middle[None])[0][0]
            has_way_round = functools.partial(_has_way_round, depth, middle, ends, reach)
            yield _Opening(bodies.index(body), width, cell * middle, cell * ends, has_way_round)


def _depth_among(bodies: Sequence[Body], tank: Vector | None, cell: float) -> Depth:
    def depth(places: Vector) -> tuple[Vector, Vector]:
        points = places.reshape(-1, 3) * cell
        gaps, normals = np.full(len(points), 2 * cell), np.zeros_like(points)
        if tank is not None:
            to_walls = np.c_[points, tank - points]
            gaps = np.minimum(gaps, to_walls.min(axis=1))
            normals = np.r_[np.eye(3), -np.eye(3)][to_walls.argmin(axis=1)]
        for body in bodies:
            near = np.flatnonzero(np.linalg.norm(points - body.center, axis=1) < body.reach + gaps)
            if len(near):
                own, outward = body.distance(points[near])
                nearer = own < gaps[near]
                gaps[near[nearer]], normals[near[nearer]] = own[nearer], outward[nearer]
        return gaps.reshape(places.shape[:-1]) / cell, normals.reshape(places.shape)

    return depth


def _gaps(depth: Depth, points: Vector, normals: Vector) -> tuple[Vector, Vector]:
    """The middles of the narrow gaps that lie straight out from these points on a surface."""
    faced = depth(points + _NARROW * normals)[0] < _NARROW / 2
    points, normals = points[faced], normals[faced]
    rays = points[:, None] + np.linspace(0, _NARROW, 24)[:, None] * normals[:, None]
    depths = depth(rays)[0]
    has_left = np.maximum.accumulate(depths, axis=1) > _SHUT / 2
    has_ended = np.logical_or.accumulate(has_left & (depths < _SHUT / 2), axis=1)
    kept = np.flatnonzero(has_ended[:, -1])
    widest = np.where(has_ended, -1, depths).argmax(axis=1)
    # One to a cell, so that a long crack does not crowd out a small hole.
    kept = kept[np.unique(np.floor(rays[kept, widest[kept]]), axis=0, return_index=True)[1]]
    kept = kept[:: len(kept) // _MOST_TRIED + 1]
    return rays[kept, widest[kept]], normals[kept]


def _passages(depth: Depth, middles: Vector, normals: Vector) -> Iterator[tuple[Vector, Vector]]:
    """The gaps that are openings, widest first, each with a roomy place beyond either end."""
    across = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    angles = np.arange(_TURNS)[:, None, None] * math.tau / _TURNS
    ways, room = np.cos(angles) * across + np.sin(angles) * np.cross(normals, across), depth(middles)[0]

    beside = depth(middles + np.linspace(0, _SIDEWAYS, 30)[:, None, None, None] * ways)[0]
    is_reached = np.minimum.accumulate(beside, axis=0) > 0
    is_tight = ~(is_reached & (beside > room + _WIDENING)).any(axis=0)
    is_hemmed_in = np.roll(is_tight, _TURNS // 4, axis=0) & np.roll(is_tight, -_TURNS // 4, axis=0)

    places, is_out, going = np.tile(middles, (_TURNS, 1, 1)), np.zeros_like(is_tight), is_hemmed_in.copy()
    stride, exits = np.tile(np.maximum(room, 0.1), (_TURNS, 1)), places.copy()
    for _ in range(round(_LONGEST / 0.1)):
        if not going.any():
            break
        free = 0.9 * depth(places[going])[0]  # so as to step over no sheet
        ahead = places[going] + np.minimum(stride[going], free)[:, None] * ways[going]
        gaps, outward = depth(ahead)
        places[going] = ahead + (stride[going] / 2 - gaps).clip(0)[:, None] * outward  # follows a slight bend
        exits[going] = ahead + _ROOMY * outward
        is_out[going] = (gaps > 0) & (depth(exits[going])[0] > _ROOMY)
        going[going] = (gaps > 0) & ~is_out[going] & ((outward * ways[going]).sum(axis=1) > -0.5)
    is_through = is_out[: _TURNS // 2] & is_out[_TURNS // 2 :]
    for gap in np.argsort(-room, kind="stable"):
        if room[gap] < _NARROW / 2 and is_through[:, gap].any():
            yield middles[gap], exits[is_through[:, gap].argmax() :: _TURNS // 2, gap]


def _has_way_round(depth: Depth, middle: Vector, ends: Vector, reach: float) -> bool:
    """Whether open space within reach joins the two ends."""
    from scipy.ndimage import label  # slow to import

    # Two places this far apart, each more than half of it from every solid, have no wall between them.
    steps = math.floor(reach / _NARROW)
    at = np.rint((ends - middle) / _NARROW).astype(int) + steps
    if at.min() < 1 or at.max() >= 2 * steps:
        return False
    lattice = middle + _NARROW * (np.moveaxis(np.indices((2 * steps + 1,) * 3), 0, -1) - steps)
    spaces = label((depth(lattice)[0] > _NARROW / 2) & (lattice[..., 1] < ends[:, 1].max() + _CLIMB))[0]
    seen = []
    for end, index in zip(ends, at, strict=True):
        round_it = tuple(slice(i - 1, i + 2) for i in index)
        rays = end + np.linspace(0, 1, 8)[:, None, None, None, None] * (lattice[round_it] - end)
        seen.append(set(spaces[round_it][(depth(rays)[0] > _ROOMY / 4).all(axis=0)].tolist()))
    return bool(seen[0] & seen[1] - {0})
