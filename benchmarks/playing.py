"""How near the playing picture is to the paused one, and at what frame rate, here and at another commit.

python benchmarks/playing.py [COMMIT]

Both play `pour` in the default window, in cells of one size, and take turns. It takes a few minutes.
"""

import argparse
import json
import shutil
import statistics
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING
from unittest import mock

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
sys.path.append(str(ROOT))  # last, so that PYTHONPATH can name another checkout

from benchmarks import live, window  # noqa: E402
from benchmarks.tables import table  # noqa: E402

if TYPE_CHECKING:
    from sandbox.app.loop import App

BEFORE = "2e1d460"  # the release that the manual compares with
CELL = 0.06  # metres
MOMENT, STEP = 2.0, 0.04  # seconds: when the pictures are taken, and each frame until then


def detail(picture: np.ndarray, where: np.ndarray) -> float:
    """The mean difference between neighbouring pixels."""
    down, across = (np.abs(np.diff(picture.astype(float), axis=axis)).mean(axis=-1) for axis in (0, 1))
    return float(down[where[1:]].mean() + across[where[:, 1:]].mean()) / 2


def pictures(app: "App") -> dict[str, float]:
    """Both are put together as they are on the screen, without the interface."""
    from sandbox import metrics
    from sandbox.render.gl.targets import Target

    session, viewer, display = app.session, app.state.viewer, app.display
    shown: list[tuple[int, float, np.ndarray]] = []

    draw_interface, copy = display.draw_interface, Target(display.ctx, display.framebuffer_size, dtype="f1")

    def photograph() -> None:
        if session.paused:
            app._compose(copy.framebuffer, app.layout(), [])
            area = display.pixels(app.layout().slots[0].image)
            pixels = np.frombuffer(copy.framebuffer.read(area), np.uint8).reshape(area[3], area[2], 3)
            shown.append((session.serial, viewer.scale, pixels[::-1]))
        draw_interface()

    session.clock.fixed_step = STEP
    session.reset()
    window.play_until(app, lambda: session.particles.time == 0)
    window.play_until(app, lambda: session.particles.time > MOMENT - 1.5 * STEP)  # one more is on its way
    session.paused = True
    with mock.patch.object(display, "draw_interface", photograph):
        window.play_until(app, lambda: shown and app.state.is_still and not viewer.can_improve)
    copy.release()
    session.paused, session.clock.fixed_step = False, None
    _, scale, playing = next(each for each in shown if each[0] == session.serial)
    paused = shown[-1][2]
    coverage = viewer.pipeline.read_radiance(viewer.pipeline.draw(app.state.panes.shown[0].mode))[..., 3]
    return {
        "error": metrics.mean_error(metrics.error_map(playing, paused), coverage),
        "detail": detail(playing, coverage > 0.5) / detail(paused, coverage > 0.5),
        "scale": scale,
    }


def with_tumbler(app: "App") -> dict[str, float]:
    session, pointer, own = app.session, app.state.pointer, len(app.session.scene.obstacle)
    pointer.choose("add", "tumbler")
    live.click(app, 0.4, lambda: len(session.scene.obstacle) > own)
    pointer.choose("splash")
    window.pour(app, window.SETTLING_SECONDS)
    result = window.pour(app, window.POUR_SECONDS)
    session.edits.remove(own, session.scene.obstacle[own])
    window.play_until(app, lambda: len(session.scene.obstacle) == own)
    window.pour(app, window.SETTLING_SECONDS)
    return result


def start(app: "App") -> dict[str, float]:
    window.play_until(app, lambda: app.session.steps)
    with_tumbler(app)
    pictures(app)
    window.finish_compiling(app)
    return {}


def serve() -> None:
    """A window that stands still, but for one piece of work for each line that it reads."""
    from sandbox.app.source import Source
    from sandbox.app.window import open_window

    works = {
        "start": start,
        "pictures": pictures,
        "plain": lambda app: window.pour(app, window.POUR_SECONDS),
        "tumbler": with_tumbler,
    }
    with window.display(), open_window(Source("pour", (f"solver.cell_size={CELL}",))) as app:
        for request in sys.stdin:
            print(json.dumps(works[request.strip()](app)), flush=True)


def measure(commit: str, rounds: int) -> list[dict[str, float]]:
    """Medians, here and there."""
    from benchmarks.against import check_out, environment_for, player

    with tempfile.TemporaryDirectory() as scratch:
        other = check_out(commit, Path(scratch, "checkout"))
        shutil.rmtree(other / "benchmarks", ignore_errors=True)  # so that both are measured by these
        both = [environment_for(root, Path(scratch, name)) for root, name in ((ROOT, "a"), (other, "b"))]
        found: list[list[dict[str, float]]] = [[], []]
        with player(both[0], __file__) as here, player(both[1], __file__) as there:
            for _ in range(rounds):
                for results, ask in zip(found, (here, there), strict=True):
                    fps = ask("plain")["fps"]
                    results.append({"fps": fps, **ask("pictures"), "tumbler": ask("tumbler")["fps"] / fps})
    ratio = statistics.median(ours["fps"] / theirs["fps"] for ours, theirs in zip(*found, strict=True))
    return [window.medians(found[0]) | {"ratio": ratio}, window.medians(found[1]) | {"ratio": 1.0}]


def doc_table(commit: str = BEFORE, rounds: int = 5) -> str:
    both = measure(commit, rounds)
    rows = (
        ("The playing picture's error against the paused one, over the liquid", "{error:.3f}"),
        ("Its detail, over the paused picture's", "{detail:.2f}"),
        ("Its render scale", "{scale:.2f}"),
        (f"Frames a second while pouring; and over {commit}'s", "{fps:.0f}; {ratio:.2f}"),
        ("The same with a tumbler in the tank, over the plain scene's", "{tumbler:.2f}"),
    )
    return table(
        ("Work", "Now", commit), ((name, *(form.format(**each) for each in both)) for name, form in rows)
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("commit", nargs="?", default=BEFORE)
    parser.add_argument("--rounds", type=int, choices=range(1, 10), default=5, help="figures are medians")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        serve()
    else:
        print(doc_table(options.commit, options.rounds))
