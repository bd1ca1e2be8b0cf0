"""Playing on the CPU until the GPU is ready, against solvers that reply as they are told to."""

import time
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from sandbox import Particles, SandboxError
from sandbox.app import session as sessions, standby
from sandbox.app.solver.messages import Hand, Open, Report, Step, Trying
from sandbox.app.source import Source
from sandbox.app.standby import Readiness
from sandbox.errors import BackendError
from sandbox.scene import LiquidBox

CPU_CELL, GPU_CELL = 0.08, 0.04


class Solver:
    """It holds each request until `answer` is called."""

    def __init__(self):
        self.sent, self.replies, self.request, self.sent_at = [], [], None, time.perf_counter()
        self.stopped = self.is_closed = False

    def send(self, request):
        assert self.request is None and not self.is_closed
        self.sent.append(request)
        self.request = request

    def answer(self, gpu_cell=GPU_CELL, stands_in=True):
        request = self.request
        on_gpu = self.sent[0].takes_over_cell is not None
        if isinstance(request, Open) or request.reset:
            self.cell = gpu_cell if on_gpu else CPU_CELL
        elif request.restore is not None:
            self.cell = 4 * request.restore.radius
        report = Report("", {}, {}, None, "cuda" if on_gpu else "cpu", False, cell_size=self.cell)
        obstacles = request.scene.obstacle
        self.replies.append(replace(report, stands_in=stands_in and not on_gpu, obstacles=obstacles))

    def wait(self, seconds):
        return bool(self.replies)

    def receive(self):
        reply = self.replies.pop(0)
        self.request = self.request if isinstance(reply, Trying) else None
        return reply

    def particles(self, report):
        return Particles(np.eye(3), report.cell_size / 4)

    def close(self):
        self.is_closed = True


def step(session, hand=Hand()):  # noqa: B008
    session.request(hand, 0.01)
    session.solver.answer()
    session.receive()
    return session.solver


def opened(**how):
    session = sessions.Session(Source("pour"), "auto", "auto")
    session.solver.answer(**how)
    session.receive()
    return session


def gpu_answers(session, **how):
    session.standby.solver.answer(**how)
    session.receive()


def offer(session):
    notice = session.notices.current().get("gpu")
    return dict(notice.buttons) if notice else {}


@pytest.fixture(autouse=True)
def scripted(monkeypatch):
    for module in (sessions, standby):
        monkeypatch.setattr(module, "SolverProcess", Solver)


@pytest.fixture
def session():
    return opened()


def test_no_second_process_starts_unless_the_cpu_stands_in():
    session = opened(stands_in=False)
    assert session.standby.solver is None and not session.notices.current()


def test_an_untouched_liquid_plays_until_the_gpu_has_rehearsed_and_then_starts_again_finer(session):
    cpu, gpu = session.solver, session.standby.solver
    assert gpu.request.takes_over_cell == CPU_CELL and "On the CPU" in session.notices.current()["gpu"].text
    session.edit("camera", position=(1.0, 2.0, 3.0))
    for _ in range(2):  # the scene opens there, and then a step is rehearsed
        assert step(session) is cpu and session.is_running and not offer(session)
        gpu_answers(session)
    assert session.solver is gpu and session.report.backend == "cuda" and session.is_due
    assert "8 times the particles" in session.notices.current()["gpu news"].text
    assert step(session).sent[-1].reset and session.particles.radius == GPU_CELL / 4
    assert session.scene.camera.position == (1, 2, 3) and "gpu" not in session.notices.current()
    session.close()
    assert cpu.is_closed and gpu.is_closed


def test_at_the_same_size_an_untouched_liquid_carries_on(session):
    for _ in range(2):
        gpu_answers(session, gpu_cell=CPU_CELL)
    showing = session.particles
    taken = step(session).sent[-1]
    assert taken.restore is showing and not taken.reset and session.report.backend == "cuda"
    assert step(session).sent[-1].restore is None


TOUCHES = {
    "a tool": lambda session: session.begin_action(),
    "a shake": lambda session: step(session, Hand(shake=(1.0, 0.0, 0.0))),
    "more liquid": lambda session: (session.edits.add_liquid(LiquidBox()), step(session)),
    "a tilt": lambda session: session.edit("solver", gravity=(1.0, -9.0, 0.0)),
    "honey": lambda session: session.edit("material", viscosity=10.0),
    "a pause": lambda session: session.toggle_pause(),
    "a recording": lambda session: setattr(session, "recording", True),
    "a rewind": lambda session: (step(session), session.rewind.step(-1)),
}


