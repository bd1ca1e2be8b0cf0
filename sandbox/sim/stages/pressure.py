"""Makes the flow incompressible, and finds the shift that returns particles to rest density.

Both are Poisson problems with the same matrix: faces weighted by how open they are (Batty et al. 2007) and
the surface placed between cell centres (ghost fluid). The shift (Kugelstadt et al. 2019) moves particles
without changing their velocity, so mending the volume adds no kinetic energy.
"""

from collections.abc import Callable

import numpy as np
import taichi as ti
from numpy.typing import NDArray

from sandbox.sim.grid import AIR, LEVEL, LIQUID, RELEASED, SHIFT, VELOCITY, Grid, Layout
from sandbox.sim.runtime.kernels import (
    ACTIVE_CELLS,
    Float,
    Floats,
    Int,
    Ints,
    Vec2,
    Vec2s,
    Vec4,
    Vec4s,
    clamp,
    func,
    kernel,
    light_loop,
)
from sandbox.sim.stages.extrapolation import PROJECTED
from sandbox.sim.stages.free_surface import outflow
from sandbox.sim.stages.multigrid import END, Multigrid
from sandbox.sim.timestep import Step

_NEAREST_SURFACE = 0.02  # in cells; bounds the matrix's entries
_SEALED_LEAK = 1e-5  # keeps the matrix definite where liquid has no free surface
_DENSITY_GAIN = 0.7  # the share of the density error mended in a substep
_LARGEST_DENSITY_ERROR = 0.6  # more than this is mended over several substeps
# RMS errors allowed: in velocity, as shares of gravity's kick and of the top speed; in the shift, in cells.
_KICK_TOLERANCE, _SPEED_TOLERANCE, _SHIFT_TOLERANCE = 2e-3, 5e-4, 3e-3
_LARGEST_WARM_SCALE = 2.0  # after a very short substep, pressure is mostly impulse and says little


@func
def surface_distance(level: Floats, kind: Ints, wet: Int, other: Int) -> Float:
    """How far from a liquid cell towards its neighbour the neighbour's pressure applies, from 0 to 1."""
    share = 1.0
    if kind[other] == AIR:
        share = clamp(level[wet] / ti.min(level[wet] - level[other], -1e-6), _NEAREST_SURFACE, 1.0)
    return share


@kernel
def _assemble(
    layout: Layout,
    warm_scale: Float,
    head: Float,
    rows: Ints,
    bounds: Ints,
    faces: Vec4s,
    opening: Vec4s,
    solid: Vec4s,
    mass: Floats,
    level: Floats,
    kind: Ints,
    pressure: Floats,
    matrix: Vec4s,
    leak: Floats,
    residual: Vec2s,
    solution: Vec2s,
) -> None:
    for i in range(bounds[END]):
        cell = rows[i]
        stride, scale = layout.stride, (layout.side / layout.spacing) ** 2
        row, loss, diagonal, warm_flow = Vec4(0.0), 0.0, _SEALED_LEAK, 0.0
        for side in range(6):
            axis, is_upper = side >> 1, side & 1
            other = cell + stride[axis] * (2 * is_upper - 1)
            coupling = opening[other if is_upper else cell][axis] * scale[axis]
            if kind[other] == LIQUID:
                diagonal += coupling
                warm_flow += coupling * (pressure[cell] - pressure[other])
                if not is_upper:
                    row[axis] = coupling
            elif coupling > 0:
                loss += coupling / surface_distance(level, kind, cell, other)
        row[3] = 1 / (diagonal + loss)
        matrix[cell] = row
        leak[cell] = loss + _SEALED_LEAK
        # At the surface a cell is rightly short of particles, so only an excess counts there.
        least = 0.0 if loss > 0 else -_LARGEST_DENSITY_ERROR
        excess = clamp(mass[cell] - opening[cell][3], least, _LARGEST_DENSITY_ERROR)
        warm_flow = warm_scale * (warm_flow + loss * pressure[cell]) + loss * head
        residual[cell] = Vec2(
            -outflow(layout, cell, faces, opening, solid) - warm_flow, _DENSITY_GAIN * excess
        )
        solution[cell] = Vec2(warm_scale * pressure[cell] + head, 0)


@kernel
def _apply(
    layout: Layout,
    pressure_limit: Float,
    active: Ints,
    solution: Vec2s,
    opening: Vec4s,
    solid: Vec4s,
    level: Floats,
    kind: Ints,
    faces: Vec4s,
    known: Ints,
    pressure: Floats,
    counters: Ints,
) -> None:
    for i in range(counters[ACTIVE_CELLS]):
        cell = active[i]
        stride, scale = layout.stride, layout.side / layout.spacing
        if kind[cell] == LIQUID:
            pressure[cell] = clamp(solution[cell][0], -pressure_limit, pressure_limit)
        for axis in range(3):
            below, face = ti.max(cell - stride[axis], 0), 3 * cell + axis
            value = faces[face]
            here, there = opening[cell][3] + 1e-4, opening[below][3] + 1e-4
            value[LEVEL] = (here * level[cell] + there * level[below]) / (here + there)
            if opening[cell][axis] > 0 and (kind[cell] == LIQUID or kind[below] == LIQUID):
                rise = solution[cell] - solution[below]
                if kind[below] != LIQUID:
                    rise = solution[cell] / surface_distance(level, kind, cell, below)
                elif kind[cell] != LIQUID:
                    rise = -solution[below] / surface_distance(level, kind, below, cell)
                value[VELOCITY] -= rise[0] * scale[axis]
                value[SHIFT] = -rise[1] * scale[axis] ** 2
                known[face] = PROJECTED
            faces[face] = value
    light_loop()
    for i in range(counters[ACTIVE_CELLS]):
        # A released cell that liquid is pressing back into takes up pressure again.
        if kind[active[i]] == RELEASED and outflow(layout, active[i], faces, opening, solid) <= 0:
            pressure[active[i]] = 0


def warm_scale(step: Step) -> float:
    """Turns the last substep's pressure into a guess at this one's."""
    return min(step.kick / step.previous_kick, _LARGEST_WARM_SCALE) if step.previous_kick else 0.0


def project(
    grid: Grid, solver: Multigrid, step: Step, measure: Callable[[Multigrid], None]
) -> NDArray[np.float32]:
    """Returns what `measure` put in the tail of the solver's report."""
    launch = grid.processor.launch
    kick = float(np.linalg.norm(step.gravity)) * step.kick
    # Liquid with no free surface keeps the mean pressure it starts with. Start it high enough that none of
    # it is under suction, which would release it from the walls.
    head = 0.0 if step.previous_kick else kick * max(grid.cells)
    solver.list_rows()
    launch(
        _assemble, grid.layout, warm_scale(step), head, solver.rows, solver.bounds, grid.faces,
        grid.opening, grid.solid, grid.mass, grid.level, grid.kind, grid.pressure, solver.matrix,
        solver.leak, solver.residual, solver.solution,
    )  # fmt: skip
    tolerance = max(_KICK_TOLERANCE * kick + _SPEED_TOLERANCE * step.speed, 1e-6 * step.speed_limit)
    measured = solver.solve((tolerance, _SHIFT_TOLERANCE), measure)
    launch(
        _apply, grid.layout, step.speed_limit * max(grid.cells), grid.active, solver.solution, grid.opening,
        grid.solid, grid.level, grid.kind, grid.faces, grid.known, grid.pressure, grid.counters,
    )  # fmt: skip
    return measured
