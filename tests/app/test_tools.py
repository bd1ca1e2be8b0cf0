"""The tool bar, the timeline and the panel's files, worked with real mouse events."""

import math
import os
import random
from unittest import mock

import av
import numpy as np
import pytest
import trimesh
from in_window import app, enter_twice, megabytes_in_use, places, session, state, viewer, watch, watched
from PIL import Image

from sandbox import load_scene, read_particles
from sandbox.host.limits import MAX_OBSTACLES

pytestmark = pytest.mark.slow

LEVEL = 0.32
SPOT = np.array([0.45, LEVEL, 0.4])
POST = "[[obstacle]]\nmin = [1.1, 0, 0.3]\nmax = [1.3, 0.55, 0.5]\n"
SPIKE = "v 0 0 0\nv 900 0 0\nv 0 900 0\nv 0 0 900\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"


def obstacles(window):
    return window.ask(lambda: session.scene.obstacle)


@pytest.mark.parametrize("turned", [False, True])
def test_every_tool_works_with_one_button(window, pool_file, turned):
    """From the front in a lone pane, by the bar; and from behind in a side pane, by the keys."""
    window.open(pool_file(POST, "post.toml"))
    if turned:
        window.key("c")
        with window.holding("middle", (60, 100)):
            window.move((470, 110))
        assert window.ask(lambda: session.scene.camera.position)[2] < 0

    def choose(tool, key):
        window.key(key) if turned else window.press(tool)
        assert window.ask(lambda: state.pointer.settings.tool) == tool

    def at(point):
        return window.pixel_of(np.array(point), int(turned))

    window.run_for(0.1)
    count = window.ask(lambda: len(session.particles))
    choose("add", "a")
    window.press("Box" if turned else "Duck")
    window.click(at(SPOT))
    window.until(lambda: len(session.scene.obstacle) == 2)
    assert np.linalg.norm((window.particles.poses[1, :3] - SPOT)[::2]) < 0.08
    window.until(lambda: session.particles.poses[1, 1] < LEVEL + 0.12)

    choose("move", "t")
    with window.holding("left", at((1.2, 0.5, 0.4))):
        window.move(at((0.9, 0.75, 0.4)))
        drag, forward = np.array([-0.3, 0.25, 0]), window.ask(lambda: app.layout()).view.axes[2]
        goal = (
            np.add((1.2, 0.275, 0.4), drag) - (drag @ forward) * forward
        )  # it keeps its distance from the eye
        window.until(lambda: math.dist(session.particles.poses[0, :3], goal.tolist()) < 0.06)
    window.until(lambda: math.dist(session.scene.obstacle[0].min, (goal - (0.1, 0.275, 0.1)).tolist()) < 0.06)
    window.press("Tip")
    with window.holding("left", grabbed := at(window.particles.poses[0, :3] + (0, 0.15, 0))):
        window.move(grabbed + np.array([25, 0]))
        window.run_for(0.3)
    window.until(lambda: math.hypot(*session.scene.obstacle[0].rotation[::2]) > 12)

    choose("remove", "x")
    window.click(at(window.particles.poses[0, :3]))
    window.until(lambda: len(session.scene.obstacle) == 1)
    assert obstacles(window)[0].density and len(window.particles) == count

    choose("drain", "d")
    with window.holding("left", at((1.2, LEVEL, 0.4))):
        window.until(lambda: len(session.particles) < count - 40)

    choose("shake", "k")
    with window.holding("left", at((0.8, 0.2, 0.4))):
        window.ask(
            lambda: watch(lambda: abs(mean := session.particles.velocity[:, 0].mean()) > 0.25 and mean)
        )
        window.move(at((1.2, 0.2, 0.4)))
        assert window.until(watched) < 0  # it is left behind
    window.until(lambda: not state.pointer.is_using_tool)

    choose("pour", "f")
    window.press("Red")
    # As it first appears, since the shaken liquid soon carries it off.
    window.ask(
        lambda: watch(
            lambda: (
                (frame := session.particles).dye.any()
                and float(np.average(frame.position[:, 0], weights=frame.dye[:, 1]))
            )
        )
    )
    with window.holding("left", at((1.2, LEVEL, 0.4))):
        assert window.until(watched) == pytest.approx(1.2, abs=0.1)
    dye = window.particles.dye
    assert dye[:, 1].sum() > 10 * dye[:, 0].sum()
    choose("splash", "h")
    assert not window.notices


