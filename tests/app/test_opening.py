"""The stages of opening a scene, against a solver that replies as it is told to."""

import numpy as np
import pytest

from sandbox import InputError, Particles
from sandbox.app import session as sessions
from sandbox.app.opening import Stage
from sandbox.app.solver.messages import AboutToTime, Hand, Trying, WhatDrawingCosts
from sandbox.app.source import Source
from sandbox.io.frames import write_particles


class ScriptedSolver:
    def __init__(self):
        self.sent, self.request, self.sent_at, self.stopped = [], None, 0.0, False

    def send(self, message):
        self.sent.append(message)
        self.request = self.request or message

    def wait(self, seconds):
        return True

    def receive(self):
        self.request = None if self.is_last else self.request
        return self.reply


def reply(session, message, is_last=False):
    session.solver.reply, session.solver.is_last = message, is_last
    session.receive()
    return session.opener.stage


@pytest.fixture
def session(monkeypatch):
    monkeypatch.setattr(sessions, "SolverProcess", ScriptedSolver)
    opened = sessions.Session(Source("pour"), "cpu", "auto")
    opened.show(opened.particles)  # or a refusal would end the program, as that of the first scene does
    return opened


def test_the_stage_follows_the_solvers_replies(session):
    assert session.opener.stage is Stage.PREPARING and session.is_opening
    assert reply(session, WhatDrawingCosts()) is Stage.ASKING
    session.opener.tell_drawing(session.solver, "costs")
    assert session.opener.stage is Stage.PREPARING and session.solver.sent[-1] == "costs"
    assert reply(session, timing := AboutToTime()) is Stage.TIMING and session.solver.sent[-1] is timing
    assert reply(session, Trying("cpu", ("no GPU",))) is Stage.PREPARING
    assert reply(session, InputError("too large"), is_last=True) is Stage.IDLE
    assert not session.is_opening and session.opener.notes == ["no GPU"]
    assert session.notices.current()["scene"].text == "too large"


def test_only_the_last_scene_that_is_asked_for_meanwhile_is_opened(session):
    session.open(Source("dam-break"))
    session.open(Source("lens"))
    session.set_quality("low")
    assert not session.is_due
    reply(session, InputError("too large"), is_last=True)
    session.request(Hand())
    assert [(each.scene.name, each.quality) for each in session.solver.sent] == [
        ("pour", "auto"),
        ("lens", "low"),
    ]


def test_a_solver_whose_scene_was_abandoned_still_has_its_question_put(session, tmp_path):
    write_particles(tmp_path / "frame.npz", Particles(np.eye(3), 0.1))
    session.open(Source(particles=str(tmp_path / "frame.npz")))
    assert not session.is_opening and len(session.particles) == 3
    assert reply(session, WhatDrawingCosts()) is Stage.ASKING
