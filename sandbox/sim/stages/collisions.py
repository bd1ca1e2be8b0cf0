"""Keeps particles in the tank and out of obstacles, however thin the obstacle or fast the particle."""

from typing import Any

import taichi as ti

from sandbox.sim.cut_cells import FAR, REACH, Solids
from sandbox.sim.geometry import distance, least_distance, of_shape, surface_velocity, take_one
from sandbox.sim.grid import PARTICLE_RADIUS, Grid, cell_index
from sandbox.sim.runtime.kernels import Float, Int, Int2, Static, Vec3, clamp, func, struct

_MOST_STRIDES = 24
CLEARANCE = 0.8 * PARTICLE_RADIUS  # in cells. Under a radius, because a layer on a curve is not level
_TOUCHING = 1.05  # clearances
_MOST_TURNED = 3.0  # times its own part along a surface, that a blocked path may be turned into
_FLAT = 0.02  # the slope under which an obstacle that lies on a wall shows no way out
_ESCAPE = 0.5  # cells a stride, for a particle caught between an obstacle and a wall

# Where something is heading, in cells. The last three are for the liquid's particles; left out, they are 0.
Path: Any = struct(
    start=Vec3,
    goal=Vec3,
    velocity=Vec3,
    lowest=Vec3,  # the bounds that it stays within
    highest=Vec3,
    grip=Float,  # the share of its sliding that a contact takes away
    flow=Vec3,  # the grid's velocity
    turning=Float,  # from 0 to 1: how far it keeps its speed along a surface that `flow` drives it into
)


@func
def stop_at_walls(solids: Solids, goal: Vec3, velocity: Vec3, grip: Float) -> tuple[Vec3, Vec3]:
    """`grip` is the share of its sliding that a contact takes away."""
    low, high = solids.lowest, solids.highest
    if (goal < low).any() or (goal > high).any():
        velocity = ti.select(goal < low, ti.max(velocity, 0.0), velocity)
        velocity = ti.select(goal > high, ti.min(velocity, 0.0), velocity) * (1 - grip)
    return clamp(goal, low, high), velocity


@func
def _reach(grid: Grid, solids: Solids, dt: Float, start: Vec3, goal: Vec3) -> Float:
    """In cells: how far from the centre of its first cell a path may meet an obstacle, even a moving one."""
    stretch, at = grid.spacing / grid.side, clamp(int(start), 0, grid.cells - 1)
    length = ((start - at - 0.5) * stretch).norm() + ((goal - start) * stretch).norm()
    return length + solids.table.top_speed * dt / grid.side + _TOUCHING * CLEARANCE


@func
def may_touch(grid: Grid, solids: Solids, dt: Float, cell: Int, start: Vec3, goal: Vec3) -> Int:
    touches = 0
    if solids.sdf[cell] < FAR:
        touches = 1 if solids.sdf[cell] < _reach(grid, solids, dt, start, goal) else 0
    return touches


@func
def _within_reach(grid: Grid, solids: Solids, dt: Float, start: Vec3, goal: Vec3) -> Int2:
    """The set of obstacles that a particle might meet. On a short way, its cell already knows them."""
    count, at = solids.table.count, clamp(int(start), 0, grid.cells - 1)
    shapes = Int2(
        -1 if count >= 32 else (1 << count) - 1, -1 if count >= 64 else (1 << ti.max(count - 32, 0)) - 1
    )
    if count > 0 and _reach(grid, solids, dt, start, goal) < REACH:
        shapes = solids.nearby[cell_index(grid, at)]
    return shapes


@func
def slide(grid: Grid, solids: Solids, dt: Float, path: Path, radius: Static = None) -> tuple[Vec3, Vec3]:
    """Where a path ends, and the velocity there. It is a particle's, unless a radius in metres is given.

    Obstacles are already where the substep leaves them, so the path is followed in each one's own frame,
    in strides too short to cross a surface.
    """
    clearance, velocity, grip = CLEARANCE * grid.side, path.velocity, path.grip
    if ti.static(not isinstance(radius, type(None))):
        clearance = radius
    low, high = path.lowest * grid.spacing, path.highest * grid.spacing
    origin, end = path.start * grid.spacing, path.goal * grid.spacing
    shapes = _within_reach(grid, solids, dt, path.start, path.goal)
    while shapes.any():
        index = take_one(shapes)
        room = least_distance(solids.table, index, origin) - solids.table.top_speed * dt - clearance
        if room > 0 and room * room > (end - origin).norm_sqr():
            continue
        carried = surface_velocity(solids.table, index, origin)
        point = origin + carried * dt
        remaining = (end - point).norm()
        way = (end - point) / ti.max(remaining, 1e-20)
        if least_distance(solids.table, index, point) < remaining + clearance:
            for _ in range(_MOST_STRIDES):
                normal, gap = distance(solids.table, index, point)
                heading = way
                if gap < _TOUCHING * clearance:
                    out = point + ti.max(clearance - gap, 0.0) * normal
                    point = clamp(out, low, high)
                    if (point != out).any():  # wedged against the tank: back out along it
                        along = ti.select(point == out, normal, 0.0)
                        back = (out - point).dot(normal) / ti.max(along.norm(), 1e-6)
                        if along.norm() < _FLAT:
                            along = ti.select(
                                point == out, point - of_shape(solids.table, index, "center"), 0.0
                            )
                        along = along.normalized(1e-20)
                        point += ti.min(back, _ESCAPE * grid.side) * along
                        velocity -= ti.min((velocity - carried).dot(along), 0.0) * along
                        heading -= ti.min(heading.dot(along), 0.0) * along
                    heading -= ti.min(heading.dot(normal), 0.0) * normal
                    heading /= ti.max(heading.norm(), 1 / (1 + _MOST_TURNED * path.turning))
                    relative = velocity - carried
                    into = relative.dot(normal)
                    allowed = path.turning * ti.min((path.flow - carried).dot(normal), 0.0)
                    velocity -= ti.min(into - allowed, 0.0) * normal + grip * (relative - into * normal)
                    grip = 0.0
                if remaining == 0:
                    break
                stride = ti.min(ti.max(gap, clearance) - 0.1 * clearance, remaining)
                point = clamp(point + stride * heading, low, high)
                remaining -= stride
                if remaining == 0 and stride <= gap - clearance:
                    break
            end = clamp(point, low, high)
    return clamp(end / grid.spacing, path.lowest, path.highest), velocity
