"""Adds up what the liquid does to each free body, in a fixed order, and passes it to the host.

Pressure is taken on the body's own surface, patch by patch, from the cells on that patch's side. So a hull
displaces what its shape does, however thin it is and wherever it lies on the grid. Viscous stress is taken
from the faces that the body grips (traction.py).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import taichi as ti
from numpy.typing import NDArray

from sandbox.geometry.shapes import Vector
from sandbox.sim.bodies.body import Body, cross
from sandbox.sim.bodies.traction import RECORD, frame_of
from sandbox.sim.cut_cells import Solids
from sandbox.sim.geometry import of_shape, rotate
from sandbox.sim.grid import LIQUID, OLD_VELOCITY, Grid, cell_at, cell_index, corner_of, face_of
from sandbox.sim.runtime.kernels import (
    Float,
    Floats,
    Int,
    Ints,
    Static,
    Vec2,
    Vec3,
    Vec3s,
    Vec4,
    View,
    func,
    kernel,
)
from sandbox.sim.runtime.loops import for_a_few, for_each
from sandbox.sim.stages.collisions import CLEARANCE
from sandbox.sim.stages.multigrid import Multigrid
from sandbox.sim.stages.octants import CLOSED, octant_at
from sandbox.sim.stages.pressure import PRESSURE, rise_across, surface_pressure
from sandbox.sim.stages.sweeps import REPORT_HEAD
from sandbox.sim.stages.viscosity import Viscosity
from sandbox.sim.stencil import cell_weight, stencil_at
from sandbox.sim.timestep import Step

# A body's sums, in cells. PUSH and TWIST are of the scaled pressure; TWIST is about its centre.
PUSH, TWIST = 0, 3
FLOW, WET = 6, 9  # the liquid's velocity times wet area; wet area
# Where the body lies against something, the grid has no room for liquid, which would seep in from the rim.
# A place's head is how much more pressure still water has there than at the body's centre.
HIDDEN, HIDDEN_HEAD = 10, 13  # that part's vector area; times head
RIM = 16  # the area that borders on it; the wet part of that; and that part times pressure, and times head
SUMS = 20
_SLICES, _FEWEST = 256, 4  # the most threads to a body, and the fewest patches to a thread
_PATCH = 0.8  # in cells
_SLIVER = 0.9  # wetter than this, the air beside a patch is a sliver of a cell, and no surface


@func
def _store(sums: Floats, first: Int, value: Static) -> None:
    for k in ti.static(range(value.n)):
        sums[first + k] = value[k]


class ForceGauge(View):
    starts: Ints  # each obstacle's first patch
    points: Vec3s  # in the body's frame, in metres
    areas: Vec3s  # in cells squared
    sums: Floats  # each slice's

    def __init__(self, grid: Grid, bodies: Sequence[Body]) -> None:
        self._grid, self._bodies, processor = grid, bodies, grid.processor
        self.report_size = len(bodies) * (SUMS + RECORD) if any(body.is_free for body in bodies) else 0
        rows = [body.patches(_PATCH * grid.side) if body.is_free else np.empty((0, 6)) for body in bodies]
        starts = np.cumsum([0, *map(len, rows)])
        self.sums, self.starts = processor.floats(len(bodies) * _SLICES * SUMS), processor.ints(len(starts))
        self.points, self.areas = processor.floats(int(starts[-1]), 3), processor.floats(int(starts[-1]), 3)
        if starts[-1]:
            points, areas = np.hsplit(np.concatenate(rows), 2)
            processor.write(self.starts, starts)
            processor.write(self.points, points)
            processor.write(self.areas, areas / grid.side**2)

    def release(self) -> None:
        self._grid.processor.free(self.sums, self.starts, self.points, self.areas)

    def measure(self, solids: Solids, system: Multigrid, viscosity: Viscosity, step: Step) -> None:
        """Into the tail of the system's report."""
        grid, traction = self._grid, viscosity.traction
        grid.processor.launch(_measure, self, grid, solids, system, step.fall * grid.spacing / grid.side)
        grid.processor.launch(_add_up, self, solids, system)
        if step.is_viscous:
            traction.take_hold(step)
            traction.add_up(viscosity.velocity, system.report, REPORT_HEAD + len(self._bodies) * SUMS)

    def loads(self, tail: NDArray[np.float32], step: Step, with_stress: bool = True) -> list["Load | None"]:
        """On each obstacle. There is none on a dry one, or on one that is not free."""
        count = len(self._bodies)
        sums, records = np.split(tail[: self.report_size].astype(float), [count * SUMS])
        sums, records = sums.reshape(count, SUMS), records.reshape(count, -1, 6)
        records[:, 6] *= with_stress
        return [
            _load_on(body, own, record if step.is_viscous else None, step.density, self._grid.side)
            if body.is_free
            else None
            for body, own, record in zip(self._bodies, sums, records, strict=True)
        ]


