"""A real window on a private X server, worked with real mouse and keyboard events."""

import contextlib
import inspect
import os
import pickle
import shutil
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import cloudpickle
import numpy as np
import pytest
from in_window import app, places, session, state, viewer
from PIL import ImageGrab
from support import ROOT, require

from sandbox.app.source import Source
from sandbox.modes import parse_modes

PATIENCE = float(os.environ.get("PATIENCE", 300))  # seconds; enough to compile every kernel on a busy machine
# The strictest that users have: OpenGL 3.3, with nothing that is deprecated or came later.
MACOS_PROFILE = {"MESA_GL_VERSION_OVERRIDE": "3.3FC", "MESA_GLSL_VERSION_OVERRIDE": "330"}
BUTTONS = {"left": 1, "middle": 2, "right": 3}


@pytest.fixture(scope="session")
def screen():
    """The environment in which a program finds a display of its own."""
    require(shutil.which("Xvfb") and shutil.which("xdotool"), "Xvfb and xdotool")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1100x800x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        environment = os.environ | {
            "DISPLAY": f":{server.stdout.readline().strip()}",
            "PYTHONPATH": str(ROOT),
        }
        environment.pop("WAYLAND_DISPLAY", None)
        yield environment | {"XDG_SESSION_TYPE": "x11", "GALLIVM_PERF": "nopt"}  # see tests/conftest.py
        server.terminate()


def put(process, message):
    pickle.dump(message, process.stdin)
    process.stdin.flush()


class Window:
    def __init__(self, process, environment, folder):
        self.process, self.folder, self._environment = process, folder, environment
        self.until(
            lambda: (session.report is not None and not session.is_opening) or session.sequence is not None
        )
        self.id = self.xdotool("search", "--all", "--pid", process.pid, "--name", "Liquid Sandbox").strip()
        self.focus()

    def focus(self):
        self.xdotool("windowmove", self.id, 0, 0, "windowraise", self.id, "windowfocus", self.id)

    def ask(self, question):
        """A function of no arguments, which the window's process calls. `in_window` has what it can name."""
        put(self.process, cloudpickle.dumps(question))
        return pickle.load(self.process.stdout)

    def rest(self):
        put(self.process, b"")

    def until(self, question):
        deadline = time.monotonic() + PATIENCE
        while not (answer := self.ask(question)):
            assert time.monotonic() < deadline, f"never became true: {inspect.getsource(question)}"
        return answer

    def xdotool(self, *words):
        command = ["xdotool", *map(str, words)]
        return subprocess.run(
            command, env=self._environment, check=True, capture_output=True, text=True
        ).stdout

    def send(self, *words):
        """Returns once the window has drawn a frame with these events, and has none left."""
        self.xdotool(*words)
        self.ask(lambda: app.display.wake())
        shown = self.ask(lambda: app.frames_shown)
        self.until(lambda: app.frames_shown > shown - (not app.display.needs_frame))
        self.until(lambda: not app.display.has_input)

    def key(self, *names):
        self.send("key", *names)

    def move(self, point):
        self.send("mousemove", *(round(value) for value in point))

    def click(self, point):
        self.move(point)
        self.send("click", 1)

    def press(self, name, share=0.5):
        """Clicks a control, this far along it."""
        self.send("mousemove_relative", 0, 0)  # a new one takes a frame to find its place
        left, top, right, bottom = self.until(lambda: places().get(name))
        self.click((left + share * (right - left), (top + bottom) / 2))

    @contextlib.contextmanager
    def holding(self, button, point):
        self.move(point)
        self.send("mousedown", BUTTONS[button])
        yield
        self.send("mouseup", BUTTONS[button])

    def pixel_of(self, point, pane=0):
        layout = self.ask(lambda: app.layout())
        return layout.view.project(point)[:2] + layout.slots[pane].image[:2]

    def run_for(self, seconds):
        end = self.ask(lambda: session.particles.time) + seconds
        self.until(lambda: session.particles.time > end)

    def pause(self):
        if not self.ask(lambda: session.paused):
            self.key("space")
        self.until(lambda: state.is_still)

    def keep_to_the_lowest_rung(self):
        self.ask(
            lambda: viewer.set_quality("auto") or bool(mock.patch.object(viewer.governor, "add").start())
        )
        self.run_for(0.05)
        self.ask(lambda: setattr(viewer.governor, "rung", viewer.governor._rungs[-1]))
        self.run_for(0.05)

    def settle(self):
        self.until(
            lambda: state.is_still and viewer.shot and not viewer.can_improve and not app.display.needs_frame
        )

    def drop(self, *paths):
        """As GLFW reports a drop; xdotool cannot drag between programs."""
        self.ask(lambda: app.display.dropped([str(path) for path in paths]))

    def open(self, path):
        self.drop(path)
        self.until(lambda: session.source.scene == str(path) and not session.is_opening)

    def grab(self):
        """What is on the screen."""
        width, height = self.ask(lambda: app.display.framebuffer_size)
        return np.asarray(
            ImageGrab.grab((0, 0, width, height), xdisplay=self._environment["DISPLAY"])
        ).astype(int)

    @property
    def particles(self):
        return self.ask(lambda: session.particles)

    @property
    def notices(self):
        return self.ask(lambda: {topic: notice.text for topic, notice in session.notices.current().items()})


