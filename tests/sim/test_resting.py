"""A body that stands still is still, and the grid need not look at it again."""

import numpy as np
import pytest

from benchmarks.validation_cases import play, scene
from sandbox import Simulation
from sandbox.app.input.props import in_the_middle
from sandbox.geometry.shapes import center_and_half_size, placed

TANK = (1.4, 0.9, 0.7)


@pytest.mark.parametrize("name", ["tumbler", "cup"])
def test_an_upright_vessel_does_not_rock(name):
    vessel = in_the_middle(name, TANK)
    with Simulation(scene(TANK, 0.06), "cpu") as simulation:
        simulation.set_obstacles([placed(vessel, np.array([0.7, center_and_half_size(vessel)[1][1], 0.35]))])
        assert np.abs(play(simulation, 1.5, fps=24).motions).max() < 1e-3
        assert not simulation._bodies.table.records["swept_span"].any()