@func
def _slope(grid: Grid, solids: Solids, system: Multigrid, still: Vec3, cell: Int) -> Vec3:
    """The pressure's rise per cell. Along an axis with no open face it is `still`, that of still water."""
    total, weight = 1e-3 * still, Vec3(1e-3)
    for side in range(6):
        axis = side >> 1
        upper = cell + (side & 1) * grid.stride[axis]
        opening = solids.face_fraction[upper][axis]
        if opening > 0:
            outside = Vec2(surface_pressure(grid, upper, axis), 0)
            rise = rise_across(grid, system.solution, outside, upper - grid.stride[axis], upper)
            total[axis] += opening * rise[PRESSURE]
            weight[axis] += opening
    return total / weight


@func
def _is_hidden(grid: Grid, solids: Solids, place: Vec3) -> Int:
    hidden = 1
    if (place > 0).all() and (place < grid.cells).all():
        hidden = solids.octants[8 * cell_at(grid, place) + octant_at(place)] == CLOSED
    return hidden


@func
def _borders_on_hidden(grid: Grid, solids: Solids, place: Vec3, normal: Vec3) -> Int:
    borders = 0
    for side in range(6):
        way = Vec3(0.0)
        way[side >> 1] = 2 * (side & 1) - 1
        if way.dot(normal) > -0.5 and _is_hidden(grid, solids, place + way):
            borders = 1
    return borders


@func
def _liquid_at(
    grid: Grid, solids: Solids, system: Multigrid, still: Vec3, place: Vec3, probe: Vec3
) -> tuple[Float, Vec3, Float]:
    """From the cells round `probe`: the pressure at `place`; the flow times how wet it is; and how wet."""
    stencil, pressure, flow, wet, seen = stencil_at(grid, solids, probe), 0.0, Vec3(0.0), 0.0, 0.0
    for corner in range(8):
        at = stencil.first + corner_of(corner)
        cell = cell_index(grid, at)
        weight = cell_weight(stencil, corner) * solids.cell_fraction[cell]
        seen += weight
        if weight > 0 and grid.kind[cell] == LIQUID:
            rise = _slope(grid, solids, system, still, cell).dot(place - at - 0.5)
            pressure += weight * (system.solution[cell][PRESSURE] + rise)
            flow += weight * Vec3(
                [grid.faces[face_of(cell, axis)][OLD_VELOCITY] for axis in ti.static(range(3))]
            )
            wet += weight
    if wet > 0:
        pressure /= wet
        if wet < _SLIVER * seen:  # carried past the surface, pressure ends at the air's
            pressure = ti.max(pressure, 0.0) * ti.min(4 * wet / seen, 1.0)
        flow, wet = flow / seen, wet / seen
    return pressure, flow, wet


