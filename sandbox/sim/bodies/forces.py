"""Adds up what the liquid does to each free body, in a fixed order, and passes it to the host."""

import taichi as ti

from sandbox.sim.geometry import HIGH, LOW, PLACE, ROWS, SPIN, ShapeTable
from sandbox.sim.grid import LIQUID, OLD_VELOCITY, Grid, Layout, cell_index
from sandbox.sim.runtime.kernels import (
    Floats,
    Int,
    Int3,
    Ints,
    Vec2s,
    Vec3,
    Vec4s,
    clamp,
    func,
    kernel,
    light_loop,
)
from sandbox.sim.stages.multigrid import REPORT_HEAD, Multigrid

# A body's sums, in cells. PUSH and TWIST are of the scaled pressure; TWIST is about the body's centre.
PUSH, TWIST = 0, 3
EXPOSED = 6  # the vector area that faces open cells: zero, unless part of the body lies against something
FLOW, WET = 9, 12  # the liquid's velocity times wet area; wet area
RIM = 13  # for each side of the bounding box (-x, +x, -y, ...): summed pressure, and the cells summed
SUMS = 25
_SLICES = 32  # threads to a body


@func
def _add(sums: Floats, first: Int, value: Vec3) -> None:
    for k in range(3):
        sums[first + k] = sums[first + k] + value[k]


@kernel
def _measure(
    layout: Layout,
    obstacles: Int,
    shapes: Vec4s,
    opening: Vec4s,
    solid: Vec4s,
    owner: Ints,
    kind: Ints,
    faces: Vec4s,
    solution: Vec2s,
    sums: Floats,
    report: Floats,
) -> None:
    light_loop()
    for thread in range(obstacles * _SLICES):
        index, first, stride = thread // _SLICES, thread * SUMS, layout.stride
        for k in range(SUMS):
            sums[first + k] = 0
        low, high = (
            shapes[index * ROWS + LOW].xyz / layout.spacing,
            shapes[index * ROWS + HIGH].xyz / layout.spacing,
        )
        start = int(clamp(low - 1.5, 0, layout.cells))
        span = ti.floor(clamp(high + 2, 0, layout.cells), Int) - start
        rows = span[0] * span[1] if shapes[index * ROWS + SPIN][3] > 0 else 0
        for turn in range((rows - thread % _SLICES + _SLICES - 1) // _SLICES):
            row = turn * _SLICES + thread % _SLICES
            for z in range(span[2]):
                at = start + Int3(row // span[1], row % span[1], z)
                cell = cell_index(layout, at)
                lower = opening[cell].xyz
                upper = Vec3(opening[cell + stride[0]][0], opening[cell + stride[1]][1], opening[cell + 1][2])
                if owner[cell] == index and solid[cell][3] < 1 and (lower + upper).any():
                    # The tank's walls close faces too, but they are no part of the body.
                    area = ti.select(at == 0, 1.0, lower) - ti.select(at == layout.cells - 1, 1.0, upper)
                    area *= layout.side / layout.spacing
                    _add(sums, first + EXPOSED, area)
                    pressure = 0.0
                    if kind[cell] == LIQUID:
                        pressure = solution[cell][0]
                        arm = ((at + 0.5) * layout.spacing - shapes[index * ROWS + PLACE].xyz) / layout.side
                        flow = Vec3([faces[3 * cell + axis][OLD_VELOCITY] for axis in ti.static(range(3))])
                        _add(sums, first + PUSH, pressure * area)
                        _add(sums, first + TWIST, pressure * arm.cross(area))
                        _add(sums, first + FLOW, area.norm() * flow)
                        sums[first + WET] = sums[first + WET] + area.norm()
                    for side in range(6):
                        edge = high[side >> 1] if side & 1 else low[side >> 1]
                        if ti.abs(at[side >> 1] + 0.5 - edge) < 1:
                            sums[first + RIM + 2 * side] = sums[first + RIM + 2 * side] + pressure
                            sums[first + RIM + 2 * side + 1] = sums[first + RIM + 2 * side + 1] + 1
    light_loop()
    for i in range(obstacles * SUMS):
        total = 0.0
        for part in range(_SLICES):
            total += sums[(i // SUMS * _SLICES + part) * SUMS + i % SUMS]
        report[REPORT_HEAD + i] = total


class ForceGauge:
    def __init__(self, grid: Grid, table: ShapeTable) -> None:
        self._grid, self._table = grid, table
        self._sums = grid.processor.floats(len(table) * _SLICES * SUMS)

    def measure(self, solver: Multigrid) -> None:
        grid = self._grid
        grid.processor.launch(
            _measure, grid.layout, len(self._table), self._table.shapes, grid.opening, grid.solid, grid.owner,
            grid.kind, grid.faces, solver.solution, self._sums, solver.report,
        )  # fmt: skip
