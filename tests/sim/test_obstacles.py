"""Meshes, free bodies, paddles and drains."""

import math

import numpy as np
import pytest
from support import OUTSIDE_DATA

from benchmarks.validation_cases import ball, box, mean_depth, play, pool, rms_speed, scene
from sandbox import InputError, Particles, Simulation, load_scene
from sandbox.geometry.shapes import rotation_matrix
from sandbox.host.resources import PRESET_DIR
from sandbox.io.particle_files import write_particles
from scripts.make_meshes import cup


def mesh(name, scale, position, **keys):
    file = PRESET_DIR / "meshes" / f"{name}.obj"
    return {"shape": "mesh", "file": file, "scale": scale, "position": position, **keys}


@pytest.mark.slow
@pytest.mark.parametrize("cell", [0.03, 0.09], ids=["thick walls", "walls thinner than a cell"])
def test_a_cup_holds_its_liquid(cell):
    tank = scene(
        (0.8, 1, 0.8),
        cell,
        obstacle=[mesh("cup", 0.7, (0.4, 0.3, 0.4))],
        liquid=[box((0.27, 0.37, 0.27), (0.53, 0.62, 0.53))],
    )
    with Simulation(tank, "cpu") as simulation:
        frames = [play(simulation, 1 / 30, fps=30) for _ in range(150)]
    splashed_out = (
        np.max([frame.position[:, 1] for frame in frames], axis=0) > 0.3 + 0.7 * cup()[..., 1].max()
    )
    particles = Particles(
        frames[-1].position[~splashed_out], frames[-1].radius, frames[-1].velocity[~splashed_out]
    )
    assert splashed_out.mean() < 0.01 and particles.position[:, 1].min() > 0.3 + 0.7 * 0.09
    assert rms_speed(particles) < 0.05
    # Stack discs of the cup's inner radius until they hold the liquid's volume.
    radius, height = 0.7 * cup()[0, :-11:-1, :2].T
    y = np.arange(height[0], height[-1], 1e-3)
    discs = math.pi * np.interp(y, height, radius) ** 2 * 1e-3
    wet = discs.cumsum() < len(particles) * (2 * particles.radius) ** 3
    expected = 0.3 + np.average(y[wet], weights=discs[wet])
    assert particles.position[:, 1].mean() == pytest.approx(expected, abs=cell / 3)


def test_a_sheet_thinner_than_a_particle_is_a_dam():
    tank = scene(
        (1, 0.8, 0.3),
        0.05,
        obstacle=[box((0.512, 0, 0), (0.514, 0.8, 0.3))],
        liquid=[box((0, 0, 0), (0.25, 0.5, 0.3), velocity=(8, 0, 0))],
    )
    with Simulation(tank, "cpu") as simulation:
        particles = play(simulation, 4, fps=30)
    assert particles.position[:, 0].max() < 0.512
    assert mean_depth(particles) == pytest.approx(0.25 * 0.5 / 0.512, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    "obstacle", [ball((0.4, 0.55, 0.4), 0.2), mesh("ring", 0.6, (0.4, 0.6, 0.4), rotation=(25, 0, 0))]
)
def test_liquid_slides_off(obstacle):
    tank = scene(
        (0.8, 1.2, 0.8), 0.05, obstacle=[obstacle], liquid=[box((0.15, 0.9, 0.15), (0.65, 1.05, 0.65))]
    )
    with Simulation(tank, "cpu") as simulation:
        assert (play(simulation, 4, fps=30).position[:, 1] > 0.3).mean() < 0.002


@pytest.mark.slow
def test_liquid_driven_into_the_wedge_under_a_ball_gathers_no_speed():
    with Simulation(load_scene("dam-break"), "cpu", "low") as simulation:
        frame = play(simulation, 0.5)
    wedged = np.linalg.norm(frame.position - (1.3, 0, 0.4), axis=1) < 0.12
    # The front itself goes no faster than Ritter's 2 sqrt(g h).
    assert np.linalg.norm(frame.velocity[wedged], axis=1).max() < 2 * math.sqrt(9.81 * 0.8)


def test_a_mesh_of_liquid_has_the_meshs_volume():
    with Simulation(
        scene((1.2, 0.6, 1.2), 0.04, liquid=[mesh("ring", 1.0, (0.6, 0.3, 0.6))]), "cpu"
    ) as simulation:
        position, volume = simulation.particles().position, simulation.count * (2 * simulation.radius) ** 3
    assert volume == pytest.approx(2 * math.pi**2 * 0.35 * 0.15**2, rel=0.04)
    assert np.linalg.norm(position[:, ::2] - 0.6, axis=1).min() > 0.19


