"""The solver against experiment and theory, on the CPU. docs/results.md has the full-size figures."""

import numpy as np
import pytest

from benchmarks import validation_cases as cases
from benchmarks.validation_cases import ball, box, mean_depth, play, pool, rms_speed, scene
from sandbox import Simulation


@pytest.mark.parametrize("width", [0.057, 0.4, 10.0])
def test_column_collapses_as_martin_and_moyce_measured_at_any_scale(width):
    front, height = cases.collapsing_column("cpu", width, cells_deep=2)
    assert front.mean_error <= 0.05
    assert height.mean_error <= 0.05


def test_sloshing_keeps_its_period_and_half_its_amplitude():
    period, left, _ = cases.sloshing("cpu")
    assert period == pytest.approx(1, abs=0.03)
    assert 0.5 <= left <= 1


def test_without_calming_a_wave_keeps_its_height_as_one_of_water_does():
    period, left, _ = cases.sloshing("cpu", calming=0)
    assert period == pytest.approx(1, abs=0.03) and 0.9 <= left <= 1.03


@pytest.mark.slow
def test_dam_break_over_a_box_tracks_measured_heights_to_half_a_cell():
    assert cases.dam_break_over_box("cpu", cell=0.07)[2] < 0.035


@pytest.mark.slow
def test_a_violent_splash_settles_with_nothing_lost():
    result = cases.settling("cpu", width=0.3)
    assert result["lost"] == result["outside"] == 0
    assert abs(result["volume_error"]) < 0.02
    assert result["rms_speed"] < 0.03


@pytest.mark.slow
@pytest.mark.parametrize(
    "extra",
    [
        {},
        {"material": {"name": "honey"}},
        {"obstacle": [ball((0.3, 0.28, 0.2), 0.13), box((0.6, 0, 0.1), (0.72, 0.5, 0.33))]},
    ],
    ids=["water", "honey", "obstacles"],
)
def test_a_pool_seeded_at_rest_stays_at_rest(extra):
    size = (0.93, 0.6, 0.44)  # the cell divides no side, nor the depth
    with Simulation(scene(size, 0.05, liquid=[pool(size, 0.31)], **extra), "cpu") as simulation:
        start, end = simulation.particles(), play(simulation, 3, fps=30)
    assert rms_speed(end) < 0.01
    assert mean_depth(end) == pytest.approx(mean_depth(start), rel=0.005)


@pytest.mark.slow
def test_level_rises_by_what_was_poured():
    assert cases.pouring("cpu") == pytest.approx(1, abs=0.02)


@pytest.mark.slow
def test_level_rises_by_what_a_sunken_ball_displaces():
    assert cases.dropped_ball("cpu", 2500, seconds=7)[1] == pytest.approx(1, abs=0.05)


@pytest.mark.slow
def test_half_density_ball_floats_half_submerged():
    assert abs(cases.dropped_ball("cpu", 500)[0]) < 0.05


def test_a_viscous_film_creeps_at_nusselts_speed():
    assert cases.film_on_a_slope("cpu", 20.0) == pytest.approx(1, abs=0.1)


def test_a_blob_falls_freely():
    with Simulation(scene((0.6, 2, 0.6), 0.05, liquid=[ball((0.3, 1.7, 0.3), 0.15)]), "cpu") as simulation:
        fallen = 1.7 - play(simulation, 0.5).position[:, 1].mean()
    assert fallen == pytest.approx(0.5 * cases.G * 0.5**2, rel=0.02)


def test_tilted_gravity_tilts_the_surface():
    size = (0.8, 0.6, 0.2)
    with Simulation(
        scene(size, 0.04, liquid=[pool(size, 0.25)], material={"viscosity": 8.0}), "cpu"
    ) as simulation:
        simulation.gravity = (3, -9, 0)
        x = play(simulation, 4, fps=30).position[:, 0]
    # A plane surface of slope s moves the centre of mass by s * length^2 / (12 * depth).
    assert np.mean(x) - 0.4 == pytest.approx(0.8**2 / (3 * 12 * 0.25), rel=0.05)


def test_pic_damps_more_than_flip():
    def liveliness(flip):
        tank = scene((1, 0.6, 0.2), 0.05, {"flip": flip}, liquid=[box((0, 0, 0), (0.3, 0.5, 0.2))])
        with Simulation(tank, "cpu") as simulation:
            play(simulation, 1.5)
            return max(rms_speed(play(simulation, 0.1)) for _ in range(10))

    assert liveliness(0.0) < 0.7 * liveliness(0.97)
