"""What can be done to a simulation while it runs: dye, keyframes, and obstacles that come, move and go."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.validation_cases import ball, box, play, scene
from sandbox import InputError, Simulation, load_scene
from sandbox.host.limits import MAX_OBSTACLES
from sandbox.host.resources import PRESET_DIR
from sandbox.io.scene_files import save_scene
from sandbox.scene import Emitter, LiquidSphere, ObstacleBox, ObstacleSphere

TANK, CELL = (1.0, 0.8, 0.4), 0.05
POOL = box((0, 0, 0), (1, 0.25, 0.4))


def running(**tables):
    return Simulation(scene(TANK, CELL, **tables), "cpu", quiet=True)


def level(frame):
    return 2 * frame.position[:, 1].mean()


def test_dye_travels_mixes_and_is_conserved():
    halves = [box((0, 0, 0), (0.3, 0.6, 0.4), dye=(8, 0, 0)), box((0.7, 0, 0), (1, 0.4, 0.4), dye=(0, 0, 4))]
    with running(liquid=halves) as simulation:
        start = simulation.particles()
        assert (start.dye[:, 0] == 8 * (start.position[:, 0] < 0.5)).all()
        early = play(simulation, 0.1)
        np.testing.assert_allclose(early.dye, start.dye, atol=1e-4)  # they have not met
        end = play(simulation, 1.5)
    np.testing.assert_allclose(
        end.dye.sum(axis=0, dtype=float), start.dye.sum(axis=0, dtype=float), rtol=1e-5
    )
    assert ((end.dye[:, 0] > 0.8) & (end.dye[:, 2] > 0.4)).mean() > 0.2
    assert end.dye.min() >= 0 and end.dye.max() <= 8.001


def test_clear_liquid_carries_no_dye_until_some_is_poured_and_it_is_saved(tmp_path):
    with running(liquid=[POOL]) as simulation:
        clear = play(simulation, 0.05)
        simulation.set_pour(Emitter(position=(0.5, 0.5, 0.2), dye=(0, 6, 3)))
        dyed = play(simulation, 0.3)
        save_scene(simulation.scene, tmp_path / "dyed.toml", dyed)
        simulation.reset()
        assert clear.dye.shape == simulation.particles().dye.shape == (0, 3)
    np.testing.assert_allclose(
        dyed.dye.sum(axis=0), np.multiply((0, 6, 3), len(dyed) - len(clear)), rtol=1e-4
    )
    with Simulation(load_scene(tmp_path / "dyed.toml"), "cpu") as resumed:
        np.testing.assert_array_equal(resumed.particles().dye, dyed.dye)


def test_a_moving_thin_wall_lets_neither_liquid_nor_dye_through():
    keys = [{"time": 0.1}, {"time": 0.7, "offset": (0.21, 0, 0)}]
    wall = box((0.41, 0, 0), (0.42, 0.8, 0.4), keyframe=keys)
    with running(
        liquid=[box((0, 0, 0), (0.415, 0.25, 0.4), dye=(5, 5, 5)), POOL], obstacle=[wall]
    ) as simulation:
        start, end = simulation.particles(), play(simulation, 1.6)
    was_left = start.position[:, 0] < 0.415
    assert end.poses[0, 0] == pytest.approx(0.625, abs=1e-5)
    np.testing.assert_array_equal(end.position[:, 0] < 0.625, was_left)
    np.testing.assert_allclose(end.dye, start.dye, atol=1e-3)
    assert 2 * end.position[~was_left, 1].mean() == pytest.approx(0.25 * 0.58 / 0.37, rel=0.08)


def test_a_lifted_cup_keeps_its_water_and_a_tipped_one_pours_it():
    keys = [{"time": 0}, {"time": 0.6, "offset": (0, 0.3, 0)}]
    keys += [{"time": 1.3, "offset": (0, 0.3, 0), "rotation": (0, 0, -140)}]
    cup = {"shape": "mesh", "file": PRESET_DIR / "meshes" / "cup.obj", "scale": 0.36, "keyframe": keys}
    with running(
        liquid=[ball((0.4, 0.16, 0.2), 0.11)], obstacle=[cup | {"position": (0.4, 0, 0.2)}]
    ) as simulation:
        count = simulation.count
        assert play(simulation, 0.7).position[:, 1].min() > 0.3
        end = play(simulation, 1.3)
    assert len(end) == count and (end.position[:, 1] < 0.15).mean() > 0.95


def test_obstacles_are_where_their_keyframes_and_spin_say():
    keys = [{"time": 0.1}, {"time": 0.5, "offset": (0.2, 0, 0), "rotation": (0, 0, 200)}]
    bar = box((0.2, 0.3, 0.15), (0.4, 0.35, 0.25), rotation=(0, 30, 0), keyframe=keys, spin=(0, 90, 0))
    with running(obstacle=[bar]) as simulation:
        for time, share in ((0.1, 0), (0.2, 5 / 32), (0.3, 0.5), (0.9, 1)):
            simulation.advance(time - simulation.time)
            pose = simulation.particles().poses[0]
            wanted = Rotation.from_euler("yz", (30 + 90 * time, 200 * share), degrees=True)
            assert pose[:3] == pytest.approx((0.3 + 0.2 * share, 0.325, 0.2), abs=1e-5)
            assert (Rotation.from_quat(pose[3:]) * wanted.inv()).magnitude() < 1e-4


def test_a_spinning_stirrer_turns_the_liquid_its_own_way():
    with running(
        liquid=[POOL], obstacle=[box((0.35, 0, 0.17), (0.65, 0.3, 0.23), spin=(0, 300, 0))]
    ) as simulation:
        end = play(simulation, 0.5)
    arm = end.position - (0.5, 0, 0.2)
    near = np.hypot(arm[:, 0], arm[:, 2]) < 0.14
    assert np.cross(arm, end.velocity)[near, 1].sum() / np.square(arm[near, ::2]).sum() > 0.4 * np.radians(
        300
    )


def test_an_emitter_follows_its_keyframes():
    keys = [{"time": 0}, {"time": 0.2, "offset": (0.6, 0, 0), "velocity": (0, -2, 0)}]
    with running(
        emitter=[{"position": (0.2, 0.7, 0.2), "velocity": (0, -1, 0), "keyframe": keys}]
    ) as simulation:
        first, second = play(simulation, 0.2), play(simulation, 0.1)
    flow = np.pi * 0.06**2 / (2 * first.radius) ** 3
    assert np.ptp(first.position[:, 0]) > 0.55 and len(first) == pytest.approx(flow * 1.5 * 0.2, rel=0.06)
    assert len(second) - len(first) == pytest.approx(flow * 2 * 0.1, rel=0.08)
    assert second.position[len(first) :, 0].mean() == pytest.approx(0.8, abs=0.02)


@pytest.mark.slow
def test_a_body_that_is_added_floats_and_displaces_its_weight_and_can_be_taken_out():
    with running(liquid=[POOL]) as simulation:
        before = play(simulation, 0.1)
        simulation.set_obstacles([ObstacleBox(min=(0.3, 0.27, 0.07), max=(0.7, 0.45, 0.33), density=500)])
        assert np.array_equal(simulation.particles().position, before.position)
        afloat = play(simulation, 2.5)
        rise = 0.4 * 0.18 * 0.26 * 0.5 / 0.4
        assert afloat.poses[0, 1] == pytest.approx(0.25 + rise, abs=0.025)
        simulation.set_obstacles(
            [ObstacleSphere(center=(0.9, 0.7, 0.2), radius=0.05), *simulation.scene.obstacle]
        )
        np.testing.assert_array_equal(simulation.particles().poses[1], afloat.poses[0])
        simulation.set_obstacles([])
        end = play(simulation, 1.5)
    assert len(end) == len(before) and level(end) == pytest.approx(0.25, rel=0.04)


def test_too_many_obstacles_or_one_too_large_change_nothing():
    with running(liquid=[POOL], obstacle=[ball((0.5, 0.5, 0.2), 0.1)]) as simulation:
        before = simulation.scene
        with pytest.raises(InputError, match=f"the limit is {MAX_OBSTACLES}"):
            simulation.set_obstacles([ObstacleSphere()] * (MAX_OBSTACLES + 1))
        with pytest.raises(InputError, match="must fit in the tank"):
            simulation.set_obstacles([ObstacleSphere(), ObstacleSphere(radius=1.0, density=1.0)])
        assert simulation.scene == before and len(play(simulation, 0.05).poses) == 1


def test_a_fixed_obstacle_is_moved_and_turned_and_the_scene_remembers():
    with running(liquid=[POOL], obstacle=[box((0.1, 0, 0.1), (0.3, 0.4, 0.3))]) as simulation:
        count = simulation.count
        simulation.hold(0, (0.7, -1, 0.2), (0, 30, 0))  # the floor stops it
        assert play(simulation, 0.2).velocity[:, 0].max() > 0.5
        play(simulation, 0.8)
        simulation.release()
        end, (moved,) = play(simulation, 0.2), simulation.scene.obstacle
    assert moved.min == pytest.approx((0.6, 0, 0.1), abs=2e-3) and moved.rotation == pytest.approx(
        (0, 30, 0), abs=0.1
    )
    inside = np.abs(Rotation.from_quat(end.poses[0, 3:]).inv().apply(end.position - end.poses[0, :3]))
    assert len(end) == count and not (inside < (0.1, 0.2, 0.1)).all(axis=1).any()


def test_a_body_let_go_while_moving_is_thrown():
    with running(obstacle=[ball((0.1, 0.7, 0.2), 0.06, density=500)]) as simulation:
        for index in range(8):
            simulation.hold(0, (0.1 + 0.05 * index, 0.7, 0.2))
            simulation.advance(0.025)
        simulation.release()
        start, end = simulation.particles(), play(simulation, 0.15)
    assert start.motions[0, 0] > 1.5
    assert end.poses[0, 0] - start.poses[0, 0] == pytest.approx(0.15 * start.motions[0, 0], rel=0.02)


@pytest.mark.slow
def test_a_steadily_pushed_tank_tilts_its_surface_by_the_ratio_of_the_accelerations():
    with running(liquid=[POOL], material={"viscosity": 50.0}) as simulation:
        simulation.set_shake((2.0, 0, 0))
        end = play(simulation, 2.0)
    # The centre of a wedge of slope s, on a base of length 1 and depth h, is s / 12 h from the middle.
    assert 0.5 - end.position[:, 0].mean() == pytest.approx(2.0 / 9.81 / (12 * 0.25), rel=0.1)


def test_liquid_is_added_drained_and_restored():
    with running(liquid=[POOL], obstacle=[ball((0.2, 0.3, 0.2), 0.1, density=400)]) as simulation:
        earlier = play(simulation, 0.2)
        simulation.add_liquid(LiquidSphere(center=(0.7, 0.55, 0.2), radius=0.15))
        added = (simulation.count - len(earlier)) * (2 * earlier.radius) ** 3
        assert added == pytest.approx(4 / 3 * np.pi * 0.15**3, rel=0.05)
        simulation.set_drain((0.7, 0.15, 0.2), 0.12)
        assert len(play(simulation, 1.0)) < 0.8 * len(earlier)
        simulation.restore(earlier)
        again = simulation.particles()
        np.testing.assert_allclose(again.position, earlier.position, atol=1e-6)
        np.testing.assert_allclose(again.poses, earlier.poses, atol=1e-6)
        assert again.time == earlier.time and len(play(simulation, 0.1)) == len(earlier)
