"""What the liquid is in each cell, and the pressure of the air. There is one liquid, and all air is open."""

from sandbox.sim.grid import Grid
from sandbox.sim.runtime.kernels import Float, Int, func


@func
def density_at(grid: Grid, cell: Int) -> Float:
    """Of the liquid itself, in units of `Step.density`. `grid.density` is how much of it the cell has."""
    return 1.0


@func
def viscosity_at(grid: Grid, cell: Int) -> Float:
    """Dynamic, in units of `Step.viscosity` times `Step.density`. So it also scales `Step.diffusion`."""
    return 1.0


@func
def air_pressure_at(grid: Grid, cell: Int) -> Float:
    """Over the atmosphere's, in the units of `grid.pressure`."""
    return 0.0


@func
def face_density(grid: Grid, cell: Int, axis: Int) -> Float:
    """On a cell's lower face."""
    return 0.5 * (density_at(grid, cell) + density_at(grid, cell - grid.stride[axis]))
