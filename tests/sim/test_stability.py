"""Whatever the scene and the mouse do, the state stays finite and inside the tank, and gains no energy."""

import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.spatial import KDTree

from benchmarks.validation_cases import ball, box, mean_depth, play, pool, rms_speed, scene
from sandbox import Simulation
from sandbox.scene import Emitter

shares = st.tuples(*[st.floats(0, 1)] * 3).map(np.array)
directions = st.tuples(*[st.floats(-1, 1)] * 3).map(np.array)
scales = st.floats(math.log(0.05), math.log(50)).map(math.exp)


def assert_sane(simulation):
    particles = simulation.particles()
    for values in (particles.position, particles.velocity, particles.poses, particles.foam):
        assert np.isfinite(values).all()
    for points in (particles.position, particles.foam[:, :3]):
        assert ((points >= 0) & (points <= simulation.scene.tank.size)).all()
    assert len(particles) == simulation.count <= simulation.capacity
    return particles


@st.composite
def tanks(draw):
    """Sides from 1 to 14 cells, which the cell size does not divide."""
    cells = np.array(draw(st.tuples(*[st.floats(0.7, 14)] * 3)))
    cell = draw(scales) / cells.max()
    return cells * cell, cell


@st.composite
def shapes(draw, size):
    center, extent = draw(shares) * size, (0.02 + draw(shares)) * size / 2
    if draw(st.booleans()):
        return ball(tuple(center), extent.min())
    rotation = tuple(draw(directions) * 90 * draw(st.booleans()))
    return box(tuple(center - extent), tuple(center + extent), rotation=rotation)


@pytest.mark.slow
@settings(max_examples=60)
@given(st.data())
def test_any_scene_under_any_mouse(data):
    draw = data.draw
    size, cell = draw(tanks())
    gravity = draw(directions) * draw(st.sampled_from([9.81, 0, 100]))
    obstacles = draw(st.lists(shapes(size), max_size=2))
    if draw(st.booleans()):
        obstacles.append(
            ball(tuple(draw(shares) * size), size.min() / 3, density=draw(st.sampled_from([500, 1, 20_000])))
        )
    if draw(st.booleans()):
        obstacles.append(draw(shapes(size)) | {"stroke": tuple(draw(directions) * size), "period": 0.5})
    jet = draw(directions) * draw(st.sampled_from([1, 50]))
    tank = scene(
        tuple(size),
        cell,
        {
            "gravity": tuple(gravity),
            "flip": draw(st.sampled_from([0.97, 0, 1])),
            "calming": draw(st.sampled_from([1, 0, 10])),
        },
        effects={"foam": True},
        material={"viscosity": draw(st.sampled_from([0.001, 10, 1e4]))},
        liquid=draw(st.lists(shapes(size), max_size=3))
        + [pool(size, size[1])] * (draw(st.integers(0, 4)) == 4),
        obstacle=obstacles,
        emitter=[{"position": tuple(draw(shares) * size), "velocity": tuple(jet), "radius": 2 * cell}]
        * draw(st.booleans()),
    )
    with Simulation(tank, "cpu") as simulation:
        count = simulation.count
        for _ in range(6):
            if draw(st.booleans()):
                simulation.set_splash(draw(shares) * size, size.max() / 3, draw(directions) * 1e6)
            simulation.advance(min(0.05, 8 * cell / max(np.linalg.norm(jet), 1e-3)))
            assert len(assert_sane(simulation)) >= count
            count = simulation.count


@pytest.mark.slow
@settings(max_examples=20)
@given(tanks(), directions, shares)
def test_a_collapse_gains_no_energy(tank, gravity, reach):
    size, cell = tank
    gravity = 9.81 * gravity
    liquid = box((0, 0, 0), tuple((0.3 + 0.7 * reach) * size))
    slack = {"surface_tension": 0}  # a surface's energy is not counted here
    with Simulation(
        scene(tuple(size), cell, {"gravity": tuple(gravity)}, liquid=[liquid], material=slack), "cpu"
    ) as simulation:
        start = simulation.particles()
        for _ in range(10):
            simulation.advance(0.5 * math.sqrt(size.max() / 9.81))
            now = assert_sane(simulation)
            released = ((now.position - start.position) @ gravity).mean()
            assert rms_speed(now) ** 2 / 2 <= released + 0.25 * np.abs(gravity) @ np.full(3, cell) + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("gravity", [(0, -9.81, 0), (3, -9, 2), (0, 0, 0)])
