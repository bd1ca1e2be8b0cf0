"""What tells water from gel: ripples and their caustics, whitewater, streams, films and drops."""

import math

import numpy as np
import optics
import pytest
from optics import ball, bare_scene, fill
from scipy import ndimage

from sandbox import Particles, Renderer, Scene
from sandbox.metrics import flicker
from sandbox.modes import Mode
from sandbox.render.gl.targets import read_pixels
from sandbox.render.stage.caustics import photon_map

SIZE = (240, 180)
LEVEL, IOR = 0.4, 1.333
POOL = optics.pool((1, 1, 1), LEVEL, 0.04)
SLANTED = {"position": (0.5, 1.6, 1.3), "target": (0.5, LEVEL, 0.5), "fov": 20}
SIDE_ON = {"position": (0.5, 0.5, 2.2), "target": (0.5, 0.5, 0.5), "fov": 30}


def with_waves(slope, wavelength, level=LEVEL):
    x = (np.arange(200) + 0.5) / 200
    field = np.full((3, 200, 200), level)
    field[0] = slope * wavelength / math.tau * np.cos(math.tau * x / wavelength)[:, None]
    return Particles(POOL.position, POOL.radius, ripples=field, ripple_area=(0, 0, 1, 1))


def with_foam(points, strength=1.0, velocity=(0, 0, 0), liquid=POOL):
    count = len(points)
    motion = np.column_stack([np.tile(velocity, (count, 1)), np.random.default_rng(1).random(count)])
    foam = np.column_stack([points, np.full(count, strength)])
    return Particles(liquid.position, liquid.radius, foam=foam, foam_motion=motion)


def changed(scene, **tables):
    return Scene.model_validate(
        scene.model_dump() | {k: scene.model_dump()[k] | v for k, v in tables.items()}
    )


@pytest.fixture(scope="module")
def renderer(colourful):
    with Renderer(bare_scene(colourful, SLANTED), SIZE) as shared:
        yield shared


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["single", "two-sided", "hybrid", "reflection", "traced"])
def test_a_ripple_mirrors_the_sky_as_its_slope_says(renderer, colourful, mode):
    renderer.scene = scene = bare_scene(colourful, SLANTED, material={"absorption": (999,) * 3})
    rays = optics.camera_rays(scene.camera, SIZE)
    x = 0.5 + rays[..., :1] * (LEVEL - 1.6) / rays[..., 1:2]
    normal = optics.unit(np.concatenate([0.15 * np.sin(math.tau * x / 0.2), 1 + 0 * x, 0 * x], axis=-1))
    truth = optics.refract(rays, normal, 1 / IOR)[1] * optics.colourful(
        rays - 2 * optics.dot(rays, normal) * normal
    )
    errors = [np.abs(renderer.render(p, mode, 1) - truth).mean() for p in (with_waves(0.15, 0.2), POOL)]
    assert errors[0] < 0.2 * errors[1]


@pytest.mark.slow
def test_ripples_do_not_show_in_a_recipe_on_another_surface_or_if_switched_off(renderer, colourful):
    renderer.scene = scene = bare_scene(colourful, SLANTED)
    assert np.array_equal(*(renderer.render(p, "single:blog") for p in (with_waves(0.2, 0.2), POOL)))
    plain = renderer.render(POOL, "single")
    assert renderer.render(with_waves(0.2, 0.2, level=0.1), "single") == pytest.approx(plain, abs=1e-3)
    renderer.scene = changed(scene, effects={"ripples": False})
    assert np.array_equal(renderer.render(with_waves(0.2, 0.2), "single"), plain)


@pytest.mark.slow
def test_ripples_finer_than_a_pixel_do_not_shimmer(renderer, colourful):
    renderer.scene = bare_scene(colourful, SLANTED | {"position": (0.5, 12, 8)})
    plain = renderer.render(POOL, "single")
    fine, coarse = (np.abs(renderer.render(with_waves(0.2, w), "single") - plain).sum() for w in (0.025, 0.5))
    assert fine < 0.15 * coarse


