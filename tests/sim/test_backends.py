"""Choosing a backend, and outliving one that fails. The failures are real, in real child processes."""

import os
import subprocess
import sys
import time
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, strategies as st
from support import faulty_computer, store_a_quick_gpu, store_verdicts

from sandbox import InputError, Simulation, UnavailableError, backends, read_particles
from sandbox.backends import Drawing, Gpu, budget, devices, verdicts, watchdog
from sandbox.checks.mismatch import advice
from sandbox.errors import BackendError
from sandbox.host.timing import seconds_alone
from sandbox.scene import LiquidBox, Scene
from sandbox.sim.quality import live_cell_size
from sandbox.sim.runtime.processor import Processor

GEFORCE = Gpu("NVIDIA GeForce RTX 3060 Laptop GPU", "discrete", "1")
IRIS = "Mesa Intel(R) Iris(R) Xe Graphics (TGL GT2)"
QUICK, SLOW = {"figures": [1], "costs": [0.05, 0.1, 0.5]}, {"figures": [1], "costs": [0.2, 1.6]}
needs_posix = pytest.mark.skipif(sys.platform == "win32", reason="the faults are made with POSIX calls")


@pytest.fixture
def computer(tmp_path, monkeypatch):
    """Gives it these GPUs, and these results from their trials."""
    monkeypatch.setenv("LIQUID_SANDBOX_CACHE", str(tmp_path))
    monkeypatch.setattr(verdicts, "_known", {})

    def equip(gpu=GEFORCE, **found):
        for module in (devices, budget):
            monkeypatch.setattr(
                module, "gpu_of", lambda name: gpu if name in found and name != "cpu" else None
            )
        store_verdicts(tmp_path, **found)
        monkeypatch.setattr(verdicts, "_run_trial", lambda *_: pytest.fail("a trial was run again"))

    return equip


def test_backend_names_are_checked(computer):
    computer()
    with pytest.raises(InputError, match="did you mean 'vulkan'"):
        backends.choose("vulcan")
    with pytest.raises(UnavailableError, match="'cuda' is not available"):
        backends.choose("cuda")


@pytest.mark.parametrize(
    ("found", "chosen", "note"),
    [
        ({"cuda": QUICK, "vulkan": QUICK, "cpu": SLOW}, "cuda", ""),
        (
            {"cuda": {"fault": "crashed"}, "vulkan": QUICK, "cpu": SLOW},
            "vulkan",
            "cuda: it crashed",
        ),
        ({"vulkan": QUICK | {"figures": [1.05]}, "cpu": SLOW}, "cpu", "vulkan: it gave wrong numbers"),
        ({"vulkan": SLOW, "cpu": QUICK}, "cpu", "vulkan: the CPU is quicker"),
        ({"vulkan": QUICK, "cpu": SLOW, "gpu": Gpu("llvmpipe", "software", "1")}, "cpu", ""),
    ],
)
def test_auto_takes_the_quickest_that_works_and_says_why_not_the_others(computer, found, chosen, note):
    computer(**found)
    choice = backends.choose("auto")
    assert choice.backend == chosen
    assert len(choice.notes) == bool(note) and note in "".join(choice.notes)


def test_the_window_waits_for_no_trial_nor_for_a_gpu_that_is_slow_to_load(computer, tmp_path):
    def at_once(loaded=None):
        choice = backends.choose_at_once(1e5, None, loaded)
        return choice and choice.backend

    computer()
    assert at_once() == "cpu"
    computer(cuda=QUICK, cpu=SLOW)
    assert (at_once(), at_once("cpu"), at_once("cuda")) == (None, None, "cuda")
    for seconds, expected in ((12, None), (2, "cuda")):
        backends.keep_loading_time("cuda", seconds)
        assert at_once() == expected
    for file in tmp_path.glob("trials/*"):
        file.unlink()
    verdicts._known.clear()
    assert at_once() is None
    computer(cuda={"fault": "crashed"})
    assert backends.choose_at_once(1e5, None, None) == ("cpu", ("Passed over cuda: it crashed",))


