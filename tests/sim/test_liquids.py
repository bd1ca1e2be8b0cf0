"""Several liquids: scenes that name them, what is conserved, and closed forms."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from vessels import unshrunk

from benchmarks import liquid_cases as cases
from benchmarks.liquid_cases import MERCURY, OIL, WATER, layered, thin
from benchmarks.validation_cases import ball, box, play, pool, rms_speed, scene
from sandbox import InputError, Simulation, load_scene
from sandbox.io.scene_files import save_scene
from sandbox.scene import Emitter, LiquidSphere
from sandbox.sim.liquids import tension_between
from sandbox.sim.stages.pressure import PRESSURE

SIZE = (0.4, 0.4, 0.2)
PAIRS = pytest.mark.parametrize("pair", [(WATER, OIL), (MERCURY, WATER)], ids=["oil", "mercury"])
THREE = """
[materials.brine]
density = 1200
[[liquid]]
material = "oil"
[[liquid]]
material = "brine"
[[emitter]]
material = "syrup"
"""


def scene_from(folder, text, overrides=()):
    (path := folder / "a.toml").write_text(text)
    return load_scene(path, overrides)


def test_listed_liquids_come_before_built_ins_and_are_saved(tmp_path):
    made = scene_from(tmp_path, THREE, ["materials.brine.viscosity=0.5"])
    assert list(made.palette) == [None, "brine", "oil", "syrup"] and made.palette["brine"].viscosity == 0.5
    save_scene(made, tmp_path / "a.toml")
    assert {load_scene(tmp_path / "a.toml")} == {made}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            THREE.replace('"brine"', '"brin"'),
            "liquid.1.material: unknown material 'brin'; did you mean 'brine'",
        ),
        (THREE + '[[emitter]]\nmaterial = "milk"', "emitter.1.material: 'milk' is one liquid too many"),
        (THREE.replace("density", "densty"), "materials.brine.densty: unknown key; did you mean 'density'"),
        (THREE.replace("1200", "-1"), "materials.brine.density: must be greater than 0"),
        ("[materials.a]\nname = 'oyl'", "materials.a.name: unknown material 'oyl'"),
        ("[materials]\ndensity = 3", "materials.density: must be a table of keys"),
        ("materials = 3", "materials: must be tables with names"),
        ("".join(f"[materials.{name}]\n" for name in "abcd"), "materials: has 4 entries; the limit is 3"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        scene_from(tmp_path, text)


def test_a_running_scene_takes_a_new_liquid_and_a_frame_must_suit_its_scene():
    plain = scene(SIZE, 0.05, liquid=[pool(SIZE, 0.1)])
    with Simulation(plain, "cpu") as simulation:
        water = simulation.count
        assert not len(play(simulation, 0.05).mixture)
        simulation.add_liquid(LiquidSphere(center=(0.1, 0.25, 0.1), radius=0.06, material="oil"))
        oil = simulation.count - water
        simulation.set_pour(Emitter(position=(0.3, 0.3, 0.1), radius=0.04, material="syrup"))
        frame = play(simulation, 0.2)
        assert list(simulation.scene.materials) == ["oil", "syrup"]
        assert frame.mixture.sum(axis=0) == pytest.approx([water, oil, len(frame) - water - oil], abs=0.01)
        with pytest.raises(InputError, match="set_pour: material: unknown material 'oyl'"):
            simulation.set_pour(Emitter(material="oyl"))
        with pytest.raises(InputError, match="does not add up to 1"):
            simulation.restore(replace(frame, mixture=2 * frame.mixture))
    with (
        Simulation(plain, "cpu") as simulation,
        pytest.raises(InputError, match="3 liquids, and the scene 1"),
    ):
        simulation.restore(frame)


@settings(unshrunk, max_examples=4)
@given(st.floats(1000, 14000), st.floats(1000, 1400), st.integers(0, 99))
def test_a_splash_keeps_each_volume_gains_no_energy_and_mixes_only_kin(heavy, kin, seed):
    liquid = [
        box((0, 0, 0), (0.2, 0.1, 0.2), material="heavy"),
        box((0, 0, 0), (0.2, 0.2, 0.2), dye=(1, 0, 0)),
        box((0, 0, 0), (0.2, 0.3, 0.2), material="kin"),
    ]
    others = {"heavy": thin(heavy, "metal"), "kin": thin(kin)}
    with Simulation(scene(SIZE, 0.033, {"seed": seed}, materials=others, liquid=liquid), "cpu") as simulation:
        frames = [simulation.particles(), *(play(simulation, 0.1) for _ in range(10))]
    energies = [
        (f.mixture @ (1000, heavy, kin)) @ (9.81 * f.position[:, 1] + np.square(f.velocity).sum(axis=1) / 2)
        for f in frames
    ]
    assert max(energies[1:]) < 1.02 * energies[0]
    end = frames[-1]
    assert end.mixture.sum(axis=0) == pytest.approx(frames[0].mixture.sum(axis=0), rel=1e-4)
    assert set(np.unique(end.mixture[:, 1].round(5))) == {0, 1} and not end.dye[end.mixture[:, 1] > 0.5].any()
    assert (end.mixture[:, [0, 2]].min(axis=1) > 0.1).mean() > 0.1


def test_a_thin_wall_keeps_one_liquids_weight_from_the_other():
    wall = box((0.197, -1, -1), (0.203, 1, 1))
    liquid = [box((0, 0, 0), (0.2, 0.2, 0.2)), pool(SIZE, 0.2) | {"material": "heavy"}]
    tank = scene(SIZE, 0.027, materials={"heavy": MERCURY}, liquid=liquid, obstacle=[wall])
    with Simulation(tank, "cpu") as simulation:
        frame = play(simulation, 1.0)
    assert np.array_equal(frame.position[:, 0] > 0.2, frame.mixture[:, 1] > 0.5) and rms_speed(frame) < 0.03


def test_a_weightless_drop_in_another_liquid_has_laplaces_pressure():
    size, radius = (0.03, 0.036, 0.03), 0.008
    liquid = [ball((0.015,) * 3, radius, material="drop"), pool(size, 0.03)]
    tank = scene(size, 0.0015, {"gravity": (0, 0, 0)}, materials={"drop": thin(900, "oil")}, liquid=liquid)
    with Simulation(tank, "cpu") as simulation:
        for _ in range(20):
            simulation.advance(0.002)
        grid = simulation._solver.grid
        pressure = simulation._solver._projection.system.solution.array[: grid.size, PRESSURE]
        water, oil = (pressure[grid.liquids.amounts.array[:, n] > 0.9].mean() for n in (0, 1))
        jump = (oil - water) * 1000 * grid.side / 0.002
    assert jump == pytest.approx(2 * tension_between(*tank.palette.values()) / radius, rel=0.1)


def test_each_layer_has_its_own_viscosity():
    """Under tilted gravity, water slides over honey that has hardly begun to move."""
    tank = layered(
        (0.8, 0.2, 0.08), 0.02, (0.06, 0.08), {"name": "honey", "viscosity": 100.0}, thin(1000, "other")
    )
    with Simulation(tank, "cpu") as simulation:
        simulation.gravity = (1, -9.81, 0)
        frame = play(simulation, 0.15)
    x, y, _ = frame.position.T
    lower, upper = (frame.velocity[(np.abs(x - 0.4) < 0.05) & part, 0].mean() for part in (y < 0.04, y > 0.1))
    assert upper == pytest.approx(0.15, rel=0.2) and abs(lower) < 0.2 * upper


@pytest.mark.parametrize("family", ["oil", pytest.param("water", marks=pytest.mark.slow)])
def test_the_slow_wave_has_lambs_period(family):
    period, left = cases.slow_wave("cpu", family=family)
    assert period == pytest.approx(1, abs=0.06) and left > 0.6


@pytest.mark.slow
@pytest.mark.parametrize("light", [990, 800])
def test_a_lock_exchange_runs_at_about_benjamins_speed(light):
    assert 0.85 < cases.lock_exchange("cpu", light=light) < 1


@pytest.mark.slow
@pytest.mark.parametrize("tension", [0.0, 0.05])
def test_heavy_over_light_overturns_at_rayleighs_rate(tension):
    assert cases.overturning("cpu", 0.03, tension=tension) == pytest.approx(1, abs=0.1)


@pytest.mark.slow
@PAIRS
def test_a_u_tube_balances(pair):
    assert abs(cases.u_tube("cpu", *pair)) < 0.2


@pytest.mark.slow
@PAIRS
def test_shaken_liquids_part_again(pair):
    found = cases.shaken("cpu", *pair)
    assert found["mixed"] > 0.3 and found["left"] < 0.02 and abs(found["height_error"]) < 0.02


@pytest.mark.slow
@PAIRS
def test_a_ball_floats_between_them(pair):
    assert abs(cases.ball_between("cpu", *pair)) < 0.1
