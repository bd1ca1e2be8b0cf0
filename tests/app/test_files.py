"""Files in and out of the real window: drops, edits, pictures, clips and saved scenes."""

import os

import av
import numpy as np
import pytest
from in_window import app, session, state, viewer
from PIL import Image

import sandbox

pytestmark = pytest.mark.slow


def test_pictures_and_saved_scenes_never_overwrite(window, tmp_path):
    (tmp_path / "liquid-sandbox-pool.png").write_text("mine")
    with window.holding("right", (200, 180)):
        window.run_for(0.2)
    window.pause()
    window.send("click", 4)
    window.key("Left")
    window.settle()
    window.key("p", "s")
    window.key("s")
    assert (tmp_path / "liquid-sandbox-pool.png").read_text() == "mine"
    picture, screen = np.asarray(Image.open(tmp_path / "liquid-sandbox-pool-2.png")), window.grab()
    np.testing.assert_array_equal(picture[:200], screen[:200])  # with the label
    assert np.abs(picture[320:] - screen[320:]).mean() > 5  # without the notices
    assert (tmp_path / "liquid-sandbox-pool-2.toml").exists()

    liquid, scene = window.particles, window.ask(lambda: session.scene)
    window.open(tmp_path / "liquid-sandbox-pool.toml")
    assert window.ask(lambda: session.scene.camera) == scene.camera
    assert window.ask(lambda: session.scene.solver.gravity) == scene.solver.gravity
    assert window.particles.time == liquid.time
    np.testing.assert_allclose(np.sort(window.particles.position, 0), np.sort(liquid.position, 0), atol=1e-3)


def test_a_recording_has_one_frame_for_each_thirtieth_of_a_second(window, tmp_path):
    window.pause()
    start = window.ask(lambda: session.particles.time)
    window.key("v", "space")
    window.run_for(0.15)
    window.send("windowsize", window.id, 333, 300)
    window.run_for(0.15)
    window.pause()
    window.key("v")
    with av.open(tmp_path / "liquid-sandbox-pool.mp4") as clip:
        frames = list(clip.decode(video=0))
        assert clip.streams.video[0].average_rate == 30
    assert len(frames) == round(30 * (window.ask(lambda: session.particles.time) - start)) + 1
    assert (frames[-1].width, frames[-1].height) == (480, 360)


def test_a_folder_that_cannot_be_written_gets_a_notice(window, tmp_path):
    (tmp_path / "gone").mkdir()
    window.ask(lambda: os.chdir(str(tmp_path / "gone")))
    (tmp_path / "gone").rmdir()
    for key in "psv":
        window.key(key)
        assert "cannot be written" in window.notices["writing"]
    window.run_for(0.1)


def test_a_dropped_sequence_plays_and_scrubs(window, tmp_path):
    (folder := tmp_path / "100% ##drop").mkdir()
    block = np.indices((8, 8, 8)).reshape(3, -1).T * 10.0
    for index in range(11):
        np.save(folder / f"f{index}.npy", block[: 300 + index])
    (folder / "f4.npy").write_bytes(b"\x93NUMPY")
    window.drop(folder)
    assert "f4.npy" in window.until(lambda: session.notices.current().get("frame")).text
    window.click((465, 340))
    assert len(window.particles) == 310
    window.key("Left")
    assert len(window.particles) == 309
    assert "frame" not in window.notices
    window.until(lambda: "100% ##drop - 309 particles" in app.display.title)


def test_bad_drops_are_explained_and_the_scene_runs_on(window, tmp_path, pool_file):
    for name in ("sky.exr", "cloud.vtk", "saved.npz"):
        (tmp_path / name).write_bytes(b"nonsense")
    resumes = pool_file(name="resumes.toml", **{"[tank]": "resume = 'saved.npz'\n[tank]"})
    for path, cause in (
        (pool_file(name="typo.toml", cell_size="cel_size"), "did you mean 'cell_size'"),
        (pool_file(name="fine.toml", **{"0.08": "0.0001"}), "solver.cell_size"),
        (resumes, "saved.npz"),  # which only the solver's process reads
        (tmp_path / "sky.exr", "sky.exr"),
        (tmp_path / "cloud.vtk", "cloud.vtk"),
    ):
        window.drop(path)
        window.until(lambda: cause in getattr(session.notices.current().get("scene"), "text", ""))
        assert window.ask(lambda: session.scene.name) == "pool"
        window.run_for(0.05)