def test_a_gpu_is_held_against_the_cpus_timing_at_rest_if_there_is_one(computer):
    computer(vulkan=SLOW, cpu={"figures": [1]})
    for costs, chosen in (([1, 9], "vulkan"), ([0.1, 0.8], "cpu")):
        backends.keep_cpu_costs(costs)
        assert backends.choose("auto").backend == chosen


def test_a_gpu_that_is_slow_to_start_a_step_wins_only_large_scenes(computer):
    computer(vulkan={"figures": [1], "costs": [0.4, 0.5, 1]}, cpu=SLOW)
    assert [backends.choose("auto", count).backend for count in (5_000, 2_000_000)] == ["cpu", "vulkan"]


def test_drawing_bounds_the_particles_and_can_change_the_backend(computer, monkeypatch):
    monkeypatch.setattr(budget, "cpu_threads", lambda: 16)
    computer(
        vulkan={"figures": [1], "costs": [0.04, 0.4, 2]}, cpu={"figures": [1], "costs": [0.05, 0.5, 2.5]}
    )
    scene = Scene(liquid=(LiquidBox(max=(0.6, 0.8, 0.8)),))

    def plan(renderer, loads):
        drawing = Drawing(renderer, False, loads)
        backend = backends.choose("auto", None, drawing).backend
        affordable = backends.affordable(backend, drawing, lambda name, _: {"cpu": [0.05, 0.5, 2.5]}[name])
        return backend, 8 * 0.384 / live_cell_size(scene, *affordable) ** 3

    assert plan(IRIS, (0.01, 0.1, 0.5)) == ("vulkan", pytest.approx(250_000 * budget._SHARE, rel=0.01))
    assert plan(IRIS, (0.4, 10 / 3)) == ("vulkan", pytest.approx(30_000, rel=0.01))
    assert plan(f"{GEFORCE.name}/PCIe/SSE2", (0.01, 0.1, 0.5)) == (
        "cpu",
        pytest.approx(200_000 * budget._SHARE, rel=0.01),
    )


@pytest.mark.parametrize(("spare", "particles"), [(0, 15_000), (0.1, 15_000), (0.5, 50_000), (1, 100_000)])
def test_particles_beyond_enough_get_only_the_time_that_a_sharp_picture_leaves(computer, spare, particles):
    drawing = Drawing("a GPU", False, [0.12, 1.0, 5.0], spare)
    assert backends.affordable("cpu", drawing, lambda *_: [0.1])[1] == pytest.approx(particles)


@given(st.floats(0.6, 1.6), st.floats(0.6, 1.6))
def test_where_the_picture_cannot_be_sharp_noisy_timings_all_give_the_same_cells(drawing_noise, solver_noise):
    drawing = Drawing("llvmpipe", True, [0.2 * drawing_noise, 1.6 * drawing_noise], 0.0)
    simulated = budget.simulated_in_time("cpu", [0.2 * solver_noise, 1.1 * solver_noise], drawing)
    scene = Scene(liquid=(LiquidBox(max=(0.6, 0.8, 0.8)),))
    cell = live_cell_size(scene, simulated, budget._drawn_in_time(drawing))
    assert 8 * 0.384 / cell**3 == pytest.approx(15_000, rel=0.001)


@pytest.mark.parametrize(("slower", "is_kept"), [(0.85, True), (1.2, True), (0.6, False), (1.5, False)])
def test_a_lapsed_timing_holds_unless_the_new_one_clearly_differs(computer, tmp_path, slower, is_kept):
    def counts(slower):
        drawing = backends.remembered_drawing("", lambda: Drawing("a GPU", False, [0.1 * slower, 2 * slower]))
        return backends.affordable("cpu", drawing, lambda *_: [0.2 * slower, 1.5 * slower])

    first = counts(1)
    for file in tmp_path.glob("timings/*"):
        age(file, days=8)
    assert [now == before for now, before in zip(counts(slower), first, strict=True)] == [is_kept] * 2


@pytest.mark.skipif(sys.platform == "win32", reason="it has only the wall clock")
def test_a_timing_leaves_out_waits_except_for_a_gpu():
    def work():
        until = time.thread_time() + 0.01
        while time.thread_time() < until:
            pass
        time.sleep(0.1)

    assert 0.01 <= seconds_alone(work, threads=2) < 0.05 and seconds_alone(work, threads=None) >= 0.11


