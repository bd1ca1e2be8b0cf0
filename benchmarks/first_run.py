"""What a first run keeps a person waiting for: `python benchmarks/first_run.py [ACTION ...]`.

Each action gets a new window with no compiled shaders, and is taken as soon as the default preset moves.
Only Mesa's and NVIDIA's caches of shaders can be emptied. The solver's kernels are left compiled.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

sys.path.append(str(Path(__file__).resolve().parent.parent))

from benchmarks import tables, window

if TYPE_CHECKING:
    from sandbox.app.loop import App

_CACHES = ("MESA_SHADER_CACHE_DIR", "__GL_SHADER_DISK_CACHE_PATH", "LIQUID_SANDBOX_CACHE")
_AFTERWARDS = 5  # frames, in case the first that is whole is not the last that compiles


def _pause(app: "App") -> Callable[[], object]:
    from sandbox.app.view.ladder import TOP

    app.session.paused = True
    return lambda: app.state.is_still and app.state.viewer.rung == TOP


def _prop(name: str) -> Callable[["App"], Callable[[], object]]:
    def add(app: "App") -> Callable[[], object]:
        from imgui_bundle import imgui

        app.state.pointer.settings.tool, app.state.pointer.settings.prop = "add", name
        count = len(app.session.scene.obstacle)
        window.point_at(app, 0.5)
        for is_down in (True, False):
            imgui.get_io().add_mouse_button_event(0, is_down)
        return lambda: len(app.session.scene.obstacle) > count

    return add


def _dye(app: "App") -> Callable[[], object]:
    from imgui_bundle import imgui

    app.state.pointer.settings.color = (0.9, 0.1, 0.1)
    window.point_at(app, 0.5)
    imgui.get_io().add_mouse_button_event(1, True)
    return lambda: len(app.session.particles.dye)


def _compare(app: "App") -> Callable[[], object]:
    from sandbox.app.view.panes import SIDE_BY_SIDE

    app.state.panes.arrange(SIDE_BY_SIDE)
    return lambda: True


def _mode(app: "App") -> Callable[[], object]:
    app.state.choose_mode("hybrid")
    return lambda: True


def _preset(app: "App") -> Callable[[], object]:
    from sandbox.app.source import Source

    app.session.open(Source("dam-break"))
    return lambda: not app.session.is_opening


# Each acts, and returns what tells that the action has reached the picture's subject.
ACTIONS = {
    "pause": ("A pause", _pause),
    "tumbler": ("The first tumbler", _prop("tumbler")),
    "duck": ("The first duck", _prop("duck")),
    "dye": ("The first dye", _dye),
    "compare": ("Three panes", _compare),
    "mode": ("Another mode", _mode),
    "preset": ("Another preset", _preset),
}


def measure_here(action: str) -> dict[str, float]:
    """A frame is one turn of the window's loop. Its own time is that of the window's thread."""
    with window.default_window() as app:
        window.play_until(app, lambda: app.session.steps)
        frames: list[tuple[float, float]] = []
        tick, viewer = app.tick, app.state.viewer

        def timed_tick() -> None:
            wall, own = time.perf_counter(), time.thread_time()
            tick()
            frames.append((time.perf_counter() - wall, time.thread_time() - own))

        app.tick = timed_tick  # type: ignore[method-assign]
        start, processor, steps = time.perf_counter(), window.cpu_seconds(), app.session.steps
        has_happened = ACTIONS[action][1](app)
        window.play_until(app, has_happened)
        shown = app.frames_shown - app.session.paused
        # A checkout from before stand-ins has drawn what was wanted whenever it has drawn at all.
        window.play_until(
            app, lambda: app.frames_shown > shown and not getattr(viewer, "is_standing_in", False)
        )
        seconds, processor = time.perf_counter() - start, window.cpu_seconds() - processor
        steps = app.session.steps - steps
        for _ in range(0 if app.session.paused else _AFTERWARDS):
            app.tick()
        wall, own = map(max, zip(*frames, strict=True))
        return {
            "seconds": seconds,
            "processor": processor,
            "steps": steps,
            "longest": wall,
            "longest_own": own,
        }


def measure(action: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {name: str(Path(folder, name)) for name in _CACHES}
        Path(environment["__GL_SHADER_DISK_CACHE_PATH"]).mkdir()
        command = [sys.executable, __file__, "--here", action]
        child = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(child.stdout.splitlines()[-1])


def doc_table(actions: list[str] | None = None) -> str:
    with window.display():
        results = {ACTIONS[action][0]: measure(action) for action in actions or ACTIONS}
    titles = ("On a first run", "Until it is drawn", "Frames of liquid meanwhile", "The longest frame")
    rows = [
        (label, f"{each['seconds']:.1f} s", each["steps"], f"{each['longest']:.2f} s")
        for label, each in results.items()
    ]
    return tables.table(titles, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Actions: {', '.join(ACTIONS)}")
    parser.add_argument("actions", nargs="*", metavar="ACTION", help="default: all")
    parser.add_argument("--json", action="store_true", help="print JSON, with processor times as well")
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    for action in set(arguments.actions) - set(ACTIONS):
        parser.error(f"unknown action '{action}'; choose from {', '.join(ACTIONS)}")
    if arguments.here:
        print(json.dumps(measure_here(*arguments.actions)))
    elif arguments.json:
        with window.display():
            for action in arguments.actions or ACTIONS:
                print(json.dumps({"action": action, **measure(action)}), flush=True)
    else:
        print(doc_table(arguments.actions))


if __name__ == "__main__":
    main()