@pytest.mark.slow
@pytest.mark.skipif(not OUTSIDE_DATA.is_dir(), reason="needs other tools' meshes")
def test_another_tools_thin_box_holds_liquid():
    file = OUTSIDE_DATA / "meshes" / "BoxOpenedHole.obj"  # open at the top; the tank's floor plugs its hole
    shell = {"shape": "mesh", "file": file, "scale": 0.5, "position": (0.4, -0.453, 0.4)}
    tank = scene((0.8, 1, 0.8), 0.05, obstacle=[shell], liquid=[box((0.15, 0.05, 0.15), (0.5, 0.3, 0.65))])
    with Simulation(tank, "cpu") as simulation:
        position = play(simulation, 3, fps=30).position
    assert (np.abs(position[:, ::2] - 0.4) < 0.25).all()


@pytest.mark.slow
def test_a_light_box_lifts_off_the_floor_to_its_draught():
    size = (0.8, 0.8, 0.5)
    tank = scene(
        size, 0.05, liquid=[pool(size, 0.4)], obstacle=[box((0.2, 0, 0.1), (0.6, 0.15, 0.4), density=400)]
    )
    with Simulation(tank, "cpu") as simulation:
        center = play(simulation, 6, fps=30).poses[0, 1]
    level = 0.4 - (1 - 0.4) * 0.4 * 0.15 * 0.3 / (0.8 * 0.5)
    assert center == pytest.approx(level + 0.15 * (0.5 - 0.4), abs=0.015)


def test_a_thrown_body_pushes_the_liquid_and_the_liquid_slows_it():
    size = (1.2, 0.6, 0.4)
    thrown = ball((0.2, 0.25, 0.2), 0.12, density=1000, velocity=(2, 0, 0))
    with Simulation(scene(size, 0.05, liquid=[pool(size, 0.5)], obstacle=[thrown]), "cpu") as simulation:
        particles = play(simulation, 0.2)
    assert 0.3 < particles.poses[0, 0] < 0.2 + 0.9 * 2 * 0.2
    assert rms_speed(particles) > 0.05


@pytest.mark.slow
def test_bodies_stack_and_come_to_rest():
    bodies = [
        box((0.2, 0, 0.2), (0.8, 0.2, 0.8)),
        box((0.3, 0.3, 0.3), (0.7, 0.5, 0.7), density=800),
        box((0.35, 0.6, 0.35), (0.65, 0.75, 0.65), density=800, rotation=(0, 30, 0)),
        ball((0.5, 1.0, 0.5), 0.1, density=300),
        mesh("ring", 0.4, (1.2, 0.6, 0.5), density=500, rotation=(30, 0, 0)),
    ]
    with Simulation(scene((1.6, 1.2, 1), 0.1, obstacle=bodies), "cpu") as simulation:
        poses = play(simulation, 2.5).poses
    assert poses[:, 1] == pytest.approx([0.1, 0.3, 0.475, 0.65, 0.06], abs=0.01)
    assert abs(rotation_matrix(poses[4, 3:])[1, 1]) > 0.999


def test_colliding_balls_share_their_momentum():
    balls = [
        ball((0.3, 0.5, 0.5), 0.1, density=3000, velocity=(1, 0, 0)),
        ball((0.7, 0.5, 0.5), 0.1, density=1000),
    ]
    with Simulation(scene((3, 1, 1), 0.2, {"gravity": (0, 0, 0)}, obstacle=balls), "cpu") as simulation:
        x = play(simulation, 1).poses[:, 0]
    assert (3 * x[0] + x[1]) / 4 == pytest.approx(0.4 + 0.75, abs=0.005)
    assert x[1] - x[0] > 0.195