@pytest.mark.parametrize("prop", ["Ball", "Duck"])
def test_what_is_added_while_paused_appears_and_time_stays_still(window, prop):
    window.key("a")
    window.press(prop)
    window.pause()
    before = window.particles.time
    window.click(window.pixel_of(SPOT))
    window.until(lambda: len(session.particles.poses) == 1 and viewer.shot and viewer.shot.scene.obstacle)
    assert window.ask(lambda: session.paused) and window.particles.time == before


def test_a_dropped_mesh_is_scaled_falls_in_and_is_saved_with_all_else(window, tmp_path):
    (tmp_path / "spike.obj").write_text(SPIKE)
    (tmp_path / "broken.obj").write_text("v 0 0 0\n")
    window.drop(tmp_path / "broken.obj")
    assert (
        "broken.obj: has no triangles" in window.until(lambda: session.notices.current().get("adding")).text
    )
    window.drop(tmp_path / "spike.obj")
    window.until(lambda: len(session.particles.poses) and session.particles.poses[0, 1] < LEVEL + 0.15)
    assert 0.2 < 900 * obstacles(window)[0].scale < 0.5
    window.ask(
        lambda: mock.patch.object(viewer, "improve", return_value=False).start() and 0
    )  # which takes long
    window.pause()
    window.key("u")
    assert trimesh.load(next(tmp_path.glob("*.ply"))).is_watertight
    (tmp_path / "kept.toml").write_text("old")
    window.ask(
        lambda: mock.patch("sandbox.app.ui.dialogs.system_has_dialogs", return_value=False).start() and 0
    )
    window.key("ctrl+s")
    type_path(window, "kept")
    window.until(lambda: state.dialog._would_replace)
    assert (tmp_path / "kept.toml").read_text() == "old"
    window.key("Return")
    window.until(lambda: state.dialog is None)
    saved, poses = load_scene(tmp_path / "kept.toml"), window.particles.poses
    assert saved.obstacle == obstacles(window)
    window.key("o")
    type_path(window, "kept.toml")
    window.until(lambda: session.source.scene == "kept.toml" and not session.is_opening)
    np.testing.assert_allclose(window.particles.poses, poses, atol=1e-6)


@pytest.mark.parametrize("between", range(4))
def test_enter_is_heard_however_soon_it_follows_the_last(window, tmp_path, between):
    (tmp_path / "pool.toml").touch()
    window.ask(
        lambda: mock.patch("sandbox.app.ui.dialogs.system_has_dialogs", return_value=False).start() and 0
    )
    window.key("ctrl+s")
    window.until(lambda: state.dialog and not state.dialog._is_new)
    assert window.ask(lambda: enter_twice(app, between))
    assert load_scene(tmp_path / "pool.toml").resume.is_file()


def type_path(window, text):
    window.until(lambda: state.dialog and not state.dialog._is_new)
    window.send("type", "--delay", 0, text)
    window.key("Return")


def test_the_systems_dialog_is_used_where_there_is_one(window, tmp_path):
    (dialog := tmp_path / "zenity").write_text(f"#!/bin/sh\necho {tmp_path}/chosen.toml\n")
    dialog.chmod(0o755)
    window.ask(
        lambda: mock.patch.dict(os.environ, PATH=str(tmp_path) + ":" + os.environ["PATH"]).start() and 0
    )
    window.key("ctrl+s")
    window.until(lambda: state.dialog is None)
    assert load_scene(tmp_path / "chosen.toml").resume.is_file()


