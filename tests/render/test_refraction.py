"""The modes against closed-form optics."""

import numpy as np
import optics
import pytest
from optics import ball, bare_scene, fill

from sandbox import Particles, Renderer
from sandbox.compare import score_modes
from sandbox.modes import parse_modes

SIZE = (320, 240)
CENTER = (0.5, 0.5, 0.5)
FACING = {"position": (0.5, 0.5, 2.2), "target": CENTER, "fov": 30}
SHADED = [
    "single",
    "two-sided",
    "reflection",
    "layered",
    "two-phase",
    "traced",
    "ray-marched",
    "unbent",
    "hybrid",
]
NOTHING = Particles([], 0.01)


@pytest.fixture(scope="module")
def drop():
    return fill(ball(CENTER, 0.3), (0, 0, 0), (1, 1, 1), 0.0125)


def test_a_map_is_oriented_as_documented(colourful):
    scene = bare_scene(colourful, {"position": (0, 0, 0), "target": (0.6, 0.3, -1), "fov": 90})
    with Renderer(scene, SIZE) as renderer:
        image = renderer.render(NOTHING)
    assert image.shape == (240, 320, 3)
    assert image.dtype == np.float32
    assert np.abs(image - optics.colourful(optics.camera_rays(scene.camera, SIZE))).max() < 0.01


def test_a_ball_matches_its_closed_form(colourful, drop):
    scene = bare_scene(colourful, FACING)
    truth, off_center = optics.trace_ball(scene.camera, SIZE, CENTER, 0.3, 1.333, optics.colourful)
    with Renderer(scene, SIZE) as renderer:
        images = {mode: renderer.render(drop, mode) for mode in ("single", "two-sided", "layered", "traced")}
    error = {mode: np.abs(image - truth)[off_center < 1].mean() for mode, image in images.items()}
    assert error["two-sided"] <= 0.5 * error["single"]
    assert max(error["two-sided"], error["layered"]) < 0.025
    assert np.abs(images["traced"] - truth)[off_center < 0.97].mean() < 0.015  # the truth's rim is aliased


@pytest.mark.slow
def test_a_ball_turns_the_world_upside_down(tmp_path, drop):
    sky_and_ground = optics.write_environment(tmp_path / "split.exr", lambda d: d[..., [1, 1, 1]] > 0)
    with Renderer(bare_scene(sky_and_ground, FACING), SIZE) as renderer:
        column = renderer.render(drop, "two-sided")[:, 160, 0]
    assert column[5] > 0.99 > 0.01 > column[-5]
    assert column[70:110].max() < 0.1
    assert column[130:170].min() > 0.85


@pytest.mark.slow
@pytest.mark.parametrize("mode", SHADED)
def test_an_index_of_one_changes_nothing(mode):
    clear = ["material.ior=1", "material.absorption=[0,0,0]", "material.scattering=[0,0,0]"]
    scene = optics.in_laboratory("pour", clear)
    liquid = fill(
        lambda p: (p[:, 1] < 0.25) | ball((0.6, 0.6, 0.4), 0.15)(p), (0, 0, 0), (1.6, 0.9, 0.8), 0.025
    )
    with Renderer(scene, SIZE) as renderer:
        empty, filled = renderer.render(NOTHING, mode), renderer.render(liquid, mode)
    # The edge of an obstacle's shadow is drawn by another method under liquid.
    assert np.abs(filled - empty).mean() < 0.002
    assert np.quantile(np.abs(filled - empty), 0.99) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["traced", "two-sided", "layered", "single"])
def test_a_white_furnace_stays_white(white, mode):
    lumps = fill(lambda p: np.sin(14 * p).sum(axis=1) > 0.8, (0, 0, 0), (1, 1, 1), 0.02, jitter=0.3)
    with Renderer(bare_scene(white, FACING), (160, 120)) as renderer:
        assert np.abs(renderer.render(lumps, mode) - 1).max() < 0.02


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["single", "two-sided", "layered", "traced", "unbent"])
def test_absorption_follows_the_path_in_metres(white, drop, mode):
    absorption = np.array([3.0, 1.0, 0.2])
    scene = bare_scene(white, FACING, material={"absorption": tuple(absorption), "ior": 1})
    with Renderer(scene, SIZE) as renderer:
        assert renderer.render(drop, mode)[120, 160] == pytest.approx(np.exp(-0.6 * absorption), rel=0.04)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["two-phase", "two-phase:narrow=off", "two-sided", "traced", "layered"])
