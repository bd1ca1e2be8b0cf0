"""Panes, errors, the magnifier and the ray inspector, in the real window."""

import math
import re

import numpy as np
import pytest
from in_window import app, build_whole_panel, session, state, viewer, work_panel

from sandbox import compare, metrics
from sandbox.app.ui import magnifier
from sandbox.app.ui.annotations import figures
from sandbox.app.view.ladder import TOP
from sandbox.modes import MODES, Mode, parse_mode

pytestmark = pytest.mark.slow

PROP = "[[obstacle]]\ncenter = [0.8, 0.12, 0.4]\nradius = 0.12\n"


def region(screen, area):
    left, top, width, height = map(int, area)
    return screen[top : top + height, left : left + width]


def test_a_paused_view_reports_what_compare_does_and_then_rests(window, pool_file):
    window.open(pool_file(PROP, "prop.toml"))
    window.ask(lambda: viewer.set_quality("high"))  # as `compare` draws
    window.key("c")
    window.pause()
    window.key("e")
    window.settle()
    shot, errors = window.ask(lambda: viewer.shot), window.ask(lambda: viewer.errors.means)
    scene = shot.scene.model_copy(update={"camera": shot.camera})
    expected = compare.score_modes(scene, window.particles, shot.modes, shot.size, rounds=1)
    screen = window.grab()
    for score, slot in zip(expected.scores, window.ask(lambda: app.layout().slots), strict=True):
        assert errors[score.mode] == pytest.approx(score.error, abs=1e-4)
        if slot.image.top == 0:  # the tool bar lies over the third
            heat = region(screen, slot.image) - metrics.heat_map(score.errors)
            assert np.abs(heat[100:-2, 2:-2]).mean() < 1  # below the label and the scale
        label = window.ask(lambda mode=score.mode: figures(state, mode))
        assert " ms" in label and f"error {errors[score.mode]:.3f}" in label
    frames = window.ask(lambda: app.frames_shown)
    assert [window.ask(lambda: app.frames_shown) for _ in range(5)] == [frames] * 5


def test_a_view_without_liquid_says_so_in_place_of_an_error(window):
    window.pause()
    window.ask(lambda: session.edit("camera", target=(0.8, 1.7, 9.0)))
    window.until(lambda: viewer.shot.camera.target[2] == 9)
    window.settle()
    assert list(window.ask(lambda: viewer.errors.means).values()) == [None]
    label = window.ask(lambda: figures(state, viewer.shot.modes[0]))
    assert "no liquid in view" in label and "error" not in label


def test_the_wipe_shows_each_mode_on_its_side_of_a_draggable_divider(window):
    window.pause()
    window.ask(lambda: state.choose_mode("thickness"))
    window.settle()
    thickness = window.grab()
    window.key("w")
    with window.holding("left", (240, 250)):
        window.move((150, 250))
    assert window.ask(lambda: state.panes.divider) == pytest.approx(150 / 480)
    window.until(lambda: viewer.scale == 1)
    window.key("shift")  # for one more frame
    change = np.abs(window.grab() - thickness)[60:160].mean(axis=(0, 2))
    assert change[:145].min() > 10
    assert change[155:].max() < 1


def test_the_magnifier_enlarges_the_same_spot_in_every_pane(window):
    window.key("c", "m")
    window.pause()
    window.move((150, 90))
    window.settle()
    screen = window.grab()
    lenses = window.ask(lambda: magnifier.lenses(app.layout().slots, state.pointer.spot))
    assert len(lenses) == 3
    for lens in lenses[:2]:  # a notice lies over the third
        assert lens.source.holds(lens.slot.image.left + 150, lens.slot.image.top + 90)
        enlarged = region(screen, lens.inset)[2::4, 2::4]
        np.testing.assert_array_equal(enlarged[3:-3, 3:-3], region(screen, lens.source)[3:-3, 3:-3])


