"""No frame waits for a shader: the last take that worked stands in, and what is awaited is compiled first."""

import contextlib
import functools
import itertools
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace
from unittest import mock

import numpy as np
import optics
import pytest
from in_window import app, first_draws, free_compiler, session, stall_compiler, state, viewer

from sandbox import Renderer, load_scene
from sandbox.app.input.props import in_the_middle
from sandbox.app.ui import overlay
from sandbox.app.view import viewer as viewer_module
from sandbox.app.view.attempts import Attempts
from sandbox.app.view.compiling import Compiling
from sandbox.app.view.guesses import guesses
from sandbox.app.view.ladder import TOP
from sandbox.app.view.panes import PaneSettings
from sandbox.app.view.viewer import Shot, Viewer
from sandbox.modes import Mode
from sandbox.render.gl import compiler as compiler_module, device as device_module
from sandbox.render.gl.compiler import Compiler
from sandbox.render.gl.device import Device
from sandbox.render.gl.first_draw import NotCompiledError
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.programs import Linker
from sandbox.render.gl.rects import NOWHERE
from sandbox.render.gl.shader_source import ShaderError, ShaderLibrary
from sandbox.render.gl.targets import Target, read_pixels

SCENE = load_scene("pour")
SIZE = (90, 70)
FLAT = "out vec4 color; void main() {{ color = vec4({}); }}"


@pytest.fixture
def ctx(opengl):
    with Renderer(SCENE, (8, 8)) as renderer, renderer.pipeline() as pipeline:
        yield pipeline.device.ctx


def finish(compiler, threads=(False, True)):
    """Each of the threads is whether it is the spare one."""
    while any(map(compiler.step, threads)):
        pass


@contextlib.contextmanager
def linking_nothing():
    with mock.patch.object(device_module, "Program", side_effect=AssertionError("it linked one itself")):
        yield


class Flats:
    """A device with shaders named 1.frag and so on, which paint that value."""

    def __init__(self, ctx):
        self.device, self.target = Device(ctx, Linker()), Target(ctx, (5, 5))
        self.device.library.files |= {f"{value}.frag": FLAT.format(value) for value in (1, 2, 3, 4, "x")}
        self.compiler, self.order = Compiler(self.device), []

    def draw(self, value, **state):
        with self.compiler.guarding():
            self.device.draw(f"{value}.frag", self.target.framebuffer, {}, **state)
        return read_pixels(self.target.texture)[0, 0, 0]

    def rehearsal(self, *values):
        return lambda device: [device.draw(f"{value}.frag", self.target.framebuffer, {}) for value in values]

    def ask(self, value, *rest, **state):
        with pytest.raises(NotCompiledError) as stopped:
            self.draw(value, **state)
        return self.compiler.ask(stopped.value, self.rehearsal(*rest))


@pytest.fixture
def flats(ctx, monkeypatch):
    made, usual = Flats(ctx), compiler_module.Program

    def noted(ctx, library, key, linker):
        made.order.append(key[0][-1].removesuffix(".frag"))
        return usual(ctx, library, key, linker)

    monkeypatch.setattr(compiler_module, "Program", noted)
    yield made
    made.target.release()
    made.device.release()


def test_a_rehearsal_finds_the_rest_of_a_frame_and_paints_nothing(flats):
    request = flats.ask(1, 1, 2)
    finish(flats.compiler)
    assert request.is_done and sorted(flats.order) == ["1", "2"]
    assert not read_pixels(flats.target.texture).any()
    with linking_nothing():
        assert [flats.draw(1), flats.draw(2)] == [1, 2]


def test_what_is_awaited_goes_before_guesses_and_the_latest_first(flats):
    flats.compiler.guess([flats.rehearsal(1)])
    assert not flats.compiler.step(is_spare=True)  # it never rehearses
    finish(flats.compiler, threads=[False])  # and no other compiles a guess
    flats.ask(2)
    flats.compiler.cancel(flats.ask(4))
    flats.ask(3)
    finish(flats.compiler, threads=[True])
    assert flats.order == ["3", "2"]
    flats.compiler.allow_guesses(False)
    finish(flats.compiler)
    assert flats.order == ["3", "2"]
    flats.compiler.allow_guesses(True)
    finish(flats.compiler)
    assert flats.order == ["3", "2", "1"] and not flats.compiler.is_guessing


