"""How the live window performs here: `python benchmarks/window.py [--json]`.

It opens the default preset in the default window, on a private X server if Linux has no display. Time to
first frame is measured last, when the caches are warm.
"""

import argparse
import contextlib
import functools
import json
import multiprocessing
import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from benchmarks.tables import Figures
    from sandbox.app.loop import App

SETTLING_SECONDS = 4.0  # for shaders to compile and the render scale to settle
POUR_SECONDS = 5.0  # of each round; the liquid is reset between rounds, so the tank never fills
IDLE_SECONDS = 3.0
CACHES = (
    "LIQUID_SANDBOX_CACHE",
    "TI_OFFLINE_CACHE_FILE_PATH",
    "MESA_SHADER_CACHE_DIR",
    "__GL_SHADER_DISK_CACHE_PATH",
)
BASELINE = """
import sandbox, taichi, glfw, moderngl, time
taichi.init(arch=getattr(taichi, {backend!r}), log_level=taichi.ERROR)
glfw.init()
for hint, value in ((glfw.CONTEXT_VERSION_MAJOR, 3), (glfw.CONTEXT_VERSION_MINOR, 3),
                    (glfw.OPENGL_PROFILE, glfw.OPENGL_CORE_PROFILE), (glfw.OPENGL_FORWARD_COMPAT, True)):
    glfw.window_hint(hint, value)
window = glfw.create_window(*{size}, "baseline", None, None)
glfw.make_context_current(window)
moderngl.create_context().clear()
glfw.swap_buffers(window)
print(time.time())
"""


@contextlib.contextmanager
def display() -> Iterator[None]:
    if sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        yield
        return
    if not shutil.which("Xvfb"):
        sys.exit("There is no display; install Xvfb (Debian and Ubuntu: apt install xvfb).")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1280x800x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            assert server.stdout
            os.environ["DISPLAY"] = f":{server.stdout.readline().strip()}"
            yield
        finally:
            os.environ.pop("DISPLAY", None)
            server.terminate()


def default_window() -> "contextlib.AbstractContextManager[App]":
    from sandbox.app.source import Source
    from sandbox.app.window import open_window

    return open_window(Source())


def play_until(app: "App", done: Callable[[], object]) -> None:
    while not done():
        app.tick()
        errors = [notice.text for notice in app.session.notices.current().values() if notice.is_error]
        if errors or not app.is_open:
            sys.exit(errors[0] if errors else "The window was closed.")


def play_for(app: "App", seconds: float) -> float:
    start = time.perf_counter()
    play_until(app, lambda: time.perf_counter() > start + seconds)
    return time.perf_counter() - start


def cpu_seconds() -> float:
    import psutil

    us = psutil.Process()
    return sum(sum(process.cpu_times()[:2]) for process in (us, *us.children()))


def point_at(app: "App", across: float) -> None:
    """From now on the cursor is over the liquid, this far across the first pane, wherever the mouse is."""
    from imgui_bundle import imgui

    image = app.layout().slots[0].image
    new_frame = getattr(imgui.backends.glfw_new_frame, "__wrapped__", imgui.backends.glfw_new_frame)

    @functools.wraps(new_frame)
    def with_cursor() -> None:
        new_frame()
        imgui.get_io().add_mouse_pos_event(image.left + across * image.width, image.top + 0.58 * image.height)

    imgui.backends.glfw_new_frame = with_cursor
    shown = app.frames_shown
    app.display.wake()
    play_until(app, lambda: app.frames_shown > shown and not app.display.has_input)


def pour(app: "App", seconds: float) -> dict[str, float]:
    """From the start of the scene, with the right button held over the first pane."""
    from imgui_bundle import imgui

    session = app.session
    point_at(app, 0.5)
    imgui.get_io().add_mouse_button_event(1, True)
    play_until(app, lambda: not app.display.has_input)
    session.reset()
    play_until(app, lambda: session.particles.time == 0)
    steps, cpu = session.steps, cpu_seconds()
    elapsed = play_for(app, seconds)
    if not app.state.pointer.is_using_tool:
        sys.exit("Pouring stopped; do not click or change windows while this runs.")
    frames = session.steps - steps
    result = {
        "fps": frames / elapsed,
        "real_time_factor": session.particles.time / elapsed,
        "cpu_ms_per_frame": 1000 * (cpu_seconds() - cpu) / max(frames, 1),
        "render_scale": app.state.viewer.scale,
        "particles": len(session.particles),
        "spacing_mm": 2000 * session.particles.radius,
    }
    imgui.get_io().add_mouse_button_event(1, False)
    play_until(app, lambda: not app.state.pointer.is_using_tool)
    return result


