"""Carries the projected velocity out into the air and into solids, and closes the tank's walls.

A particle at the surface reads faces that pressure never reached. Left alone they would be in free fall,
and drag the surface down. A thick liquid takes over only the change in velocity, so that it can turn as one.
"""

import taichi as ti

from sandbox.sim.grid import LEVEL, LIQUID, SHIFT, VELOCITY, Grid, Layout, cell_coordinates
from sandbox.sim.runtime.buffers import Buffer
from sandbox.sim.runtime.kernels import (
    ACTIVE_CELLS,
    Int,
    Int2s,
    Ints,
    Static,
    Vec2,
    Vec3s,
    Vec4,
    Vec4s,
    beyond,
    func,
    kernel,
    turns,
)

# `known` holds 0 for a face with no value yet, else the pass that gave it one.
PROJECTED = 1
_PASSES = 2


@func
def is_walled_off(layout: Layout, opening: Vec4s, cell: Int, axis: Int, side: Int) -> Int:
    """Whether a face is open, and its neighbour on one of the six sides is in a solid or behind one."""
    way, stride = side >> 1, layout.stride
    between = cell + stride[way] * (side & 1)
    closed = opening[cell + stride[way] * (2 * (side & 1) - 1)][axis] == 0
    if way != axis and opening[between][way] + opening[between - stride[axis]][way] == 0:
        closed = True
    return opening[cell][axis] > 0 and closed


@func
def _has_particles(sums: Int2s, opening: Vec4s, cell: Int, axis: Int) -> Int:
    return opening[cell][axis] > 0 and sums[3 * cell + axis][1] > 0


@kernel
def _extend(
    is_thick: Static,
    layout: Layout,
    this_pass: Int,
    any_thin: Int,
    active: Ints,
    kind: Ints,
    opening: Vec4s,
    sums: Int2s,
    viscous: Vec3s,
    faces: Vec4s,
    known: Ints,
    counters: Ints,
) -> None:
    for i in range(turns(counters[ACTIVE_CELLS], active)):
        if beyond(i, counters[ACTIVE_CELLS]):
            continue
        cell = active[i]
        if known[3 * cell] == 0 or known[3 * cell + 1] == 0 or known[3 * cell + 2] == 0:
            stride, cells, at = layout.stride, layout.cells, cell_coordinates(layout, cell)
            for axis in range(3):
                face = 3 * cell + axis
                if known[face] == 0 and (at >= 0).all():
                    value, total, count, change = faces[face], Vec4(0.0), 0, Vec2(0.0)
                    for side in range(6):
                        other = cell + stride[side >> 1] * (2 * (side & 1) - 1)
                        counts = 0 < known[3 * other + axis] < this_pass
                        if counts and any_thin:
                            counts = not is_walled_off(layout, opening, cell, axis, side)
                        if counts:
                            total += faces[3 * other + axis]
                            count += 1
                            if ti.static(is_thick):
                                if _has_particles(sums, opening, other, axis):
                                    change += Vec2(
                                        faces[3 * other + axis][VELOCITY] - viscous[other][axis], 1
                                    )
                    if count > 0:
                        value[VELOCITY] = total[VELOCITY] / count
                        if ti.static(is_thick):
                            if change[1] > 0 and _has_particles(sums, opening, cell, axis):
                                value[VELOCITY] = viscous[cell][axis] + change[0] / change[1]
                        value[SHIFT] = total[SHIFT] / count
                        known[face] = this_pass
                        if opening[cell][axis] == 0:  # the inside of a solid is not air
                            value[LEVEL] = ti.min(value[LEVEL], total[LEVEL] / count)
                    if at[axis] == 0 or at[axis] == cells[axis]:
                        # Nothing enters a wall, and only liquid without pressure may leave one.
                        inward = 1 if at[axis] == 0 else -1
                        inner = cell if at[axis] == 0 else cell - stride[axis]
                        if kind[inner] == LIQUID or value[VELOCITY] * inward < 0:
                            value[VELOCITY] = 0
                        value[SHIFT] = 0
                    faces[face] = value


def extrapolate(grid: Grid, any_thin: bool, viscous: Buffer | None) -> None:
    """`viscous` is a thick liquid's velocity before pressure's last word."""
    for this_pass in range(PROJECTED + 1, PROJECTED + 1 + _PASSES):
        grid.processor.launch(
            _extend, viscous is not None, grid.layout, this_pass, int(any_thin), grid.active, grid.kind,
            grid.opening, grid.sums, viscous or grid.no_vectors, grid.faces, grid.known, grid.counters,
        )  # fmt: skip