def test_editing_the_scene_reloads_it(window, pool_file):
    count = len(window.particles)
    window.send("mousemove", 20, 80, "click", 4)
    camera, time = window.ask(lambda: (session.scene.camera, session.particles.time))
    pool_file("[material]\nname = 'wine'\n")
    window.until(lambda: session.scene.material.name == "wine")
    assert window.ask(lambda: session.particles.time) > time  # a new look does not restart the liquid
    pool_file("[material]\nname = ")
    assert "TOML" in window.until(lambda: session.notices.current().get("scene")).text
    window.run_for(0.05)
    pool_file(**{"0.32": "0.16"})
    window.until(lambda: len(session.particles) == count // 2)
    assert window.ask(lambda: session.scene.camera) == camera
    assert "scene" not in window.notices


def test_an_edit_of_the_old_scene_does_not_cancel_the_opening_of_a_new_one(window, pool_file):
    other = str(pool_file(name="other.toml"))
    edited = str(pool_file("[[obstacle]]\ncenter = [0.3, 0.1, 0.3]\nradius = 0.1\n", "edited.toml"))

    def edit_and_open():
        os.replace(edited, session.source.scene)
        session.reload_if_edited()  # it takes two looks
        state.open_dropped([other])
        session.reload_if_edited()

    window.ask(edit_and_open)
    window.until(lambda: not session.is_opening)
    assert window.ask(lambda: session.source.scene) == other


def test_editing_a_shader_reloads_it(window):
    window.keep_to_the_lowest_rung()
    shader = window.folder / "glsl/draft/compose.frag"
    good = shader.read_text()
    try:
        shader.write_text(good + "\nmistake")
        assert "compose.frag" in window.until(lambda: session.notices.current().get("drawing")).text
        window.run_for(0.05)
        assert window.grab()[200:].std() > 10
        shader.write_text("out vec4 color;\nvoid main() { color = vec4(1, 0, 1, 1); }")
        window.until(lambda: "drawing" not in session.notices.current())
        window.run_for(0.05)
        assert tuple(window.grab()[200, 20]) == (255, 0, 255)
    finally:
        window.ask(lambda: session.notices.dismiss("reload"))
        shader.write_text(good)
        window.until(lambda: "reload" in session.notices.current())


def test_a_mode_whose_shader_is_broken_gives_way_to_the_last_good_one(window):
    shader = window.folder / "glsl/methods/ray_marched.frag"
    good = shader.read_text()
    try:
        shader.write_text(good + "\nmistake")
        window.until(lambda: "reload" in session.notices.current())
        window.key("7")
        assert "ray_marched.frag" in window.notices["drawing"]
        window.run_for(0.05)
        assert window.ask(lambda: viewer.shot.modes[0].name) == "two-sided"
    finally:
        shader.write_text(good)
        window.until(lambda: "drawing" not in session.notices.current())


def test_a_dropped_picture_becomes_the_sky(window, tmp_path):
    Image.new("RGB", (16, 8), (0, 255, 0)).save(tmp_path / "sky.PNG")
    before = window.grab().mean(axis=(0, 1))
    window.drop(tmp_path / "sky.PNG")
    window.until(lambda: viewer.shot.scene.environment.map.endswith("sky.PNG"))
    after = window.grab().mean(axis=(0, 1))
    assert after[1] / after[0] > 1.1 * before[1] / before[0]
    window.key("s")
    assert sandbox.load_scene(tmp_path / "liquid-sandbox-pool.toml").environment.map.endswith("sky.PNG")