@pytest.mark.slow
@pytest.mark.parametrize("focus", [0.5, 1.0])
def test_ripples_focus_the_sun_into_lines_and_conserve_it(renderer, black, focus):
    """`focus` is the depth over the crests' focal length."""
    wavelength = 0.2
    slope = focus * wavelength / (math.tau * LEVEL * (1 - 1 / IOR))
    sunlit = {"sun": True, "sun_direction": (0, 1, 0), "floor": True}
    renderer.scene = changed(
        bare_scene(black, SLANTED, material={"absorption": (0, 0, 0)}), environment=sunlit
    )
    with renderer.pipeline(with_waves(slope, wavelength)) as pipeline:
        made = photon_map(pipeline.frame)
        texels = read_pixels(made.photon_map)[::-1, : made.area.photon_map_half_size[0]]
    row, (left, _, width, _) = texels[len(texels) // 2], made.area.photon_area
    x = left + (np.arange(len(row)) + 0.5) / len(row) * width
    light = (row[:, 1] + 1 - row[:, 3])[np.abs(x - 0.5) < wavelength]
    assert light.mean() == pytest.approx(1, abs=0.02)
    assert light.min() == pytest.approx(1 / (1 + focus), rel=0.08)
    if focus < 1:
        assert light.max() == pytest.approx(1 / (1 - focus), rel=0.08)
    else:
        assert light.max() > 5 and (light > light.max() / 2).mean() < 0.08


def whitewater(renderer, foamy):
    plain = Particles(foamy.position, foamy.radius)
    return np.maximum(renderer.render(foamy, "single") - renderer.render(plain, "single"), 0)[..., 1]


def dark_pool(white, camera, **tables):
    """White light, and a black floor and wall to see whitewater against."""
    black = {"shape": "box", "color": (0, 0, 0), "unlit": True}
    shades = [
        black | {"min": (-9, -1, -9), "max": (9, 0.01, 9)},
        black | {"min": (-9, 0, -1), "max": (9, 9, -0.1)},
    ]
    return bare_scene(white, camera, obstacle=shades + tables.pop("obstacle", []), **tables)


@pytest.mark.slow
def test_bubbles_are_seen_where_snells_law_puts_them(renderer, white):
    renderer.scene = scene = dark_pool(white, SLANTED | {"fov": 30})
    place = (0.35, 0.1, 0.4)
    seen = optics.pixel_of(scene.camera, SIZE, optics.surface_point(scene.camera.position, place, LEVEL, IOR))
    assert np.linalg.norm(seen - optics.pixel_of(scene.camera, SIZE, place)) > 8
    assert optics.centroid(whitewater(renderer, with_foam([place] * 30))) == pytest.approx(seen, abs=2)


@pytest.mark.slow
def test_spray_is_stretched_by_its_speed(renderer, white):
    renderer.scene = dark_pool(white, SIDE_ON)
    shapes = []
    for velocity in ((0, 0, 0), (12, 0, 0), (0, -12, 0)):
        drawn = whitewater(renderer, with_foam([(0.5, 0.7, 0.5)] * 3, velocity=velocity))
        shapes.append(np.abs(np.diff(drawn, axis=0)).sum() / np.abs(np.diff(drawn, axis=1)).sum())
    assert shapes[1] > 3 * shapes[0] > 9 * shapes[2]


def raft(count=700):
    return np.random.default_rng(0).uniform((0.1, LEVEL, 0.1), (0.9, LEVEL, 0.9), (count, 3))


def test_foam_is_a_lace_that_thins_and_then_tears(renderer, white):
    renderer.scene = dark_pool(white, SLANTED)
    fresh, older, old = (
        whitewater(renderer, with_foam(raft(), strength)) > 0.2 for strength in (1, 0.2, 0.08)
    )
    assert 0.9 > fresh.mean() > 1.5 * older.mean() > 3 * old.mean()
    pieces, count = ndimage.label(fresh)
    assert np.bincount(pieces.ravel())[1:].max() > 0.9 * fresh.sum(), "one net, and not grains"
    assert ndimage.label(~fresh)[1] > max(30, 3 * count), "with holes in it"


@pytest.mark.slow
@pytest.mark.parametrize("height", [0.2, LEVEL, 0.6], ids=["bubbles", "foam", "spray"])
def test_whitewater_takes_the_suns_light_and_an_obstacles_shadow(renderer, black, height):
    roof = {"shape": "box", "min": (-1, 3, -1), "max": (2, 3.1, 2)}
    scene = changed(
        dark_pool(black, SLANTED, obstacle=[roof]), environment={"sun": True, "sun_direction": (0, 1, 0)}
    )
    foamy, brightness = with_foam(raft() + np.array([0, height - LEVEL, 0])), []
    for shadows in (False, True):
        renderer.scene = changed(scene, effects={"shadows": shadows, "caustics": False})
        brightness.append(whitewater(renderer, foamy).mean())
    assert brightness[0] > 0.005 and brightness[1] < 0.01 * brightness[0]


@pytest.mark.slow
def test_a_lone_drop_is_a_ball_lens_even_over_a_dark_pool(renderer, colourful):
    center, camera = (
        np.array([0.5, 0.7, 0.9]),
        {"position": (0.5, 0.78, 1.0), "target": (0.5, 0.7, 0.9), "fov": 16},
    )
    renderer.scene = scene = bare_scene(colourful, camera, material={"absorption": (2, 2, 2)})
    truth, off_center = optics.trace_ball(scene.camera, SIZE, center, 0.32 * 0.04, IOR, optics.colourful)
    image = renderer.render(Particles([*POOL.position, center], POOL.radius))
    assert image[off_center < 0.8] == pytest.approx(truth[off_center < 0.8], abs=0.05)


def coverage(renderer, liquid):
    with renderer.pipeline(liquid) as pipeline:
        return pipeline.read_radiance(pipeline.draw(Mode("single", scale=1.0)))[..., 3]


@pytest.mark.slow
@pytest.mark.parametrize("spacings", [2.0, 3.0])
def test_a_stream_has_a_smooth_outline_and_no_knot(renderer, white, spacings):
    renderer.scene = bare_scene(white, SIDE_ON)
    radius, spacing = 0.08, 0.08 / spacings
    stream = fill(
        lambda p: (np.hypot(p[:, 0] - 0.5, p[:, 2] - 0.5) < radius) & (p[:, 1] < 0.85),
        (0,) * 3,
        (1,) * 3,
        spacing,
        0.25,
    )
    covered = coverage(renderer, stream)
    widths = covered.sum(axis=1)[70:150]
    assert widths.std() < 0.03 * widths.mean()
    assert ndimage.label(covered > 0.5)[1] == 1


@pytest.mark.slow
def test_a_film_thinner_than_a_particle_stays_whole(renderer, white):
    renderer.scene = bare_scene(white, SIDE_ON)
    film = fill(
        lambda p: (np.abs(p[:, :2] - 0.5) < 0.4).all(axis=1), (0, 0, 0.49), (1, 1, 0.51), 0.02 / 0.7**0.5, 0.1
    )
    assert coverage(renderer, Particles(film.position, 0.01))[50:130, 80:160].min() > 0.99


@pytest.mark.slow
def test_hybrid_follows_a_ray_through_three_bodies(renderer, colourful):
    renderer.scene = bare_scene(colourful, SIDE_ON | {"fov": 12})
    balls = [ball((0.5 + 0.02 * i, 0.5, 0.85 - 0.35 * i), 0.13) for i in range(3)]
    liquid = fill(lambda p: np.any([inside(p) for inside in balls], axis=0), (0,) * 3, (1,) * 3, 0.014)
    traced, hybrid, layered = (renderer.render(liquid, mode, 1) for mode in ("traced", "hybrid", "layered"))
    assert np.abs(hybrid - traced).mean() < 0.4 * np.abs(layered - traced).mean()


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["hybrid", "traced"])
def test_light_that_a_slabs_underside_turns_back_is_absorbed_on_its_way_up(renderer, white, mode):
    level, absorption = 0.16, 5.0
    low_view = {"position": (0.5, level + 0.25, 1.9), "target": (0.5, level, 0.75), "fov": 2}
    renderer.scene = scene = bare_scene(white, low_view, material={"absorption": (absorption,) * 3})
    inner, mirrored = optics.refract(optics.camera_rays(scene.camera, SIZE), np.array([0, 1.0, 0]), 1 / IOR)
    kept = np.exp(absorption * level / inner[..., 1:2])
    truth = mirrored + (1 - mirrored) ** 2 * kept / (1 - mirrored * kept)
    image = renderer.render(optics.pool((1, 1, 1), level, 0.04), mode, 1)
    assert np.abs(image - truth).mean() < 0.015


