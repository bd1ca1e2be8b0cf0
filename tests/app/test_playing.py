"""The mouse and the keys, in the real window."""

import math
import re

import numpy as np
import pytest
from in_window import app, minimise, session, state, viewer, watch, watched

LEVEL = 0.32
LEFT_SPOT, RIGHT_SPOT = np.array([0.35, LEVEL, 0.4]), np.array([1.25, LEVEL, 0.4])


def distance_across(points, spot):
    return np.linalg.norm((points - spot)[:, [0, 2]], axis=1)


@pytest.mark.parametrize(
    ("spot", "button", "shift"), [(LEFT_SPOT, "right", False), (RIGHT_SPOT, "left", True)]
)
def test_pouring_adds_particles_under_the_cursor(window, spot, button, shift):
    seeded = len(window.particles)
    if shift:
        window.send("keydown", "shift")
    with window.holding(button, window.pixel_of(spot)):
        window.run_for(0.3)
        particles = window.particles
    window.send("keyup", "shift")
    stream = particles.position[particles.position[:, 1] > LEVEL + 0.12]
    assert len(particles) > seeded + 20
    assert np.median(distance_across(stream, spot)) < 0.08
    assert np.diff(np.sort(stream[:, 1])).max() < 3 * particles.radius  # unbroken
    window.run_for(0.1)
    poured = len(window.particles)
    window.run_for(0.2)
    assert len(window.particles) == poured


@pytest.mark.parametrize(("pane", "spot", "turned"), [(0, LEFT_SPOT, False), (2, RIGHT_SPOT, True)])
def test_a_splash_moves_the_liquid_under_the_cursor(window, pane, spot, turned):
    if turned:
        window.key("c")
        with window.holding("middle", (100, 90)):
            window.move((440, 130))
        assert window.ask(lambda: session.scene.camera.position)[2] < 0  # now behind the tank
    assert np.abs(window.particles.velocity).max() < 0.05
    window.move(window.pixel_of(spot, pane))
    assert np.linalg.norm(window.ask(lambda: state.pointer.marker).center - spot) < 0.1
    # Only the first stirred frame tells where the tool acted: the waves then cross the tank.
    window.ask(lambda: watch(lambda: abs(session.particles.velocity).max() > 0.3 and session.particles))
    end = window.pixel_of(spot + np.array([0.15, 0, 0]), pane).round().astype(int)
    window.send("mousedown", 1, "mousemove", *end, "mouseup", 1)
    stirred = window.until(watched)
    fastest = np.argsort(np.linalg.norm(stirred.velocity, axis=1))[-20:]
    assert np.median(distance_across(stirred.position[fastest], spot)) < 0.25
    window.until(lambda: session.particles.velocity[:, 0].max() > 0.3)


@pytest.mark.slow
def test_a_fast_drag_throws_a_wave_and_reset_restores_the_start(window):
    window.pause()
    window.key("r")
    window.until(lambda: session.particles.time == 0)
    start = window.particles
    window.key("space")
    window.ask(lambda: watch(lambda: (session.particles.position[:, 1] > LEVEL + 0.15).sum() > 30))
    with window.holding("left", window.pixel_of(LEFT_SPOT)):
        window.move(window.pixel_of(RIGHT_SPOT))
    window.run_for(0.6)
    assert window.ask(watched)
    with window.holding("right", window.pixel_of(LEFT_SPOT)):
        window.until(lambda: len(session.particles) > len(start))
    window.pause()
    window.key("r")
    window.until(lambda: session.particles.time == 0)
    np.testing.assert_array_equal(window.particles.position, start.position)
    np.testing.assert_array_equal(window.particles.velocity, start.velocity)


def test_dragging_outside_the_tank_orbits_and_the_wheel_zooms(window):
    def offset():
        camera = window.ask(lambda: session.scene.camera)
        return np.subtract(camera.position, camera.target)

    before = offset()
    with window.holding("left", (20, 80)):
        window.move(window.pixel_of(RIGHT_SPOT))
    assert np.linalg.norm(offset() - before) > 1
    assert np.linalg.norm(offset()) == pytest.approx(np.linalg.norm(before))
    assert np.abs(window.particles.velocity).max() < 0.05
    window.send("click", 4)
    assert np.linalg.norm(offset()) < 0.95 * np.linalg.norm(before)
    window.key("Home")
    np.testing.assert_array_equal(offset(), before)


