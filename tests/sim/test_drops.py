"""Surface tension, and viscosity at a free surface."""

import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import sandbox
from benchmarks import drop_cases as cases
from benchmarks.validation_cases import ball, box, mean_depth, play, pool, rms_speed, scene
from sandbox import Simulation


def test_a_weightless_drop_rounds_up_stays_put_and_rings_at_rayleighs_period():
    drop = cases.ringing_drop("cpu")
    assert drop["period"] == pytest.approx(1, abs=0.1)
    assert drop["drift"] < 0.2 and drop["bulge"] < 0.1


@pytest.mark.slow
def test_a_thin_jet_breaks_into_drops_only_with_tension():
    assert cases.breaking_jet("cpu") >= 3 and cases.breaking_jet("cpu", tension=0) == 1


@pytest.mark.slow
def test_a_puddle_stops_at_the_capillary_depth():
    assert cases.puddle_depth("cpu", 1.5e-3) == pytest.approx(1, abs=0.15)
    assert cases.puddle_depth("cpu", 1.5e-3, tension=0) < 0.6


def test_tension_costs_nothing_and_changes_nothing_in_a_large_tank():
    def run(tension):
        tank = scene(
            (1, 0.6, 0.2),
            0.05,
            liquid=[box((0, 0, 0), (0.3, 0.5, 0.2))],
            material={"surface_tension": tension},
        )
        with Simulation(tank, "cpu") as simulation:
            return play(simulation, 0.3).position, simulation.stats()["kernel_launches"]

    (water, launches), (without, fewest) = run(0.072), run(0)
    assert np.array_equal(water, without) and launches == fewest


@pytest.mark.slow
@settings(max_examples=4)
@given(st.floats(math.log(0.01), math.log(0.3)).map(math.exp), st.sampled_from(["water", "milk", "wine"]))
def test_a_splash_calms_at_any_small_scale(side, name):
    size = (side, side, side / 2)
    drop = ball((0.4 * side, 0.7 * side, side / 4), side / 6)
    tank = scene(size, side / 12, liquid=[pool(size, side / 4), drop], material={"name": name})
    with Simulation(tank, "cpu") as simulation:
        simulation.advance(60 * math.sqrt(side / 9.81) * min(1, (side / 0.03) ** 0.5))
        end = simulation.particles()
    assert rms_speed(end) < 0.05 * math.sqrt(9.81 * side + 7.2e-5 / side)
    assert mean_depth(end) == pytest.approx(len(end) * (2 * end.radius) ** 3 / (side * side / 2), rel=0.05)


@pytest.mark.slow
def test_the_tap_sheds_whole_drops_of_tates_size():
    with Simulation(sandbox.load_scene("drip"), "cpu", "low") as simulation:
        frames = [play(simulation, 0.01, fps=100) for _ in range(35)]
    falling = max((abs(frame.position[:, 1] - 0.012) < 0.005).sum() for frame in frames)
    # Tate's law: tension round the rim bears the drop, of which about 0.6 falls (Harkins and Brown).
    rim = math.tau * 0.16 * 0.017
    assert falling * (2 * frames[0].radius) ** 3 == pytest.approx(0.6 * rim * 7.2e-5 / 9.81, rel=0.35)


@pytest.mark.slow
@pytest.mark.parametrize("viscosity", [5.0, 60.0])
def test_spinning_honey_keeps_its_angular_momentum(viscosity):
    assert cases.spinning_blob("cpu", viscosity) == pytest.approx(1, abs=0.06)


def test_a_lump_of_honey_falls_freely():
    tank = scene((0.2, 0.8, 0.2), 0.01, material={"name": "honey"}, liquid=[ball((0.1, 0.7, 0.1), 0.03)])
    with Simulation(tank, "cpu") as simulation:
        assert 0.7 - play(simulation, 0.3).position[:, 1].mean() == pytest.approx(9.81 * 0.3**2 / 2, rel=0.02)


@pytest.mark.slow
def test_a_thick_rope_coils_and_a_thin_one_does_not():
    thick, thin = cases.honey_rope("cpu"), cases.honey_rope("cpu", 5.0)
    assert thick["swing"] > 0.5 > 2 * thin["swing"] and thick["turns"] > 2
