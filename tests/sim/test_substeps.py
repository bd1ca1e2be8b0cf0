"""How long a substep is: as long as is safe, and shorter only where that would show."""

import math

import numpy as np
import pytest

from benchmarks.validation_cases import ball, box, play, pool, rms_speed, scene
from sandbox import Simulation, load_scene
from sandbox.scene import Emitter, ObstacleSphere

CELL = 0.05
UNIT = math.sqrt(CELL / 9.81)


def substeps_a_frame(simulation, seconds, fps):
    before = simulation.stats()["substeps"]
    play(simulation, seconds, fps)
    return (simulation.stats()["substeps"] - before) / round(seconds * fps)


@pytest.mark.parametrize(("cell", "fps"), [(0.05, 30), (0.06, 24), (0.07, 22)])
def test_the_default_scene_takes_one_a_frame_even_with_a_hand_pouring_on_a_toy(cell, fps):
    with Simulation(load_scene("pour", [f"solver.cell_size={cell}"]), "cpu", quiet=True) as simulation:
        simulation.is_editable = True
        assert substeps_a_frame(simulation, 1, fps) < 1.15
        toy = ObstacleSphere(center=(0.7, 0.45, 0.5), radius=0.1, density=2500)
        simulation.set_obstacles([*simulation.scene.obstacle, toy])
        simulation.set_pour(Emitter(position=(0.7, 0.7, 0.5), velocity=(0, -1.3, 0), radius=0.055))
        assert substeps_a_frame(simulation, 1, fps) < 1.15


def test_a_surge_takes_shorter_ones():
    """Its top speed alone would allow one a frame."""
    with Simulation(
        scene((2, 0.5, 0.2), CELL, liquid=[box((0, 0, 0), (0.3, 0.3, 0.2))]), "cpu"
    ) as simulation:
        play(simulation, 0.25, 24)
        assert substeps_a_frame(simulation, 0.25, 24) == 2


@pytest.mark.parametrize(
    "outlet",
    [
        {"drain": [box((0.25, 0, 0.25), (0.3, 0.01, 0.3))]},
        {"obstacle": [box((0, 0.1, 0), (0.5, 0.15, 0.6))]},
    ],
    ids=["drain", "gap"],
)
def test_so_does_a_flow_through_an_opening(outlet):
    liquid = box((0, 0.15 if "obstacle" in outlet else 0, 0), (0.6, 0.55, 0.6))
    with Simulation(
        scene((0.55, 0.6, 0.6), CELL, liquid=[liquid], **outlet), "cpu", quiet=True
    ) as simulation:
        play(simulation, 0.2, 30)
        assert substeps_a_frame(simulation, 0.2, 30) == 2


@pytest.mark.slow
@pytest.mark.parametrize("is_even", [True, False])
def test_a_pool_and_a_floating_ball_come_to_rest_in_the_longest(is_even):
    """Uneven substeps, as a window's are, could pump a wave. The ball is what first goes unstable."""
    size, random = (0.8, 0.6, 0.5), np.random.default_rng(0)
    tank = scene(size, CELL, liquid=[pool(size, 0.2)], obstacle=[ball((0.4, 0.3, 0.25), 0.1, density=400)])
    with Simulation(tank, "cpu") as simulation:
        while simulation.time < 12:
            simulation.advance(100 * UNIT if is_even else random.uniform(0.3, 0.65) * UNIT)
        assert rms_speed(frame := simulation.particles()) < 0.01 and abs(frame.motions[0, 1]) < 0.02
