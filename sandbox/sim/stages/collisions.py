"""Keeps particles out of obstacles, however thin the obstacle or fast the particle."""

import taichi as ti

from sandbox.sim.geometry import PLACE, ROWS, distance, least_distance, shape_count, surface_velocity
from sandbox.sim.grid import PARTICLE_RADIUS, Layout
from sandbox.sim.runtime.kernels import Float, Floats, Vec3, Vec4, Vec4s, clamp, func

_MOST_STRIDES = 24
CLEARANCE = 0.8 * PARTICLE_RADIUS  # in cells. Under a radius, because a layer on a curve is not level
_TOUCHING = 1.05  # clearances
_MOST_TURNED = 3.0  # times its own part along a surface, that a blocked path may be turned into
_FLAT = 0.02  # the slope under which an obstacle that lies on a wall shows no way out
_ESCAPE = 0.5  # cells a stride, for a particle caught between an obstacle and a wall


@func
def slide(
    layout: Layout,
    dt: Float,
    grip: Float,
    flow: Vec4,
    shapes: Vec4s,
    fields: Floats,
    start: Vec3,
    goal: Vec3,
    velocity: Vec3,
) -> tuple[Vec3, Vec3]:
    """Where a particle heading from `start` to `goal` ends, in cells, and its velocity there.

    Obstacles are already where the substep leaves them, so the path is followed in each one's own frame,
    in strides too short to cross a surface. `grip` is the share of its sliding that a contact takes away.

    `flow` is the grid's velocity here, and how fully that carries the particle. The grid spreads a small
    opening's flow over whole faces, so beside the opening it points into the solid. Liquid does not stop
    there: it keeps its speed, and turns along the surface.
    """
    clearance = CLEARANCE * layout.side
    low, high = PARTICLE_RADIUS * layout.spacing, (layout.cells - PARTICLE_RADIUS) * layout.spacing
    origin, end = start * layout.spacing, goal * layout.spacing
    for index in range(shape_count(shapes)):
        carried = surface_velocity(shapes, index, origin)
        point = origin + carried * dt
        remaining = (end - point).norm()
        way = (end - point) / ti.max(remaining, 1e-20)
        if least_distance(shapes, index, point) < remaining + clearance:
            for _ in range(_MOST_STRIDES):
                found = distance(shapes, fields, index, point)
                normal, gap, heading = found.xyz, found[3], way
                if gap < _TOUCHING * clearance:
                    out = point + ti.max(clearance - gap, 0.0) * normal
                    point = clamp(out, low, high)
                    if (point != out).any():  # wedged against the tank: back out along it
                        along = ti.select(point == out, normal, 0.0)
                        back = (out - point).dot(normal) / ti.max(along.norm(), 1e-6)
                        if along.norm() < _FLAT:
                            along = ti.select(point == out, point - shapes[index * ROWS + PLACE].xyz, 0.0)
                        along = along.normalized(1e-20)
                        point += ti.min(back, _ESCAPE * layout.side) * along
                        velocity -= ti.min((velocity - carried).dot(along), 0.0) * along
                        heading -= ti.min(heading.dot(along), 0.0) * along
                    heading -= ti.min(heading.dot(normal), 0.0) * normal
                    heading /= ti.max(heading.norm(), 1 / (1 + _MOST_TURNED * flow[3]))
                    relative = velocity - carried
                    into = relative.dot(normal)
                    allowed = flow[3] * ti.min((flow.xyz - carried).dot(normal), 0.0)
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
    return end / layout.spacing, velocity
