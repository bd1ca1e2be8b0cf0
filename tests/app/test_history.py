"""The timeline's memory, and the layout that is kept between runs."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from sandbox import Particles, Scene
from sandbox.app import layout_file
from sandbox.app.history import LONGEST, SHORTEST, History
from sandbox.app.view.panes import WIPE, Panes
from sandbox.modes import parse_modes

FRAME = Particles(np.zeros((1000, 3)), 0.01)


@settings(max_examples=15)
@given(st.integers(12, 2000), st.sampled_from([10, 30, 144]))
def test_ten_seconds_are_kept_evenly_within_any_budget(frames_that_fit, fps):
    history = History(frames_that_fit * 24_100)
    for _ in range(40 * fps):
        history.add(FRAME, Scene(), 1 / fps)
        assert history.size <= history.budget
    clocks = np.array([moment.clock for moment in history.moments])
    assert np.ptp(clocks) + 1e-6 >= SHORTEST and clocks[-1] - clocks[1] <= LONGEST + 1e-6
    assert np.diff(clocks).max() <= max(3 * SHORTEST / frames_that_fit, 1 / fps, 1 / 30) + 1 / fps


def test_the_frame_before_an_action_outlasts_its_neighbours():
    history = History(20 * 24_100)
    for index in range(270):
        history.add(FRAME, Scene(), 1 / 30)
        history.moments[-1].precedes_action = index == 101
    assert history.before_last_action(history.moments[-1]).clock == pytest.approx(101 / 30)


@pytest.mark.parametrize("ui_scale", [1, 1.5])
def test_the_layout_is_remembered_and_a_damaged_one_ignored(tmp_path, monkeypatch, ui_scale):
    """On a scaled screen, a window that is asked to be 900 wide comes out wider."""

    def app(modes):
        state = SimpleNamespace(panes=Panes.of(parse_modes(modes)), panel_open=True, sections={})
        display = SimpleNamespace(size=(900 * ui_scale, 500 * ui_scale), ui_scale=ui_scale)
        return SimpleNamespace(state=state, display=display)

    monkeypatch.setenv("LIQUID_SANDBOX_CACHE", str(tmp_path / "new"))
    assert layout_file.recall() is None
    before, after = app("hybrid,two-sided:paper:search=binary"), app("single")
    before.state.panes.arrange(WIPE)
    before.state.panel_open, before.state.sections = False, {"Light": True}
    layout_file.remember(before)
    (saved := layout_file.recall()).apply(after, with_panes=True)
    assert saved.size == (900, 500) and (after.state.panel_open, after.state.sections) == (
        False,
        {"Light": True},
    )
    assert [pane.mode for pane in after.state.panes.shown] == [pane.mode for pane in before.state.panes.all]
    assert after.state.panes.arrangement == WIPE
    for text in ("{", json.dumps(saved.model_dump() | {"modes": ["single", "gone"]}), "[]"):
        (tmp_path / "new" / "layout.json").write_text(text)
        assert layout_file.recall() is None
