"""Compiles every kernel that a tool can call for, so that its first use does not freeze the liquid."""

import functools

from sandbox.scene import Emitter, LiquidBox, ObstacleBox, ObstacleSphere, Scene, Solver, Tank
from sandbox.sim.simulation import Simulation

_SECONDS = 1e-3
_SMALL = Scene(tank=Tank(size=(0.6, 0.6, 0.6)), solver=Solver(cell_size=0.1), liquid=(LiquidBox(),))


def warm_up(simulation: Simulation) -> None:
    """Ends with a reset."""
    use_every_tool(simulation.backend)
    simulation.is_editable = True
    simulation.advance(_SECONDS * simulation.scene.solver.time_scale)  # for what only this scene needs
    simulation.reset()


@functools.cache
def use_every_tool(backend: str) -> None:
    middle = (0.3, 0.3, 0.3)
    with Simulation(_SMALL, backend, quiet=True) as simulation:
        simulation.set_splash(middle, 0.1, (0, 0, 0))
        simulation.set_drain(middle, 0.05)
        simulation.set_pour(
            Emitter(position=middle, velocity=(0, -0.1 / _SECONDS, 0), radius=0.1, dye=(1, 1, 1))
        )
        free = ObstacleSphere(center=middle, radius=0.2, density=500)
        simulation.set_obstacles([free, ObstacleBox(max=(0.5, 0.05, 0.5))])  # the box is thinner than a cell
        simulation.is_editable = True
        for _ in range(2):  # dye mixes only once it has been poured
            simulation.advance(_SECONDS)
        simulation.particles()
