"""What a test's questions about the real window can name. They are functions, which its process calls."""

import copy
import gc
import os
from typing import TYPE_CHECKING
from unittest import mock

if TYPE_CHECKING:
    from sandbox.app.loop import App
    from sandbox.app.session import Session
    from sandbox.app.state import State
    from sandbox.app.view.viewer import Viewer

LIVE = {}  # the driver fills it


def _live(name):
    return LIVE[name]


class _StandIn:
    """It becomes the real thing when a question that names it is unpickled."""

    def __init__(self, name):
        self._name = name

    def __reduce__(self):
        return _live, (self._name,)


app: "App" = _StandIn("app")
session: "Session" = _StandIn("session")
state: "State" = _StandIn("state")
viewer: "Viewer" = _StandIn("viewer")


def watch(look):
    """Looks after every frame, as a test's questions cannot, and keeps the first thing seen."""
    LIVE.update(look=look, seen=None)


def watched():
    return LIVE["seen"]


def after_frame():
    if "look" in LIVE:
        LIVE["seen"] = LIVE["seen"] or copy.deepcopy(LIVE["look"]())


def count_gl_objects(app):
    """Asks the driver, which knows of objects that Python has lost track of."""
    import ctypes

    import glfw

    counts = {}
    for kind in ("Texture", "Buffer", "Framebuffer", "Renderbuffer", "VertexArray", "Program"):
        exists = ctypes.CFUNCTYPE(ctypes.c_ubyte, ctypes.c_uint)(glfw.get_proc_address(f"glIs{kind}"))
        counts[kind] = sum(exists(name) for name in range(1, 20_000))
    return counts


def megabytes_in_use(app):
    """By the window and its solver."""
    import psutil

    gc.collect()
    pids = (os.getpid(), app.session.solver._process.pid)
    return sum(psutil.Process(pid).memory_info().rss for pid in pids) / 2**20


def minimise(app):
    """Some frames as Windows reports a minimised window, which X11 never does."""
    with (
        mock.patch("glfw.get_window_size", return_value=(0, 0)),
        mock.patch("glfw.get_framebuffer_size", return_value=(0, 0)),
    ):
        for _ in range(2):
            app.tick()


def build_whole_panel(app):
    """For each mode, without drawing it. Returns how many times the panel was built."""
    from sandbox.app.view.panes import Area
    from sandbox.modes import MODES

    before, built = app.state.panes.current.mode, 0
    with mock.patch("sandbox.app.ui.widgets.section", return_value=True):
        for name in MODES:
            app.state.choose_mode(name)
            app.display.begin_frame()
            app._panel.build(Area(0, 0, 240, 2000))
            app.display.draw_interface()  # ImGui raises here if anything was left unbalanced
            built += 1
    app.state.panes.current.mode = before
    return built


def work_panel(app, picks, pressed=()):
    """Builds the panel once, as if these choices, by their rows' names, and these buttons were used."""
    from sandbox.app.ui import widgets
    from sandbox.app.view.panes import Area

    def choose(name, shown, options, show=widgets.choice):
        show(name, shown, options)
        return picks[name] if picks.get(name) in options else None

    def press(label, *style, show=widgets.button, **more):
        return show(label, *style, **more) or label in pressed

    with (
        mock.patch.object(widgets, "section", return_value=True),
        mock.patch.object(widgets, "choice", choose),
        mock.patch.object(widgets, "button", press),
    ):
        app.display.begin_frame()
        app._panel.build(Area(0, 0, 240, 2000))
        app.display.draw_interface()


def churn(app, scenes, rounds):
    """Each round resets, switches scene and resizes. It ends in one state, with idle passes released."""
    from sandbox.app.source import Source
    from sandbox.render.gl.frame import IDLE_FRAMES_KEPT

    def play(steps):
        goal = app.session.steps + steps
        while app.session.steps < goal or app.session.is_opening:
            app.tick()

    for index in reversed(range(rounds)):
        app.session.open(Source(scenes[index % len(scenes)]))
        app.display.resize((140 + index % 100, 90 + index % 7))
        play(1)
        app.session.reset()
        play(1)
    viewer = app.state.viewer
    viewer.governor.rung = viewer.governor._rungs[-1]
    play(1)
    play(IDLE_FRAMES_KEPT + 5)


def enter_twice(app, between):
    """With so many frames between the presses. Returns whether the second closed the dialog."""
    from imgui_bundle import imgui

    for down in (True, False, *[False] * between, True, False):
        imgui.get_io().add_key_event(imgui.Key.enter, down)
        app._frame()
    return app.state.dialog is None


def bar_at_start(app):
    """A frame as if the liquid had yet to move. Returns the screen."""
    import numpy as np
    from PIL import ImageGrab

    with mock.patch.object(type(app.session), "is_opening", True):
        app._progress._is_starting = True
        app._frame()
    app.display.ctx.finish()
    return np.asarray(ImageGrab.grab((0, 0, *app.display.framebuffer_size)))


def hold_look(app, name):
    from sandbox.app.view.ladder import Rung
    from sandbox.render.look import Look

    mock.patch.object(type(app.state.viewer), "live_rung", Rung(Look[name], 0.6)).start()


def stall_compiler():
    """Until `free_compiler`, no thread finishes a program. Meanwhile, questions are answered."""
    import threading

    from sandbox.render.gl import compiler

    def stalled(device, *rest, usual=compiler.draw_nothing):
        LIVE["free"].wait()
        usual(device, *rest)
        LIVE["first_draws"].add((threading.current_thread() is threading.main_thread(), device.ctx.error))

    LIVE.update(impatient=True, free=threading.Event(), first_draws=set())
    mock.patch.object(compiler, "draw_nothing", stalled).start()


def free_compiler():
    LIVE["impatient"] = False
    LIVE["free"].set()


def first_draws():
    """Since the stall: whether they were made on the window's own thread, and OpenGL's error after each."""
    return LIVE["first_draws"]


def places():
    from sandbox.app.ui.widgets import PLACES

    return PLACES