def test_a_guess_that_comes_to_be_awaited_is_taken_over_from_the_slow_thread(flats):
    flats.compiler.guess([flats.rehearsal(1)])
    flats.compiler.step()
    with flats.compiler._changed:
        begun = flats.compiler._next_job(is_spare=True)
    request = flats.ask(1)
    finish(flats.compiler)
    assert request.is_done and flats.draw(1) == 1
    begun(flats.device)
    assert flats.draw(1) == 1 and flats.compiler.count == 1


def test_a_linked_program_is_compiled_again_for_other_blending(flats):
    flats.ask(1)
    finish(flats.compiler)
    assert flats.draw(1) == 1
    flats.ask(1, blend="add")
    finish(flats.compiler)
    assert flats.draw(1, blend="add") == 2


def test_a_stage_that_was_stopped_does_not_take_its_target_for_painted(flats):
    @stage("set-up")
    def painted_once(frame):
        target = frame.target((5, 5))
        if target.stale_around(NOWHERE, "1.frag"):
            frame.draw("1.frag", target)
        return target

    frame = Frame(flats.device)
    with pytest.raises(NotCompiledError), flats.compiler.guarding():
        painted_once(frame)
    assert (read_pixels(painted_once(frame).texture) == 1).all()
    frame.release()


def test_a_mistake_is_reported_by_the_frame_that_needs_the_shader(flats):
    request = flats.ask("x")
    finish(flats.compiler)
    assert request.is_done
    with pytest.raises(ShaderError, match=r"x\.frag.*(undeclared|undefined)"):
        flats.draw("x")


def test_of_edited_files_only_the_programs_that_changed_are_compiled_and_ahead(flats):
    flats.ask(1, 2)
    finish(flats.compiler)
    assert [flats.draw(1), flats.draw(2)] == [1, 2]
    edited = ShaderLibrary()
    edited.files = flats.device.library.files | {"2.frag": FLAT.format(7)}
    flats.compiler.ask_again(edited)
    finish(flats.compiler)
    with linking_nothing(), mock.patch.object(device_module, "ShaderLibrary", return_value=edited):
        flats.device.reload_shaders()
        assert [flats.draw(1), flats.draw(2)] == [1, 7] and flats.order[2:] == ["2"]


def test_with_no_second_context_the_window_compiles_between_its_frames(flats):
    compiling, request = Compiling(flats.compiler, flats.device.ctx, lambda: None), flats.ask(1, 2)
    counts = []
    while not request.is_done:
        compiling.go_on(is_opening=False, is_timing=False)
        counts.append(flats.compiler.count)
    assert counts == [0, 1, 2]


def test_a_first_picture_that_an_earlier_run_drew_is_drawn_at_once(flats, tmp_path, monkeypatch):
    monkeypatch.setenv("LIQUID_SANDBOX_CACHE", str(tmp_path))
    compiling = Compiling(flats.compiler, flats.device.ctx, lambda: None)
    attempts = Attempts(flats.compiler, lambda: None)

    def is_drawn(value):
        draw = functools.partial(flats.device.draw, f"{value}.frag", flats.target.framebuffer, {})
        return attempts.run("picture", value, draw, None)

    for picture, value, is_known in (("a", 1, False), ("b", 2, False), ("a", 3, True)):
        with compiling.starting(attempts, picture):
            assert is_drawn(value) == is_known
    assert is_drawn(3) and not is_drawn(4)


def test_once_the_guesses_have_all_been_compiled_later_runs_follow_them_only_while_opening_on_spare_cores(
    flats, tmp_path, monkeypatch
):
    monkeypatch.setenv("LIQUID_SANDBOX_CACHE", str(tmp_path))
    for is_first_run, threads in ((True, 2), (False, 16), (False, 2)):
        monkeypatch.setattr("sandbox.app.view.compiling.cpu_threads", lambda threads=threads: threads)
        compiling = Compiling(flats.compiler, flats.device.ctx, lambda: None)
        compiling._threads = {mock.Mock(): is_spare for is_spare in (False, True)}
        compiling.guess([flats.rehearsal(1)])
        compiling.go_on(is_opening=True, is_timing=False)
        assert flats.compiler.is_guessing == (is_first_run or threads > 2)
        compiling.go_on(is_opening=False, is_timing=False)
        assert flats.compiler.is_guessing == is_first_run
        finish(flats.compiler)
        compiling.go_on(is_opening=False, is_timing=False)