@pytest.mark.parametrize(
    "eye", [(1.0, 2.4, 1.7), (1.2, 1.3, 2.6), (1.3, 0.85, 2.9)], ids=["steep", "45", "shallow"]
)
def test_a_marker_under_flat_water_is_where_snell_puts_it(black, mode, eye):
    marker, level = (0.8, 0.12, 0.9), 0.4
    obstacle = {"shape": "sphere", "center": marker, "radius": 0.025, "color": (1, 0, 0), "unlit": True}
    camera = {"position": eye, "target": (1.0, 0.3, 1.0), "fov": 40}
    scene = bare_scene(black, camera, tank={"size": (2, 1, 2), "visible": True}, obstacle=[obstacle])
    with Renderer(scene, SIZE) as renderer:
        red = renderer.render(optics.pool((2, 1, 2), level, 0.04), mode)[..., 0]
    expected = optics.pixel_of(scene.camera, SIZE, optics.surface_point(eye, marker, level, 1.333))
    rows, columns = np.indices(red.shape)
    nearby = np.hypot(columns - expected[0], rows - expected[1]) < 15  # the glass shows the marker again
    assert np.linalg.norm(optics.centroid(red * nearby) - expected) < 2
    assert np.linalg.norm(optics.pixel_of(scene.camera, SIZE, marker) - expected) > 3


@pytest.mark.slow
@pytest.mark.parametrize(
    "mode", ["two-phase", "two-phase:paper:splats=fitted", "two-sided", "layered", "traced"]
)
def test_snells_window_from_under_water(white, mode):
    black_floor = {
        "shape": "box",
        "min": (-9, -1, -9),
        "max": (9, 0.01, 9),
        "color": (0, 0, 0),
        "unlit": True,
    }
    camera = {"position": (1.5, 0.25, 1.5), "target": (1.5, 1, 1.499), "fov": 115}
    scene = bare_scene(white, camera, tank={"size": (3, 1, 3), "visible": False}, obstacle=[black_floor])
    with Renderer(scene, (240, 240)) as renderer:
        image = renderer.render(optics.pool((3, 1, 3), 0.5, 0.05), mode)[..., 1]
    angle = np.degrees(np.arccos(optics.camera_rays(scene.camera, (240, 240))[..., 1]))
    assert image[angle < 44].min() > 0.8
    assert image[(angle > 50) & (angle < 60)].max() < 0.02
    assert np.median(angle[(image > 0.1) & (image < 0.5)]) == pytest.approx(48.6, abs=0.6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "mode",
    [
        "reflection",
        "reflection:paper:splats=fitted",
        "two-sided:reflections=screen-space",
        "two-sided",
        "traced",
    ],
)
def test_a_calm_pool_mirrors_an_obstacle_where_geometry_puts_it(black, mode):
    center, level = np.array([1.2, 0.62, -0.2]), 0.3
    obstacle = {"shape": "sphere", "center": tuple(center), "radius": 0.08, "color": (9, 0, 0), "unlit": True}
    camera = {"position": (1.0, 0.8, 3.0), "target": (1.0, 0.35, 0.5), "fov": 35}
    scene = bare_scene(black, camera, tank={"size": (2, 1, 2), "visible": True}, obstacle=[obstacle])
    with Renderer(scene, SIZE) as renderer:
        red = renderer.render(optics.pool((2, 1, 2), level, 0.05), mode)[..., 0]
        unreflected = renderer.render(optics.pool((2, 1, 2), level, 0.05), "single:reflections=environment")
    mirrored = center * (1, -1, 1) + (0, 2 * level, 0)
    below = np.indices(red.shape)[0] > optics.pixel_of(scene.camera, SIZE, (1.2, level, -0.2))[1]
    assert np.linalg.norm(optics.centroid(red * below) - optics.pixel_of(scene.camera, SIZE, mirrored)) < 2
    assert unreflected[below].max() == 0


@pytest.mark.slow
@pytest.mark.parametrize("mode", [mode for mode in SHADED if mode != "traced"])
def test_nothing_in_front_of_the_liquid_shows_in_its_refraction(black, drop, mode):
    post = {"shape": "box", "min": (0.55, 0, 1.2), "max": (0.6, 1, 1.22), "color": (1, 0, 0), "unlit": True}
    with Renderer(bare_scene(black, FACING, obstacle=[post]), SIZE) as renderer:
        bare = renderer.render(NOTHING)[..., 0]
        red = renderer.render(drop, f"{mode}:reflections=off")[..., 0]
    assert red[:, bare.max(axis=0) == 0].mean() < 1e-3


