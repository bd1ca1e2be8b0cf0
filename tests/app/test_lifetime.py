"""Starting, stopping, and running for a long time."""

import functools
import os
import re
import signal
import subprocess
import sys
import time
from unittest import mock

import numpy as np
import psutil
import pytest
from in_window import (
    app,
    bar_at_start,
    churn,
    count_gl_objects,
    hold_look,
    megabytes_in_use,
    session,
    state,
    viewer,
    watch,
    watched,
)
from PIL import ImageGrab
from support import faulty_computer, store_a_quick_gpu

from sandbox.app.source import Source
from sandbox.app.ui.theme import ACCENT
from sandbox.backends import COMPILERS, keep_loading_time
from sandbox.render.look import Look

pytestmark = pytest.mark.slow

COMMAND = [sys.executable, "-m", "sandbox"]
PATIENCE = 300
needs_mesa = pytest.mark.skipif(
    os.environ.get("__GLX_VENDOR_LIBRARY_NAME", "mesa") != "mesa", reason="only Mesa imitates other versions"
)


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def progress_shown(screen):
    """The bar's length in pixels. With no window manager, a new window opens on top in the corner."""
    row = np.asarray(ImageGrab.grab((0, 1, 320, 2), xdisplay=screen["DISPLAY"]))[0]
    return (np.abs(row - 255 * np.array(ACCENT[:3])).max(axis=1) < 1.5).sum()


