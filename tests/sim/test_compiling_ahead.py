"""A first run shares its kernels out between processes, which leave them in Taichi's cache."""

import json
import os
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

from sandbox import InputError, Simulation, load_scene
from sandbox.app.solver import warming
from sandbox.backends import COMPILERS, compilers, verdicts
from sandbox.errors import BackendError
from sandbox.host import processes
from sandbox.sim.runtime import ahead, processor
from sandbox.sim.runtime.launches import Variant

# Prints how many kernels it translated before the real run and during it, and a sum of the positions.
FIRST_RUN = """
import json, os
from sandbox import Simulation, backends, load_scene
from sandbox.sim.runtime import ahead, internals
from taichi.lang.ast.ast_transformer import ASTTransformer
loops, build = [], ASTTransformer.build_For
ASTTransformer.build_For = staticmethod(lambda *args: loops.append(1) or build(*args))
backends.trust(backend := {backend!r})
scene = load_scene("dam-break", ["solver.cell_size=0.1"])
translated, init = [], internals.DirectCall.__init__

def counting(self, flat, examples, name):
    loops.clear()
    init(self, flat, examples, name)
    if loops and flat.compiled.__name__ not in ("_echo", "copy"):
        translated.append(name)

def play():
    with Simulation(scene, backend) as simulation:
        simulation.foam_enabled = simulation.ripples_enabled = False
        simulation.advance(0.01)
        return float((simulation.particles().position.astype(float) ** 2).sum())

internals.DirectCall.__init__ = counting
{first}
ahead.compile_ahead(backend, "a test", play)
before, total = len(translated), play()
print(json.dumps([before, len(translated) - before, total]))
"""


def first_run(folder, count, backend="cpu", first=""):
    settings = {"TI_OFFLINE_CACHE": "1", "TI_OFFLINE_CACHE_FILE_PATH": str(folder), COMPILERS: str(count)}
    command = [sys.executable, "-c", FIRST_RUN.format(backend=backend, first=first)]
    child = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)
    assert (child.returncode, child.stderr) == (0, "")
    return json.loads(child.stdout)


@pytest.mark.slow
def test_helpers_compile_a_share_of_the_kernels_and_the_result_is_the_same(tmp_path, any_backend):
    none, kernels, alone = first_run(tmp_path / "alone", 1, any_backend)
    ours, left, shared = first_run(tmp_path / "shared", 3, any_backend)
    assert none == left == 0 and 0 < ours < 0.8 * kernels and shared == alone
    assert first_run(tmp_path / "shared", 3, any_backend, "ahead.running = None") == [0, 0, alone]


@pytest.mark.slow
def test_what_a_helper_takes_to_its_death_is_compiled_when_it_is_needed(tmp_path):
    dying = "import os\nfrom sandbox.sim.runtime import ahead, launches\n"
    dying += "launches.Variant.compile = lambda _: os._exit(3)\nhelp = ahead._help\n"
    (tmp_path / "dying.py").write_text(dying)
    first = f"os.environ['PYTHONPATH'] = {str(tmp_path)!r}\n"
    first += "ahead.running = lambda _, *args: backends.running('dying:help', *args)"
    ours, left, total = first_run(tmp_path / "kernels", 2, first=first)
    assert ours > 10 and left == 1 and total > 0


def variants_really_launched(monkeypatch, play):
    launched, launch = set(), processor.Processor.launch

    def noting(self, function, *args):
        statics = function.flat.arguments(*args)[: function.flat.statics]
        launched.add(Variant(f"{function.__module__}:{function.__qualname__}", statics))
        launch(self, function, *args)

    with monkeypatch.context() as patch:
        patch.setattr(processor.Processor, "launch", noting)
        play()
    return launched


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pour", "honey", "floaters"])
def test_a_rehearsal_foresees_all_that_the_window_loads_with_the_scenes_own_first(monkeypatch, name):
    scene, plays = load_scene(name), []
    monkeypatch.setattr(warming, "compiling_ahead", lambda backend, purpose, *given: plays.extend(given))
    warming.compiling_for(scene, "cpu")
    foreseen = ahead.variants_launched_by(*plays)

    def opening():
        with Simulation(scene, "cpu", "low", quiet=True) as simulation:
            warming.warm_up(simulation, with_tools=False)

    own = variants_really_launched(monkeypatch, opening)
    tools = variants_really_launched(monkeypatch, lambda: list(warming._turns("cpu")))
    missed = (own | tools) - set(foreseen)  # a rehearsal has no particles, and that small one waits for some
    assert {each.name for each in missed} <= {"sandbox.sim.stages.spin:_take_spin"}
    assert max(map(foreseen.index, own - missed)) < [each.name for each in foreseen].index(
        "sandbox.sim.sources.splash:_drag"
    )


def test_a_rehearsal_that_goes_wrong_ends_and_is_not_held_against_the_backend(monkeypatch):
    def never_solved(self, values):
        values.fill(0)

    def failing():
        with Simulation(scene, "cpu") as simulation, simulation._working():
            raise BackendError("cuda", "gave wrong numbers")

    scene = load_scene("dam-break", ["solver.cell_size=0.2"])
    monkeypatch.setattr(verdicts, "_known", {})
    monkeypatch.setattr(processor.Processor, "finish_download", never_solved)
    found = ahead.variants_launched_by(failing, lambda: Simulation(scene, "cpu").advance(0.01))
    assert any(each.name.endswith("solve_serially") for each in found) and not verdicts._known


@pytest.mark.parametrize("variable", [{COMPILERS: "1"}, {COMPILERS: "8", "TI_OFFLINE_CACHE": "0"}])
def test_with_one_core_or_no_cache_nothing_is_done_ahead(monkeypatch, tmp_path, variable):
    for name, value in (variable | {"TI_OFFLINE_CACHE_FILE_PATH": str(tmp_path)}).items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(ahead, "running", lambda *_: pytest.fail("a helper was started"))
    ahead.compile_ahead("cpu", "a test")


@pytest.mark.parametrize("value", ["0", "-1", "two", "1.5"])
def test_a_bad_number_of_compilers_is_refused(monkeypatch, value):
    monkeypatch.setenv(COMPILERS, value)
    with pytest.raises(InputError, match=f"{COMPILERS}: .*'{value}'"):
        compilers()


@pytest.mark.parametrize(
    ("gigabytes", "limits", "room"),
    [
        (64, {"cpu.max": "max 100000", "memory.max": "max", "memory.current": "7"}, 15),
        (3, {}, 3),
        (0.5, {}, 0),
        (64, {"cpu.max": "100000 100000"}, 0),
        (64, {"cpu.max": "400000 100000"}, 3),
        (64, {"memory.max": "3000000000", "memory.current": "1000000000"}, 2),
    ],
)
def test_helpers_fit_in_half_the_free_memory_and_in_a_containers_limits(
    monkeypatch, tmp_path, gigabytes, limits, room
):
    for name, text in limits.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(processes, "_CGROUP", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=gigabytes * 1e9))
    assert processes.room_for(15, 0.5e9) == room