def medians(rounds: list[dict[str, float]]) -> dict[str, float]:
    return {key: statistics.median(each[key] for each in rounds) for key in rounds[0]}


def three_panes_against_one(app: "App", rounds: int) -> float:
    """Time a frame. The two take turns, so that a busy moment hurts them alike."""
    from sandbox.app.view.panes import SIDE_BY_SIDE, SINGLE

    rates: dict[str, list[float]] = {SIDE_BY_SIDE: [], SINGLE: []}
    for _ in range(rounds):
        for arrangement, measured in rates.items():
            app.state.panes.arrange(arrangement)
            play_for(app, SETTLING_SECONDS / 2)
            measured.append(pour(app, POUR_SECONDS / 2)["fps"])
    return statistics.median(rates[SINGLE]) / statistics.median(rates[SIDE_BY_SIDE])


def measure_play(rounds: int) -> dict[str, Any]:
    from sandbox.render.gl.context import describe_context

    with default_window() as app:
        play_until(app, lambda: app.session.is_running and not app.session.standby.solver)  # on any GPU
        pour(app, SETTLING_SECONDS)
        pouring = medians([pour(app, POUR_SECONDS) for _ in range(rounds)])

        three_panes = {"as_played": three_panes_against_one(app, rounds)}
        app.state.viewer.fixed_scale = pouring["render_scale"]
        three_panes["at_one_scale"] = three_panes_against_one(app, rounds)

        app.session.paused = True
        play_until(app, lambda: app.state.is_still and not app.state.viewer.can_improve)
        cpu = cpu_seconds()
        elapsed = play_for(app, IDLE_SECONDS)
        assert app.session.report
        return {
            "machine": f"{platform.machine()}, {os.cpu_count()} threads, {describe_context(app.display.ctx)}",
            "backend": app.session.report.backend,
            "size": app.display.size,
            "pouring": pouring,
            "three_panes_against_one": three_panes,
            "paused_share_of_a_core": (cpu_seconds() - cpu) / elapsed,
        }


def report_start() -> None:
    """Run in a new process, whose parent knows when it began."""
    with default_window() as app:
        moments = []

        def shows_liquid() -> bool:  # older releases waited for their shaders
            return bool(app.session.serial) and getattr(app.state.viewer, "shows_liquid", True)

        for reached in (lambda: app.frames_shown, shows_liquid, lambda: app.session.steps):
            play_until(app, reached)
            moments.append(time.time())
    print(*moments)


def finish_compiling(app: "App") -> None:
    """A first run goes on compiling shaders: on threads, or in older releases, in another process."""
    compiler = getattr(app.state.viewer, "compiler", None)
    while len(multiprocessing.active_children()) > 1 or (compiler and compiler.is_guessing):
        time.sleep(0.2)


def serve() -> None:
    """For against.py: a window that stands still but for one piece of work for each line that it reads."""
    with display(), default_window() as app:
        for request in sys.stdin:
            if request == "start\n":
                play_until(app, lambda: app.session.steps)
                pour(app, SETTLING_SECONDS)
                finish_compiling(app)
            print(json.dumps(pour(app, POUR_SECONDS)), flush=True)


def start_seconds(environment: dict[str, str], first_run: bool = False) -> list[float]:
    """Until the window shows, until it shows liquid, and until that moves."""
    with tempfile.TemporaryDirectory() as folder:
        empty = {name: tempfile.mkdtemp(dir=folder) for name in CACHES} if first_run else {}
        return time_child(__file__, "--report-start", environment=environment | empty)


