"""The window and the solver's process take turns at the same cores."""

import contextlib
import sys

import numpy as np
import psutil
import pytest
from in_window import app, session, state

from sandbox import Scene, Simulation, load_scene
from sandbox.app import priority
from sandbox.app.opening import Stage
from sandbox.app.session import Session
from sandbox.app.solver import child
from sandbox.app.solver.messages import Hand, Report, Step
from sandbox.app.solver.process import SolverProcess
from sandbox.app.solver.worker import Worker
from sandbox.app.source import Source
from sandbox.backends import Drawing
from sandbox.particles import ARRAYS
from sandbox.render.gl.context import is_software_name
from sandbox.scene import Emitter

LARGE = Scene().model_copy(update={"description": "x" * 4_000_000})  # more than any system's pipe holds


@pytest.mark.slow
def test_a_process_started_ahead_is_used_and_times_itself_while_the_window_rests(tmp_path, monkeypatch):
    monkeypatch.setenv("LIQUID_SANDBOX_CACHE", str(tmp_path))
    monkeypatch.setattr(child, "lacks_display", lambda: False)
    child.start_ahead("frames.npz")
    assert not child._started
    child.start_ahead()
    (ahead,) = child._started
    session, timing, rested = Session(Source("lens"), "cpu", "auto"), tmp_path / "timings", False
    session.draws_in_software = True
    try:
        assert session.solver._process is ahead.process
        while session.is_opening:
            session.solver.wait(1)
            was_timed = timing.exists()
            session.receive()
            rested |= session.opener.stage is Stage.TIMING and not was_timed
            if session.opener.stage is Stage.ASKING:
                session.opener.tell_drawing(session.solver, Drawing("llvmpipe", True, (0.5, 5.0)))
        assert rested and timing.exists() and session.opener.stage is Stage.IDLE
        for _ in range(2):
            session.request(Hand(), 0.01)
            session.solver.wait(100)
            session.receive()
        if sys.platform == "linux":
            threads = psutil.Process(ahead.process.pid).threads()
            assert min(psutil.Process(each.id).nice() for each in threads) >= priority._NICENESS
    finally:
        session.close()


@pytest.mark.parametrize(
    ("backend", "cores", "in_software", "gives_way"),
    [("cpu", 2, False, True), ("cpu", 16, True, True), ("cpu", 16, False, False), ("cuda", 2, True, False)],
)
def test_the_solver_gives_way_only_where_it_would_crowd_the_window(
    monkeypatch, backend, cores, in_software, gives_way
):
    lowered, worker = [], Worker(None)
    monkeypatch.setattr(priority, "cpu_threads", lambda: cores)
    monkeypatch.setattr(priority, "give_way", lambda: lowered.append(True))
    worker._tool_turns, worker._draws_in_software = worker._then_giving_way(iter(()), backend), in_software
    worker.use_spare_time()
    assert bool(lowered) == gives_way


def test_how_the_window_draws_changes_nothing_that_is_simulated():
    def last_frame(**watching):
        scene = load_scene("pour", ["solver.cell_size=0.1"])
        hand = Hand(Emitter(position=(0.7, 0.5, 0.4), radius=0.08, dye=(1, 9, 9)))
        with contextlib.closing(Worker(None)) as worker:
            worker._simulation = Simulation(scene, "cpu", quiet=True)
            for _ in range(5):
                assert isinstance(worker.answer(Step(scene, 1 / 30, hand, **watching)), Report)
            return worker._simulation.particles()

    plain, watched = last_frame(), last_frame(draws_in_software=True, profile=True)
    assert len(plain.dye_tracers) and all(
        np.array_equal(getattr(plain, n), getattr(watched, n)) for n in ARRAYS
    )


@pytest.mark.slow
def test_the_window_tells_the_solver_how_it_draws(window):
    in_software = is_software_name(window.ask(lambda: app.display.ctx.info["GL_RENDERER"]))
    assert window.until(lambda: session.solver.request).draws_in_software == in_software


@pytest.fixture
def slow_start(tmp_path, monkeypatch):
    """A new Python process does nothing until the returned file exists. If it tires of that, it makes it."""
    go = tmp_path / "go"
    waiting = [
        "import pathlib, sys, time",
        f"go, deadline = pathlib.Path({str(go)!r}), time.monotonic() + 30",
        "if '--multiprocessing-fork' in sys.orig_argv:",
        "    while not go.exists() and time.monotonic() < deadline: time.sleep(0.01)",
        "    go.touch()",
    ]
    (tmp_path / "sitecustomize.py").write_text("\n".join(waiting))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("LIQUID_SANDBOX_CACHE", str(tmp_path))
    return go


def test_a_large_scene_is_sent_without_waiting_for_a_solver_that_is_starting(slow_start):
    solver = SolverProcess()
    try:
        solver.send(Step(LARGE))
        assert not slow_start.exists() and not solver.wait(0)
        slow_start.touch()
        assert str(solver.receive()) == "no scene is open"
    finally:
        solver.close()
    assert solver._process.exitcode == 0


@pytest.mark.slow
def test_dye_that_is_poured_during_drafts_gets_its_tracers(window):
    window.ask(lambda: setattr(state.pointer.settings, "color", (0.9, 0.1, 0.1)))
    window.keep_to_the_lowest_rung()
    window.key("r")
    window.until(lambda: not len(session.particles.dye))
    with window.holding("right", window.pixel_of((0.8, 0.32, 0.4))):
        window.until(lambda: len(session.particles.dye) > 0)
    assert window.particles.dye_tracers[:, 3:].any()