def test_at_the_limit_adding_says_so_and_changes_nothing(window, pool_file):
    beads = "".join(
        f"[[obstacle]]\ncenter = [{i / 40}, 0.01, -0.2]\nradius = 0.01\n" for i in range(MAX_OBSTACLES)
    )
    window.open(pool_file(beads, "full.toml"))
    before = obstacles(window)
    window.key("a")
    window.click(window.pixel_of(SPOT))
    assert str(MAX_OBSTACLES) in window.notices["limit"]
    window.run_for(0.1)
    assert obstacles(window) == before


def test_a_rewound_frame_draws_as_it_first_did_and_can_be_saved_undone_and_played_on_from(window, tmp_path):
    def picture():
        window.key("p")
        window.until(lambda: not state.capture.screenshot_wanted)
        with Image.open(max(tmp_path.glob("*.png"), key=lambda path: path.stat().st_mtime_ns)) as image:
            return np.asarray(image)[60:]  # below the label's timings

    # Or pictures would differ in their samples.
    window.ask(lambda: mock.patch.object(viewer, "improve", return_value=False).start() and 0)
    window.click(window.pixel_of(SPOT))
    window.run_for(0.2)
    window.pause()
    first, frame = picture(), window.particles
    window.key("a")
    window.press("Ball")
    window.click(window.pixel_of(SPOT))
    window.until(lambda: len(session.scene.obstacle) == 1)
    window.key("space")
    window.run_for(0.4)
    window.pause()
    assert np.abs(picture().astype(int) - first).mean() > 0.5
    end = window.particles.time

    window.key("z")
    assert window.particles.time == frame.time and not obstacles(window)
    np.testing.assert_array_equal(picture(), first)

    window.press("clip")
    window.until(lambda: session.notices.current().get("saved") and state.capture.clip is None)
    with av.open(next(tmp_path.glob("*.mp4"))) as clip:
        assert len(list(clip.decode(video=0))) == pytest.approx(30 * (end - frame.time), abs=3)
    assert len(obstacles(window)) == 1

    window.press("timeline", 0.05)
    rewound = window.particles.time
    assert rewound < frame.time
    window.key("period")
    assert rewound < window.particles.time < end
    steps = window.ask(lambda: session.steps)
    window.ask(lambda: watch(lambda: session.steps == steps + 1 and session.particles.time))
    window.press("play on")
    assert window.until(watched) < end and not obstacles(window)


def test_a_preset_is_picked_by_its_thumbnail_and_sliders_change_the_liquid(window):
    window.send("windowsize", window.id, 800, 600)
    window.key("Tab")
    window.press("Gravity", 0.1)
    window.press("Viscosity", 0.9)
    window.press("Calming", 0.02)
    window.press("Colour")
    left, _, _, bottom = window.ask(lambda: places()["Colour"])
    window.click((left + 60, bottom + 60))
    window.key("Escape")
    scene = window.ask(lambda: session.scene)
    assert -4 < scene.solver.gravity[1] < 0 and scene.material.viscosity > 10 and scene.solver.calming < 0.2
    assert scene.material.absorption != window.ask(lambda: session.loaded.material.absorption)
    window.press("Preset")
    left, top, right, bottom = map(int, window.until(lambda: places().get("pool")))
    window.move((5, 5))
    assert window.grab()[top + 8 : bottom - 8, left + 8 : right - 8].std(axis=(0, 1)).min() > 10
    window.ask(lambda: mock.patch.object(session, "open").start() and 0)
    window.press("pool")
    assert window.ask(lambda: session.open.call_args.args[0].scene) == "pool"


