"""Particles to grid (P2G): velocity onto the faces and density onto the cells; then acceleration.

Each particle is weighted onto the eight nodes round it. The trilinear "tent" of any face or cell is exactly
the sum of the 27 nodes' tents under it, weighted 1/2, 1, 1/2 along each axis. So one deposit serves all four
staggered grids. What thin walls and spin change is gathered cell by cell, and added as an amendment.
With several liquids, momentum goes by mass, and a second set of nodes takes the particles' shares.

No sum uses an atomic, and each has a fixed order.
"""

import taichi as ti

from sandbox.sim.acceleration import fall_on_faces
from sandbox.sim.cut_cells import Solids
from sandbox.sim.fluids import mass_of, mean_of, shares_of
from sandbox.sim.grid import (
    WEIGHT,
    Grid,
    all_at_once,
    cell_coordinates,
    cell_index,
    cell_kernel,
    face_of,
    for_each_active_cell,
    in_tank,
    node_beside,
    node_index,
)
from sandbox.sim.liquids import DENSITY
from sandbox.sim.runtime.kernels import Float, Int, Int3, Static, Vec2, Vec3, Vec4, func, kernel, on_cpu
from sandbox.sim.runtime.loops import for_each
from sandbox.sim.stencil import CLEAR, cell_weight, face_weights, open_faces, stencil_of, stencil_with
from sandbox.sim.store import ParticleStore
from sandbox.sim.timestep import Step

# A CPU's threads take bars of 2 x 2 rows, in four colours. Bars of one colour share no node.
_COLOURS = 4
_ROUNDING = 1e-4  # particles: what may be left of a weight when all of it is taken away
_HIDDEN = 3  # of a cell's four amendments, after one for each axis
_AMENDED = 3.5  # in cells; further than this from an obstacle, no particle beside it reaches a cell


@func
def _momentum_of(particles: ParticleStore, grid: Grid, i: Int) -> Vec4:
    return Vec4(mass_of(particles, grid, i) * particles.velocity[i], 1.0)


@func
def _deposit(grid: Grid, nodes: Static, position: Vec3, carried: Vec4) -> None:
    node = int(2 * position)
    high, first = 2 * position - node, node_index(grid, node)
    near, far = carried * (1 - high[2]), carried * high[2]
    for x in range(2):
        for y in range(2):
            weight = (high[0] if x else 1 - high[0]) * (high[1] if y else 1 - high[1])
            for z in ti.static(range(2)):
                index = node_beside(grid, first, x, y, z)
                nodes[index] = nodes[index] + weight * (far if z else near)


@func
def _scatter_bar(bar: Int, grid: Grid, particles: ParticleStore, colour: Int) -> None:
    across = (grid.cells[1] + 3) >> 2
    x, y = 4 * ti.raw_div(bar, across) + 2 * (colour & 1), 4 * ti.raw_mod(bar, across) + (colour & 2)
    for plane in range(x, ti.min(x + 2, grid.cells[0]) if y < grid.cells[1] else x):
        first = cell_index(grid, Int3(plane, y, -1))
        for i in range(particles.cell_start[first], particles.cell_start[first + 2 * grid.stride[1]]):
            _deposit(grid, grid.nodes, particles.position[i], _momentum_of(particles, grid, i))
            if ti.static(grid.liquids.are_several):
                _deposit(grid, grid.liquids.share_nodes, particles.position[i], shares_of(particles, grid, i))


@func
def _gather_nodes(cell: Int, grid: Grid, particles: ParticleStore, nodes: Static, load_of: Static) -> None:
    """The cell's nodes are reached from itself and from the seven cells below it."""
    at, sums = cell_coordinates(grid, cell), ti.Matrix.zero(Float, 8, 4)
    for row in range(4):
        middle = cell - (row >> 1) * grid.stride[0] - (row & 1) * grid.stride[1]
        for i in range(particles.cell_start[ti.max(middle - 1, 0)], particles.cell_start[middle + 1]):
            offset, carried = 2 * (particles.position[i] - at), load_of(particles, grid, i)
            low, high = ti.max(1 - ti.abs(offset), 0.0), ti.max(1 - ti.abs(offset - 1), 0.0)
            along_x, along_y, along_z = Vec2(low[0], high[0]), Vec2(low[1], high[1]), Vec2(low[2], high[2])
            weights = ti.Vector(
                [along_x[n >> 2] * along_y[(n >> 1) & 1] * along_z[n & 1] for n in ti.static(range(8))]
            )
            sums += weights.outer_product(carried)
    first = node_index(grid, 2 * at)
    for n in ti.static(range(8)):
        node = node_beside(grid, first, n >> 2, (n >> 1) & 1, n & 1)
        nodes[node] = Vec4(sums[n, 0], sums[n, 1], sums[n, 2], sums[n, 3])


