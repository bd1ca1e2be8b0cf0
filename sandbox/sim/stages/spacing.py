"""Small moves that keep particles evenly spaced on scales that the pressure grid cannot see.

The renderer finds the surface from density, so clumps would show as bumps and a thinned-out stream as
mist. None of the moves changes a velocity.
"""

import taichi as ti

from sandbox.sim.grid import Layout, cell_index, fine_index
from sandbox.sim.runtime.kernels import (
    Float,
    Floats,
    Int,
    Int4,
    Ints,
    Vec3,
    Vec3s,
    Vec4,
    all_at_once,
    clamp,
    func,
    mix,
    random3,
)

_CROWDED = 1.03  # times rest density at a fine node, above which particles are eased apart
_SPREAD = 0.2  # cells moved in a full nudge for each unit of excess density
_TOUCHING = 0.9  # of the rest spacing
_PART = 0.5  # each of a pair goes half the way
_BUCKLE = 0.5  # of the rest spacing: the randomness that lets a flat layer part out of its plane
LOOSE, _DETACHED = -0.15, 0.1  # in cells above the surface; between these, gathering fades in
_GATHER = 0.5  # cells moved in a full nudge for each unit of density gradient


@func
def spread(layout: Layout, crowding: Ints, node_share: Float, position: Vec3) -> Vec3:
    """The way out of a clump, in cells."""
    node = int(2 * position)
    t, corner = 2 * position - node, fine_index(layout, node)
    along_x, along_y = 4 * layout.stride[0], 2 * layout.stride[1]
    rows = Int4(corner, corner + along_y, corner + along_x, corner + along_x + along_y)
    near, far = Vec4(0.0), Vec4(0.0)
    for row in ti.static(range(4)):
        near[row], far[row] = crowding[rows[row]], crowding[rows[row] + 1]
    near, far = ti.max(near * node_share - _CROWDED, 0.0), ti.max(far * node_share - _CROWDED, 0.0)
    zero = layout.stride[2] - 1
    excess, fall = all_at_once(near + t[2] * (far - near), zero), all_at_once(near - far, zero)
    return _SPREAD * Vec3(
        mix(excess[0] - excess[2], excess[1] - excess[3], t[1]),
        mix(excess[0] - excess[1], excess[2] - excess[3], t[0]),
        mix(mix(fall[0], fall[1], t[1]), mix(fall[2], fall[3], t[1]), t[0]),
    )


@func
def part(start: Ints, positions: Vec3s, cell: Int, index: Int, spacing: Float, salt: Int) -> Vec3:
    """The way out of an overlap with one other particle of the cell, a different one each substep.

    Density on the fine nodes is blind to twins, and to double layers that lie midway between nodes.
    """
    first, count = start[cell], start[cell + 1] - start[cell]
    other = first + ti.raw_mod(salt + count - (index - first), count)  # whose partner is this one in turn
    apart, push = positions[index] - positions[other], Vec3(0.0)
    if other != index and apart.dot(apart) < (_TOUCHING * spacing) ** 2:
        direction = apart + _BUCKLE * spacing * (random3(index, salt) - 0.5)
        push = _PART * (_TOUCHING * spacing - apart.norm()) * direction.normalized(1e-9)
    return push


@func
def gather(layout: Layout, mass: Floats, position: Vec3, level: Float) -> Vec3:
    """The way towards denser liquid. It stands in for the cohesion that thins a falling stream."""
    gradient = Vec3(0.0)
    for side in range(6):
        axis, sign, place = side >> 1, 2 * (side & 1) - 1, position - 0.5
        place[axis] += 0.5 * sign
        place = clamp(place, 0.0, layout.cells - 1.0)
        first, t = cell_index(layout, int(place)), place - int(place)
        for x in range(2):
            for y in range(2):
                cell = first + x * layout.stride[0] + y * layout.stride[1]
                weight = sign * (t[0] if x else 1 - t[0]) * (t[1] if y else 1 - t[1])
                gradient[axis] += weight * (mass[cell] + t[2] * (mass[cell + 1] - mass[cell]))
    return _GATHER * ti.min((level - LOOSE) / (_DETACHED - LOOSE), 1.0) * gradient