def test_hundreds_of_random_actions_leave_no_error_no_escape_and_no_growth(window, pool_file):
    chance, scenes = random.Random(7), [pool_file(POST, "post.toml"), pool_file()]
    window.ask(lambda: state.set_quality("low"))
    window.until(lambda: not session.is_opening)

    def place():
        return chance.randrange(40, 280), chance.randrange(40, 150)

    def drag():
        window.xdotool("mousemove", *place(), "mousedown", chance.choice([1, 1, 1, 1, 3, 2]))
        window.send("mousemove", *place(), "mouseup", 1, "mouseup", 2, "mouseup", 3)

    def with_a_tool():
        prop = chance.choice(["ball", "box", "duck", "cup", "liquid"])
        window.ask(lambda: state.pointer.choose("add", prop))
        window.xdotool("key", chance.choice("hfdaattxxk"))
        drag()

    def rewind():
        seconds = chance.random()
        window.ask(lambda: session.rewind.seek(session.rewind.showing.clock - seconds))

    actions = {
        with_a_tool: 30,
        lambda: window.key(chance.choice(["z", "comma", "period", "space", "space", "r", "Home"])): 14,
        rewind: 3,
        lambda: window.ask(lambda: session.replay()): 1,
        lambda: window.open(chance.choice(scenes)): 1,
        lambda: window.send(
            "windowsize", window.id, chance.randrange(300, 340), chance.randrange(230, 260)
        ): 1,
    }
    window.send("windowsize", window.id, 320, 240)
    used = []
    for _ in range(3):
        for action in chance.choices(list(actions), list(actions.values()), k=70):
            action()
            frame, scene, notices = window.ask(
                lambda: (session.particles, session.scene, session.notices.current())
            )
            free = frame.poses[[each.density is not None for each in scene.obstacle], :3]
            assert not [notice.text for notice in notices.values() if notice.is_error]
            assert all(
                ((points >= 0) & (points <= scene.tank.size)).all() for points in (frame.position, free)
            )
        used.append(window.ask(lambda: megabytes_in_use(app) - session.rewind.history.size / 2**20))
    window.ask(lambda: state.set_quality("auto"))
    assert used[2] < used[1] + 60


def test_blowing_traps_air_until_it_is_undone_or_reset(window, tmp_path):
    def blow():
        with window.holding("left", window.pixel_of(SPOT)):
            window.until(lambda: session.particles.pockets[:, 3].max(initial=0) > 500)

    window.run_for(0.1)
    count = len(window.particles)
    window.key("b")
    blow()
    window.pause()
    window.key("s")
    assert load_scene(window.until(lambda: list(tmp_path.glob("liquid-sandbox*.toml")))[0]).traps_air
    assert len(window.particles) == count
    window.key("z")
    window.until(lambda: not session.scene.traps_air)
    blow()
    window.key("r")
    window.until(lambda: not session.scene.traps_air and not len(session.particles.pockets))


def test_the_tools_choose_a_liquid_and_undo_saving_and_reset_follow(window, tmp_path):
    def liquids():
        return window.ask(lambda: list(session.scene.palette))

    def choose(name):
        window.press("liquid")
        window.press(f"liquid {name}")

    window.run_for(0.1)
    water = len(window.particles)
    window.key("f")
    choose("oil")
    with window.holding("left", window.pixel_of(SPOT)):
        window.until(lambda: len(session.particles) > water + 30)
    window.run_for(0.2)
    poured = len(window.particles)
    assert window.particles.mixture.sum(axis=0) == pytest.approx([water, poured - water], abs=0.01)

    window.key("a")
    window.press("Liquid")
    choose("mercury")
    window.click(window.pixel_of(SPOT))
    window.until(lambda: session.particles.mixture.shape[1] == 3)
    window.pause()
    assert window.particles.mixture[:, 2].sum() == pytest.approx(len(window.particles) - poured)
    window.key("s")
    saved = load_scene(window.until(lambda: list(tmp_path.glob("liquid-sandbox*.toml")))[0])
    assert list(saved.palette) == liquids() == [None, "oil", "mercury"]
    assert (read_particles(saved.resume).mixture == window.particles.mixture).all()

    window.key("z", "space")
    window.run_for(0.1)
    assert liquids() == [None, "oil"] and window.particles.mixture.shape == (poured, 2)
    window.key("r")
    window.until(lambda: len(session.particles) == water)
    window.run_for(0.1)
    assert liquids() == [None] and not len(window.particles.mixture)
    window.key("z", "space")
    window.run_for(0.1)
    assert window.particles.mixture.shape == (poured, 2) and "solver" not in window.notices
