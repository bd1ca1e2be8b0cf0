"""Adds up what the liquid does to each free body, in a fixed order, and passes it to the host.

Pressure is taken on the body's own surface, patch by patch, from the cells on that patch's side. So a hull
displaces what its shape does, however thin it is and wherever it lies on the grid.
"""

from collections.abc import Sequence

import numpy as np
import taichi as ti

from sandbox.sim.bodies.body import Body
from sandbox.sim.geometry import PLACE, ROWS, TURN, ShapeTable, rotate
from sandbox.sim.grid import (
    LIQUID,
    OLD_VELOCITY,
    Grid,
    Layout,
    cell_at,
    cell_index,
    cell_stencil,
    corner_of,
    corner_weight,
)
from sandbox.sim.runtime.kernels import (
    Floats,
    Int,
    Ints,
    Static,
    Vec2,
    Vec2s,
    Vec3,
    Vec3s,
    Vec4,
    Vec4s,
    batched_loop,
    func,
    kernel,
    light_loop,
)
from sandbox.sim.stages.collisions import CLEARANCE
from sandbox.sim.stages.multigrid import Multigrid
from sandbox.sim.stages.octants import CLOSED, cells_in_sight, octant_at
from sandbox.sim.stages.pressure import jump_at, rise_across
from sandbox.sim.stages.sweeps import REPORT_HEAD
from sandbox.sim.timestep import Step, Vector

# A body's sums, in cells. PUSH and TWIST are of the scaled pressure; TWIST is about the body's centre.
PUSH, TWIST = 0, 3
FLOW, WET = 6, 9  # the liquid's velocity times wet area; wet area
# Where the body lies against something, the grid has no room for liquid, which would seep in from the rim.
# A place's head is how much more pressure still water has there than at the body's centre.
HIDDEN, HIDDEN_HEAD = 10, 13  # that part's vector area; times head
RIM = 16  # the area that borders on it; the wet part of that; and that part times pressure, and times head
SUMS = 20
_SLICES = 256  # threads to a body
_PATCH = 0.8  # in cells


@func
def _store(sums: Floats, first: Int, value: Static) -> None:
    for k in ti.static(range(value.n)):
        sums[first + k] = value[k]


@func
def _slope(
    layout: Layout,
    still: Vec3,
    cell: Int,
    opening: Vec4s,
    level: Floats,
    jumps: Floats,
    kind: Ints,
    solution: Vec2s,
) -> Vec3:
    """The pressure's rise per cell. Along an axis with no open face it is that of still water."""
    total, weight = 1e-3 * still, Vec3(1e-3)
    for side in range(6):
        axis = side >> 1
        upper = cell + (side & 1) * layout.stride[axis]
        if opening[upper][axis] > 0:
            outside = Vec2(jump_at(jumps, 3 * upper + axis), 0)
            rise = rise_across(solution, outside, level, kind, upper - layout.stride[axis], upper)
            total[axis] += opening[upper][axis] * rise[0]
            weight[axis] += opening[upper][axis]
    return total / weight


@func
def _is_hidden(layout: Layout, octants: Ints, place: Vec3) -> Int:
    hidden = 1
    if (place > 0).all() and (place < layout.cells).all():
        hidden = octants[8 * cell_at(layout, place) + octant_at(place)] == CLOSED
    return hidden


@func
def _borders_on_hidden(layout: Layout, octants: Ints, place: Vec3, normal: Vec3) -> Int:
    borders = 0
    for side in range(6):
        way = Vec3(0.0)
        way[side >> 1] = 2 * (side & 1) - 1
        if way.dot(normal) > -0.5 and _is_hidden(layout, octants, place + way):
            borders = 1
    return borders


