"""The staggered grid: its layout, and the arrays that the stages share.

Particle positions are in cells from the tank's corner; velocities are in metres per second. Cells are
numbered x-major with a layer of ghosts all round. A cell owns its three lower faces, at 3 * cell + axis.
"""

import math
from typing import Any

import numpy as np
import taichi as ti

from sandbox.sim.runtime.kernels import (
    COUNTERS,
    Float,
    Int,
    Int3,
    Static,
    Vec3,
    Vec4,
    Vec4s,
    all_at_once,
    clamp,
    func,
    in_one_piece,
    struct,
)
from sandbox.sim.runtime.processor import Processor
from sandbox.sim.runtime.scan import SCRATCH_LENGTH

# What a face holds. The old velocity is the particles' own, before any force; the shift, in cells, restores
# rest density; the level is the distance above the liquid's surface, in cells.
VELOCITY, OLD_VELOCITY, SHIFT, LEVEL = range(4)
UNIT = float(2**20)  # one particle's weight in fixed point, which leaves room for 256 times rest density
# A released cell is liquid that is falling away from a solid above it, and so has no pressure.
AIR, LIQUID, RELEASED = range(3)
PARTICLE_RADIUS = 0.25  # in cells; particles keep this far from walls and solids
LARGE_GRID = 200_000  # cells, from which even the light loops are worth all of a CPU's threads

Layout: Any = struct(
    cells=Int3,
    stride=Int3,
    spacing=Vec3,  # a cell's sides in metres
    side=Float,  # their geometric mean
)


@func
def cell_index(layout: Layout, cell: Int3) -> Int:
    return (cell[0] + 1) * layout.stride[0] + (cell[1] + 1) * layout.stride[1] + cell[2] + 1


@func
def cell_at(layout: Layout, position: Vec3) -> Int:
    return cell_index(layout, clamp(int(position), 0, layout.cells - 1))


@func
def cell_coordinates(layout: Layout, index: Int) -> Int3:
    x = ti.raw_div(index, layout.stride[0])
    rest = index - x * layout.stride[0]
    y = ti.raw_div(rest, layout.stride[1])
    return Int3(x, y, rest - y * layout.stride[1]) - 1


@func
def fine_index(layout: Layout, node: Int3) -> Int:
    """Nodes half a cell apart, with node 0 on the tank's corner."""
    return (node[0] + 2) * 4 * layout.stride[0] + (node[1] + 2) * 2 * layout.stride[1] + node[2] + 2


@func
def corner_of(corner: Int) -> Int3:
    """The eight members of a block of 2 x 2 x 2 are numbered 4 x + 2 y + z."""
    return Int3(corner >> 2, (corner >> 1) & 1, corner & 1)


@func
def in_tank(layout: Layout, at: Int3) -> Int:
    return (at >= 0).all() and (at < layout.cells).all()


@func
def cell_stencil(layout: Layout, position: Vec3) -> tuple[Int3, Vec3]:
    """The first of the eight cells round a position, and how far past its centre the position lies."""
    place = clamp(position - 0.5, 0.0, layout.cells - 1.0)
    return int(place), place - int(place)


@func
def corner_weight(corner: Int, past: Vec3) -> Float:
    weights = ti.select(corner_of(corner), past, 1 - past)
    return weights[0] * weights[1] * weights[2]


@func
def face_stencil(layout: Layout, position: Vec3, axis: Int) -> tuple[Int, Vec3]:
    """The first of the eight faces round a position, and how far past it the position lies.

    Clamping along the walls mirrors the flow in them, so liquid slips freely.
    """
    place = clamp(position - 0.5, 0.0, layout.cells - 1.0)
    place[axis] = position[axis]
    first = int(place)
    return 3 * cell_index(layout, first) + axis, place - first


