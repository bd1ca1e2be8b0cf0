"""What the liquid is in each cell, and the pressure of the air."""

import taichi as ti

from sandbox.host.limits import MAX_LIQUIDS
from sandbox.sim.grid import Grid
from sandbox.sim.liquids import DENSITY, FIZZ, FOAMINESS, LOG_VISCOSITY, TENSION
from sandbox.sim.runtime.kernels import Float, Int, Vec2, Vec4, func
from sandbox.sim.store import ParticleStore, place_of

ATMOSPHERE = 101_325.0  # Pa
_TRACE = 1e-6  # of the first liquid, which an empty cell is taken to have


@func
def shares_of(particles: ParticleStore, grid: Grid, i: Int) -> Vec4:
    """Only if there are several liquids."""
    first, shares = place_of(particles, i, "mixture"), Vec4(0.0)
    for n in ti.static(range(MAX_LIQUIDS)):
        if n < particles.liquid_count:
            shares[n] = particles.cargo[first + n]
    return shares


@func
def most_of(amounts: Vec4) -> Int:
    """The liquid of which there is the most."""
    found, most = 0, amounts[0]
    for n in ti.static(range(1, MAX_LIQUIDS)):
        if amounts[n] > most:
            found, most = n, amounts[n]
    return found


@func
def mean_of(grid: Grid, row: Int, amounts: Vec4) -> Float:
    """A row of the liquids' table, by volume."""
    values = grid.liquids.properties[row]
    return (amounts.dot(values) + _TRACE * values[0]) / (amounts.sum() + _TRACE)


@func
def _mean_at(grid: Grid, row: Int, cell: Int) -> Float:
    """A lone liquid sets the units, so it has 1."""
    mean = 1.0
    if ti.static(grid.liquids.are_several):
        mean = mean_of(grid, row, grid.liquids.amounts[cell])
    return mean


@func
def mass_of(particles: ParticleStore, grid: Grid, i: Int) -> Float:
    mass = 1.0
    if ti.static(grid.liquids.are_several):
        mass = shares_of(particles, grid, i).dot(grid.liquids.properties[DENSITY])
    return mass


@func
def density_at(grid: Grid, cell: Int) -> Float:
    """Of the liquid itself, in units of `Step.density`. `grid.density` is how much of it the cell has."""
    return _mean_at(grid, DENSITY, cell)


@func
def face_density(grid: Grid, cell: Int, axis: Int) -> Float:
    """On a cell's lower face."""
    density = 1.0
    if ti.static(grid.liquids.are_several):
        density = grid.liquids.face_densities[cell][axis]
        if density == 0:
            amounts = grid.liquids.amounts[cell] + grid.liquids.amounts[cell - grid.stride[axis]]
            density = mean_of(grid, DENSITY, amounts)
    return density


@func
def viscosity_at(grid: Grid, cell: Int, back: Int = 0, aside: Int = 0) -> Float:
    """Dynamic, in units of `Step.viscosity` times `Step.density`. So it also scales `Step.diffusion`.

    Given two strides, it is on the edge between four cells. A mixture's is the geometric mean (Arrhenius).
    """
    viscosity = 1.0
    if ti.static(grid.liquids.are_several):
        amounts = grid.liquids.amounts[cell] + grid.liquids.amounts[cell - back]
        amounts += grid.liquids.amounts[cell - aside] + grid.liquids.amounts[cell - back - aside]
        viscosity = ti.exp(mean_of(grid, LOG_VISCOSITY, amounts))
    return viscosity


@func
def tension_at(grid: Grid, cell: Int) -> Float:
    """Against the air, in units of `Step.tension` times `Step.density`."""
    return _mean_at(grid, TENSION, cell)


@func
def fizz_at(grid: Grid, cell: Int) -> Float:
    """Over that of the fizziest liquid."""
    return _mean_at(grid, FIZZ, cell)


@func
def foaminess_at(grid: Grid, cell: Int) -> Float:
    """Likewise."""
    return _mean_at(grid, FOAMINESS, cell)


@func
def air_at(grid: Grid, cell: Int) -> Vec2:
    """Both solutions of the pressure solve, in the air that a cell is in or beside. Open air has zeros."""
    values = Vec2(0.0)
    if ti.static(grid.air.is_trapped):
        values = grid.air.values[grid.air.labels[cell]]
    return values


@func
def air_pressure_at(grid: Grid, cell: Int) -> Float:
    """Over the atmosphere's, in the units of `grid.pressure`."""
    return air_at(grid, cell)[0]
