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

from sandbox.sim.air import GIVE, INFLOW, LACK, LAST_PRESSURE, LINKS_IN_CHUNK
from sandbox.sim.cut_cells import Solids
from sandbox.sim.fluids import air_at, air_pressure_at, density_at, face_density
from sandbox.sim.grid import (
    AIR,
    LEVEL,
    LIQUID,
    OLD_VELOCITY,
    RELEASED,
    SHIFT,
    VELOCITY,
    Grid,
    cell_kernel,
    face_of,
    neighbour,
)
from sandbox.sim.runtime.kernels import Float, Int, Static, Vec2, Vec3, Vec3s, Vec4, clamp, func, kernel
from sandbox.sim.runtime.loops import counted_kernel, for_a_few
from sandbox.sim.sources.drains import Drains, conductance
from sandbox.sim.stages.chords import follow_chords
from sandbox.sim.stages.corrections import Corrections
from sandbox.sim.stages.extrapolation import PROJECTED
from sandbox.sim.stages.free_surface import divergence
from sandbox.sim.stages.multigrid import Multigrid
from sandbox.sim.stages.pocket_rows import sum_of_chunks
from sandbox.sim.stages.sweeps import INVERSE_DIAGONAL
from sandbox.sim.timestep import Step

PRESSURE, POTENTIAL = range(2)  # the two solutions; the shift is the gradient of the second
_NEAREST_SURFACE = 0.02  # in cells; bounds the matrix's entries
SEALED_LEAK = 1e-5  # keeps the matrix definite where liquid has no free surface
_LARGEST_DENSITY_ERROR = 0.6  # more than this is mended over several substeps
# RMS errors allowed: in velocity, as shares of gravity's kick and of the top speed; in the shift, in cells.
_KICK_TOLERANCE, _SPEED_TOLERANCE, _SHIFT_TOLERANCE = 2e-3, 5e-4, 3e-3
OPEN_COUPLING = 24  # of a face to those round it, by viscosity: for unit diffusion, with liquid all round
_STIFFEST = 1e3  # the diffusion past which single precision cannot tell what inflow is left
_LARGEST_WARM_SCALE = 2.0  # after a very short substep, pressure is mostly impulse and says little


@func
def surface_distance(grid: Grid, wet: Int, other: Int) -> Float:
    """How far from a liquid cell towards its neighbour the neighbour's pressure applies, from 0 to 1."""
    share = 1.0
    if grid.kind[other] == AIR:
        level = grid.level_set[wet]
        share = clamp(level / ti.min(level - grid.level_set[other], -1e-6), _NEAREST_SURFACE, 1.0)
    return share


@func
def _dry_side(grid: Grid, cell: Int, axis: Int) -> Int:
    """Of a cell's lower face. If it has none, this is the grid's first cell, which is always open air."""
    dry = cell - grid.stride[axis] if grid.kind[cell] == LIQUID else cell
    return 0 if grid.kind[dry] == LIQUID else dry


@func
def surface_pressure(grid: Grid, cell: Int, axis: Int) -> Float:
    """Just inside the surface, where it crosses a cell's lower face: the air's, and tension's."""
    air = air_pressure_at(grid, _dry_side(grid, cell, axis))
    return air + grid.laplace_pressure[ti.min(face_of(cell, axis), grid.laplace_pressure.shape[0] - 1)]


@func
def rise_across(grid: Grid, values: Static, outside: Static, below: Int, above: Int) -> Any:
    """The gradient per cell between two cells, one or both liquid.

    `outside` is the value at the surface; or between two liquids, the jump at their boundary.
    """
    rise = values[above] - values[below]
    if ti.static(grid.liquids.are_several):
        rise -= outside
    if grid.kind[below] != LIQUID:
        rise = (values[above] - outside) / surface_distance(grid, above, below)
    elif grid.kind[above] != LIQUID:
        rise = (outside - values[below]) / surface_distance(grid, below, above)
    return rise


@func
def _change_along(grid: Grid, cell: Int, stride: Int, axis: Int) -> Float:
    return (
        grid.faces[face_of(cell, axis)][OLD_VELOCITY] - grid.faces[face_of(cell - stride, axis)][OLD_VELOCITY]
    )