@func
def sample_faces(layout: Layout, faces: Vec4s, position: Vec3, axis: Int) -> Vec4:
    first, t = face_stencil(layout, position, axis)
    total = Vec4(0.0)
    for x in range(2):
        for y in range(2):
            face = in_one_piece(first + 3 * (x * layout.stride[0] + y * layout.stride[1]))
            weight, near = (t[0] if x else 1 - t[0]) * (t[1] if y else 1 - t[1]), faces[face]
            total += weight * (near + t[2] * (faces[in_one_piece(face + 3)] - near))
    return all_at_once(total, layout.stride[2] - 1)


@func
def cell_mean(layout: Layout, faces: Vec4s, cell: Int, held: Static) -> Vec3:
    """Along each axis, the mean over a cell's two faces of one thing that they hold, such as `VELOCITY`."""
    stride, mean = layout.stride, Vec3(0.0)
    for axis in range(3):
        lower, upper = faces[3 * cell + axis], faces[3 * (cell + stride[axis]) + axis]
        mean[axis] = 0.5 * (lower[held] + upper[held])
    return mean


def strides(cells: tuple[int, ...]) -> tuple[int, int, int]:
    """Odd, so that the parity of a cell's index colours the grid like a chessboard."""
    row = (cells[2] + 2) | 1
    return ((cells[1] + 2) | 1) * row, row, 1


def padded_count(cells: tuple[int, ...]) -> int:
    """With a spare plane, so that a ghost's neighbours can be read; and even."""
    return ((cells[0] + 3) * strides(cells)[0] + 1) & ~1


class Grid:
    def __init__(self, processor: Processor, tank: tuple[float, ...], cells: tuple[int, int, int]) -> None:
        self.processor = processor
        self.cells = cells
        self.tank = np.array(tank)
        self.spacing = self.tank / cells
        self.side = math.prod(self.spacing) ** (1 / 3)
        self.layout = (*cells, *strides(cells), *self.spacing.tolist(), self.side)
        self.size = size = padded_count(cells)

        self.is_large = bool(processor.is_cpu and size >= LARGE_GRID)
        self.counters = processor.ints(COUNTERS)
        self.scratch = processor.ints(SCRATCH_LENGTH)  # for `scan`
        self.active = processor.ints(size)  # the cells within one of a particle; no stage visits the others
        self.marks = processor.ints(size + 1)
        self.sums = processor.ints(3 * size, 2)  # per face: momentum and weight, in fixed point
        self.crowding = processor.ints(8 * size)  # per fine node: density, in fixed point
        self.faces = processor.floats(3 * size, 4)
        self.mass = processor.floats(size)  # 1 at rest density
        self.level = processor.floats(size)
        self.kind = processor.ints(size)
        self.known = processor.ints(3 * size)  # per face: see extrapolation.py
        self.pressure = processor.floats(size)  # times dt / (density * side), which makes it a speed
        self.jumps = processor.floats(1)  # see tension.py
        self.no_vectors = processor.floats(1, 3)  # for an argument that a kernel will not read
        self.opening = processor.floats(size, 4)  # the share of each lower face, then of the cell, not solid
        self.solid = processor.floats(size, 4)  # solids' flux through each lower face, then distance in cells
        self.owner = processor.ints(size)  # the nearest obstacle
        self._allocate_cut_cells(1)

    def _allocate_cut_cells(self, count: int) -> None:
        processor = self.processor
        self.octants, self.links = processor.ints(8 * count), processor.ints(count)  # see octants.py
        self.lean = processor.floats(count, 4)  # the open part's first moment; 1 if a thin wall is near
        self.unseen = processor.ints(count)  # density that lies behind a thin wall, in fixed point

    def provide_for_obstacles(self) -> None:
        """A tank that has never had one spends no memory on the cells that they cut."""
        if len(self.links) < self.size:
            self.processor.free(self.octants, self.links, self.lean, self.unseen)
            self._allocate_cut_cells(self.size)
        else:
            self.processor.clear(self.unseen)

    def forget_flow(self) -> None:
        for buffer in (self.counters, self.sums, self.crowding, self.faces, self.mass, self.level):
            self.processor.clear(buffer)
        for buffer in (self.kind, self.known, self.pressure, self.unseen):
            self.processor.clear(buffer)
