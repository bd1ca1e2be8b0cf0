"""The window's arithmetic, which needs no display."""

import itertools
import math
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from sandbox.app.input import orbit, picking, tools
from sandbox.app.input.aim import Aim, ToolSettings
from sandbox.app.solver.clock import LONGEST_STEP, FrameClock
from sandbox.app.ui.notices import printable
from sandbox.app.view import drawing_cost
from sandbox.app.view.comparison import error_map_in_strips
from sandbox.app.view.panes import ARRANGEMENTS, WIPE, Area, Panes
from sandbox.app.watcher import Watcher
from sandbox.backends import affordable
from sandbox.metrics import error_map
from sandbox.modes import Mode
from sandbox.particles import Particles
from sandbox.render.hardware import Hardware
from sandbox.render.view import View
from sandbox.scene import Camera, Scene

SCENE, LEVEL = Scene(), 0.4
yaws, pitches = st.floats(-math.pi, math.pi), st.floats(0, 2)


def pool(spacing):
    counts = np.round(np.array([2.0, LEVEL, 0.8]) / spacing).astype(int)
    lattice = np.indices(counts).reshape(3, -1).T + 0.5
    return Particles(
        (lattice + np.random.default_rng(0).uniform(-0.3, 0.3, lattice.shape)) * spacing, spacing / 2
    )


POOLS = [pool(0.04), pool(0.016)]


def aim_at(point, view, particles):
    return Aim(picking.Ray.through(view.eye, np.array(point)), view, SCENE, particles, ToolSettings())


@settings(max_examples=40)
@given(yaws, pitches, st.floats(0.2, 1.8), st.floats(0.2, 0.6), st.sampled_from(POOLS))
def test_both_tools_find_the_surface_under_the_cursor_from_any_side(yaw, pitch, x, z, particles):
    view = View(orbit.orbited(SCENE, yaw, pitch), (640, 480))
    aim = aim_at((x, LEVEL, z), view, particles)
    center = tools.splash_marker(aim).center
    assert abs(center[1] - LEVEL) < 0.05
    np.testing.assert_allclose(view.project(center)[:2], view.project((x, LEVEL, z))[:2], atol=1e-6)
    np.testing.assert_allclose(tools.pour_marker(aim).nozzle[[0, 2]], (x, z), atol=0.01)


def test_spray_does_not_hide_the_pool_but_alone_can_be_hit():
    ray = picking.Ray(np.array([1.0, 2.0, 0.4]), np.array([0.0, -1.0, 0.0]))
    drops = np.array([[1.0, 1.0, 0.4], [1.0, 0.8, 0.4]])
    assert picking.liquid_distance(ray, Particles(drops, 0.02)) == pytest.approx(1.0)
    both = Particles(np.vstack([drops, POOLS[0].position]), 0.02)
    assert picking.liquid_distance(ray, both) == pytest.approx(2 - LEVEL, abs=0.04)
    assert picking.liquid_distance(ray, Particles([], 0.02)) is None


@settings(max_examples=40)
@given(st.lists(st.tuples(st.floats(-1e5, 1e5), st.floats(-1e5, 1e5)), min_size=2, max_size=6), yaws)
def test_the_wildest_drag_gives_bounded_strokes_and_a_nozzle_in_the_tank(cursors, yaw):
    view = View(orbit.orbited(SCENE, yaw, 0), (640, 480))
    aims = [aim_at(view.eye + view.ray(*cursor), view, POOLS[0]) for cursor in cursors]
    splash, pour = tools.Splash(aims[0]), tools.Pour(aims[0])
    for aim in aims:
        if stroke := splash.act(aim, 1 / 30).stroke:
            assert np.isfinite([*stroke.start, *stroke.end]).all()
            assert math.hypot(*stroke.velocity) <= 1.001 * aim.speed
        nozzle = np.array(pour.act(aim, 1 / 30).pour.position)
        assert ((nozzle > 0) & (nozzle < aim.tank)).all()


@given(yaws, st.floats(-10, 10), st.floats(-200, 200))
def test_the_camera_stays_above_the_floor_and_off_its_target(yaw, pitch, notches):
    turned = SCENE.model_copy(update={"camera": orbit.orbited(SCENE, yaw, pitch)})
    camera = Camera.model_validate(dict(orbit.zoomed(turned, notches)))
    assert camera.position[1] > 0
    assert np.isfinite(View(camera, (4, 3)).axes).all()


@given(yaws)
def test_gravity_tilts_the_way_the_arrow_points(yaw):
    view, down = View(orbit.orbited(SCENE, yaw, 0), (4, 3)), (0.0, -9.81, 0.0)
    assert orbit.tilted(down, view, 0.3, 0) @ view.axes[0] == pytest.approx(9.81 * math.sin(0.3))
    assert (np.array(orbit.tilted(down, view, 0, 0.3)) - down)[[0, 2]] @ view.axes[2][[0, 2]] > 2