@func
def _volume_keeping_divergence(grid: Grid, dt: Float, cell: Int) -> Float:
    """The divergence at which a cell keeps its volume over a whole substep, although particles go straight.

    A substep multiplies volume by det(1 + dt G) = 1 + dt tr(G) + dt^2 I2(G) + ..., where G is the velocity's
    gradient and I2 its second invariant. Making that 1, and not tr(G) zero, sends an eddy's particles along
    chords in place of tangents, as SHAKE does in molecular dynamics. Tangents lose energy as dt grows.
    """
    invariant, stride = 0.0, grid.stride
    stretch = Vec3([_change_along(grid, cell + stride[a], stride[a], a) for a in ti.static(range(3))])
    for a, b in ti.static(((0, 1), (1, 2), (2, 0))):
        shear, edges = 0.0, 0.0
        for i in range(2):
            for j in range(2):
                corner = cell + i * stride[a] + j * stride[b]
                along_a, along_b = neighbour(grid, cell, 2 * a + i), neighbour(grid, cell, 2 * b + j)
                wet = grid.kind[along_a] == grid.kind[along_b] == LIQUID
                product = _change_along(grid, corner, stride[b], a) * _change_along(
                    grid, corner, stride[a], b
                )
                shear, edges = shear + (product if wet else 0.0), edges + (1.0 if wet else 0.0)
        invariant += stretch[a] * stretch[b] - shear / ti.max(edges, 1.0)
    return -dt / grid.side * invariant


@cell_kernel
def _assemble(
    cell: Int,
    grid: Grid,
    solids: Solids,
    drains: Drains,
    system: Multigrid,
    step: Step,
    fix: Corrections,
    warm: float,
) -> None:
    """The solve starts from the last pressure, times `warm`."""
    if grid.kind[cell] == LIQUID:
        scale = (grid.side / grid.spacing) ** 2
        pressure, room, density = grid.pressure[cell], solids.cell_fraction[cell], density_at(grid, cell)
        couplings, leak, diagonal, warm_flow, squeeze = Vec3(0.0), 0.0, SEALED_LEAK, 0.0, 0.0
        swelling = 0.0  # of the pockets beside it
        expected = (warm if warm > 0 else 1.0) * pressure
        leak += conductance(drains, grid, step, cell, expected / density) / density
        for side in range(6):
            axis, other = side >> 1, neighbour(grid, cell, side)
            upper = other if side & 1 else cell
            coupling = solids.face_fraction[upper][axis] * scale[axis] / face_density(grid, upper, axis)
            to_air = 0.0
            if grid.kind[other] == LIQUID:
                diagonal += coupling
                warm_flow += coupling * (pressure - grid.pressure[other])
                if not side & 1:
                    couplings[axis] = coupling
                if ti.static(grid.liquids.are_several):
                    squeeze += coupling * surface_pressure(grid, upper, axis) * (1 - 2 * (side & 1))
            elif coupling > 0:
                to_air = coupling / surface_distance(grid, cell, other)
                leak += to_air
                squeeze += to_air * surface_pressure(grid, upper, axis)
            if ti.static(grid.air.is_trapped):
                grid.air.couplings[6 * cell + side] = to_air
                swelling += to_air * air_at(grid, other)[POTENTIAL]
        system.matrix[cell], system.leak[cell] = Vec4(couplings, 1 / (diagonal + leak)), leak + SEALED_LEAK
        wanted = _volume_keeping_divergence(grid, step.dt, cell) if room > 0.99 else 0.0
        inflow = squeeze + wanted - divergence(grid, solids, cell) - warm * (warm_flow + leak * pressure)
        # At the surface a cell is rightly short of particles, so only an excess counts there.
        excess = clamp(
            grid.density[cell] - room, 0.0 if leak > 0 else -_LARGEST_DENSITY_ERROR, _LARGEST_DENSITY_ERROR
        )
        system.residual[cell] = Vec2(inflow, fix.density_gain * excess + swelling)
        system.solution[cell] = Vec2(warm * pressure, 0)