@pytest.fixture(scope="session")
def launch(screen):
    @contextlib.contextmanager
    def launched(folder, arguments, **variables):
        command = [sys.executable, str(Path(__file__).with_name("driver.py"))]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(
            command, cwd=folder, env=screen | MACOS_PROFILE | variables, **pipes
        ) as process:
            try:
                put(process, cloudpickle.dumps(arguments))
                yield Window(process, screen, folder)
            finally:
                process.stdin.close()
                try:
                    process.wait(PATIENCE)
                finally:
                    process.kill()

    return launched


POOL = """
[tank]
size = [1.6, 0.9, 0.8]
[solver]
cell_size = 0.08
[effects]
shadows = false
caustics = false
foam = false
[camera]
position = [0.8, 1.7, 2.6]
target = [0.8, 0.25, 0.4]
[[liquid]]
max = [1.6, 0.32, 0.8]
"""


@pytest.fixture(scope="session")
def shared_window(launch, tmp_path_factory):
    folder = tmp_path_factory.mktemp("window")
    (folder / "first.toml").write_text(POOL)
    with launch(
        folder, lambda: {"source": Source("first.toml"), "size": (480, 360), "backend": "cpu"}
    ) as window:
        yield window
    assert window.process.returncode == 0


@pytest.fixture
def pool_file(tmp_path):
    """Writes a calm pool 0.32 m deep, with more TOML after it."""

    def write(extra="", name="pool.toml", **replacements):
        text = POOL
        for old, new in replacements.items():
            text = text.replace(old, new)
        (tmp_path / name).write_text(text + extra)
        return tmp_path / name

    return write


@pytest.fixture
def window(shared_window, pool_file, tmp_path):
    """The calm pool, running in one small pane without the panel, with `tmp_path` as the working folder."""
    window = shared_window
    window.ask(lambda: mock.patch.stopall())
    window.focus()
    window.xdotool("mouseup", 1, "mouseup", 2, "mouseup", 3, "windowsize", window.id, 480, 360)
    window.ask(lambda: os.chdir(str(tmp_path)))
    window.ask(lambda: vars(state.panes).update(vars(state.panes.of(parse_modes("two-sided")))))
    window.ask(
        lambda: vars(state).update(panel_open=False, magnifying=False) or setattr(session, "paused", False)
    )
    window.ask(
        lambda: state.pointer.settings.__init__() or state.sections.clear() or setattr(state, "dialog", None)
    )
    window.open(pool_file())
    window.ask(lambda: [session.notices.dismiss(topic) for topic in session.notices.current()])
    window.until(lambda: app.display.size == (480, 360))
    yield window
    window.rest()  # or it would take a core from every later test
