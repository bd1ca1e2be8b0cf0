"""Spills, nozzles, and the length of a step."""

import math

import numpy as np
import pytest

from benchmarks import flow_cases as cases
from benchmarks.validation_cases import box, play, scene
from sandbox import Simulation


@pytest.mark.slow
@pytest.mark.parametrize("on_a_table", [False, True])
def test_a_spill_comes_to_rest(on_a_table):
    assert cases.spill_speed("cpu", on_a_table, seconds=8) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("thickness", [0.2, 0.004])
def test_a_film_runs_off_a_gentle_slope(thickness):
    assert cases.left_on_a_ramp("cpu", thickness=thickness, seconds=10) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("fps", [24, 240])
@pytest.mark.parametrize("where", ["under water", "swept", "at the floor"])
def test_a_nozzle_gives_its_area_times_its_speed(where, fps):
    assert cases.nozzle_flow("cpu", where, fps) == pytest.approx(1, abs=0.05)


def test_a_nozzle_stops_when_a_sealed_chamber_is_full():
    emitter = {"position": (0.15, 0.2, 0.15), "radius": 0.05}
    tank = scene((0.8, 0.3, 0.3), 0.05, obstacle=[box((0.3, 0, 0), (0.45, 0.3, 0.3))], emitter=[emitter])
    with Simulation(tank, "cpu") as simulation:
        volume = len(play(simulation, 5, fps=30)) * (2 * simulation.radius) ** 3
    assert math.pi * 0.05**2 * 1.5 * 5 > 2 * 0.3**3
    assert volume == pytest.approx(0.3**3, rel=0.15)


@pytest.mark.slow
def test_a_dam_break_loses_the_same_energy_at_any_frame_rate():
    slow, quick = (np.mean([cases.energy_left("cpu", fps, seed) for seed in range(3)]) for fps in (24, 240))
    assert quick / slow == pytest.approx(1, abs=0.15)


@pytest.mark.slow
def test_an_eddy_loses_the_same_energy_at_any_frame_rate(tmp_path):
    slow, quick = (cases.energy_in_an_eddy("cpu", fps, tmp_path) for fps in (24, 240))
    assert quick / slow == pytest.approx(1, abs=0.15) and max(slow, quick) < 1