def test_a_full_tank_stays_still_and_takes_no_more(gravity):
    size = (0.5, 0.5, 0.3)
    with Simulation(scene(size, 0.05, {"gravity": gravity}, liquid=[pool(size, 0.5)]), "cpu") as simulation:
        simulation.set_pour(Emitter(position=(0.25, 0.4, 0.15)))
        play(simulation, 2)
        assert simulation.at_capacity and simulation.count == 20 * 20 * 12
        assert rms_speed(assert_sane(simulation)) < 0.01
        assert simulation.stats()["unconverged_solves"] == 0


@pytest.mark.slow
def test_a_tank_poured_full_round_an_obstacle_stops_filling_and_calms():
    tables = {"obstacle": [ball((0.15, 0.12, 0.15), 0.12)], "emitter": [{"position": (0.35, 0.3, 0.15)}]}
    with Simulation(scene((0.5, 0.4, 0.3), 0.05, **tables), "cpu") as simulation:
        particles = play(simulation, 12, fps=30)
        assert simulation.at_capacity
    room = 0.5 * 0.4 * 0.3 - 4 / 3 * math.pi * 0.12**3
    assert len(particles) * 0.025**3 == pytest.approx(room, rel=0.02)
    assert rms_speed(particles) < 0.03


def test_an_empty_tank_keeps_time():
    with Simulation(scene((1, 1, 1), 0.1), "cpu") as simulation:
        simulation.advance(0.7)
        assert assert_sane(simulation).position.shape == (0, 3)
        assert simulation.time == 0.7


def test_a_single_drop_lands_and_stays():
    with Simulation(scene((1, 1, 1), 0.1, liquid=[ball((0.43, 0.8, 0.5), 0.01)]), "cpu") as simulation:
        particles = play(simulation, 1)
    assert particles.position == pytest.approx(np.array([[0.43, 0.025, 0.5]]), abs=0.01)
    assert rms_speed(particles) < 1e-3


def test_overlapping_shapes_are_seeded_once_without_a_burst():
    liquid = [
        box((0.2, 0.2, 0.2), (0.6, 0.6, 0.6)),
        box((0.41, 0.2, 0.2), (0.8, 0.6, 0.6)),
        ball((0.5, 0.4, 0.4), 0.17),
    ]
    with Simulation(scene((1, 0.8, 0.8), 0.05, {"gravity": (0, 0, 0)}, liquid=liquid), "cpu") as simulation:
        assert simulation.count * (2 * simulation.radius) ** 3 == pytest.approx(0.6 * 0.4 * 0.4, rel=0.02)
        assert rms_speed(play(simulation, 0.5)) < 1e-3


def test_nothing_is_seeded_or_poured_inside_a_solid():
    tank = scene(
        (1, 1, 1),
        0.1,
        obstacle=[ball((0.5, 0.5, 0.5), 0.3)],
        liquid=[ball((0.5, 0.5, 0.5), 0.2)],
        emitter=[{"position": (0.5, 0.5, 0.5), "velocity": (50, 0, 0), "radius": 0.1}],
    )
    with Simulation(tank, "cpu") as simulation:
        assert len(play(simulation, 0.2)) == 0


@pytest.mark.slow
def test_a_50_metre_a_second_jet_fills_a_tank_without_crushing_it():
    tank = scene(
        (0.6, 0.4, 0.3), 0.05, emitter=[{"position": (0.05, 0.2, 0.15), "velocity": (50, 0, 0), "stop": 0.05}]
    )
    with Simulation(tank, "cpu") as simulation:
        play(simulation, 5, fps=30)
        volume = simulation.count * (2 * simulation.radius) ** 3
        assert volume == pytest.approx(math.pi * 0.06**2 * 50 * 0.05, rel=0.05)
        assert mean_depth(assert_sane(simulation)) == pytest.approx(volume / (0.6 * 0.3), rel=0.03)


def test_a_two_second_stall_is_simulated_in_short_steps():
    with Simulation(
        scene((1, 0.8, 0.2), 0.05, liquid=[box((0, 0, 0), (0.3, 0.6, 0.2))]), "cpu"
    ) as simulation:
        simulation.advance(2.0)
        particles = assert_sane(simulation)
        assert simulation.time == 2.0 and simulation.stats()["substeps"] > 60
    assert rms_speed(particles) < 1.5
    assert np.median(KDTree(particles.position).query(particles.position, 2)[0][:, 1]) > 0.6 * 0.025


def test_liquid_does_not_hang_from_the_ceiling_or_an_overhang():
    tank = scene(
        (0.8, 0.8, 0.3),
        0.05,
        obstacle=[box((0.4, 0.62, 0), (0.8, 0.8, 0.3))],
        liquid=[box((0, 0.7, 0), (0.4, 0.8, 0.3)), box((0.4, 0.55, 0), (0.8, 0.62, 0.3))],
    )
    with Simulation(tank, "cpu") as simulation:
        assert play(simulation, 0.25).position[:, 1].max() < 0.62
