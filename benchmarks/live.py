"""How the window answers the hand: `python benchmarks/live.py [--json]`.

It times each tool from its click to its effect, the first time that it is used. Then it times the frame
with a duck, a boat and dye in the tank, against the plain one; and `oil` against the default preset.
"""

import argparse
import itertools
import json
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

sys.path.append(
    str(Path(__file__).resolve().parent.parent)
)  # last, so that PYTHONPATH can name another checkout

from benchmarks import window
from benchmarks.tables import span, table

if TYPE_CHECKING:
    from sandbox.app.loop import App

_PATIENCE = 60  # seconds


def choose_dye(app: "App", name: str) -> None:
    from sandbox.app.ui.toolbar import DYES

    app.state.pointer.settings.color = DYES[name]


def click(app: "App", across: float, has_effect: Callable[[], object]) -> tuple[float, float]:
    """Seconds until the frame that shows the effect; and the longest frame until soon after that."""
    from imgui_bundle import imgui

    io = imgui.get_io()
    window.point_at(app, across)
    window.play_for(app, 0.3)
    io.add_mouse_button_event(0, True)
    moments, serial, taken = [time.perf_counter()], app.session.serial, None
    while taken is None or moments[-1] < moments[0] + taken + 0.5:
        app.tick()
        if time.perf_counter() > moments[0] + _PATIENCE:
            sys.exit(f"The {app.state.pointer.settings.tool} tool did nothing in {_PATIENCE} s.")
        if app.session.serial != serial:
            moments, serial = [*moments, time.perf_counter()], app.session.serial
            taken = taken or (moments[-1] - moments[0] if has_effect() else None)
    io.add_mouse_button_event(0, False)
    window.play_until(app, lambda: not app.state.pointer.is_using_tool and not app.display.has_input)
    return taken, max(later - earlier for earlier, later in itertools.pairwise(moments))


def use_each_tool(app: "App") -> dict[str, tuple[float, float]]:
    """Leaves the scene as it was. A tool that uses `Hand` has acted when such a step has come back."""
    session, pointer, found = app.session, app.state.pointer, {}
    own = session.scene.obstacle

    def step_with(field: str) -> Callable[[], bool]:
        sent = [False, False]

        def has_come_back() -> bool:
            hand = getattr(session.solver and session.solver.request, "hand", None)
            sent.append(hand is not None and getattr(hand, field) != getattr(type(hand)(), field))
            return sent[-2]

        return has_come_back

    for tool, field in (("splash", "stroke"), ("pour", "pour"), ("drain", "drain")):
        pointer.choose(tool)
        found[tool] = click(app, 0.4, step_with(field))
    choose_dye(app, "Red")
    pointer.choose("pour")
    found["dye"] = click(app, 0.4, lambda: len(session.particles.dye))
    choose_dye(app, "Clear")
    for index, prop in enumerate(("ball", "box", "duck", "boat", "cup", "tumbler", "ice")):
        pointer.choose("add", prop)
        found[prop] = click(app, 0.25 + 0.1 * (index % 5), lambda: len(session.scene.obstacle) > len(own))
        session.edits.remove(len(own), session.scene.obstacle[-1])
        window.play_until(app, lambda: len(session.scene.obstacle) == len(own))
    pointer.choose("splash")
    return found


def full_over_plain(app: "App") -> float:
    """A frame's time while pouring. The plain frame is timed before and after."""
    session, pointer, own = app.session, app.state.pointer, len(app.session.scene.obstacle)
    before = window.pour(app, window.POUR_SECONDS)["fps"]
    for count, (prop, across) in enumerate((("duck", 0.3), ("boat", 0.7)), start=1):
        pointer.choose("add", prop)
        click(app, across, lambda count=count: len(session.scene.obstacle) == own + count)
    choose_dye(app, "Red")
    window.pour(app, window.SETTLING_SECONDS / 2)
    full = window.pour(app, window.POUR_SECONDS)["fps"]
    choose_dye(app, "Clear")
    for index in (own, own + 1):
        session.edits.remove(index, session.scene.obstacle[index])
    window.play_until(app, lambda: len(session.scene.obstacle) == own)
    return (before + window.pour(app, window.POUR_SECONDS)["fps"]) / 2 / full


def oil_over_default(app: "App", rounds: int = 3) -> float:
    """Frames a second while pouring. The two presets take turns."""
    from sandbox.app.source import Source

    rates: dict[str | None, list[float]] = {"oil": [], None: []}
    for _, (preset, measured) in itertools.product(range(rounds), rates.items()):
        app.session.open(Source(preset))
        window.play_until(app, lambda: app.session.is_running)
        window.pour(app, window.SETTLING_SECONDS)
        window.finish_compiling(app)
        window.pour(app, window.SETTLING_SECONDS / 2)
        measured.append(window.pour(app, window.POUR_SECONDS)["fps"])
    return statistics.median(rates["oil"]) / statistics.median(rates[None])


def measure() -> tuple[dict[str, tuple[float, float]], float, float]:
    with window.display(), window.default_window() as app:
        window.play_until(app, lambda: app.session.is_running)
        window.play_for(app, 1.0)
        return use_each_tool(app), full_over_plain(app), oil_over_default(app)


def doc_table() -> str:
    tools, ratio, oil = measure()
    taken, longest = zip(*tools.values(), strict=True)
    rows = (
        ("From a click to its effect", f"{span(taken, '.2f')} s"),
        ("The longest frame meanwhile", f"{span(longest, '.2f')} s"),
        ("A frame with a duck, a boat and dye, over a plain one", f"{ratio:.2f} times"),
        ("The frame rate of `oil`, over the default's", f"{oil:.2f} times"),
    )
    return table(("Work", "Result"), rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true")
    print(json.dumps(measure()) if parser.parse_args().json else doc_table())