@pytest.mark.slow
def test_layered_is_better_for_a_drop_in_front_of_a_body(colourful):
    two = fill(
        lambda p: ball((0.5, 0.5, 0.3), 0.27)(p) | ball((0.56, 0.54, 0.82), 0.14)(p),
        (0,) * 3,
        (1,) * 3,
        0.0125,
    )
    scene = bare_scene(colourful, FACING)
    two_sided, layered = score_modes(scene, two, parse_modes("two-sided,layered"), SIZE, rounds=1).scores
    assert layered.error <= 0.8 * two_sided.error


@pytest.mark.slow
def test_layered_finds_the_same_exits_by_binary_search(colourful):
    near, far = ball((0.56, 0.54, 0.82), 0.14), ball((0.5, 0.5, 0.3), 0.27)
    two = fill(lambda p: near(p) | far(p), (0, 0, 0), (1, 1, 1), 0.02)
    with Renderer(bare_scene(colourful, FACING), SIZE) as renderer:
        secant, binary = (renderer.picture(two, f"layered:search={way}") for way in ("secant", "binary"))
    assert np.abs(secant.astype(int) - binary).mean() < 0.5


@pytest.mark.slow
def test_secant_and_binary_search_agree_and_secant_is_shorter(colourful, drop):
    modes = parse_modes("two-sided,two-sided:search=binary")
    secant, binary = score_modes(bare_scene(colourful, FACING), drop, modes, SIZE, rounds=1).scores
    assert np.abs(secant.picture.astype(int) - binary.picture).mean() < 0.5
    assert 1 <= secant.search_iterations < binary.search_iterations


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["two-sided", "layered", "traced"])
def test_the_inspector_shows_snells_path_through_a_ball(colourful, drop, mode):
    scene = bare_scene(colourful, FACING)
    with Renderer(scene, SIZE) as renderer, renderer.pipeline(drop) as pipeline:
        eye, entry, leaving, beyond = pipeline.ray_path(*parse_modes(mode), 190, 100)
    incident = optics.camera_rays(scene.camera, SIZE)[100, 190]
    assert eye == pytest.approx(scene.camera.position)
    assert optics.unit(entry - eye) == pytest.approx(incident, abs=1e-3)
    assert np.linalg.norm([entry, leaving] - np.array(CENTER), axis=1) == pytest.approx(0.3, abs=0.005)
    inner = optics.refract(incident, optics.unit(entry - CENTER), 1 / 1.333)[0]
    assert optics.unit(leaving - entry) == pytest.approx(inner, abs=0.02)
    outer = optics.refract(inner, optics.unit(CENTER - leaving), 1.333)[0]
    assert optics.unit(beyond - leaving) == pytest.approx(outer, abs=0.03)


@pytest.mark.slow
def test_a_screen_space_reflection_does_not_streak_behind_a_thin_thing(black):
    # The rail hangs near the camera. Reflected rays pass far behind it, but cross it on the screen.
    rail = {"shape": "box", "min": (0, 0.72, 2.2), "max": (2, 0.76, 2.22), "color": (9, 0, 0), "unlit": True}
    camera = {"position": (1.0, 0.8, 3.0), "target": (1.0, 0.35, 0.5), "fov": 35}
    scene = bare_scene(black, camera, tank={"size": (2, 1, 2), "visible": False}, obstacle=[rail])
    with Renderer(scene, SIZE) as renderer:
        rail_alone = renderer.render(NOTHING)
        assert rail_alone.max() == pytest.approx(9)
        for mode in ("unbent:reflections=screen-space", "unbent:reflections=screen-space:stride=1:steps=800"):
            assert renderer.render(optics.pool((2, 1, 2), 0.3, 0.05), mode) == pytest.approx(
                rail_alone, abs=0.01
            )


@pytest.mark.slow
def test_a_screen_space_reflection_fades_at_the_screens_edge(black):
    wall = {"shape": "box", "min": (-9, 0, -0.3), "max": (9, 9, -0.2), "color": (1, 1, 1), "unlit": True}
    camera = {"position": (1.0, 0.8, 3.0), "target": (1.0, 0.2, 0.5), "fov": 30}
    scene = bare_scene(black, camera, tank={"size": (2, 1, 2), "visible": True}, obstacle=[wall])
    liquid = optics.pool((2, 1, 2), 0.3, 0.05)
    with Renderer(scene, SIZE) as renderer:
        marched, exact, none = (
            renderer.render(liquid, f"unbent:reflections={way}")[120:200, 160, 1]
            for way in ("screen-space", "exact", "environment")
        )
    share = (marched - none) / (exact - none)
    assert share[0] == pytest.approx(1, abs=0.05)
    assert share[-1] == pytest.approx(0, abs=0.01)
    assert np.abs(np.diff(share)).max() < 0.25
