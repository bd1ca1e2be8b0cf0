"""A collapsing column of water, against the experiment. The trial and the validation both run it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sandbox.scene import Effects, LiquidBox, Scene, Solver, Tank
from sandbox.sim.simulation import Simulation

G = 9.81
Array = NDArray[np.float64]

# Martin and Moyce (1952), a column a wide and 2a high, as transcribed in the Ocellaris project.
FRONT_T = (0.41, 0.84, 1.19, 1.43, 1.63, 1.83, 1.98, 2.20, 2.32, 2.51, 2.65, 2.83, 2.98, 3.11, 3.33)
FRONT_Z = (1.11, 1.22, 1.44, 1.67, 1.89, 2.11, 2.33, 2.56, 2.78, 3.00, 3.22, 3.44, 3.67, 3.89, 4.11)
HEIGHT_TAU = (0.56, 0.77, 0.93, 1.08, 1.28, 1.46, 1.66, 1.84, 2.00, 2.21, 2.45, 2.70, 3.06, 3.44)
HEIGHT_H = (0.94, 0.89, 0.83, 0.78, 0.72, 0.67, 0.61, 0.56, 0.50, 0.44, 0.39, 0.33, 0.28, 0.22)
GATE_DELAY = 0.175  # in T, as in the Lethe project: the real gate took time to open


@dataclass(frozen=True)
class Curve:
    time: Array
    simulated: Array
    expected: Array

    @property
    def mean_error(self) -> float:
        return float(np.abs(self.simulated / self.expected - 1).mean())


def collapsing_column(backend: str, a: float = 0.4, cells_deep: int = 4) -> tuple[Curve, Curve]:
    """The front's distance over a, and the height at the back wall over 2a. 16 cells span the column."""
    cell = a / 16
    width = cells_deep * cell
    front_times = (np.array(FRONT_T) - GATE_DELAY) / math.sqrt(2 * G / a)
    height_times = np.array(HEIGHT_TAU) / math.sqrt(G / a)
    front, height = {}, {}
    column = Scene(
        tank=Tank(size=(7.5 * a, 2.5 * a, width)),
        solver=Solver(cell_size=cell, max_particles=9 * 16 * 32 * cells_deep),  # a GPU visits all the room
        effects=Effects(foam=False, ripples=False),
        liquid=(LiquidBox(max=(a, 2 * a, width)),),
    )
    with Simulation(column, backend) as simulation:
        for time in sorted({*front_times, *height_times}):
            simulation.advance(time - simulation.time)
            x, y, _ = simulation.particles().position.T
            front[time] = (x.max() + simulation.radius) / a
            height[time] = (y[x < cell].max() + simulation.radius) / (2 * a)
    return (
        Curve(np.array(FRONT_T), np.array([front[t] for t in front_times]), np.array(FRONT_Z)),
        Curve(np.array(HEIGHT_TAU), np.array([height[t] for t in height_times]), np.array(HEIGHT_H)),
    )