def test_a_clicked_ray_bends_by_snells_law_and_stays_while_orbiting(window):
    window.pause()
    spot = np.array([0.8, 0.32, 0.6])
    window.click(window.pixel_of(spot))
    with window.holding("left", (30, 100)):
        window.move((250, 100))
    window.key("1")
    paths = window.ask(lambda: state.ray_paths)
    assert {mode.name for mode in paths} == {"two-sided", "traced", "single"}
    for path in paths.values():
        assert np.linalg.norm(path[1] - spot) < 0.06
        sine_in, sine_out = (math.hypot(x, z) / math.hypot(x, y, z) for x, y, z in np.diff(path[:3], axis=0))
        assert sine_in / sine_out == pytest.approx(1.333, rel=0.05)
    x, y = window.pixel_of(paths[Mode("single")][1]).astype(int)
    assert tuple(window.grab()[y, x]) == (64, 217, 255)  # the pane's colour
    window.key("space")
    window.until(lambda: not state.ray_paths)


def test_drafts_are_small_but_their_backdrop_is_sharp(window):
    window.keep_to_the_lowest_rung()
    window.send("windowsize", window.id, 640, 480)
    window.move((5, 470))
    window.ask(lambda: setattr(viewer, "fixed_scale", 0.4))
    window.run_for(0.8)
    live = window.grab()
    window.ask(lambda: setattr(viewer, "fixed_scale", 1.0))
    window.run_for(0.2)
    full = window.grab()
    window.ask(lambda: setattr(viewer, "fixed_scale", None))
    floor, pool = np.s_[50:140], np.s_[250:330, 200:440]
    assert np.abs(live - full)[floor].mean() < 0.5
    assert 0.5 < np.abs(live - full)[pool].mean() < 12


def test_the_label_says_when_it_is_a_draft_and_a_pause_climbs_to_the_top(window):
    def label():
        return figures(state, state.panes.current.mode)

    window.keep_to_the_lowest_rung()
    assert window.ask(label).startswith("draft")
    window.pause()
    window.settle()
    assert window.ask(lambda: tuple(viewer.rung)) == TOP and "draft" not in window.ask(label)


def test_the_panel_leads_from_a_paper_to_ours_and_the_label_gives_the_methods_own_share(window):
    window.pause()
    window.ask(lambda: work_panel(app, {"##mode": "two-phase:paper"}))
    assert window.ask(lambda: state.panes.current.mode) == parse_mode("two-phase:paper")
    window.ask(lambda: work_panel(app, {"fallback": "on"}))
    mode = parse_mode("two-phase:paper:fallback=on")
    assert window.ask(lambda: state.panes.current.mode) == mode
    window.key("shift")  # for one more frame
    window.settle()
    label = window.ask(lambda: figures(state, state.panes.current.mode))
    own, whole, share = map(float, re.match(r"own ([\d.]+) of ([\d.]+) ms . drew (\d+)%", label).groups())
    assert 0 < own < whole and 20 < share < 90
    window.key("2")
    assert window.ask(lambda: state.panes.current.mode).start == parse_mode("two-sided:paper")
    window.ask(lambda: work_panel(app, {"##mode": "two-sided"}))
    assert window.ask(lambda: state.panes.current.mode) == Mode()


def test_each_button_in_a_row_does_what_it_says(window):
    window.pause()
    before = window.ask(lambda: session.scene)
    window.ask(lambda: work_panel(app, {}, pressed=("Paper", "Bloom", "Tank")))
    after = window.ask(lambda: session.scene)
    assert after.effects == before.effects.model_copy(update={"bloom": not before.effects.bloom})
    assert after.tank.visible != before.tank.visible and after.environment == before.environment
    assert window.ask(lambda: state.panes.current.mode) == parse_mode("two-sided:paper")
    window.ask(lambda: work_panel(app, {}, pressed=("Ours", "Wipe")))
    assert window.ask(lambda: (state.panes.current.mode, state.panes.arrangement)) == (Mode(), "wipe")


def test_every_section_of_the_panel_opens_for_every_mode(window):
    window.key("Tab", "c")
    window.pause()
    assert window.ask(lambda: build_whole_panel(app)) == len(MODES)