@kernel
def _fill_nodes(grid: Grid, particles: ParticleStore, colour: int) -> None:
    if ti.static(on_cpu()):
        for_each(
            ((grid.cells[0] + 3) >> 2) * ((grid.cells[1] + 3) >> 2), _scatter_bar, (grid, particles, colour)
        )
    else:
        for_each_active_cell(_gather_nodes, (grid, particles, grid.nodes, _momentum_of))
        if ti.static(grid.liquids.are_several):
            for_each_active_cell(_gather_nodes, (grid, particles, grid.liquids.share_nodes, shares_of))


@func
def _is_amended(grid: Grid, particles: ParticleStore, solids: Solids, cell: Int) -> Int:
    is_near = particles.spinning > 0 or (solids.has_thin_walls and solids.sdf[cell] < _AMENDED)
    return is_near and grid.is_active[cell]


@func
def _amending(particles: ParticleStore, solids: Solids, middle: Int) -> tuple[Int, Int]:
    """A run of particles that has all those of three cells in a row whose weights may not be plain."""
    first, end = middle - 1, middle + 2
    if not particles.spinning:
        back, here, on = Int3([solids.is_divided[middle + z] for z in ti.static((-1, 0, 1))])
        first, end = middle + 1 - (back | here) - back, middle + (here | on) + on
    return particles.cell_start[first], particles.cell_start[end]


@cell_kernel
def _amend(cell: Int, grid: Grid, particles: ParticleStore, solids: Solids) -> None:
    """What the particles whose stencils have this cell give to it and its faces, less what the nodes do.

    For each axis: momentum and mass for the lower face, and the same for the upper. Last comes the weight
    of each liquid that walls hide from the cell.
    """
    if _is_amended(grid, particles, solids, cell):
        at, hidden, whole = cell_coordinates(grid, cell), Vec4(0.0), Vec3(1.0)
        lower_momentum, lower_weight, upper_momentum, upper_weight = (
            Vec3(0.0),
            Vec3(0.0),
            Vec3(0.0),
            Vec3(0.0),
        )
        has_lower, has_upper = open_faces(grid, solids, at)
        for row in range(9 if in_tank(grid, at) else 0):
            x = ti.raw_div(row, 3)
            first, end = _amending(particles, solids, cell_index(grid, at + Int3(x - 1, row - 3 * x - 1, 0)))
            for i in range(first, end):
                stencil = stencil_of(particles, grid, solids, i)
                offset = at - stencil.first
                if (offset[0] | offset[1] | offset[2]) >> 1 == 0:
                    corner, plain = offset.dot(Int3(4, 2, 1)), stencil_with(grid, stencil.position, CLEAR)
                    mass, shares = mass_of(particles, grid, i), Vec4(1, 0, 0, 0)
                    if ti.static(grid.liquids.are_several):
                        shares = shares_of(particles, grid, i)
                    hidden += (cell_weight(plain, corner) - cell_weight(stencil, corner)) * shares
                    plain_lower, plain_upper = face_weights(plain, corner, whole, whole)
                    lower, upper = plain_lower, plain_upper
                    if stencil.visibility != CLEAR:
                        lower, upper = face_weights(stencil, corner, has_lower, has_upper)
                    velocity, turning = particles.velocity[i], Vec3(0.0)
                    if particles.spinning:
                        turning = particles.spin[i].cross((at + 0.5 - stencil.position) * grid.spacing)
                    lower_momentum += mass * ((lower - plain_lower) * velocity + lower * turning)
                    upper_momentum += mass * ((upper - plain_upper) * velocity + upper * turning)
                    lower_weight += mass * (lower - plain_lower)
                    upper_weight += mass * (upper - plain_upper)
        for axis in ti.static(range(3)):
            grid.amendments[4 * cell + axis] = Vec4(
                lower_momentum[axis], lower_weight[axis], upper_momentum[axis], upper_weight[axis]
            )
        grid.amendments[4 * cell + _HIDDEN] = hidden


@func
def _node(grid: Grid, nodes: Static, first: Int, x: Int, y: Int, z: Int) -> Vec4:
    return nodes[node_beside(grid, first, x, y, z)]


