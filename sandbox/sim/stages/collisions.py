"""Keeps particles out of obstacles, however thin the obstacle or fast the particle."""

import taichi as ti

from sandbox.sim.geometry import PLACE, ROWS, distance, least_distance, shape_count, surface_velocity
from sandbox.sim.grid import PARTICLE_RADIUS, Layout
from sandbox.sim.runtime.kernels import Float, Floats, Vec3, Vec4s, clamp, func

_MOST_STRIDES = 24
CLEARANCE = 0.8 * PARTICLE_RADIUS  # in cells. Under a radius, because a layer on a curve is not level
_ESCAPE = 0.5  # cells a substep, for a particle caught between an obstacle and a wall


@func
def slide(
    layout: Layout,
    dt: Float,
    grip: Float,
    shapes: Vec4s,
    fields: Floats,
    start: Vec3,
    goal: Vec3,
    velocity: Vec3,
) -> tuple[Vec3, Vec3]:
    """Where a particle heading from `start` to `goal` ends, in cells, and its velocity there.

    Obstacles are already where the substep leaves them, so the path is followed in each one's own frame,
    in strides too short to cross a surface. `grip` is the share of its sliding that a contact takes away.
    """
    clearance = CLEARANCE * layout.side
    low, high = PARTICLE_RADIUS * layout.spacing, (layout.cells - PARTICLE_RADIUS) * layout.spacing
    origin, end = start * layout.spacing, goal * layout.spacing
    for index in range(shape_count(shapes)):
        carried = surface_velocity(shapes, index, origin)
        point = origin + carried * dt
        path = end - point
        if least_distance(shapes, index, point) < path.norm() + clearance:
            for _ in range(_MOST_STRIDES):
                found = distance(shapes, fields, index, point)
                normal, gap, remaining = found.xyz, found[3], path.norm()
                if gap < clearance:
                    point += (clearance - gap) * normal
                    path -= ti.min(path.dot(normal), 0.0) * normal
                    relative = velocity - carried
                    into = relative.dot(normal)
                    velocity -= ti.min(into, 0.0) * normal + grip * (relative - into * normal)
                    grip = 0.0
                if remaining == 0:
                    break
                stride = ti.max(gap, clearance) - 0.1 * clearance
                part = path if remaining <= stride else path * (stride / remaining)
                point += part
                path -= part
                if remaining <= gap - clearance:
                    break
            end = clamp(point, low, high)
            if (ti.abs(end - point) > clearance).any():
                sideways = ti.select(end == point, end - shapes[index * ROWS + PLACE].xyz, 0.0)
                end = clamp(end + _ESCAPE * layout.side * sideways.normalized(1e-20), low, high)
    return end / layout.spacing, velocity