@pytest.mark.parametrize("when", ["preparing", "rehearsing"])
@pytest.mark.parametrize("touch", TOUCHES)
def test_a_touched_liquid_moves_only_on_request_and_loses_nothing(session, touch, when):
    cpu, gpu = session.solver, session.standby.solver
    if when == "rehearsing":
        gpu_answers(session)
    TOUCHES[touch](session)
    gpu_answers(session)
    session.receive()
    assert session.solver is cpu and gpu.request is None
    assert "keeps your liquid" in session.notices.current()["gpu"].text
    showing, scene, paused = session.particles, session.scene, session.paused
    history = list(session.rewind.history.moments)
    offer(session)["Move to the GPU"]()
    session.receive()
    assert gpu.request.restore is showing and gpu.request.scene == scene and session.solver is cpu
    gpu_answers(session)
    assert session.solver is gpu and session.particles is showing and not offer(session)
    assert (session.paused, session.scene, session.rewind.history.moments) == (paused, scene, history)
    taken = step(session).sent[-1]
    assert taken.restore is showing and not taken.reset


def test_the_move_waits_for_the_step_that_the_cpu_has_begun(session):
    cpu = session.solver
    gpu_answers(session)
    session.request(Hand(), 0.01)
    gpu_answers(session)
    assert session.solver is cpu
    cpu.answer()
    session.receive()
    assert session.solver is not cpu and session.steps == 1


@pytest.mark.parametrize("then", ["reset", "open", "quality"])
def test_after_not_now_the_next_start_is_on_the_gpu(session, then):
    gpu = session.standby.solver
    session.begin_action()
    gpu_answers(session)
    offer(session)["Not now"]()
    assert step(session) is not gpu and "gpu" not in session.notices.current()
    if then == "reset":
        session.reset()
        step(session)
        gpu_answers(session)
    elif then == "open":
        session.open(Source("lens"))
    else:
        session.set_quality("low")
    assert step(session) is gpu and session.particles.radius == GPU_CELL / 4
    assert isinstance(gpu.sent[-1], Step if then == "reset" else Open)


def test_a_scene_opened_during_the_trial_plays_on_the_cpu_and_is_the_one_that_moves(session):
    cpu, gpu = session.solver, session.standby.solver
    session.open(Source("lens"))
    assert step(session) is cpu and session.is_running and len(gpu.sent) == 1
    gpu.replies.append(Trying("cpu", ("about the first scene",)))
    session.receive()
    gpu_answers(session)
    assert gpu.request.scene.name == "lens" and session.standby.readiness is Readiness.PREPARING
    for _ in range(2):
        gpu_answers(session)
    assert session.solver is gpu and not session.opener.notes


@pytest.mark.parametrize("answers", [0, 1], ids=["loading", "rehearsing"])
@pytest.mark.parametrize("error", [BackendError("cuda", "hung"), SandboxError("out of memory")], ids=str)
def test_a_gpu_that_fails_leaves_the_cpu_playing_and_is_told_of_once(session, error, answers):
    cpu, gpu, showing = session.solver, session.standby.solver, session.particles
    for _ in range(answers):
        gpu_answers(session)
    gpu.replies.append(error)
    session.receive()
    if isinstance(error, BackendError):  # a new process looks for another backend
        assert session.standby.solver.request.failures == (error,)
        session.standby.solver.replies.append(Trying("cpu", ("Passed over cuda: it hung",)))
        session.receive()
    assert session.solver is cpu and session.is_running and session.particles is showing
    assert session.standby.solver is None and len(session.opener.notes) == 1
    assert [(topic, each.is_error) for topic, each in session.notices.current().items()] == [
        ("backend", False)
    ]
    session.close()
    assert gpu.is_closed


EVENTS = {
    "step": step,
    "gpu": lambda session: session.standby.solver and session.standby.solver.request and gpu_answers(session),
    "touch": lambda session: session.begin_action(),
    "pause": lambda session: session.toggle_pause(),
    "reset": lambda session: (session.reset(), step(session)),
    "reopen": lambda session: (session.set_quality("auto"), step(session)),
    "accept": lambda session: offer(session).get("Move to the GPU", int)(),
    "decline": lambda session: offer(session).get("Not now", int)(),
}


@settings(max_examples=60)
@given(st.lists(st.sampled_from([*EVENTS, "gpu", "gpu", "step"]), max_size=14))
def test_in_any_order_of_events_a_touched_liquid_is_never_started_again_unasked(events):
    session, is_touched = opened(), False
    solvers = [session.solver, session.standby.solver]
    for event in events:
        radius, sent = session.particles.radius, len(session.solver.sent)
        EVENTS[event](session)
        session.receive()
        if event == "step" and is_touched:
            assert session.particles.radius == radius
            assert not any(getattr(each, "reset", False) for each in session.solver.sent[sent:][-1:])
        is_touched = event == "touch" or (is_touched and event not in ("reset", "reopen"))
    session.close()
    assert all(each.is_closed for each in solvers)
