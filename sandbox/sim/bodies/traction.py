"""Viscous stress on the free bodies, and how they give way to it within the viscous solve.

A body grips the faces round it. It gets the momentum that this takes from them, and so changes speed, which
changes what it takes. So in a thick liquid its six velocities are unknowns of the solve as well. Before each
iteration they are found exactly from the faces' velocities, by a matrix that the host has inverted.

Lengths are in cells and masses in cells of liquid. A motion is the velocity at a body's centre, then its
spin; an impulse is a push, then a twist about that centre.
"""

from typing import Any

import numpy as np
import taichi as ti

from sandbox.geometry.shapes import Vector
from sandbox.sim.bodies.body import Body
from sandbox.sim.cut_cells import Solids
from sandbox.sim.geometry import of_shape
from sandbox.sim.grid import Grid, cell_coordinates, cell_index, cell_kernel
from sandbox.sim.runtime.kernels import (
    Float,
    Floats,
    Int,
    Int3,
    Static,
    Vec3,
    Vec3s,
    View,
    clamp,
    func,
    kernel,
    store,
)
from sandbox.sim.runtime.loops import for_a_few, for_each
from sandbox.sim.stages.stress import obstacle_grip
from sandbox.sim.timestep import Step

Vec6: Any = ti.types.vector(6, ti.f32)
_SLICES = 64  # threads to a body
# A body's record is six rows of a matrix, and then a vector.
_ROWS, _VECTOR = 7, 6
RECORD = 6 * _ROWS


class Traction(View):
    """Use: `measure`; then, in a solve, `let_yield`, `follow` and `changes`."""

    is_yielding: bool
    grip: Vec3s  # on each of a cell's lower faces: the momentum that goes with each unit of its slip
    pull: Vec3s  # that times the body's velocity there
    parts: Floats  # a record for each slice of each body: its resistance, and the impulse on it
    answers: Floats  # for each body: its change of motion for each unit of impulse, and for none
    change: Floats  # of each body's motion, since `measure`

    def __init__(self, grid: Grid, solids: Solids) -> None:
        self._grid, self._solids, floats = grid, solids, grid.processor.floats
        self.is_yielding, self.grip, self.pull = False, floats(1, 3), floats(1, 3)
        self.parts, self.answers, self.change = (floats(1) for _ in range(3))
        self._frames: dict[int, Vector] = {}

    def measure(self, step: Step, velocity: Vec3s, report: Floats, first: int) -> None:
        """Each body's record, as it moves now, into the report from `first` on.

        Its resistance is the impulse with which its grip opposes each unit of each motion.
        """
        grid, count, resized = self._grid, self._solids.table.count, self._grid.processor.resized
        self.grip, self.pull = resized(self.grip, grid.size), resized(self.pull, grid.size)
        self.parts = resized(self.parts, count * _SLICES * RECORD)
        self.answers, self.change = resized(self.answers, count * RECORD), resized(self.change, count * 6)
        grid.processor.launch(_take_hold, grid, self._solids, self, step)
        grid.processor.launch(_add_up, grid, self._solids, self, velocity, report, first)

    def let_yield(self, answers: dict[int, tuple[Body, Vector, Vector]], step: Step) -> None:
        """By index: a body, its change of motion for each unit of impulse, and that for none, in SI units."""
        grid, records = self._grid, np.zeros((self._solids.table.count, _ROWS, 6))
        self._frames = {index: frame_of(body, grid.side) for index, (body, _, _) in answers.items()}
        for index, (_, compliance, unforced) in answers.items():
            frame = self._frames[index]
            records[index, :_VECTOR] = step.density * grid.side**3 * frame @ compliance @ frame.T
            records[index, _VECTOR] = frame @ unforced
        grid.processor.write(self.answers, records.ravel())
        self.is_yielding = True

    def follow(self, velocity: Vec3s) -> None:
        self._grid.processor.launch(_follow, self._grid, self._solids, self, velocity)

    def changes(self, velocity: Vec3s) -> dict[int, Vector]:
        """Of the motions of the bodies that yielded, in SI units, once the solve has found `velocity`."""
        self.follow(velocity)
        self.is_yielding, changes = False, self._grid.processor.read(self.change).reshape(-1, 6)
        return {index: np.linalg.solve(frame, changes[index]) for index, frame in self._frames.items()}


def frame_of(body: Body, side: float) -> Vector:
    """Times the velocity of the body's centroid and its spin, in SI units, this is its motion here."""
    frame = np.eye(6)
    frame[:3, 3:], frame[3:, 3:] = np.cross(np.eye(3), body.arm), side * np.eye(3)
    return frame


