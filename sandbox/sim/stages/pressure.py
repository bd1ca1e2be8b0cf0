"""Makes the flow incompressible, and finds the shift that returns particles to rest density.

Both are Poisson problems with the same matrix: faces weighted by how open they are (Batty et al. 2007) and
the surface placed between cell centres (ghost fluid). The shift (Kugelstadt et al. 2019) moves particles
without changing their velocity, so mending the volume adds no kinetic energy.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import taichi as ti
from numpy.typing import NDArray

from sandbox.sim.grid import AIR, LEVEL, LIQUID, OLD_VELOCITY, RELEASED, SHIFT, VELOCITY, Grid, Layout
from sandbox.sim.runtime.kernels import (
    ACTIVE_CELLS,
    Float,
    Floats,
    Int,
    Ints,
    Static,
    Vec2,
    Vec2s,
    Vec3,
    Vec4,
    Vec4s,
    beyond,
    clamp,
    func,
    kernel,
    light_loop,
    turns,
)
from sandbox.sim.stages.extrapolation import PROJECTED
from sandbox.sim.stages.free_surface import outflow
from sandbox.sim.stages.multigrid import Multigrid
from sandbox.sim.stages.sweeps import END
from sandbox.sim.timestep import Step

_NEAREST_SURFACE = 0.02  # in cells; bounds the matrix's entries
SEALED_LEAK = 1e-5  # keeps the matrix definite where liquid has no free surface
_DENSITY_GAIN = 0.45  # the share of the density error mended in a full nudge; more overshoots, and damps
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


@func
def jump_at(jumps: Floats, face: Int) -> Float:
    """The pressure just inside the surface, where it crosses a face. Without tension, `jumps` is one zero."""
    return jumps[ti.min(face, jumps.shape[0] - 1)]


@func
def rise_across(values: Static, outside: Static, level: Floats, kind: Ints, below: Int, above: Int) -> Any:
    """The gradient per cell between two cells, one or both liquid. `outside` is the value at the surface."""
    rise = values[above] - values[below]
    if kind[below] != LIQUID:
        rise = (values[above] - outside) / surface_distance(level, kind, above, below)
    elif kind[above] != LIQUID:
        rise = (outside - values[below]) / surface_distance(level, kind, below, above)
    return rise


@func
def _change_along(faces: Vec4s, cell: Int, step: Int, axis: Int) -> Float:
    return faces[3 * cell + axis][OLD_VELOCITY] - faces[3 * (cell - step) + axis][OLD_VELOCITY]


@func
def _curving_outflow(layout: Layout, dt: Float, cell: Int, faces: Vec4s, kind: Ints) -> Float:
    """The outflow at which a cell keeps its volume over a whole substep, although particles go straight.

    A substep multiplies volume by det(1 + dt G) = 1 + dt tr(G) + dt^2 I2(G) + ..., where G is the velocity's
    gradient and I2 its second invariant. Making that 1, and not tr(G) zero, sends an eddy's particles along
    chords in place of tangents, as SHAKE does in molecular dynamics. Tangents lose energy as dt grows.
    """
    invariant, stride = 0.0, layout.stride
    stretch = Vec3([_change_along(faces, cell + stride[a], stride[a], a) for a in ti.static(range(3))])
    for a, b in ti.static(((0, 1), (1, 2), (2, 0))):
        shear, edges = 0.0, 0.0
        for i in range(2):
            for j in range(2):
                corner = cell + i * stride[a] + j * stride[b]
                wet = kind[cell + (2 * i - 1) * stride[a]] == kind[cell + (2 * j - 1) * stride[b]] == LIQUID
                product = _change_along(faces, corner, stride[b], a) * _change_along(
                    faces, corner, stride[a], b
                )
                shear, edges = shear + (product if wet else 0.0), edges + (1.0 if wet else 0.0)
        invariant += stretch[a] * stretch[b] - shear / ti.max(edges, 1.0)
    return -dt / layout.side * invariant


@kernel
def _assemble(
    layout: Layout,
    warm_scale: Float,
    dt: Float,
    rows: Ints,
    bounds: Ints,
    faces: Vec4s,
    opening: Vec4s,
    solid: Vec4s,
    mass: Floats,
    level: Floats,
    jumps: Floats,
    kind: Ints,
    pressure: Floats,
    matrix: Vec4s,
    leak: Floats,
    residual: Vec2s,
    solution: Vec2s,
) -> None:
    for i in range(turns(bounds[END], pressure)):
        if beyond(i, bounds[END]):
            continue
        cell = rows[i]
        stride, scale = layout.stride, (layout.side / layout.spacing) ** 2
        row, loss, diagonal, warm_flow, squeeze = Vec4(0.0), 0.0, SEALED_LEAK, 0.0, 0.0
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
                coupling /= surface_distance(level, kind, cell, other)
                loss += coupling
                squeeze += coupling * jump_at(jumps, 3 * ti.max(cell, other) + axis)
        row[3] = 1 / (diagonal + loss)
        matrix[cell] = row
        leak[cell] = loss + SEALED_LEAK
        # At the surface a cell is rightly short of particles, so only an excess counts there.
        least = 0.0 if loss > 0 else -_LARGEST_DENSITY_ERROR
        excess = clamp(mass[cell] - opening[cell][3], least, _LARGEST_DENSITY_ERROR)
        warm_flow = warm_scale * (warm_flow + loss * pressure[cell])
        bend = _curving_outflow(layout, dt, cell, faces, kind) if opening[cell][3] > 0.99 else 0.0
        residual[cell] = Vec2(
            squeeze + bend - outflow(layout, cell, faces, opening, solid) - warm_flow, _DENSITY_GAIN * excess
        )
        solution[cell] = Vec2(warm_scale * pressure[cell], 0)


@kernel
def _apply(
    layout: Layout,
    pressure_limit: Float,
    active: Ints,
    solution: Vec2s,
    opening: Vec4s,
    solid: Vec4s,
    level: Floats,
    jumps: Floats,
    kind: Ints,
    faces: Vec4s,
    known: Ints,
    pressure: Floats,
    counters: Ints,
) -> None:
    for i in range(turns(counters[ACTIVE_CELLS], active)):
        if beyond(i, counters[ACTIVE_CELLS]):
            continue
        cell = active[i]
        stride, scale = layout.stride, layout.side / layout.spacing
        if kind[cell] == LIQUID:
            pressure[cell] = clamp(solution[cell][0], -pressure_limit, pressure_limit)
        elif kind[cell] == AIR:
            pressure[cell] = 0
        for axis in range(3):
            below, face = ti.max(cell - stride[axis], 0), 3 * cell + axis
            value = faces[face]
            here, there = opening[cell][3] + 1e-4, opening[below][3] + 1e-4
            value[LEVEL] = (here * level[cell] + there * level[below]) / (here + there)
            if opening[cell][axis] > 0 and (kind[cell] == LIQUID or kind[below] == LIQUID):
                rise = rise_across(solution, Vec2(jump_at(jumps, face), 0), level, kind, below, cell)
                value[VELOCITY] -= rise[0] * scale[axis]
                value[SHIFT] = -rise[1] * scale[axis] ** 2
                known[face] = PROJECTED
            faces[face] = value
    light_loop()
    for i in range(turns(counters[ACTIVE_CELLS], active)):
        if beyond(i, counters[ACTIVE_CELLS]):
            continue
        # A released cell that liquid is pressing back into takes up pressure again.
        if kind[active[i]] == RELEASED and outflow(layout, active[i], faces, opening, solid) <= 0:
            pressure[active[i]] = 0


@kernel
def _keep(rows: Ints, bounds: Ints, solution: Vec2s, pressure: Floats) -> None:
    for i in range(turns(bounds[END], pressure)):
        if beyond(i, bounds[END]):
            continue
        pressure[rows[i]] = solution[rows[i]][0]


def _solve(
    grid: Grid, solver: Multigrid, step: Step, warm: float, measure: Callable[[Multigrid], None]
) -> NDArray[np.float32]:
    solver.list_rows()
    grid.processor.launch(
        _assemble, grid.layout, warm, step.dt, solver.rows, solver.bounds, grid.faces, grid.opening,
        grid.solid, grid.mass, grid.level, grid.jumps, grid.kind, grid.pressure, solver.matrix, solver.leak,
        solver.residual, solver.solution,
    )  # fmt: skip
    kick = float(np.linalg.norm(step.gravity)) * step.kick
    tolerance = max(_KICK_TOLERANCE * kick + _SPEED_TOLERANCE * step.speed, 1e-6 * step.speed_limit)
    return solver.solve((tolerance, _SHIFT_TOLERANCE), measure)


def foresee_pressure(grid: Grid, solver: Multigrid, step: Step) -> float:
    """The scale that makes `grid.pressure` a guess at this substep's, for viscosity and then `project`.

    A thick liquid gets a solve of its own. Its last pressure bears the viscous stress at a surface that has
    since moved, and feeding that back tears the surface.
    """
    if not step.is_thick:
        return min(step.kick / step.previous_kick, _LARGEST_WARM_SCALE) if step.previous_kick else 0.0
    _solve(grid, solver, step, 0.0, lambda _: None)
    grid.processor.launch(_keep, solver.rows, solver.bounds, solver.solution, grid.pressure)
    return 1.0


def project(
    grid: Grid, solver: Multigrid, step: Step, warm: float, measure: Callable[[Multigrid, Step], None]
) -> NDArray[np.float32]:
    """Returns what `measure` put in the tail of the solver's report."""
    measured = _solve(grid, solver, step, warm, lambda solved: measure(solved, step))
    grid.processor.launch(
        _apply, grid.layout, step.speed_limit * max(grid.cells), grid.active, solver.solution, grid.opening,
        grid.solid, grid.level, grid.jumps, grid.kind, grid.faces, grid.known, grid.pressure, grid.counters,
    )  # fmt: skip
    return measured
