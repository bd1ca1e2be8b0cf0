"""Plays the tour of docs/window.md in the real window, on a private X server, and takes its pictures."""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from imgui_bundle import imgui
from PIL import ImageGrab

from sandbox.app.loop import App
from sandbox.app.source import Source
from sandbox.app.ui.toolbar import DYES
from sandbox.app.view.panes import SIDE_BY_SIDE
from sandbox.app.window import open_window

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))

from benchmarks.window import display, play_until  # noqa: E402


def play(app: App, seconds: float) -> None:
    end = app.session.particles.time + seconds
    play_until(app, lambda: app.session.particles.time >= end)


def drag(app: App, points: np.ndarray, seconds: float) -> None:
    """With the left button, which stays down, through these points of the tank."""
    for index, point in enumerate(points):
        layout = app.layout()
        imgui.get_io().add_mouse_pos_event(*(layout.view.project(point)[:2] + layout.slots[0].image[:2]))
        if index == 0:
            play(app, 0.05)
            imgui.get_io().add_mouse_button_event(0, True)
        play(app, seconds / len(points))


def let_go(app: App) -> None:
    imgui.get_io().add_mouse_button_event(0, False)
    play(app, 0.05)


def photograph(app: App, name: str) -> None:
    app.session.paused = True
    play_until(app, lambda: app.state.is_still and not app.state.viewer.can_improve)
    app.tick()
    picture = ImageGrab.grab((0, 0, *app.display.framebuffer_size), xdisplay=os.environ["DISPLAY"])
    picture.save(ROOT / "docs" / "images" / f"tour-{name}.jpg", quality=85, optimize=True)
    app.session.paused = False


def tour(app: App) -> None:
    pointer = app.state.pointer
    play_until(app, lambda: app.session.is_running)
    play(app, 0.6)
    drag(app, np.linspace((1.1, 0.25, 0.5), (0.4, 0.3, 0.5), 6), 0.3)
    let_go(app)
    photograph(app, "splash")

    pointer.choose("add", "duck")
    play(app, 0.5)
    drag(app, np.array([(0.35, 0.3, 0.5)]), 0.1)
    let_go(app)
    pointer.choose("pour")
    pointer.settings.color = DYES["Red"]
    drag(app, np.array([(1.0, 0.3, 0.5)]), 1.0)
    photograph(app, "pour")
    let_go(app)

    pointer.choose("splash")
    app.state.panes.toggle(SIDE_BY_SIDE)
    app.session.rewind.seek(1.05)
    photograph(app, "compare")


def main() -> None:
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        os.environ.pop(name, None)
    with tempfile.TemporaryDirectory() as cache, display():
        os.environ["LIQUID_SANDBOX_CACHE"] = cache  # so that no remembered layout shows
        with open_window(Source(), quality="medium", backend="cpu") as app:
            tour(app)


if __name__ == "__main__":
    main()