@kernel
def _measure(
    layout: Layout,
    obstacles: Int,
    still: Vec3,
    shapes: Vec4s,
    fields: Floats,
    starts: Ints,
    patches: Vec3s,
    octants: Ints,
    links: Ints,
    opening: Vec4s,
    lean: Vec4s,
    level: Floats,
    jumps: Floats,
    kind: Ints,
    faces: Vec4s,
    solution: Vec2s,
    sums: Floats,
    report: Floats,
) -> None:
    batched_loop(32)
    for thread in range(obstacles * _SLICES):
        index, first = thread // _SLICES, thread * SUMS
        # Stored once: Metal's compiler may hoist a buffer's load out of a loop that writes to it.
        push, twist, wet_flow, hidden = Vec3(0.0), Vec3(0.0), Vec4(0.0), Vec3(0.0)
        hidden_head, rim = Vec3(0.0), Vec4(0.0)
        center, turn = shapes[index * ROWS + PLACE].xyz, shapes[index * ROWS + TURN]
        own = starts[index] + thread % _SLICES
        for number in range((starts[index + 1] - own + _SLICES - 1) // _SLICES):
            patch = 2 * (own + number * _SLICES)
            arm, area = rotate(turn, patches[patch]), rotate(turn, patches[patch + 1])
            place, normal = (center + arm) / layout.spacing, area.normalized(1e-20)
            probe, head = place + 2 * CLEARANCE * normal, still.dot(arm / layout.spacing)
            if _is_hidden(layout, octants, probe):
                hidden += area
                hidden_head += head * area
                continue
            low, past = cell_stencil(layout, probe)
            sight = 255
            if lean[cell_at(layout, probe)][3] > 0:
                sight = cells_in_sight(layout, shapes, fields, octants, links, probe, low)
            pressure, flow, wet, seen = 0.0, Vec3(0.0), 0.0, 0.0
            for corner in range(8):
                at = low + corner_of(corner)
                cell = cell_index(layout, at)
                weight = corner_weight(corner, past) * opening[cell][3] * ((sight >> corner) & 1)
                seen += weight
                if weight > 0 and kind[cell] == LIQUID:
                    slope = _slope(layout, still, cell, opening, level, jumps, kind, solution)
                    pressure += weight * (solution[cell][0] + slope.dot(place - at - 0.5))
                    flow += weight * Vec3(
                        [faces[3 * cell + axis][OLD_VELOCITY] for axis in ti.static(range(3))]
                    )
                    wet += weight
            if wet > 0:
                pressure /= wet
                if wet < seen:  # carried past the surface, pressure ends at the air's
                    pressure = ti.max(pressure, 0.0) * ti.min(4 * wet / seen, 1.0)
                push -= pressure * area
                twist -= pressure * arm.cross(area) / layout.side
                wet_flow += area.norm() * Vec4(flow, wet) / seen
            if normal.dot(arm) > 0 and _borders_on_hidden(layout, octants, probe, normal):
                share = 1.0 if pressure > 0 else 0.0
                rim += area.norm() * Vec4(1, share, share * pressure, share * head)
        _store(sums, first + PUSH, push)
        _store(sums, first + TWIST, twist)
        _store(sums, first + FLOW, wet_flow)
        _store(sums, first + HIDDEN, hidden)
        _store(sums, first + HIDDEN_HEAD, hidden_head)
        _store(sums, first + RIM, rim)
    light_loop()
    for i in range(obstacles * SUMS):
        total = 0.0
        for part in range(_SLICES):
            total += sums[(i // SUMS * _SLICES + part) * SUMS + i % SUMS]
        report[REPORT_HEAD + i] = total


def push_of(own: Vector) -> Vector:
    """From one body's sums: the push on all of it, hidden parts included."""
    rim, wet, pressure, head = own[RIM : RIM + 4]
    seepage = own[HIDDEN : HIDDEN + 3] * (pressure - head) + own[HIDDEN_HEAD : HIDDEN_HEAD + 3] * wet
    return own[PUSH : PUSH + 3] - seepage / max(rim, 1e-9)


class ForceGauge:
    def __init__(self, grid: Grid, table: ShapeTable, bodies: Sequence[Body]) -> None:
        self._grid, self._table = grid, table
        rows = [body.patches(_PATCH * grid.side) if body.is_free else np.empty((0, 6)) for body in bodies]
        starts, processor = np.cumsum([0, *map(len, rows)]), grid.processor
        self._sums = processor.floats(len(table) * _SLICES * SUMS)
        self._starts, self._patches = processor.ints(len(starts)), processor.floats(2 * int(starts[-1]), 3)
        if starts[-1]:
            processor.write(self._starts, starts)
            in_cells = np.concatenate(rows) / np.repeat([1, grid.side**2], 3)
            processor.write(self._patches, in_cells.reshape(-1, 3))

    def release(self) -> None:
        self._grid.processor.free(self._sums, self._starts, self._patches)

    def measure(self, solver: Multigrid, step: Step) -> None:
        grid, table = self._grid, self._table
        still = step.gravity * step.kick * grid.spacing / grid.side
        grid.processor.launch(
            _measure, grid.layout, len(table), still, table.shapes, table.fields, self._starts, self._patches,
            grid.octants, grid.links, grid.opening, grid.lean, grid.level, grid.jumps, grid.kind, grid.faces,
            solver.solution, self._sums, solver.report,
        )  # fmt: skip