@pytest.mark.skipif(sys.platform != "linux", reason="it calls the C library")
def test_other_threads_run_while_moderngl_waits_for_the_driver(tmp_path):
    """`flock` plays the driver, until the other thread ends its wait. PYFUNCTYPE keeps Python's lock."""
    program = f"""
import ctypes, fcntl, sys, threading
from sandbox.render.gl.context import _Loader
loader = _Loader(lambda name: ctypes.cast(ctypes.CDLL(None).flock, ctypes.c_void_p).value)
prototype = ctypes.PYFUNCTYPE(None, ctypes.c_uint, ctypes.c_uint, ctypes.c_void_p)
status = prototype(loader.load_opengl_function("glGetProgramiv"))
held, wanted, go = open({str(tmp_path / "lock")!r}, "w"), open({str(tmp_path / "lock")!r}), threading.Event()
fcntl.flock(held, fcntl.LOCK_EX)
sys.setswitchinterval(100)
threading.Thread(target=lambda: go.wait() and held.close()).start()
go.set()
status(wanted.fileno(), fcntl.LOCK_EX, None)
"""
    subprocess.run([sys.executable, "-c", program], check=True, timeout=60)


class Play:
    """A viewer whose compiler works only when the test says so."""

    def __init__(self, ctx, waits=False):
        self.viewer, self._screen = Viewer(ctx, SCENE, waits), Target(ctx, SIZE, dtype="f1")
        self.viewer.set_quality("auto")
        self._serials = itertools.count()

    def shot(self, scene=SCENE, modes=("two-sided",)):
        return Shot(scene, scene.camera, SIZE, next(self._serials), tuple(map(Mode, modes)), ())

    def draw(self, shot, particles):
        self.viewer.has_news()
        self.viewer.draw(shot, particles)
        return self.picture(shot.modes[-1])

    def picture(self, mode):
        self._screen.clear()
        if key := self.viewer.picture_of(PaneSettings(mode)):
            self.viewer.pictures.stretch(key, self._screen.framebuffer, (0, 0, *SIZE), (0, 0, *SIZE))
        return np.frombuffer(self._screen.texture.read(), np.uint8).reshape(-1, 4)[:, :3].astype(int)

    def draw_truly(self, shot, particles):
        """For long enough that a draft has settled."""
        self.draw(shot, particles)
        while self.viewer.is_standing_in:
            finish(self.viewer.compiler)
            self.draw(shot, particles)
        for _ in range(5):
            picture = self.draw(replace(shot, serial=next(self._serials)), particles)
        assert not self.viewer.is_standing_in
        return picture

    def release(self):
        self._screen.release()
        self.viewer.release()


@pytest.fixture
def plays(ctx, monkeypatch):
    """One that never waits for a shader, and one that always does."""
    monkeypatch.setattr(viewer_module, "_PATIENCE", 0)
    made = SimpleNamespace(live=Play(ctx), waiting=Play(ctx, waits=True))
    for each in vars(made).values():
        monkeypatch.setattr(each.viewer.governor, "add", mock.Mock())
    yield made
    for each in vars(made).values():
        each.release()


def pool(scene=SCENE, depth=0.2, is_dyed=False):
    plain = optics.pool(scene.tank.size, depth, 0.07)
    return replace(plain, dye=np.full((len(plain), 3), (0, 9, 9))) if is_dyed else plain


def with_prop(name):
    return SCENE.model_copy(update={"obstacle": (*SCENE.obstacle, in_the_middle(name, SCENE.tank.size))})


def difference(first, second):
    return np.abs(first - second).mean()


@pytest.mark.slow
@pytest.mark.parametrize("change", ["tumbler", "dye", "modes", "preset", "set"])
def test_the_liquid_goes_on_in_the_last_look_and_ends_as_if_it_had_been_waited_for(plays, change):
    scene = {
        "tumbler": lambda: with_prop("tumbler"),
        "preset": lambda: load_scene("dam-break"),
        "set": lambda: SCENE.model_copy(update={"environment": load_scene("pond").environment}),
    }.get(change, lambda: SCENE)()
    modes, live = ("two-sided", "single") if change == "modes" else ("two-sided",), plays.live
    live.draw_truly(live.shot(), pool())
    with linking_nothing():
        low, high = (live.draw(live.shot(scene, modes), pool(scene, d, change == "dye")) for d in (0.15, 0.4))
        assert live.viewer.is_standing_in and live.viewer.is_late and live.viewer.shows_liquid
        assert difference(low, high) > 1
        liquid = pool(scene, 0.4, change == "dye")
        at_last = live.draw_truly(live.shot(scene, modes), liquid)
    assert difference(at_last, plays.waiting.draw_truly(live.shot(scene, modes), liquid)) < 0.5
    assert difference(at_last, high) > 0.05
    assert not live.viewer.is_late