@pytest.mark.slow
def test_hybrid_mirrors_a_solid_right_up_to_its_waterline(renderer, white):
    wall = {"shape": "box", "min": (0, 0, 0.3), "max": (1, 0.9, 0.4), "color": (0, 0, 0), "unlit": True}
    close = {"position": (0.5, LEVEL + 0.25, 1.4), "target": (0.5, LEVEL, 0.4), "fov": 2}
    renderer.scene = bare_scene(white, close, material={"absorption": (999,) * 3}, obstacle=[wall])
    assert renderer.render(POOL, "hybrid", 1).max() < 0.01


@pytest.mark.slow
@pytest.mark.parametrize(("mode", "copies"), [("reflection", 1), ("reflection:foreground=shown", 2)])
def test_reflection_shows_a_sunken_thing_once(renderer, black, mode, copies):
    marker = {
        "shape": "sphere",
        "center": (0.5, 0.38, 0.5),
        "radius": 0.012,
        "color": (1, 0, 0),
        "unlit": True,
    }
    renderer.scene = bare_scene(black, SLANTED | {"position": (0.5, 1.0, 1.3), "fov": 40}, obstacle=[marker])
    pieces, _ = ndimage.label(renderer.render(POOL, mode)[..., 0] > 0.3)
    assert (np.bincount(pieces.ravel())[1:] > 5).sum() == copies


def test_flicker_is_change_that_the_reference_does_not_have():
    stripes = np.tile(np.repeat(np.uint8([50, 200]), 4), (3, 64, 8)).transpose(1, 2, 0)
    moving, everywhere = [np.roll(stripes, i, axis=1) for i in range(3)], [np.ones((64, 64))] * 3
    assert flicker([stripes] * 3, moving, everywhere) == 0
    assert flicker([np.roll(p, 4, axis=1) for p in moving], moving, everywhere) == pytest.approx(0, abs=1e-6)
    assert flicker([stripes, stripes + 51, stripes], [stripes] * 3, everywhere) == pytest.approx(0.2)
