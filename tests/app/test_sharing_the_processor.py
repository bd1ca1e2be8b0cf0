"""The window and the solver's process take turns at the same cores."""

import sys

import psutil
import pytest

from sandbox.app import priority
from sandbox.app.session import Session
from sandbox.app.solver import child
from sandbox.app.solver.messages import Hand
from sandbox.app.source import Source
from sandbox.sim.runtime.budget import Drawing

pytestmark = pytest.mark.slow


def test_a_process_started_ahead_is_used_and_times_itself_while_the_window_rests(tmp_path, monkeypatch):
    monkeypatch.setenv("LIQUID_SANDBOX_CACHE", str(tmp_path))
    child.start_ahead()
    (ahead,) = child._started
    session, timing, rested = Session(Source("lens"), "cpu", "auto"), tmp_path / "cpu-timing.json", False
    try:
        assert session.solver._process is ahead.process
        while session.is_opening:
            session.solver.wait(1)
            was_timed = timing.exists()
            session.receive()
            rested |= session.wants_quiet and not was_timed
            if session.wants_drawing:
                session.tell_drawing(Drawing("llvmpipe", True, (0.5, 5.0)))
        assert rested and timing.exists() and not session.wants_quiet
        for _ in range(2):
            session.request(Hand(), 0.01)
            session.solver.wait(100)
            session.receive()
        if sys.platform == "linux":
            threads = psutil.Process(ahead.process.pid).threads()
            assert min(psutil.Process(each.id).nice() for each in threads) >= priority.A_LITTLE
    finally:
        session.close()


def test_poured_dye_gets_tracers_only_if_the_picture_can_show_them(window):
    def pour():
        window.key("r")
        window.until("not len(session.particles.dye)")
        with window.holding("right", window.pixel_of((0.8, 0.32, 0.4))):
            window.until("len(session.particles.dye) > 0")
        return len(window.particles.dye_tracers)

    window.ask("setattr(state.pointer.settings, 'color', (0.9, 0.1, 0.1))")
    try:
        window.keep_to_the_lowest_rung()
        window.ask("setattr(viewer.governor, 'is_held_back', False)")
        assert pour() == 0
        window.ask("viewer.set_quality('low')")
        assert pour() > 0
    finally:
        window.ask("viewer.set_quality('auto')")