@pytest.mark.slow
def test_a_pause_keeps_the_draft_until_one_round_of_compiling_gives_the_full_picture(plays):
    live, shot, liquid = plays.live, plays.live.shot(), pool()
    draft = live.draw_truly(shot, liquid)
    with linking_nothing():
        assert not any(live.viewer.improve() for _ in range(3))
        assert live.viewer.rung != TOP and difference(live.picture(Mode()), draft) == 0
        finish(live.viewer.compiler)
        assert live.viewer.has_news() and live.viewer.improve() and live.viewer.rung == TOP
        while live.viewer.can_improve:
            live.viewer.improve()
            finish(live.viewer.compiler)
            live.viewer.has_news()
    plays.waiting.draw(shot, liquid)
    while plays.waiting.viewer.can_improve:
        plays.waiting.viewer.improve()
    assert difference(live.picture(Mode()), plays.waiting.picture(Mode())) == 0
    assert live.viewer.errors.means == plays.waiting.viewer.errors.means != {}


@pytest.mark.slow
def test_a_draft_stands_in_for_a_quality_that_has_none(plays):
    live = plays.live
    live.draw_truly(live.shot(), pool())
    live.viewer.set_quality("low")
    live.draw(live.shot(), pool())
    assert live.viewer.is_standing_in and live.viewer.rung.look != TOP.look
    live.draw_truly(live.shot(), pool())
    assert live.viewer.rung.look == TOP.look


@pytest.mark.slow
def test_if_nothing_can_stand_in_the_last_picture_stays(plays, monkeypatch):
    monkeypatch.setattr(viewer_module, "_PATIENCE", np.inf)
    live, other = plays.live, load_scene("dam-break")
    last = live.draw_truly(live.shot(), pool())
    assert difference(live.draw(live.shot(other), pool(other)), last) == 0 and not live.viewer.shows_liquid


@pytest.mark.slow
def test_after_the_first_guesses_the_first_props_dye_and_panes_wait_for_nothing(plays):
    live = plays.live
    live.draw_truly(live.shot(), pool())
    live.viewer.compiler.guess(list(guesses(live.viewer, live.shot(), [Mode("single")]))[:5])
    finish(live.viewer.compiler)
    cases = [(live.shot(with_prop(name)), pool()) for name in ("duck", "box")]
    cases += [(live.shot(SCENE.model_copy(update={"obstacle": ()})), pool())]
    cases += [(live.shot(), pool(is_dyed=True)), (live.shot(modes=("two-sided", "single")), pool())]
    for case in cases:
        live.draw(*case)
        assert not live.viewer.is_standing_in
    assert live.viewer.improve() and live.viewer.rung == TOP


def test_the_window_plays_on_and_says_why_while_its_threads_compile(window, tmp_path):
    window.keep_to_the_lowest_rung()
    window.ask(stall_compiler)
    try:
        window.ask(lambda: setattr(state.panes.current, "mode", Mode("unbent", reflections="off")))
        window.until(lambda: any("Compiling shaders" in text for text, _ in overlay._status(state)))
        window.run_for(0.1)
        assert window.ask(lambda: viewer.modes_drawn) == (Mode(),) and window.grab()[200:].std() > 10

        window.ask(lambda: state.capture.ask_for_screenshot() or app.display.wake())
        window.key("m")
        moment = window.ask(lambda: session.particles.time)
        window.key("m")
        assert window.ask(lambda: session.particles.time) == moment and not list(tmp_path.glob("*.png"))
    finally:
        window.ask(free_compiler)
    window.until(lambda: not state.capture.screenshot_wanted)
    assert (
        len(list(tmp_path.glob("*.png"))) == 1 and window.ask(lambda: viewer.modes_drawn)[0].name == "unbent"
    )
    assert window.ask(first_draws) == {(False, "GL_NO_ERROR")}
