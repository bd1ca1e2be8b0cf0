"""Stops free bodies from entering the tank's walls, fixed obstacles and each other."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sandbox.sim.bodies.body import Body
from sandbox.sim.timestep import Vector

_FRICTION = 0.4
_RESTITUTION = 0.3  # of the speed of a collision: a dull knock
_ITERATIONS = 60
_RECOVERY = 0.3  # the share of an overlap undone in a substep
_MOST_PER_PAIR = 20
_WALL = -1  # in place of a body's index
_WALL_NORMALS = np.r_[np.eye(3), -np.eye(3)]


class Contacts(NamedTuple):
    """Points where `body` is within reach of `other`. Normals point towards `body`."""

    body: int
    other: int
    points: Vector
    normals: Vector
    gaps: Vector


def resolve_contacts(
    bodies: Sequence[Body], tank: Vector, dt: float, recovery_speed: float, settling_speed: float
) -> dict[int, Vector]:
    """Change the free bodies' velocities so that moving for `dt` closes no gap by more than its width.

    If any meet faster than `settling_speed`, returns the velocities and spins that they have after that move.
    """
    found = [_thinned(contacts) for contacts in _find(bodies, tank, dt) if len(contacts.gaps)]
    if not found:
        return {}
    involved = sorted({index for contacts in found for index in contacts[:2]} - {_WALL})
    gaps = np.concatenate([contacts.gaps for contacts in found])
    jacobian = _jacobian(bodies, involved, found)
    mobility = np.zeros((6 * len(involved),) * 2)
    for k, index in enumerate(involved):
        if (body := bodies[index]).is_free:
            mobility[6 * k : 6 * k + 3, 6 * k : 6 * k + 3] = np.eye(3) / body.mass
            mobility[6 * k + 3 : 6 * k + 6, 6 * k + 3 : 6 * k + 6] = body.inverse_gyration / body.mass
    motion = np.concatenate([part for i in involved for part in (bodies[i].velocity, bodies[i].spin)])
    speeds = (jacobian @ motion).reshape(3, -1)
    slack = speeds.copy()
    slack[0] += np.where(gaps > 0, gaps / dt, np.maximum(_RECOVERY * gaps / dt, -recovery_speed))
    if slack[0].min() >= 0:
        return {}
    response = mobility @ jacobian.T

    def solved(slack: Vector) -> dict[int, Vector]:
        changed = motion + response @ _impulses(jacobian @ response, slack).ravel()
        return {
            i: new for i, new in zip(involved, changed.reshape(-1, 2, 3), strict=True) if bodies[i].is_free
        }

    # Only the speed that a body brought bounces back: not what this substep's forces press it on with.
    pressed = (jacobian @ np.concatenate([bodies[i].last_change for i in involved]))[: len(gaps)]
    approach = -np.maximum(speeds[0], speeds[0] - pressed)
    strikes = (slack[0] < 0) & (approach > settling_speed)
    for index, (velocity, spin) in solved(slack).items():
        bodies[index].velocity, bodies[index].spin = velocity, spin
    slack[0] = np.where(strikes, speeds[0] - _RESTITUTION * approach, slack[0])
    return solved(slack) if strikes.any() else {}


def _find(bodies: Sequence[Body], tank: Vector, dt: float) -> Iterator[Contacts]:
    margins = [1.5 * body.top_speed * dt + 0.02 * body.reach for body in bodies]
    centers = np.array([body.center for body in bodies])
    reaches = np.array([body.reach for body in bodies]) + margins
    for index, body in enumerate(bodies):
        if body.is_free and min(body.center.min(), (tank - body.center).min()) < reaches[index]:
            points = body.world_points()
            gaps = np.concatenate([points, tank - points], axis=1) - body.rounding
            for wall in np.flatnonzero(gaps.min(axis=0) < margins[index]):
                near = gaps[:, wall] < margins[index]
                normals = np.tile(_WALL_NORMALS[wall], (near.sum(), 1))
                yield Contacts(
                    index, _WALL, points[near] - body.rounding * normals, normals, gaps[near, wall]
                )
    close = np.linalg.norm(centers - centers[:, None], axis=2) < reaches + reaches[:, None]
    for pair in np.argwhere(np.triu(close, 1)).tolist():
        if not any(bodies[index].is_free for index in pair):
            continue
        # A sphere's one point is exact. Other shapes are each tried against the other's distances.
        orders = list(itertools.permutations(pair))
        for index, other in [order for order in orders if bodies[order[0]].rounding][:1] or orders:
            points, rounding = bodies[index].world_points(), bodies[index].rounding
            gaps, normals = bodies[other].distance(points)
            near = gaps - rounding < margins[index] + margins[other]
            yield Contacts(
                index, other, (points - rounding * normals)[near], normals[near], gaps[near] - rounding
            )


def _thinned(contacts: Contacts) -> Contacts:
    """Keep the deepest points, and those furthest out in each direction."""
    if len(contacts.gaps) <= _MOST_PER_PAIR:
        return contacts
    corners = np.array(list(itertools.product((-1, 1), repeat=3)))
    outermost = (contacts.points @ corners.T - 10 * contacts.gaps[:, None]).argmax(axis=0)
    keep = np.union1d(outermost, np.argsort(contacts.gaps, kind="stable")[: _MOST_PER_PAIR - len(corners)])
    return Contacts(*contacts[:2], contacts.points[keep], contacts.normals[keep], contacts.gaps[keep])


def _jacobian(bodies: Sequence[Body], involved: list[int], found: list[Contacts]) -> Vector:
    """From the bodies' velocities and spins to each contact's speed along its normal and two tangents."""
    normals = np.concatenate([contacts.normals for contacts in found])
    tangents = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
    tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
    axes = np.array([normals, tangents, np.cross(normals, tangents)])
    jacobian, first = np.zeros((3, len(normals), len(involved), 6)), 0
    for contacts in found:
        rows = slice(first, first := first + len(contacts.gaps))
        for index, sign in ((contacts.body, 1), (contacts.other, -1)):
            if index != _WALL:
                turning = np.cross(contacts.points - bodies[index].centroid, axes[:, rows])
                jacobian[:, rows, involved.index(index)] = sign * np.concatenate([axes[:, rows], turning], 2)
    return jacobian.reshape(3 * len(normals), -1)


def _impulses(coupling: Vector, slack: Vector) -> Vector:
    """Accelerated projected gradient descent. Impulses only push, and friction stays within its cone."""
    rates = 1 / np.abs(coupling).sum(axis=1).reshape(3, -1).clip(1e-30)  # by Gershgorin, this cannot diverge
    rates[1:] = rates[1:].min(axis=0)
    settled = 1e-3 * (rates[0] * -slack[0]).max()
    impulses = ahead = np.zeros_like(slack)
    for turn in range(_ITERATIONS):
        trial = ahead - rates * (slack + (coupling @ ahead.ravel()).reshape(3, -1))
        trial[0] = np.maximum(trial[0], 0)
        trial[1:] *= np.minimum(1, _FRICTION * trial[0] / (np.hypot(trial[1], trial[2]) + 1e-30))
        change, impulses = trial - impulses, trial
        if np.abs(change).max() < settled:
            break
        ahead = trial + turn / (turn + 3) * change
    return impulses
