"""Carries the projected velocity out into the air and into solids, and closes the tank's walls.

A particle at the surface reads faces that pressure never reached. Left alone they would be in free fall,
and drag the surface down.
"""

import taichi as ti

from sandbox.sim.grid import LEVEL, LIQUID, SHIFT, VELOCITY, Grid, Layout, cell_coordinates
from sandbox.sim.runtime.kernels import ACTIVE_CELLS, Int, Ints, Vec4, Vec4s, kernel

# `known` holds 0 for a face with no value yet, else the pass that gave it one.
PROJECTED = 1
_PASSES = 2


@kernel
def _extend(
    layout: Layout,
    this_pass: Int,
    active: Ints,
    kind: Ints,
    opening: Vec4s,
    faces: Vec4s,
    known: Ints,
    counters: Ints,
) -> None:
    for i in range(counters[ACTIVE_CELLS]):
        cell = active[i]
        if known[3 * cell] == 0 or known[3 * cell + 1] == 0 or known[3 * cell + 2] == 0:
            stride, cells, at = layout.stride, layout.cells, cell_coordinates(layout, cell)
            for axis in range(3):
                face = 3 * cell + axis
                if known[face] == 0 and (at >= 0).all():
                    value, total, count = faces[face], Vec4(0.0), 0
                    for side in range(6):
                        other = face + 3 * stride[side >> 1] * (2 * (side & 1) - 1)
                        if 0 < known[other] < this_pass:
                            total += faces[other]
                            count += 1
                    if count > 0:
                        value[VELOCITY] = total[VELOCITY] / count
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


def extrapolate(grid: Grid) -> None:
    for this_pass in range(PROJECTED + 1, PROJECTED + 1 + _PASSES):
        grid.processor.launch(
            _extend,
            grid.layout,
            this_pass,
            grid.active,
            grid.kind,
            grid.opening,
            grid.faces,
            grid.known,
            grid.counters,
        )
