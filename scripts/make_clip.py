"""Films the real window being played, on a private X server, for the top of the README.

Every frame is shown for as long as it was on the screen. Filming slows the window a little.
"""

import itertools
import os
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
from PIL import Image, ImageGrab

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from benchmarks import window
from benchmarks.tables import processor
from sandbox.app.loop import App
from scripts.make_tour import ROOT, drag, let_go, play

WIDTH = 570  # pixels
TICK = 10  # milliseconds, in which a GIF counts
UNSEEN = 10  # a pixel that changes by no more levels than this is left as it was, which keeps the file small


def act(app: App) -> None:
    play(app, 1.0)
    drag(app, np.linspace((1.2, 0.25, 0.5), (0.5, 0.3, 0.5), 8), 0.4)
    let_go(app)
    play(app, 0.7)
    app.state.pointer.choose("add", "duck")
    drag(app, np.array([(0.75, 0.3, 0.55)]), 0.1)
    let_go(app)
    play(app, 1.3)


def film(app: App) -> list[tuple[float, Image.Image]]:
    frames, show = [], app.display.show
    area = app.display.pixels(app.layout().area)

    def show_and_grab() -> None:
        show()
        frames.append(
            (time.perf_counter(), ImageGrab.grab((0, 0, *area[2:]), xdisplay=os.environ["DISPLAY"]))
        )

    session, own = app.session, len(app.session.scene.obstacle)
    window.play_until(app, lambda: session.is_running)
    act(app)  # once for the shaders
    window.finish_compiling(app)
    session.edits.remove(own, session.scene.obstacle[own])
    app.state.pointer.choose("splash")
    window.play_until(app, lambda: len(session.scene.obstacle) == own)
    session.reset()
    window.play_until(app, lambda: session.particles.time == 0)
    with mock.patch.object(app.display, "show", show_and_grab):
        act(app)
    return frames


def save(frames: list[tuple[float, Image.Image]]) -> None:
    moments, pictures = zip(*frames, strict=True)
    size = WIDTH, WIDTH * pictures[0].height // pictures[0].width
    small = [np.array(each.resize(size, Image.Resampling.LANCZOS)) for each in pictures]
    for before, after in itertools.pairwise(small):
        is_alike = np.abs(after.astype(int) - before).max(axis=2) <= UNSEEN
        after[is_alike] = before[is_alike]
    palette = Image.fromarray(np.vstack(small[::8])).quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=3)
    first, *rest = (
        Image.fromarray(each).quantize(palette=palette, dither=Image.Dither.NONE) for each in small[:-1]
    )
    durations = TICK * np.diff(np.round(np.multiply(moments, 1000 / TICK))).astype(int)
    first.save(
        ROOT / "docs/images/pour.gif", save_all=True, append_images=rest, duration=durations.tolist(), loop=0
    )
    print(f"{len(durations) / (moments[-1] - moments[0]):.0f} frames a second, on {processor()}")


def main() -> None:
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        os.environ.pop(name, None)
    with tempfile.TemporaryDirectory() as cache, window.display():
        os.environ["LIQUID_SANDBOX_CACHE"] = cache  # so that no remembered layout shows
        with window.default_window() as app:
            frames = film(app)
    save(frames)


if __name__ == "__main__":
    main()