def time_child(*arguments: str, environment: dict[str, str] | None = None) -> list[float]:
    command, variables, start = [sys.executable, *arguments], os.environ | (environment or {}), time.time()
    child = subprocess.run(command, env=variables, stdout=subprocess.PIPE, text=True, check=True)
    return [float(moment) - start for moment in child.stdout.splitlines()[-1].split()]


def measure_start(rounds: int, backend: str, size: tuple[int, int]) -> dict[str, float]:
    results = []
    for _ in range(rounds):
        seconds = time_child("-c", BASELINE.format(backend=backend, size=size))
        seconds += start_seconds({})
        results.append(dict(zip(("baseline", "window", "first_frame", "moving"), seconds, strict=True)))
    return medians(results)


def table(results: dict[str, Any]) -> str:
    pouring, panes, start = results["pouring"], results["three_panes_against_one"], results["start_seconds"]
    rows = [
        ("Frames a second while pouring", f"{pouring['fps']:.1f}", "at least 20"),
        ("Real-time factor while pouring", f"{pouring['real_time_factor']:.2f}", "at least 0.9"),
        ("Particles, render scale", f"{pouring['particles']:,.0f}, {pouring['render_scale']:.2f}", ""),
        ("Processor time a frame", f"{pouring['cpu_ms_per_frame']:.0f} ms", ""),
        ("Three panes against one, as played", f"{panes['as_played']:.2f}", "at most 1.5"),
        ("The same, at one render scale", f"{panes['at_one_scale']:.2f}", "at most 1.5"),
        ("Paused and still", f"{results['paused_share_of_a_core']:.1%} of a core", "almost nothing"),
        ("Starting Taichi and OpenGL alone", f"{start['baseline']:.2f} s", ""),
    ]
    for label, key, target in (
        ("Until the window shows", "window", ""),
        ("Until the first frame of liquid", "first_frame", "at most 3 times"),
        ("Until the liquid moves", "moving", ""),
    ):
        rows.append((label, f"{start[key]:.2f} s, {start[key] / start['baseline']:.1f} times", target))
    heading = "{}; {} backend; {}x{}".format(results["machine"], results["backend"], *results["size"])
    lines = [f"| {' | '.join(row)} |" for row in [("Work", "Measured", "Target"), ("---",) * 3, *rows]]
    return "\n".join([heading, "", *lines])


def doc_table() -> "Figures":
    from benchmarks import tables

    with display():
        results = measure_play(3)
        warm = measure_start(3, results["backend"], results["size"])
        _, first_frame, moving = start_seconds({}, first_run=True)
    pouring, panes = results["pouring"], results["three_panes_against_one"]
    rate = f"{pouring['fps']:.0f} frames a second"
    size = f"{pouring['particles']:,.0f} particles, at a render scale of {pouring['render_scale']:.2f}"
    rows = [
        ("While pouring", f"{rate}; a real-time factor of {pouring['real_time_factor']:.2f}"),
        ("What `auto` chose, after five seconds", f"`{results['backend']}`; {size}"),
        ("A frame's time with three panes, over that with one", f"{panes['as_played']:.2f} times"),
        ("The same, if all keep the lone pane's render scale", f"{panes['at_one_scale']:.2f} times"),
        ("Paused and still", f"{results['paused_share_of_a_core']:.1%} of a core"),
        (
            "Until the first frame of liquid, and until it moves",
            f"{warm['first_frame']:.1f} s and {warm['moving']:.1f} s",
        ),
        ("The same on the very first run, which compiles", f"{first_frame:.0f} s and {moving:.0f} s"),
    ]
    headlines = {
        "The default scene, while pouring": f"{rate}, with {size}",
        "Until the liquid moves": f"{warm['moving']:.0f} s, and {moving:.0f} s on the very first run",
    }
    return tables.Figures(tables.table(("Work", "Result"), rows), headlines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.add_argument("--rounds", type=int, choices=range(1, 10), default=3, help="figures are medians")
    parser.add_argument("--report-start", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.serve:
        serve()
        return
    if arguments.report_start:
        report_start()
        return
    with display():
        results = measure_play(arguments.rounds)
        results["start_seconds"] = measure_start(arguments.rounds, results["backend"], results["size"])
    print(json.dumps(results, indent=2) if arguments.json else table(results))


if __name__ == "__main__":
    main()