@given(st.integers(4, 3000), st.integers(4, 3000), st.integers(2, 4), st.sampled_from(ARRANGEMENTS))
def test_panes_share_one_size_and_never_overlap(width, height, count, arrangement):
    panes = Panes.of([Mode()] * count)
    panes.arrange(arrangement)
    layout = panes.layout(Area(0, 0, width, height), SCENE.camera)
    for slot in layout.slots:
        assert slot.image[2:] == layout.view.size
        assert slot.visible.right <= width and slot.visible.bottom <= height
        assert layout.slot_at(slot.visible.left, slot.visible.top) is slot
        assert slot.visible == slot.image or arrangement == WIPE  # so each shows all that the others do


@pytest.mark.parametrize(
    ("size", "corners", "pane"),
    [
        ((760, 570), [(0, 0), (380, 0)], (380, 570)),
        ((500, 900), [(0, 0), (0, 450)], (500, 450)),
        ((760, 570), [(0, 0), (380, 0), (0, 285)], (380, 285)),
        ((1680, 1080), [(0, 0), (840, 0), (0, 540)], (840, 540)),
        ((1500, 400), [(0, 0), (500, 0), (1000, 0)], (500, 400)),
        ((500, 900), [(0, 0), (0, 300), (0, 600)], (500, 300)),
        ((1260, 600), [(0, 0), (630, 0), (0, 300), (630, 300)], (630, 300)),
        ((2000, 400), [(0, 0), (500, 0), (1000, 0), (1500, 0)], (500, 400)),
    ],
)
def test_panes_take_the_grid_that_suits_the_window(size, corners, pane):
    layout = Panes.of([Mode()] * len(corners)).layout(Area(0, 0, *size), SCENE.camera)
    assert [slot.visible for slot in layout.slots] == [Area(*corner, *pane) for corner in corners]


def test_the_tools_take_a_spare_cell_if_they_fit_it():
    whole = Area(0, 0, 761, 570)
    three, four = (Panes.of([Mode()] * count).layout(whole, SCENE.camera) for count in (3, 4))
    assert three.room_for_tools(378) == Area(380, 285, 381, 285)
    assert three.room_for_tools(400) == four.room_for_tools(378) == whole


@given(st.lists(st.floats(0.001, 5), min_size=1, max_size=30))
def test_the_clock_follows_real_time_but_never_takes_a_long_step(gaps):
    clock = FrameClock()
    clock.tick(0.0)
    for gap, now in zip(gaps, itertools.accumulate(gaps), strict=True):
        assert clock.tick(now) == pytest.approx(min(gap, LONGEST_STEP))


@pytest.mark.slow
@pytest.mark.parametrize(("seconds_each", "expected"), [(3e-7, 20_000), (2e-8, 300_000), (1e-9, 2_000_000)])
def test_the_particles_that_can_be_drawn_follow_their_measured_cost(
    monkeypatch, tmp_path, seconds_each, expected
):
    monkeypatch.setattr(drawing_cost, "_seconds", lambda _, particles: 0.004 + seconds_each * len(particles))
    pipeline = mock.Mock(rasteriser=Hardware())
    pipeline.device.ctx.info = {"GL_RENDERER": "a GPU"}
    monkeypatch.setenv("LIQUID_SANDBOX_CACHE", str(tmp_path))
    _, drawn = affordable("cpu", drawing_cost.measure_drawing(pipeline, Scene()), lambda *_: [1.0])
    assert drawn == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize(("sharp", "spare", "views"), [(0.002, 1, 3), (0.009, 0.5, 3), (0.1, 0, 2)])
def test_a_sharp_picture_leaves_particles_the_rest_of_the_time(monkeypatch, sharp, spare, views):
    """Of 12 ms, they may have 6. Where a small picture is slow enough, no large one is drawn."""
    pipeline = mock.Mock(rasteriser=Hardware())
    pipeline.device.ctx.info = {"GL_RENDERER": "a GPU"}

    def seconds(_, particles):
        width, height = pipeline.set_view.call_args.args[1]
        return sharp * width * height / (764 * 572) + 1e-6 * max(len(particles) - 1000, 0)

    monkeypatch.setattr(drawing_cost, "_seconds", seconds)
    assert drawing_cost.measure_drawing(pipeline, Scene()).spare == pytest.approx(spare, abs=0.01)
    assert pipeline.set_view.call_count == views


def test_errors_in_strips_equal_those_of_the_whole_picture():
    pair = np.random.default_rng(0).integers(0, 256, (2, 150, 1500, 3), dtype=np.uint8)
    strips, count = error_map_in_strips(*pair), 0
    with pytest.raises(StopIteration) as end:
        for count in itertools.count():  # noqa: B007
            next(strips)
    assert count > 2
    np.testing.assert_allclose(end.value.value, error_map(*pair), atol=1e-5)


def test_a_file_is_reloaded_once_and_only_when_it_has_settled(tmp_path):
    (path := tmp_path / "scene.toml").write_text("old")
    watcher = Watcher(lambda: [path])
    path.write_text("")
    assert not watcher.changed()
    path.write_text("the new")
    assert [watcher.changed() for _ in range(3)] == [False, True, False]


def test_any_name_can_be_shown():
    assert printable("caf\udce9 50% ##\0").encode() == b"caf? 50% ##?"
