"""Choosing a backend, and outliving one that fails. The failures are real, in real child processes."""

import json
import os
import subprocess
import sys
import time

import numpy as np
import pytest
from support import faulty_computer, store_a_quick_gpu, store_verdicts

from sandbox import InputError, Simulation, UnavailableError, read_particles
from sandbox.checks.mismatch import advice
from sandbox.errors import BackendError
from sandbox.host import watchdog
from sandbox.scene import LiquidBox, Scene
from sandbox.sim import calibrate
from sandbox.sim.runtime import backends, budget, verdicts
from sandbox.sim.runtime.budget import Drawing
from sandbox.sim.runtime.devices import Gpu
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
        for module in (backends, budget):
            monkeypatch.setattr(
                module, "gpu_of", lambda name: gpu if name in found and name != "cpu" else None
            )
        store_verdicts(tmp_path, **found)
        monkeypatch.setattr(verdicts, "_run_trial", lambda *_: pytest.fail("a trial was run again"))

    return equip


def test_backend_names_are_checked(computer):
    computer()
    with pytest.raises(InputError, match="did you mean 'vulkan'"):
        backends.choose_backend("vulcan")
    with pytest.raises(UnavailableError, match="'cuda' is not available"):
        backends.choose_backend("cuda")


@pytest.mark.parametrize(
    ("found", "chosen", "note"),
    [
        ({"cuda": QUICK, "vulkan": QUICK, "cpu": SLOW}, "cuda", ""),
        (
            {"cuda": {"fault": "crashed", "when": time.time()}, "vulkan": QUICK, "cpu": SLOW},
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
        cell = calibrate.live_cell_size(scene, "auto", drawing)
        return calibrate.choose_for_play("auto", drawing).backend, 8 * 0.384 / cell**3

    assert plan(IRIS, (0.01, 0.1, 0.5)) == ("vulkan", pytest.approx(250_000 * budget._SHARE, rel=0.01))
    assert plan(IRIS, (0.4, 10 / 3)) == ("vulkan", pytest.approx(30_000, rel=0.01))
    assert plan(f"{GEFORCE.name}/PCIe/SSE2", (0.01, 0.1, 0.5)) == (
        "cpu",
        pytest.approx(200_000 * budget._SHARE, rel=0.01),
    )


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


@pytest.mark.parametrize("change", ["damaged", "another driver", "an old failure"])
def test_a_stored_verdict_that_no_longer_holds_is_not_used(computer, tmp_path, monkeypatch, change):
    computer(vulkan={"fault": "crashed", "when": time.time()})
    identity, values = json.loads((file := tmp_path / "vulkan.json").read_text())
    stored = {
        "damaged": 7,
        "another driver": ["other", values],
        "an old failure": [identity, values | {"when": 1}],
    }
    assert verdicts.verdict_of("vulkan", timed=True).fault
    file.write_text(json.dumps(stored[change]))
    verdicts._known.clear()
    monkeypatch.setattr(verdicts, "_run_trial", lambda *_: verdicts.Verdict(**QUICK))
    assert not verdicts.verdict_of("vulkan", timed=True).fault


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
    assert not (tmp_path / "vulkan.json").exists()


@pytest.mark.slow
@needs_posix
@pytest.mark.parametrize("what", ["raise", "crash"])
def test_a_named_backend_that_fails_gets_one_clear_message(vulkan, tmp_path, what):
    result = simulate(tmp_path, "vulkan", f"store._admit,{what},0")
    starting, message = result.stderr.splitlines()
    assert result.returncode == 1 and "on the vulkan backend" in starting
    assert message.startswith("liquid-sandbox: backend 'vulkan' ") and message.endswith("use --backend cpu")
