"""The real window plays on the CPU while SwiftShader, which passes for a GPU, is tried and loaded."""

import contextlib
import sys
from unittest import mock

import numpy as np
import psutil
import pytest
from in_window import session, state, watch, watched
from support import faulty_computer, store_verdicts

from sandbox.app.opening import Opener
from sandbox.app.source import Source
from sandbox.backends import Drawing

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform == "win32", reason="its faults are POSIX's")]

SPEEDS = "6000,20000"  # so that `auto` gives the GPU about twice the particles, whatever this computer's are


@pytest.fixture
def play(launch, vulkan, tmp_path, pool_file):
    source = Source(
        str(pool_file(**{"cell_size = 0.08": "", "foam = false": "foam = false\nripples = false"}))
    )

    @contextlib.contextmanager
    def playing(is_tried=True, backend="auto", **faults):
        def arguments():
            tell, free = Opener.tell_drawing, Drawing("llvmpipe", True, ())
            mock.patch.object(
                Opener, "tell_drawing", lambda self, solver, _: tell(self, solver, free)
            ).start()
            return {"source": source, "size": (480, 360), "backend": backend}

        if is_tried:
            store_verdicts(tmp_path, vulkan={"figures": [1], "costs": [0.6, 5]}, cpu={"figures": [1]})
        variables = faulty_computer(
            tmp_path, IMITATE_GPU="1", GPU_LANES="2048", KEEPS_UP_WITH=SPEEDS, **faults
        )
        with launch(tmp_path, arguments, **variables) as window:
            yield window
            family = psutil.Process(window.process.pid).children(recursive=True)
        assert window.process.returncode == 0
        _, alive = psutil.wait_procs(family, timeout=2)
        assert not [each for each in alive if each.status() != psutil.STATUS_ZOMBIE]

    return playing


def test_a_first_run_plays_through_the_trial_and_then_starts_again_on_the_gpu(play):
    with play(is_tried=False) as window:
        window.run_for(0.2)
        on_cpu = len(window.particles)
        assert window.ask(lambda: session.report.backend) == "cpu" and "On the CPU" in window.notices["gpu"]
        window.ask(lambda: watch(lambda: len(session.particles) != on_cpu and session.particles))
        first = window.until(watched)
        assert first.time == 0 and len(first) > 1.5 * on_cpu
        window.run_for(0.05)
        assert window.ask(lambda: (session.report.backend, session.opener.notes)) == ("vulkan", [])


def test_a_liquid_that_was_played_with_is_carried_over_on_request(play):
    with play() as window:
        seeded = len(window.particles)
        window.ask(lambda: session.begin_action() or state.pointer.choose("add", "duck"))
        window.click(window.pixel_of((0.5, 0.32, 0.4)))
        with window.holding("right", window.pixel_of((1.1, 0.32, 0.4))):
            window.until(lambda: len(session.particles) > seeded + 20 and session.scene.obstacle)
        window.pause()
        window.until(lambda: (notice := session.notices.current().get("gpu")) and bool(notice.buttons))
        before, cpu = window.particles, psutil.Process(window.ask(lambda: session.solver._process.pid))
        window.press("Move to the GPU")
        window.until(lambda: session.report.backend == "vulkan")
        window.key("period")
        window.until(lambda: session.particles.time > before.time)
        after = window.particles
        assert len(after) == len(before) and after.time == pytest.approx(before.time + 1 / 30)
        moved = after.position - before.position - before.velocity / 30
        assert np.median(np.linalg.norm(moved, axis=1)) < 0.005
        assert after.poses[0, :3] == pytest.approx(before.poses[0, :3] + before.motions[0, :3] / 30, abs=0.03)
        cpu.wait(30)

        window.key("r")
        window.until(lambda: session.particles.time == 0)
        assert len(window.particles) > 1.5 * seeded and len(window.particles.poses) == 1
        window.key("z")  # back to the CPU's size, from which it must play on
        window.ask(lambda: session.begin_action())
        window.run_for(0.1)
        assert window.particles.radius == before.radius and "solver" not in window.notices


@pytest.mark.parametrize("what", ["crash", "hang"])
def test_a_gpu_that_fails_its_trial_leaves_the_cpu_playing_and_is_told_of_once(play, what):
    with play(is_tried=False, KERNEL_FAULT=f"vulkan,store._admit,{what},0") as window:
        cpu = window.ask(lambda: session.solver._process.pid)
        window.until(lambda: session.opener.notes)
        window.ask(lambda: session.open(session.source))
        window.until(lambda: not session.is_opening)
        window.run_for(0.1)
        (note,) = window.ask(lambda: session.opener.notes)
        assert note.startswith("Passed over vulkan: it ") and "gpu" not in window.notices
        assert window.ask(lambda: (session.solver._process.pid, session.standby.solver)) == (cpu, None)


def test_closing_during_the_trial_leaves_no_process_and_no_verdict(play, tmp_path):
    with play(is_tried=False) as window:
        standby = window.until(lambda: session.standby.solver and session.standby.solver._process.pid)
        window.until(lambda: session.standby.solver.kernels_compiled)
        assert psutil.Process(standby).children()
    assert len(list(tmp_path.glob("trials/*"))) == 1  # the CPU's timing


@pytest.mark.parametrize("backend", ["cpu", "vulkan"])
def test_a_named_backend_is_the_only_one_used(play, backend):
    with play(backend=backend) as window:
        assert window.ask(lambda: (session.report.backend, session.standby.solver)) == (backend, None)