@pytest.mark.slow
def test_a_script_gets_the_cpu_and_the_reason_if_the_gpu_cannot_hold_its_scene(computer, monkeypatch, caplog):
    def activate(processor, real=Processor.activate):
        if not processor.is_cpu:
            raise RuntimeError("failed to allocate")
        real(processor)

    computer(cuda=QUICK, cpu=SLOW)
    monkeypatch.setattr(Processor, "activate", activate)
    with Simulation(Scene(liquid=(LiquidBox(),)), "auto", "low") as simulation:
        assert simulation.backend == "cpu" and simulation.count > 0
    assert caplog.messages == ["Passed over cuda: it raised an error (failed to allocate)"]


def age(path, days):
    os.utime(path, (time.time() - days * 86400,) * 2)


@pytest.mark.parametrize("change", ["damaged", "another driver", "an old failure"])
def test_a_stored_verdict_that_no_longer_holds_is_not_used(computer, tmp_path, monkeypatch, change):
    computer(vulkan={"fault": "crashed"})
    (file,) = tmp_path.glob("trials/*")
    assert verdicts.verdict_of("vulkan", timed=True).fault
    if change == "damaged":
        file.write_text("7")
    elif change == "an old failure":
        age(file, days=1.1)
    else:
        monkeypatch.setattr(verdicts, "gpu_of", lambda _: GEFORCE._replace(driver="2"))
        monkeypatch.setattr(verdicts, "identity_of", verdicts.identity_of.__wrapped__)
    verdicts._known.clear()
    monkeypatch.setattr(verdicts, "_run_trial", lambda *_: verdicts.Verdict(**QUICK))
    assert not verdicts.verdict_of("vulkan", timed=True).fault


def test_a_pass_is_kept_whole_however_old_until_the_backend_fails(computer, tmp_path):
    computer(vulkan=QUICK | {"front_error": 0.03})
    age(*tmp_path.glob("trials/*"), days=400)
    assert verdicts.verdict_of("vulkan", timed=True) == ("", 0.03, [1], [0.05, 0.1, 0.5])
    backends.record_failure(BackendError("vulkan", "crashed"))
    assert not list(tmp_path.glob("trials/*"))


def test_a_run_on_the_cpu_does_not_make_auto_try_it_again(computer):
    computer(vulkan=SLOW, cpu=QUICK)
    for _ in range(2):
        run = backends.supervised_frames(
            "a scene", lambda *given: (x for x in [given]), 3, "auto", 1e4, print
        )
        assert list(run) == [("cpu", 3)]


def test_timings_are_remembered_and_size_the_first_frame(computer):
    drawing = Drawing("a GPU", False, [0.1, 0.8, 4.0])
    draw, simulate = mock.Mock(return_value=drawing), mock.Mock(return_value=[0.2, 1.5])
    assert backends.last_drawing() is None and backends.affordable("cpu", drawing) is None
    assert [backends.remembered_drawing("its driver", draw) for _ in range(2)] == [drawing] * 2
    counts = [backends.affordable("cpu", drawing, simulate) for _ in range(2)]
    assert counts == [backends.affordable("cpu", backends.last_drawing())] * 2
    assert (draw.call_count, simulate.call_count) == (1, 1)
    assert backends.last_drawing("a newer driver") is None


def test_a_drawing_that_could_not_be_timed_is_not_remembered(computer):
    backends.remembered_drawing("its driver", lambda: Drawing("a GPU", False, []))
    assert backends.last_drawing() is None


@pytest.mark.parametrize("change", ["damaged", "other code", "a week old", "from the future"])
def test_a_stale_or_damaged_timing_is_measured_again(computer, tmp_path, monkeypatch, change):
    simulate = mock.Mock(return_value=[0.2, 1.5])
    first = backends.affordable("cpu", None, simulate)
    (file,) = tmp_path.glob("timings/*")
    if change == "damaged":
        file.write_bytes(b"\xff{")
    elif change == "other code":
        monkeypatch.setattr(budget, "identity_of", lambda _: "other")
    else:
        age(file, days=7.1 if change == "a week old" else -365)
    assert backends.affordable("cpu", None, simulate) == first and simulate.call_count == 2