@func
def _sum_inflows(chunk: Int, grid: Grid, solids: Solids, system: Multigrid) -> None:
    """The couplings of its links; and what would flow through them into the pocket, at the guesses."""
    total = Vec2(0.0)
    for n in range(LINKS_IN_CHUNK):
        link = grid.air.links[LINKS_IN_CHUNK * chunk + n]
        if link >= 0:
            cell, side = link // 6, link % 6
            axis, coupling = side >> 1, grid.air.couplings[link]
            upper = cell + (side & 1) * grid.stride[axis]
            flow = solids.face_fraction[upper][axis] * grid.faces[face_of(upper, axis)][VELOCITY]
            push = coupling * (system.solution[cell][PRESSURE] - surface_pressure(grid, upper, axis))
            total += Vec2(coupling, (2 * (side & 1) - 1) * flow * grid.side / grid.spacing[axis] + push)
    grid.air.chunk_sums[chunk] = total


@func
def _assemble_pocket(i: Int, grid: Grid, system: Multigrid) -> None:
    place, row, guess = grid.air.first_slot + i + 1, grid.air.rows[i + 1], grid.air.values[i + 1]
    couplings, inflow = sum_of_chunks(system, i + 1)
    inflow += row[INFLOW] - row[GIVE] * (guess[PRESSURE] - row[LAST_PRESSURE])
    grid.air.guesses[i + 1], system.solution[place] = guess, Vec2(0.0)
    diagonal = couplings + row[GIVE] + SEALED_LEAK
    system.matrix[place] = Vec4(0, 0, 0, 1 / diagonal)
    system.residual[place] = Vec2(inflow, row[LACK] - diagonal * guess[POTENTIAL])


@kernel
def _assemble_pockets(grid: Grid, solids: Solids, system: Multigrid) -> None:
    for_a_few(grid.air.chunk_count, _sum_inflows, (grid, solids, system))
    for_a_few(grid.air.count, _assemble_pocket, (grid, system))


@counted_kernel(for_a_few)
def _take_pocket(i: Int, grid: Grid, system: Multigrid) -> None:
    grid.air.values[i + 1] = grid.air.guesses[i + 1] + system.solution[grid.air.first_slot + i + 1]


@func
def _projected(grid: Grid, solids: Solids, system: Multigrid, cell: Int, axis: Int) -> tuple[Vec2, Int]:
    """What the solutions add to a lower face's velocity and shift; and whether they reach it."""
    below, change = cell - grid.stride[axis], Vec2(0.0)
    is_wet = solids.face_fraction[cell][axis] > 0 and (
        grid.kind[cell] == LIQUID or grid.kind[below] == LIQUID
    )
    if is_wet:
        potential = air_at(grid, _dry_side(grid, cell, axis))[POTENTIAL]
        outside = Vec2(surface_pressure(grid, cell, axis), potential)
        rise = rise_across(grid, system.solution, outside, below, cell)
        scale = grid.side / grid.spacing[axis]
        change = -scale * Vec2(rise[PRESSURE], scale * rise[POTENTIAL]) / face_density(grid, cell, axis)
    return change, is_wet


@cell_kernel
def _subtract_gradient(cell: Int, grid: Grid, solids: Solids, system: Multigrid, limit: float) -> None:
    if grid.kind[cell] == LIQUID:
        grid.pressure[cell] = clamp(system.solution[cell][PRESSURE], -limit, limit)
    elif grid.kind[cell] == AIR:
        grid.pressure[cell] = air_pressure_at(grid, cell)
    for axis in range(3):
        below, face = cell - grid.stride[axis], face_of(cell, axis)
        value = grid.faces[face]
        here, there = solids.cell_fraction[cell] + 1e-4, solids.cell_fraction[below] + 1e-4
        value[LEVEL] = (here * grid.level_set[cell] + there * grid.level_set[below]) / (here + there)
        change, is_wet = _projected(grid, solids, system, cell, axis)
        value[VELOCITY], value[SHIFT] = value[VELOCITY] + change[PRESSURE], change[POTENTIAL]
        grid.faces[face], grid.valid[face] = value, PROJECTED if is_wet else 0


@cell_kernel
def _reattach(cell: Int, grid: Grid, solids: Solids) -> None:
    """A released cell that liquid is pressing back into takes up pressure again."""
    if grid.kind[cell] == RELEASED and divergence(grid, solids, cell) <= 0:
        grid.pressure[cell] = air_pressure_at(grid, cell)