@func
def _sum_tents(grid: Grid, nodes: Static, at: Int3) -> tuple[Vec4, Vec4, Vec4, Vec4]:
    """On a cell's three lower faces, and on its centre."""
    # Along an axis, four nodes cover the tent on the lower face and the one on the centre. Beyond a wall is
    # its mirror image, so a node on a wall counts twice for the centre.
    low, high = ti.select(at == 0, 1.0, 0.5), ti.select(at == grid.cells - 1, 1.0, 0.5)
    first = node_index(grid, 2 * at - 1)
    on_x, on_y, on_z, on_centre = Vec4(0.0), Vec4(0.0), Vec4(0.0), Vec4(0.0)
    for x in ti.static(range(4)):
        y_face, z_face, centre = Vec4(0.0), Vec4(0.0), Vec4(0.0)
        for y in range(4):
            second, third = _node(grid, nodes, first, x, y, 1), _node(grid, nodes, first, x, y, 2)
            row = low[2] * second + third + high[2] * _node(grid, nodes, first, x, y, 3)
            if y < 3:
                y_face += (1.0 if y == 1 else 0.5) * row
            if y > 0:
                across = low[1] if y == 1 else 1.0 if y == 2 else high[1]
                z_face += across * (second + 0.5 * (_node(grid, nodes, first, x, y, 0) + third))
                centre += across * row
        if ti.static(x < 3):
            on_x += (1.0 if x == 1 else 0.5) * centre
        if ti.static(x > 0):
            along = low[0] if x == 1 else 1.0 if x == 2 else high[0]
            on_y, on_z, on_centre = on_y + along * y_face, on_z + along * z_face, on_centre + along * centre
    on_x, on_y, on_z = all_at_once(grid, on_x), all_at_once(grid, on_y), all_at_once(grid, on_z)
    return on_x, on_y, on_z, all_at_once(grid, on_centre)


@cell_kernel
def _average(cell: Int, grid: Grid, particles: ParticleStore, solids: Solids, step: Step) -> None:
    at = cell_coordinates(grid, cell)
    on_x, on_y, on_z, on_centre = _sum_tents(grid, grid.nodes, at)
    momentum, weight = Vec3(on_x[0], on_y[1], on_z[2]), Vec3(on_x[WEIGHT], on_y[WEIGHT], on_z[WEIGHT])
    counts = Vec4(on_centre[WEIGHT], 0, 0, 0)  # of each liquid
    each = Vec3(1.0)  # a particle's mass, at each face
    if ti.static(grid.liquids.are_several):
        on_x, on_y, on_z, counts = _sum_tents(grid, grid.liquids.share_nodes, at)
        each = Vec3(mean_of(grid, DENSITY, on_x), mean_of(grid, DENSITY, on_y), mean_of(grid, DENSITY, on_z))
        weight *= each
    if particles.spinning or solids.has_thin_walls:
        for axis in range(3):
            below = cell - grid.stride[axis]
            if _is_amended(grid, particles, solids, cell):
                more_momentum, more_weight, _, _ = grid.amendments[4 * cell + axis]
                momentum[axis], weight[axis] = momentum[axis] + more_momentum, weight[axis] + more_weight
            if _is_amended(grid, particles, solids, below):
                _, _, more_momentum, more_weight = grid.amendments[4 * below + axis]
                momentum[axis], weight[axis] = momentum[axis] + more_momentum, weight[axis] + more_weight
        if _is_amended(grid, particles, solids, cell):
            counts = ti.max(counts - grid.amendments[4 * cell + _HIDDEN], 0.0)
    momentum, weight = momentum / each, weight / each
    velocity = ti.select(weight > _ROUNDING, momentum / ti.max(weight, _ROUNDING), 0.0)
    fall = fall_on_faces(grid, step, cell, velocity)
    for axis in ti.static(range(3)):
        grid.faces[face_of(cell, axis)] = Vec4(velocity[axis] + fall[axis], velocity[axis], 0, 0)
    grid.face_weight[cell] = ti.select(weight > _ROUNDING, weight, 0.0)
    fill = particles.volume / grid.side**3 if counts.sum() > _ROUNDING and in_tank(grid, at) else 0.0
    grid.density[cell] = fill * counts.sum()
    if ti.static(grid.liquids.are_several):
        grid.liquids.amounts[cell] = fill * counts
        is_known = not (solids.has_thin_walls and solids.is_divided[cell])  # the nodes see through walls
        grid.liquids.face_densities[cell] = (
            ti.select(weight > _ROUNDING, each, 0.0) if is_known else Vec3(0.0)
        )


def particles_to_grid(particles: ParticleStore, grid: Grid, solids: Solids, step: Step) -> None:
    processor = grid.processor
    for colour in range(_COLOURS if processor.is_cpu else 1):
        processor.launch(_fill_nodes, grid, particles, colour)
    if particles.spinning or solids.has_thin_walls:
        grid.amendments = processor.resized(grid.amendments, 4 * grid.size)
        processor.launch(_amend, grid, particles, solids)
    processor.launch(_average, grid, particles, solids, step)