@pytest.mark.slow
@pytest.mark.parametrize("fps", [30, 240])
def test_a_dropped_ball_bounces_a_little_from_the_floor_itself_and_comes_to_rest(fps):
    with Simulation(
        scene((1, 1.2, 1), 0.05, obstacle=[ball((0.5, 1.1, 0.5), 0.1, density=800)]), "cpu"
    ) as simulation:
        height = np.array([play(simulation, 1 / fps, fps).poses[0, 1] - 0.1 for _ in range(2 * fps)])
    assert height[round(0.47 * fps) :].max() == pytest.approx(0.3**2, rel=0.25)
    assert np.abs(height[-fps // 2 :]).max() < 1e-3


def test_resumed_bodies_keep_their_velocity_and_spin(tmp_path):
    bodies = [box((0.2, 0.1, 0.3), (0.4, 0.2, 0.5), density=800, velocity=(2, -2, 0), rotation=(0, 0, 30))]
    with Simulation(scene((3, 1, 1), 0.1, obstacle=bodies), "cpu") as original:
        write_particles(tmp_path / "frame.npz", saved := play(original, 0.1))
        expected = play(original, 0.1)
    assert saved.motions[0, 0] > 0.5 and abs(saved.motions[0, 5]) > 1
    with Simulation(scene((3, 1, 1), 0.1, obstacle=bodies, resume=tmp_path / "frame.npz"), "cpu") as resumed:
        assert np.array_equal(resumed.particles().motions, saved.motions)
        assert play(resumed, 0.1).poses == pytest.approx(expected.poses, abs=0.02)


@pytest.mark.slow
def test_a_carried_body_follows_stops_at_walls_and_falls_when_released():
    size = (1, 1, 0.4)
    obstacles = [ball((0.2, 0.1, 0.2), 0.1, density=3000), ball((0.9, 0, 0), 0.05)]
    with Simulation(scene(size, 0.05, liquid=[pool(size, 0.25)], obstacle=obstacles), "cpu") as simulation:
        simulation.carry(0, (0.6, 0.7, 0.2))
        assert play(simulation, 1).poses[0, :3] == pytest.approx((0.6, 0.7, 0.2), abs=0.01)
        simulation.carry(0, (-1e9, 0.7, 0.2))
        assert play(simulation, 1).poses[0, :3] == pytest.approx((0.1, 0.7, 0.2), abs=0.01)
        simulation.release()
        assert play(simulation, 1.5).poses[0, 1] == pytest.approx(0.1, abs=0.01)
        with pytest.raises(InputError, match="obstacle 1 is not a free body"):
            simulation.carry(1, (0.5, 0.5, 0.2))


def test_a_free_body_larger_than_the_tank_is_refused():
    with pytest.raises(InputError, match=r"obstacle\[0\].*fit"):
        Simulation(scene((1, 1, 1), 0.1, obstacle=[ball((0.5, 0.5, 0.5), 0.6, density=500)]), "cpu")


@pytest.mark.slow
def test_a_slow_paddle_raises_the_level_as_a_piston_does():
    size = (1.0, 0.6, 0.2)
    paddle = box((-0.6, 0, 0), (0.1, 0.6, 0.2), stroke=(0.3, 0, 0), period=8.0)
    with Simulation(scene(size, 0.05, liquid=[pool(size, 0.2)], obstacle=[paddle]), "cpu") as simulation:
        particles = play(simulation, 4, fps=30)
    assert particles.poses[0, 0] == pytest.approx(-0.25 + 0.3, abs=1e-4)
    assert particles.position[:, 0].min() > 0.4
    assert mean_depth(particles) == pytest.approx(0.2 * 0.9 / 0.6, rel=0.02)


def test_a_drain_takes_foam_too():
    tables = {"liquid": [box((0, 0, 0), (0.3, 0.6, 0.4))], "drain": [box((0.9, 0.2, 0), (1, 0.8, 0.4))]}
    with Simulation(scene((1, 0.8, 0.4), 0.05, effects={"foam": True}, **tables), "cpu") as simulation:
        foam = np.concatenate([play(simulation, 0.1).foam for _ in range(10)])
    assert len(foam) > 100
    assert not ((foam[:, 0] > 0.9) & (foam[:, 1] > 0.35)).any()


@pytest.mark.slow
def test_a_drain_lets_a_fountain_run_for_ever():
    size = (0.6, 0.6, 0.3)
    tank = scene(
        size, 0.05, emitter=[{"position": (0.15, 0.4, 0.15)}], drain=[box((0.5, 0.15, 0), (0.6, 0.6, 0.3))]
    )
    with Simulation(tank, "cpu") as simulation:
        counts = [len(play(simulation, 4, fps=30)) for _ in range(3)]
        poured = math.pi * 0.06**2 * 1.5 * 12 / (2 * simulation.radius) ** 3
        assert simulation.capacity < poured and not simulation.at_capacity
    assert counts[2] == pytest.approx(counts[1], rel=0.1)
    assert counts[2] > 0.3 * 0.15 * 0.6 * 0.3 / 0.025**3


def test_a_ball_bounces_as_before_once_it_has_been_held_and_not_while_it_is():
    tank = scene((0.6, 0.8, 0.6), 0.05, obstacle=[ball((0.3, 0.5, 0.3), 0.06, density=500, bounce=0.9)])
    with Simulation(tank, "cpu") as simulation:

        def fastest_rise(seconds):
            return max(play(simulation, 1 / 60).motions[0, 1] for _ in range(round(60 * seconds)))

        simulation.hold(0, (0.3, 0, 0.3))
        assert fastest_rise(0.5) < 0.05
        simulation.hold(0, (0.3, 0.5, 0.3))
        play(simulation, 1)
        simulation.release()
        assert fastest_rise(0.4) == pytest.approx(0.9 * (2 * 9.81 * 0.44) ** 0.5, rel=0.1)


def test_an_open_top_launches_nothing_while_nothing_flies():
    def launches(sides):
        tank = scene((1, 1, 1), 0.1, tank={"size": (1, 1, 1), "open": sides}, liquid=[pool((1, 1, 1), 0.3)])
        with Simulation(tank, "cpu") as simulation:
            play(simulation, 0.2)
            return simulation.stats()["kernel_launches"]

    assert launches(["top"]) == launches([]) + 1  # fliers are first counted as a substep ends