@pytest.mark.parametrize(
    ("renderer", "gpu", "platform", "words"),
    [
        (IRIS, GEFORCE, "linux", "__NV_PRIME_RENDER_OFFLOAD=1"),
        ("Intel(R) UHD Graphics", GEFORCE, "win32", "High performance"),
        (
            "AMD Radeon Graphics (renoir, LLVM 15)",
            Gpu("AMD Radeon RX 6800M (RADV NAVI22)", "discrete", ""),
            "linux",
            "DRI_PRIME",
        ),
        ("llvmpipe (LLVM 15.0.6, 256 bits)", GEFORCE, "linux", "in software"),
        (f"{GEFORCE.name}/PCIe/SSE2", GEFORCE, "win32", None),
        (
            "AMD Radeon RX 6800 (navi21, LLVM 15)",
            Gpu("AMD Radeon RX 6800 (RADV NAVI21)", "discrete", ""),
            "linux",
            None,
        ),
        ("Apple M2", Gpu("Apple GPU", "integrated", ""), "darwin", None),
        ("llvmpipe (LLVM 15.0.6, 256 bits)", Gpu("llvmpipe", "software", ""), "linux", None),
    ],
)
def test_drawing_on_the_slower_of_two_gpus_is_flagged_with_its_cure(renderer, gpu, platform, words):
    found = advice(renderer, [gpu], platform)
    assert words in found if words else found is None


@pytest.mark.slow
@needs_posix
@pytest.mark.parametrize(
    ("fault", "why"),
    [
        ("store._admit,raise,0", "raised an error .the driver rejects this kernel"),
        ("store._admit,crash,0", "crashed"),
        ("store._admit,hang,0", "hung"),
        ("pressure._subtract_gradient,skip,0", "gave wrong numbers"),
    ],
)
def test_the_trial_finds_a_faulty_driver(vulkan, tmp_path, monkeypatch, fault, why):
    for name, value in faulty_computer(tmp_path, KERNEL_FAULT=f"vulkan,{fault}").items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(verdicts, "_known", {})
    monkeypatch.setattr(watchdog, "HANG_SECONDS", 0.5)
    with pytest.raises(BackendError, match=f"backend 'vulkan' {why}.*--backend cpu"):
        backends.choose("vulkan")


def simulate(folder, backend, fault):
    store_a_quick_gpu(folder)
    environment = os.environ | faulty_computer(folder, KERNEL_FAULT=f"vulkan,{fault}", IMITATE_GPU="1")
    words = f"simulate dam-break -o {backend} --duration 0.1 --set solver.cell_size=0.1 --backend {backend}"
    command = [sys.executable, "-m", "sandbox", *words.split()]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)


@pytest.mark.slow
@needs_posix
def test_auto_finishes_a_job_on_the_cpu_when_a_gpu_that_passed_its_trial_crashes(vulkan, tmp_path):
    result = simulate(tmp_path, "auto", "export._pack,crash,1")
    assert result.returncode == 0 and "Traceback" not in result.stderr
    said = [
        result.stderr.index(words)
        for words in ("on the vulkan", "vulkan: it crashed", "on the cpu", "frame 1 on")
    ]
    assert said == sorted(said)
    frames = [read_particles(path) for path in sorted((tmp_path / "auto").iterdir())]
    assert [frame.time for frame in frames] == pytest.approx(np.arange(3) / 30)
    assert len(list(tmp_path.glob("trials/*"))) == 1  # the CPU's


@pytest.mark.slow
@needs_posix
@pytest.mark.parametrize("what", ["raise", "crash"])
def test_a_named_backend_that_fails_gets_one_clear_message(vulkan, tmp_path, what):
    result = simulate(tmp_path, "vulkan", f"store._admit,{what},0")
    starting, message = result.stderr.splitlines()
    assert result.returncode == 1 and "on the vulkan backend" in starting
    assert message.startswith("liquid-sandbox: backend 'vulkan' ") and message.endswith("use --backend cpu")
