"""Free bodies: their contacts."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from vessels import unshrunk

from benchmarks import body_cases as cases
from benchmarks.validation_cases import ball, box, play, scene
from sandbox import Simulation, load_scene
from sandbox.host.resources import PRESET_DIR
from sandbox.sim.bodies.body import Body
from sandbox.sim.bodies.patches import surface_patches

CUP = {"shape": "mesh", "file": PRESET_DIR / "meshes" / "cup.obj", "scale": 0.4, "position": (0.4, 0.01, 0.4)}


@pytest.mark.parametrize(("x", "turn"), [(0.45, 0), (0.3, 25)])
def test_a_bar_rests_across_two_beams(x, turn):
    assert abs(cases.bar_across_beams("cpu", x, turn)) < 1e-3


@pytest.mark.parametrize("densities", [[20, 7800], [600] * 12], ids=["steel on foam", "twelve"])
def test_a_stack_stands(densities):
    assert cases.stack("cpu", densities) < 2e-3


@settings(unshrunk, max_examples=8)
@given(
    st.tuples(*[st.floats(0.05, 0.5)] * 3),
    st.tuples(st.floats(-900, 900), st.floats(100, 900), st.floats(-900, 900)),
)
def test_free_flight_keeps_momentum_and_angular_momentum(sides, spin):
    linear, angular = cases.tumbling("cpu", sides, spin)
    assert linear < 1e-4 and angular < 0.02


@pytest.mark.parametrize(("friction", "on"), [(0, "box"), (0, "table"), (0.4, "box"), (0.6, "table")])
def test_a_cube_slides_as_coulomb_says(friction, on):
    assert cases.sliding("cpu", friction, on) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("bounce", [0.6, 0.9])
def test_a_ball_comes_back_by_its_bounce_squared(bounce):
    assert cases.rebound("cpu", bounce) == pytest.approx(1, abs=0.05)


@pytest.mark.slow
@settings(unshrunk, max_examples=6)
@given(st.integers(0, 2**32))
def test_a_random_heap_comes_to_rest_with_nothing_sunk_into_anything(seed):
    random, obstacles = np.random.default_rng(seed), []
    for n, at in enumerate(itertools.product((0.12, 0.36), (0.15, 0.4, 0.65), (0.12, 0.36))):
        keys = {
            "density": float(np.exp(random.uniform(4, 9))),
            "rotation": random.uniform(-90, 90, 3).tolist(),
        }
        half = random.uniform(0.02, 0.065, 3)
        ring = CUP | {"file": PRESET_DIR / "meshes" / "ring.obj", "scale": 0.18, "position": at}
        obstacles.append(ring | keys if n == 5 else box((at - half).tolist(), (at + half).tolist(), **keys))
    with Simulation(tank := scene((0.48, 0.9, 0.48), 0.04, obstacle=obstacles), "cpu") as simulation:
        before, frame = play(simulation, 5, fps=30), play(simulation, 0.5, fps=30)
    assert np.abs(frame.poses - before.poses)[:, :3].max() < 2e-3
    bodies = [Body(shape) for shape in tank.obstacle]
    for body, pose in zip(bodies, frame.poses, strict=True):
        body.reset(pose.astype(float))
    for body in bodies:
        points = body.center + surface_patches(body.shape, 0.01).points @ body.rotation.T
        assert min(points.min(), (tank.tank.size - points).min()) > -2e-3
        assert min(other.distance(points)[0].min() for other in bodies if other is not body) > -3e-3


def test_a_free_cup_is_hollow_and_holds_a_ball():
    poses = cases.settled("cpu", [CUP | {"density": 800}, ball((0.4, 0.5, 0.4), 0.04, density=800)]).poses
    assert 0.05 < poses[1, 1] < 0.11 and np.abs(poses[1, :3:2] - 0.4).max() < 0.12


def test_a_turning_roller_carries_what_lies_on_it():
    table = box((0, 0, 0), (0.8, 0.1, 0.8), spin=(0, 60, 0))
    pose = cases.settled("cpu", [table, cases.cube(0.55, 0.1, 0.35)]).poses[1]
    assert pose[:3] == pytest.approx((0.4, 0.15, 0.2), abs=0.015)  # a quarter of a turn


def test_a_tumbling_heap_repeats_and_rewinds():
    tank = scene(
        (0.6, 0.8, 0.6), 0.05, obstacle=[cases.cube(0.2 + 0.04 * n, 0.15 * n, 0.25) for n in range(4)]
    )
    with Simulation(tank, "cpu") as simulation:
        saved, end = play(simulation, 0.05), play(simulation, 0.3)
        simulation.reset()
        assert np.array_equal(play(simulation, 0.35).poses, end.poses)
        simulation.restore(saved)
        assert play(simulation, 0.3).poses == pytest.approx(end.poses, abs=5e-3)


@pytest.mark.slow
def test_a_scene_with_no_free_body_does_not_import_the_engine():
    script = (
        "import sandbox, sys; sandbox.Simulation(sandbox.load_scene('wave'), 'cpu', 'low').advance(0.05); "
    )
    subprocess.run([sys.executable, "-c", script + "assert 'rapier3d' not in sys.modules"], check=True)


@pytest.mark.slow
def test_the_tower_stands_until_the_wave_knocks_it_down():
    with Simulation(load_scene("tower"), "cpu", "low") as simulation:
        start = simulation.particles().poses
        assert play(simulation, 0.15).poses == pytest.approx(start, abs=1e-3)
        assert play(simulation, 4).poses[:, 1].max() < 0.45 < start[:, 1].max()