@cell_kernel
def _resist_squeezing(
    cell: Int, grid: Grid, solids: Solids, system: Multigrid, mobility: Vec3s, diffusion: float
) -> None:
    """The pressure that would stop a cell's inflow against viscosity alone (Cahouet and Chabard 1988).

    It goes by the cell's least held face, or it would overshoot at the surface, more with every pass.
    """
    if grid.kind[cell] == LIQUID:
        stiffness = diffusion
        for side in range(6):
            axis = side >> 1
            upper = cell + (side & 1) * grid.stride[axis]
            if solids.face_fraction[upper][axis] > 0:
                own = mobility[upper][axis]
                stiffness = ti.min(stiffness, 1 / (OPEN_COUPLING * own) if own > 0 else 0.0)
        inflow = system.residual[cell][PRESSURE] * ti.min(6 * system.matrix[cell][INVERSE_DIAGONAL], 2.0)
        grid.pressure[cell] = stiffness * inflow


@cell_kernel
def _keep_pressure(cell: Int, grid: Grid, system: Multigrid, kept: float) -> None:
    if grid.kind[cell] == LIQUID:
        pressure = system.solution[cell][PRESSURE] + kept * grid.pressure[cell]
        grid.pressure[cell], system.solution[cell][PRESSURE] = pressure, pressure


class Projection:
    """Use `foresee`, then `project`."""

    def __init__(self, grid: Grid, solids: Solids, drains: Drains) -> None:
        self._grid, self._solids, self._drains = grid, solids, drains
        self.system = Multigrid(grid)

    def foresee(self, step: Step, fix: Corrections, mobility: "Vec3s | None") -> float:
        """The scale that makes `grid.pressure` a guess at this substep's, for viscosity and then `project`.

        A thick liquid gets a solve of its own. Its last pressure bears the viscous stress at a surface that
        has since moved, and feeding that back tears the surface.
        """
        if not step.is_thick:
            return min(step.kick / step.previous_kick, _LARGEST_WARM_SCALE) if step.previous_kick else 0.0
        grid, warm = self._grid, 0.0 if mobility is None else 1.0
        self._assemble(step, fix, warm)
        if mobility is not None:
            diffusion = min(step.diffusion, _STIFFEST)
            grid.processor.launch(_resist_squeezing, grid, self._solids, self.system, mobility, diffusion)
        self._solve(step, warm, lambda: None)
        grid.processor.launch(_keep_pressure, grid, self.system, warm)
        return 1.0

    def project(
        self, step: Step, fix: Corrections, warm: float, measure: Callable[[], None]
    ) -> NDArray[np.float32]:
        """Returns what `measure` put in the tail of the system's report."""
        self._assemble(step, fix, warm)
        grid, measured = self._grid, self._solve(step, warm, measure)
        grid.processor.launch(
            _subtract_gradient, grid, self._solids, self.system, step.speed_limit * max(grid.cells)
        )
        grid.processor.launch(_reattach, grid, self._solids)
        return measured

    def _assemble(self, step: Step, fix: Corrections, warm: float) -> None:
        self.system.list_unknowns()
        self._grid.processor.launch(
            _assemble, self._grid, self._solids, self._drains, self.system, step, fix, warm
        )
        if self._solids.table.has_curved_bodies and not step.is_thick:  # a thick liquid does not slip past
            self._grid.processor.launch(follow_chords, self._grid, self._solids, self.system, step.dt)
        if self._grid.air.count:
            self._grid.processor.launch(_assemble_pockets, self._grid, self._solids, self.system)

    def _solve(self, step: Step, warm: float, measure: Callable[[], None]) -> NDArray[np.float32]:
        tolerance = _KICK_TOLERANCE * step.g * step.kick + _SPEED_TOLERANCE * step.speed

        def finish() -> None:
            if count := self._grid.air.count:
                self._grid.processor.launch(_take_pocket, count, self._grid, self.system)
            measure()

        return self.system.solve(
            (max(tolerance, 1e-6 * step.speed_limit), _SHIFT_TOLERANCE), warm > 0, finish
        )