@pytest.mark.parametrize(("ending", "status"), [("Escape", 0), (signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_the_command_plays_and_leaves_nothing_behind(screen, tmp_path, pool_file, ending, status):
    def xdotool(*words):
        return subprocess.run(["xdotool", *words], env=screen, capture_output=True, text=True).stdout.strip()

    (folder := tmp_path / "empty").mkdir()
    scene = [] if ending == "Escape" else [pool_file(), "--backend", "cpu"]
    command = [*COMMAND, *scene, "--size", "320x240"]
    with subprocess.Popen(command, cwd=folder, env=screen, stderr=subprocess.PIPE, text=True) as game:
        try:
            wait_for(lambda: 0 < progress_shown(screen) < 320)
            assert re.fullmatch(r"Simulating (pour|pool) on the \w+ backend\n", game.stderr.readline())
            window = wait_for(
                lambda: xdotool("search", "--all", "--pid", str(game.pid), "--name", "[1-9][0-9]* fps")
            )
            assert not progress_shown(screen)
            children = psutil.Process(game.pid).children()
            if ending == "Escape":
                xdotool("windowfocus", "--sync", window, "key", "Escape")
            else:
                game.send_signal(ending)
            assert game.wait(PATIENCE) == status
        finally:
            game.kill()
        assert children
        wait_for(lambda: all(map(has_ended, children)))
        assert game.stderr.read() == ("liquid-sandbox: interrupted\n" if ending == signal.SIGINT else "")
    assert not list(folder.iterdir())


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_first_run_that_is_stopped_while_it_compiles_leaves_no_helper(screen, tmp_path, ending):
    (temporary := tmp_path / "temporary").mkdir()
    first_run = {"TI_OFFLINE_CACHE_FILE_PATH": str(tmp_path / "kernels"), "TMPDIR": str(temporary)}
    command, variables = [*COMMAND, "--size", "160x120"], screen | first_run | {COMPILERS: "2"}
    with subprocess.Popen(command, env=variables, stderr=subprocess.PIPE, text=True) as game:
        try:
            wait_for(lambda: list(temporary.glob("*/helper 0")))
            children = psutil.Process(game.pid).children(recursive=True)
            game.send_signal(ending)
            game.wait(PATIENCE)
        finally:
            game.kill()
        wait_for(lambda: all(map(has_ended, children)))
        assert "Traceback" not in game.stderr.read()
    assert not list(temporary.glob("*/helper 0")) and not list(tmp_path.glob("kernels/liquid-sandbox-*"))


@needs_mesa
def test_in_macoss_profile_the_progress_bar_goes_over_the_frame_with_no_opengl_error(window):
    assert window.ask(lambda: app.display.ctx.info["GL_VERSION"]).startswith("3.3 (Core Profile)")
    window.pause()
    window.settle()
    before = window.grab()
    stalled, error = window.ask(lambda: (bar_at_start(app), app.display.ctx.error))
    assert error == "GL_NO_ERROR"
    np.testing.assert_array_equal(stalled[100:200], before[100:200])
    assert stalled[1, 0] == pytest.approx(255 * np.array(ACCENT[:3]), abs=1.5)


@needs_mesa
def test_in_the_version_that_macos_gives_the_pond_plays_in_every_look_and_size(launch, tmp_path):
    """Libraries make other calls in OpenGL 4.1. The driver ends at any error, and fills textures with NaN."""
    arguments = functools.partial(dict, source=Source("pond"), size=(240, 180), backend="cpu", quality="low")
    macos = {"MESA_GL_VERSION_OVERRIDE": "4.1FC", "MESA_GLSL_VERSION_OVERRIDE": "410"}
    with launch(tmp_path, arguments, **macos) as window:
        assert window.ask(lambda: app.display.ctx.info["GL_VERSION"]).startswith("4.1 (Core Profile)")
        for look, size in zip(Look, ((301, 207), (200, 256), (160, 120)), strict=True):
            window.ask(lambda: hold_look(app, look.name) or app.display.resize(size))
            window.until(
                lambda: viewer.rung.look.name == look.name and viewer.shot and viewer.shot.size == size
            )
            window.run_for(0.02)
            assert (window.grab().max(axis=2) > 10).mean() > 0.95
    assert window.process.returncode == 0


def test_a_start_that_only_the_solver_finds_wrong_ends_in_a_clear_error(screen, tmp_path, pool_file):
    (tmp_path / "saved.npz").write_bytes(b"nonsense")
    scene = pool_file(**{"[tank]": "resume = 'saved.npz'\n[tank]"})
    result = subprocess.run([*COMMAND, scene], env=screen, capture_output=True, text=True)
    assert result.returncode == 2
    assert re.fullmatch(r"liquid-sandbox: .*saved.npz.*\n", result.stderr)


@needs_mesa
def test_a_display_with_old_opengl_gets_advice(screen, pool_file):
    old = screen | {"MESA_GL_VERSION_OVERRIDE": "2.1"}
    result = subprocess.run([*COMMAND, pool_file()], env=old, capture_output=True, text=True)
    assert result.returncode == 1
    assert re.fullmatch(r"liquid-sandbox: OpenGL 3.3 is not available .* Install .*\n", result.stderr)


def test_a_solver_stopped_while_its_libraries_load_prints_nothing(tmp_path):
    program = (
        "import sandbox; from sandbox.app.solver import messages, process; solver = process.SolverProcess();"
        "solver.send(messages.Open(sandbox.Scene(), 'cpu', 'low')); print(solver.receive()); solver.close()"
    )
    stopped = os.environ | faulty_computer(tmp_path, SIGNAL_IN_IMPORT="SIGTERM")
    result = subprocess.run([sys.executable, "-c", program], env=stopped, capture_output=True, text=True)
    assert "initialization failed" in result.stdout and result.stderr == ""


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_a_command_interrupted_while_its_libraries_load_says_only_that(tmp_path, ending):
    stopped = os.environ | faulty_computer(tmp_path, SIGNAL_IN_IMPORT=ending.name)
    command = [*COMMAND, "simulate", "pool", "--backend", "cpu", "--duration", "1", "-o", tmp_path]
    result = subprocess.run(command, env=stopped, capture_output=True, text=True)
    assert result.returncode == 128 + ending
    assert result.stderr.endswith("liquid-sandbox: interrupted\n") and "Traceback" not in result.stderr


def test_the_window_answers_and_says_why_while_the_solver_is_busy(window, pool_file):
    solver = psutil.Process(window.ask(lambda: session.solver._process.pid))
    solver.suspend()
    try:
        assert "Compiling kernels" in window.until(lambda: session.activity)
        stalled_at = window.ask(lambda: session.particles.time)
        window.key("c")
        assert len(window.ask(lambda: viewer.shot.modes)) == 3
        steps = window.ask(lambda: session.steps)
        window.ask(lambda: watch(lambda: session.steps == steps + 2 and session.particles))
    finally:
        solver.resume()
    assert window.until(watched).time <= stalled_at + 2 / 15 + 1e-6  # a stall lengthens no step


def test_the_window_outlives_its_solver_and_starts_another(window):
    psutil.Process(window.ask(lambda: session.solver._process.pid)).kill()
    assert "Press R" in window.until(lambda: session.notices.current().get("solver")).text
    window.key("r")
    window.until(lambda: session.is_running and not session.notices.current())
    window.run_for(0.1)


@pytest.mark.parametrize("loading_seconds", [1, 12], ids=["first in use", "on standby"])
def test_when_the_gpu_crashes_the_window_says_so_and_plays_on_with_the_cpu(
    launch, vulkan, tmp_path, pool_file, loading_seconds
):
    store_a_quick_gpu(tmp_path)
    with mock.patch.dict(os.environ, LIQUID_SANDBOX_CACHE=str(tmp_path)):
        keep_loading_time("vulkan", loading_seconds)
    faults = faulty_computer(tmp_path, KERNEL_FAULT="vulkan,region._mark_active,crash,0", IMITATE_GPU="1")
    source = Source(str(pool_file()))
    with launch(tmp_path, lambda: {"source": source, "size": (160, 120)}, **faults) as window:
        window.until(lambda: session.steps > 2 and session.opener.notes)
        assert window.ask(lambda: session.report.backend) == "cpu"
        assert window.ask(lambda: session.opener.failures[0].backend) == "vulkan"
        (note,) = window.ask(lambda: session.opener.notes)
        assert note.startswith("Passed over vulkan: it crashed") and "memory" not in note
        assert not window.ask(
            lambda: [notice for notice in session.notices.current().values() if notice.is_error]
        )


def test_resets_switches_and_resizes_leave_memory_and_gl_objects_flat(window, pool_file):
    ball = pool_file("[[obstacle]]\nradius = 0.1\n", "ball.toml", foam="# foam")
    scenes = [str(ball), str(pool_file())]

    window.keep_to_the_lowest_rung()  # each rung has textures of its own

    def after(rounds):
        window.ask(lambda: churn(app, scenes, rounds))
        return window.ask(lambda: (count_gl_objects(app), megabytes_in_use(app)))

    objects, megabytes = after(20)
    objects_later, megabytes_later = after(200)
    assert objects_later == objects
    assert megabytes_later < megabytes + 40


def test_on_a_hidpi_screen_the_interface_grows_and_the_mouse_still_aims(window):
    window.key("Tab")
    narrow = 480 - window.ask(lambda: app.layout().area.width)
    window.send("windowsize", window.id, 960, 700)
    window.ask(lambda: mock.patch("glfw.get_window_content_scale", return_value=(2.0, 2.0)).start() and 0)
    try:
        window.until(lambda: app.layout().area.width == 960 - 2 * narrow)
        spot = np.array([1.2, 0.32, 0.4])
        window.move(window.pixel_of(spot))
        assert np.linalg.norm(window.ask(lambda: state.pointer.marker).center - spot) < 0.1
    finally:
        window.ask(lambda: mock.patch.stopall())


def test_where_a_window_unit_is_two_pixels_the_picture_fills_the_framebuffer(window):
    window.pause()
    window.settle()
    before = window.grab()
    window.ask(lambda: mock.patch("glfw.get_window_size", return_value=(240, 180)).start() and 0)
    try:
        window.key("shift")
        assert window.ask(lambda: (app.layout().view.size, viewer.shot.size)) == ((240, 180), (480, 360))
        np.testing.assert_array_equal(window.grab()[60:70], before[60:70])  # between the label and the bar
    finally:
        window.ask(lambda: mock.patch.stopall())


def test_the_command_says_a_scenes_note_once(screen, pool_file):
    scene = pool_file("[[obstacle]]\ncenter = [0.3, 0.1, 0.3]\nradius = 0.1\ncolor = [255, 0, 0]\n")
    command = [*COMMAND, scene, "--backend", "cpu", "--size", "160x120"]
    with subprocess.Popen(command, env=screen, stderr=subprocess.PIPE, text=True) as game:
        try:
            assert game.stderr.readline().startswith(f"Note: {scene}: obstacle.0.color")
            assert game.stderr.readline().startswith("Simulating")
        finally:
            game.kill()