@pytest.mark.slow
def test_clicks_on_the_panel_and_its_menus_do_not_reach_the_liquid(window):
    window.key("Tab")
    camera, count = window.ask(lambda: session.scene.camera), len(window.particles)
    for button in ("left", "right"):
        with window.holding(button, (340, 16)):
            window.move(window.pixel_of(LEFT_SPOT))
            window.run_for(0.1)
    window.click((400, 66))  # the material's menu
    window.click((400, 132))
    assert window.ask(lambda: session.scene.material.name) != "water"
    assert window.ask(lambda: session.scene.camera) == camera
    assert len(window.particles) == count
    assert np.abs(window.particles.velocity).max() < 0.05
    window.click((400, 66))
    window.key("Escape")  # closes the menu, not the window
    window.run_for(0.1)


@pytest.mark.slow
def test_pause_step_mode_keys_and_title(window):
    window.pause()
    time = window.ask(lambda: session.particles.time)
    window.key("period")
    window.until(lambda: state.is_still)
    assert window.ask(lambda: session.particles.time) == pytest.approx(time + 1 / 30)
    window.key("1", "space")
    assert window.ask(lambda: viewer.shot.modes[0].name) == "single"
    pattern = rf"Liquid Sandbox - pool - {len(window.particles)} particles - [1-9]\d* fps"
    window.until(lambda: re.fullmatch(pattern, app.display.title) is not None)
    assert re.fullmatch(pattern, window.xdotool("getwindowname", window.id).strip())


@pytest.mark.slow
def test_arrows_tilt_gravity_as_seen_from_the_camera(window):
    window.key("Right", "Right", "Right")
    window.until(lambda: session.particles.position[:, 0].mean() > 0.87)
    window.key("g")
    assert window.ask(lambda: session.scene.solver.gravity) == (0, -9.81, 0)


@pytest.mark.slow
def test_a_free_body_is_carried(window, pool_file):
    ball = "[[obstacle]]\ncenter = [0.4, 0.32, 0.4]\nradius = 0.14\ndensity = 500\n"
    window.open(pool_file(ball, "ball.toml"))
    goal = np.array([1.2, 0.6, 0.25])
    with window.holding("left", window.pixel_of(window.particles.poses[0, :3])):
        window.move(window.pixel_of(goal))
        window.until(lambda: math.dist(session.particles.poses[0, :3], goal.tolist()) < 0.15)
    window.until(lambda: session.particles.poses[0, 1] < 0.4)


@pytest.mark.slow
def test_pouring_stops_at_capacity_with_a_notice(window, pool_file):
    limit = len(window.particles) + 30
    window.open(pool_file(name="small.toml", cell_size=f"max_particles = {limit}\ncell_size"))
    with window.holding("right", window.pixel_of(LEFT_SPOT)):
        notice = window.until(lambda: session.notices.current().get("capacity"))
    assert f"{limit:,}" in notice.text
    assert len(window.particles) == limit


@pytest.mark.slow
def test_the_window_survives_any_size_and_a_dive(window):
    window.key("Tab", "c", "m")
    for size in ((1, 1), (3, 300), (700, 2), (333, 251)):
        window.send("windowsize", window.id, *size)
        window.until(lambda: app.display.size == size)
        window.run_for(0.05)
    window.ask(lambda: minimise(app))
    window.run_for(0.05)
    window.key("Tab", "c", "m")
    window.move((100, 100))
    window.send("click", "--repeat", 30, "--delay", 1, 4)
    assert window.ask(lambda: session.scene.camera.position)[1] < LEVEL
    with window.holding("left", (100, 100)):
        window.move((200, 150))
    window.run_for(0.1)
    assert window.grab().std() > 5
    assert not window.notices


@pytest.mark.slow
def test_the_speed_slows_the_clock_and_does_not_restart_the_liquid(window):
    window.run_for(0.1)
    window.key("space")
    window.until(lambda: session.paused and not session.is_waiting)
    steps, before = window.ask(lambda: (session.steps, session.particles.time))
    window.ask(lambda: session.edit("solver", time_scale=0.1))
    window.key("period")
    window.until(lambda: session.steps == steps + 1)
    assert window.ask(lambda: session.particles.time) == pytest.approx(before + 0.1 / 30)