@func
def _row(values: Floats, record: Int, row: Int) -> Vec6:
    return Vec6([values[6 * (_ROWS * record + row) + k] for k in ti.static(range(6))])


@func
def _lever(grid: Grid, solids: Solids, index: Int, at: Int3, axis: Int) -> Vec6:
    """Times a body's motion, this is its velocity across one of a cell's lower faces."""
    along = Vec3(0.0)
    along[axis] = 1
    arm = (at + 0.5 - 0.5 * along) * grid.spacing - of_shape(solids.table, index, "center")
    return Vec6(along, arm.cross(along) / grid.side)


@cell_kernel
def _take_hold(cell: Int, grid: Grid, solids: Solids, traction: Traction, step: Step) -> None:
    grip, pull = Vec3(0.0), Vec3(0.0)
    for axis in range(3):
        grip[axis], pull[axis] = obstacle_grip(grid, solids, cell, axis)
    traction.grip[cell], traction.pull[cell] = step.diffusion * grip, step.diffusion * pull


@func
def _sum_slice(
    thread: Int, grid: Grid, solids: Solids, traction: Traction, velocity: Vec3s, with_matrix: Static
) -> None:
    index, impulse, resistance = thread // _SLICES, Vec6(0.0), ti.Matrix.zero(Float, 6, 6)
    center = of_shape(solids.table, index, "center")
    reach = of_shape(solids.table, index, "bounding_radius") + 2 * grid.side
    low = clamp(int((center - reach) / grid.spacing), 0, grid.cells)
    span = clamp(int((center + reach) / grid.spacing) + 1, 0, grid.cells) - low
    for turn in range((span[0] * span[1] - thread % _SLICES + _SLICES - 1) // _SLICES):
        row = thread % _SLICES + turn * _SLICES
        for z in range(span[2]):
            at = low + Int3(row // span[1], row % span[1], z)
            cell = cell_index(grid, at)
            if grid.is_active[cell] and solids.nearest[cell] == index and traction.grip[cell].any():
                grip = traction.grip[cell]
                taken = grip * velocity[cell] - traction.pull[cell]
                for axis in range(3):
                    if grip[axis] > 0:
                        lever = _lever(grid, solids, index, at, axis)
                        impulse += taken[axis] * lever
                        if ti.static(with_matrix):
                            resistance += grip[axis] * lever.outer_product(lever)
    store(traction.parts, RECORD * thread + 6 * _VECTOR, impulse)
    if ti.static(with_matrix):
        for row in ti.static(range(6)):
            store(traction.parts, RECORD * thread + 6 * row, resistance[row, :])


@func
def _total(traction: Traction, index: Int, row: Int) -> Vec6:
    total = Vec6(0.0)
    for part in range(_SLICES):
        total += _row(traction.parts, index * _SLICES + part, row)
    return total


@func
def _report(i: Int, traction: Traction, report: Floats, first: Int) -> None:
    total = _total(traction, i // _ROWS, i % _ROWS)
    store(report, first + 6 * i, total)


@kernel
def _add_up(
    grid: Grid, solids: Solids, traction: Traction, velocity: Vec3s, report: Floats, first: int
) -> None:
    for_each(solids.table.count * _SLICES, _sum_slice, (grid, solids, traction, velocity, True))
    for_a_few(solids.table.count * _ROWS, _report, (traction, report, first))


@func
def _answer(index: Int, traction: Traction) -> None:
    impulse, unforced = _total(traction, index, _VECTOR), _row(traction.answers, index, _VECTOR)
    for k in ti.static(range(6)):
        traction.change[6 * index + k] = unforced[k] + _row(traction.answers, index, k).dot(impulse)


@kernel
def _follow(grid: Grid, solids: Solids, traction: Traction, velocity: Vec3s) -> None:
    for_each(solids.table.count * _SLICES, _sum_slice, (grid, solids, traction, velocity, False))
    for_a_few(solids.table.count, _answer, (traction,))


@func
def further_pull(grid: Grid, solids: Solids, traction: Traction, cell: Int) -> Vec3:
    """What a body's change of motion adds to `pull`."""
    grip, speed = traction.grip[cell], Vec3(0.0)
    if grip.any():
        index, at = solids.nearest[cell], cell_coordinates(grid, cell)
        change = Vec6([traction.change[6 * index + k] for k in ti.static(range(6))])
        for axis in range(3):
            speed[axis] = _lever(grid, solids, index, at, axis).dot(change)
    return grip * speed