@func
def _slices_of(gauge: ForceGauge, index: Int) -> Int:
    return ti.min((gauge.starts[index + 1] - gauge.starts[index] + _FEWEST - 1) // _FEWEST, _SLICES)


@func
def _sum_slice(
    thread: Int, gauge: ForceGauge, grid: Grid, solids: Solids, system: Multigrid, still: Vec3
) -> None:
    index, first = thread // _SLICES, thread * SUMS
    # Stored once: Metal's compiler may hoist a buffer's load out of a loop that writes to it.
    push, twist, wet_flow, hidden = Vec3(0.0), Vec3(0.0), Vec4(0.0), Vec3(0.0)
    hidden_head, rim = Vec3(0.0), Vec4(0.0)
    center, turn = of_shape(solids.table, index, "center"), of_shape(solids.table, index, "rotation")
    own, slices = gauge.starts[index] + thread % _SLICES, _slices_of(gauge, index)
    for number in range((gauge.starts[index + 1] - own + slices - 1) // slices):
        patch = own + number * slices
        arm, area = rotate(turn, gauge.points[patch]), rotate(turn, gauge.areas[patch])
        place, normal = (center + arm) / grid.spacing, area.normalized(1e-20)
        probe, head = place + 2 * CLEARANCE * normal, still.dot(arm / grid.spacing)
        if _is_hidden(grid, solids, probe):
            hidden += area
            hidden_head += head * area
        else:
            pressure, flow, wet = _liquid_at(grid, solids, system, still, place, probe)
            push -= pressure * area
            twist -= pressure * arm.cross(area) / grid.side
            wet_flow += area.norm() * Vec4(flow, wet)
            if normal.dot(arm) > 0 and _borders_on_hidden(grid, solids, probe, normal):
                share = 1.0 if pressure > 0 or wet > _SLIVER else 0.0  # in a full tank it may be below zero
                rim += area.norm() * Vec4(1, share, share * pressure, share * head)
    _store(gauge.sums, first + PUSH, push)
    _store(gauge.sums, first + TWIST, twist)
    _store(gauge.sums, first + FLOW, wet_flow)
    _store(gauge.sums, first + HIDDEN, hidden)
    _store(gauge.sums, first + HIDDEN_HEAD, hidden_head)
    _store(gauge.sums, first + RIM, rim)


@func
def _sum_if_used(
    thread: Int, gauge: ForceGauge, grid: Grid, solids: Solids, system: Multigrid, still: Vec3
) -> None:
    if thread % _SLICES < _slices_of(gauge, thread // _SLICES):
        _sum_slice(thread, gauge, grid, solids, system, still)


@func
def _report(i: Int, gauge: ForceGauge, system: Multigrid) -> None:
    total = 0.0
    for part in range(_slices_of(gauge, i // SUMS)):
        total += gauge.sums[(i // SUMS * _SLICES + part) * SUMS + i % SUMS]
    system.report[REPORT_HEAD + i] = total


@kernel
def _measure(gauge: ForceGauge, grid: Grid, solids: Solids, system: Multigrid, still: Vec3) -> None:
    for_each(solids.table.count * _SLICES, _sum_if_used, (gauge, grid, solids, system, still))


@kernel
def _add_up(gauge: ForceGauge, solids: Solids, system: Multigrid) -> None:
    for_a_few(solids.table.count * SUMS, _report, (gauge, system))


class Load(NamedTuple):
    """What the liquid does to a body in one substep, in SI units."""

    push: Vector  # an impulse
    twist: Vector  # about the body's centroid
    wet_area: float
    flow: Vector  # the liquid's mean velocity over that area
    resistance: Vector | None  # of its viscous grip, if it has one: the impulse against each unit of motion


def _load_on(body: Body, own: Vector, record: Vector | None, density: float, side: float) -> Load | None:
    """From its sums, hidden parts included, and its record of traction. None if it is dry."""
    is_gripped = record is not None and record.any()
    if not (own[WET] > 0 or is_gripped):
        return None
    rim, wet, pressure, head = own[RIM : RIM + 4].tolist()
    seepage = own[HIDDEN : HIDDEN + 3] * (pressure - head) + own[HIDDEN_HEAD : HIDDEN_HEAD + 3] * wet
    unit, resistance = density * side**3, None
    push = unit * (own[PUSH : PUSH + 3] - seepage / max(rim, 1e-9))
    twist = unit * side * own[TWIST : TWIST + 3] - cross(body.arm, push)
    if record is not None and is_gripped:
        frame = frame_of(body, side)
        stress, resistance = unit * frame.T @ record[6], unit * frame.T @ record[:6] @ frame
        push, twist = push + stress[:3], twist + stress[3:]
    flow = own[FLOW : FLOW + 3] / max(own[WET], 1e-30)
    return Load(push, twist, float(own[WET]) * side**2, flow, resistance)
