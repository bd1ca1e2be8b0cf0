"""A body that stands still is still, and the grid need not look at it again."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from benchmarks.body_cases import cube
from benchmarks.validation_cases import ball, box, play, pool, scene
from sandbox import Simulation, load_scene
from sandbox.app.input.props import in_the_middle
from sandbox.geometry.shapes import center_and_half_size, placed
from sandbox.scene import ObstacleSphere
from sandbox.sim.bodies import sleep
from sandbox.sim.bodies.engine import Engine
from sandbox.sim.grid import AIR, LIQUID
from sandbox.sim.runtime.buffers import Buffer
from sandbox.sim.stages.boundaries import move_solids, place_solids

TANK = (1.4, 0.9, 0.7)


@pytest.mark.parametrize("name", ["tumbler", "cup"])
def test_an_upright_vessel_does_not_rock(name):
    vessel = in_the_middle(name, TANK)
    with Simulation(scene(TANK, 0.06), "cpu") as simulation:
        simulation.set_obstacles([placed(vessel, np.array([0.7, center_and_half_size(vessel)[1][1], 0.35]))])
        assert np.abs(play(simulation, 1.5, fps=24).motions).max() < 1e-3
        assert not simulation._bodies.table.records["swept_span"].any()


def stones_in_a_pool(**solver):
    size = (0.6, 0.4, 0.3)
    stones = [cube(x, y, 0.1, 2500.0) for x, y in ((0.1, 0.0), (0.11, 0.101), (0.35, 0.0))]
    return Simulation(scene(size, 0.04, solver, liquid=[pool(size, 0.15)], obstacle=stones), "cpu")


def share_awake(simulation, frames=30):
    with mock.patch.object(Engine, "step", autospec=True, side_effect=Engine.step) as stepped:
        play(simulation, frames / 60)
    return stepped.call_count / frames


@pytest.mark.parametrize("disturbance", ["gravity", "hand", "missile"])
def test_stones_at_rest_sleep_until_something_moves_them(disturbance):
    with stones_in_a_pool() as simulation:
        before = play(simulation, 2).poses
        assert share_awake(simulation) < 0.3
        if disturbance == "gravity":
            simulation.gravity = (9.81, -3, 0)
        elif disturbance == "hand":
            simulation.hold(1, (0.4, 0.3, 0.15))
        else:
            thrown = ObstacleSphere(
                center=(0.05, 0.17, 0.15), radius=0.045, density=8000.0, velocity=(2, 0, 0)
            )
            simulation.set_obstacles([*simulation.scene.obstacle, thrown])
        assert play(simulation, 0.25).poses[1, 0] > before[1, 0] + 0.03


def test_a_rush_of_water_moves_a_sleeping_body_as_it_would_a_waking_one():
    def carried(settling):
        size, block = (0.8, 0.4, 0.2), cube(0.45, 0.0, 0.05, 1100.0)
        jet = {"position": (0.3, 0.06, 0.1), "velocity": (2.5, 0, 0), "radius": 0.05, "start": 0.8}
        with (
            mock.patch("sandbox.sim.bodies.sleep._SETTLING", settling),
            Simulation(scene(size, 0.04, obstacle=[block], emitter=[jet]), "cpu") as simulation,
        ):
            play(simulation, 0.5)
            return share_awake(simulation, 15), play(simulation, 0.35).poses[0, 0] - 0.5

    (awake, distance), (always, expected) = carried(sleep._SETTLING), carried(1e9)
    assert awake < 0.3 and always >= 1 and expected > 0.03
    assert distance == pytest.approx(expected, rel=0.1)


def test_a_ball_that_rolls_very_slowly_is_not_taken_to_rest():
    speed, radius = 0.004, 0.05
    spin = (0, 0, -np.degrees(speed / radius))
    rolling = ball((0.3, radius, 0.3), radius, density=500.0, velocity=(speed, 0, 0), spin=spin)
    with Simulation(scene(TANK, 0.06, obstacle=[rolling]), "cpu") as simulation:
        assert play(simulation, 3).poses[0, 0] - 0.3 == pytest.approx(3 * speed, rel=0.05)


@settings(max_examples=6)
@given(st.integers(0, 1000))
def test_beside_thin_walls_moves_leave_the_grid_as_placing_everything_anew_would(seed):
    """Else a wall could be left open, between a cell that had changed sides and one not looked at."""
    chance, size = np.random.default_rng(seed), (0.6, 0.4, 0.6)
    wall = box((0.29, -0.1, -0.2), (0.31, 0.5, 0.8), rotation=(0, chance.uniform(10, 80), 0))
    plate = box(
        (0.1, 0.1, 0.15), (0.12, 0.25, 0.3), rotation=wall["rotation"], stroke=(0.12, 0.03, 0.05), period=0.5
    )
    with Simulation(scene(size, 0.03, obstacle=[wall, plate]), "cpu") as simulation:
        solver = simulation._solver
        grid, solids = solver.grid, solver._solids
        for _ in range(5):
            play(simulation, 0.1)
            move_solids(grid, solids)
            moved = [grid.processor.read(each) for each in (solids.face_fraction, solids.cell_fraction)]
            kept = [(each, each.array.copy()) for each in vars(solids).values() if isinstance(each, Buffer)]
            place_solids(grid, solids)
            assert np.array_equal(moved[0] > 0, solids.face_fraction.array > 0)
            assert moved[1] == pytest.approx(solids.cell_fraction.array, abs=1e-6)
            for each, values in kept:
                each.array[:] = values


@pytest.mark.slow
def test_beside_its_ice_the_tumblers_wall_is_not_open_to_the_air():
    with Simulation(load_scene("glass"), "cpu", "high") as simulation:
        grid, solids = simulation._solver.grid, simulation._solver._solids
        play(simulation, 0.5)
        cells = np.flatnonzero(grid.kind.array == LIQUID)
        deep = cells[cells % grid.stride[0] // grid.stride[1] * grid.side < 0.06]  # the level is at 0.078
        for axis, stride in enumerate(grid.stride):
            for face, other in ((deep, deep - stride), (deep + stride, deep + stride)):
                is_dry = (grid.kind.array[other] == AIR) & (solids.cell_fraction.array[other] > 0.3)
                assert not (is_dry & (solids.face_fraction.array[face, axis] > 0)).any()
