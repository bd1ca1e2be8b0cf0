"""Shadows, caustics, foam and materials."""

import numpy as np
import optics
import pytest
from optics import ball, bare_scene, fill

from sandbox import Particles, Renderer
from sandbox.modes import Mode
from sandbox.render.gl.targets import read_pixels
from sandbox.render.stage.caustics import photon_map

SIZE = (240, 180)
NOTHING = Particles([], 0.01)
FROM_ABOVE = {"position": (1, 3.5, 1.001), "target": (1, 0, 1), "fov": 35}


def sunlit_scene(environment, sun=(0, 1, 0), **tables):
    settings = {"map": environment, "sun_direction": sun}
    tank = {"size": (2, 2, 2), "visible": False}
    return bare_scene(environment, FROM_ABOVE, **({"tank": tank} | tables)).model_copy(
        update={"environment": optics.in_laboratory("pour").environment.model_copy(update=settings)}
    )


def floor_light(scene, particles):
    """The floor's share of the sun, and each texel's (x, z)."""
    large = (1600, 1200)  # since a picture gets no finer photons than it can show
    with Renderer(scene, large) as renderer, renderer.pipeline(particles) as pipeline:
        made = photon_map(pipeline.frame)
        texels = read_pixels(made.photon_map)[::-1]
    texels = texels[:, : texels.shape[1] // 2]
    centers = (np.stack(np.indices(texels.shape[:2])[::-1], axis=-1) + 0.5) / texels.shape[1::-1]
    return texels[..., :3] + 1 - texels[..., 3:], made.area.photon_area[:2] + centers * made.area.photon_area[
        2:
    ]


def test_flat_water_lights_the_floor_evenly(black):
    light, at = floor_light(sunlit_scene(black, (0.4, 1, 0.2)), optics.pool((2, 2, 2), 0.3, 0.05))
    assert light[(np.abs(at - 1) < 0.6).all(axis=-1)] == pytest.approx(1, abs=0.02)


def test_waves_gather_light_and_conserve_it(black):
    waves = fill(
        lambda p: p[:, 1] < 0.5 + 0.04 * np.sin(3 * np.pi * p[:, 0] + np.pi / 2), (0,) * 3, (2, 1, 2), 0.025
    )
    light, at = floor_light(sunlit_scene(black), waves)
    under = light[(np.abs(at - 1) < 1).all(axis=-1)]
    assert under.mean() == pytest.approx(1, abs=0.05)
    assert under.max() > 1.4 > 0.85 > under.min()


@pytest.mark.slow
@pytest.mark.parametrize("ior", [1.333, 1.6])
def test_a_ball_focuses_the_sun_where_a_lens_should(black, ior):
    radius = 0.25
    scene = sunlit_scene(black, material={"absorption": (0, 0, 0), "ior": ior})
    # A ball is not a perfect lens, so exact rays give the light that falls within a spot at each height.
    offsets = radius * np.sqrt((np.arange(4000) + 0.5) / 4000)
    incident = np.arcsin(offsets / radius)
    deviation = 2 * (incident - np.arcsin(np.sin(incident) / ior))
    focal_length = ior * radius / (2 * (ior - 1))
    gathered = []
    for height in (0.9 * focal_length, 2 * focal_length):
        landing = offsets / np.cos(deviation) - height * np.tan(deviation)
        drop = fill(ball((1, height, 1), radius), (0.5, 0, 0.5), (1.5, 1.5, 1.5), 0.0125)
        light, at = floor_light(scene, drop)
        texel_area = np.prod(at[1, 1] - at[0, 0])
        share = light[np.linalg.norm(at - 1, axis=-1) < 0.04, 1].sum() * texel_area / (np.pi * radius**2)
        assert share == pytest.approx((np.abs(landing) < 0.04).mean(), abs=0.04)
        gathered.append((light[..., 1].max(), at.reshape(-1, 2)[light[..., 1].argmax()]))
    assert gathered[0][0] > 20 * gathered[1][0]
    assert gathered[0][1] == pytest.approx((1, 1), abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("depth", [0.2, 0.6])
def test_the_liquids_shadow_is_tinted_and_deepens(black, depth):
    absorption = np.array([3.0, 1.0, 0.2])
    scene = sunlit_scene(black, material={"absorption": tuple(absorption)}, effects={"caustics": False})
    light, at = floor_light(scene, optics.pool((2, 2, 2), depth, 0.05))
    assert light[(np.abs(at - 1) < 0.5).all(axis=-1)].mean(axis=0) == pytest.approx(
        np.exp(-absorption * depth), rel=0.03
    )


@pytest.mark.slow
def test_an_obstacle_casts_a_soft_shadow_along_the_sun(black):
    obstacle = [
        {"shape": "sphere", "center": (1.5, 0.8, 1), "radius": 0.2, "color": (0, 0, 0), "unlit": True}
    ]
    images = []
    for shadows in (False, True):
        scene = sunlit_scene(black, (1, 1, 0), obstacle=obstacle, effects={"shadows": shadows})
        with Renderer(scene, SIZE) as renderer:
            images.append(renderer.render(NOTHING)[..., 1])
    darkening = np.where(images[0] > 1e-3, 1 - images[1] / np.maximum(images[0], 1e-3), 0)
    assert optics.centroid(darkening) == pytest.approx(
        optics.pixel_of(scene.camera, SIZE, (0.7, 0, 1)), abs=1.5
    )
    assert darkening.max() > 0.99
    assert ((darkening > 0.1) & (darkening < 0.9)).sum() > 0.1 * (darkening > 0.5).sum()


@pytest.mark.slow
def test_caustics_fall_on_obstacles_too(black):
    table = [{"shape": "box", "min": (0.2, 0, 0.2), "max": (1.8, 0.3, 1.8), "color": (1, 1, 1)}]
    scene = sunlit_scene(black, obstacle=table)
    scene = scene.model_copy(update={"camera": scene.camera.model_copy(update={"position": (1, 1.2, 3.5)})})
    with Renderer(scene, SIZE) as renderer:
        plain = renderer.render(NOTHING)
        focused = renderer.render(fill(ball((1, 0.75, 1), 0.25), (0.5,) * 3, (1.5,) * 3, 0.02))
    column, row = np.round(optics.pixel_of(scene.camera, SIZE, (1, 0.3, 1))).astype(int)
    assert focused[row, column, 1] > 5 * plain[row, column, 1]


@pytest.mark.slow
@pytest.mark.parametrize("shadows", [True, False])
def test_clear_flat_water_changes_only_how_much_light_escapes_it(black, shadows):
    dry = {"shape": "box", "min": (0.2, 0, 0.2), "max": (0.9, 0.6, 1.8), "color": (1, 1, 1)}
    sunken = dry | {"min": (1.1, 0, 0.2), "max": (1.8, 0.15, 1.8)}
    scene = sunlit_scene(black, (0.5, 1, 0.2), obstacle=[dry, sunken], effects={"shadows": shadows})
    with Renderer(scene, SIZE) as renderer:
        before = renderer.render(NOTHING)
        after = renderer.render(optics.pool((2, 2, 2), 0.4, 0.05), "unbent:reflections=off")
    # Radiance falls by n^2 on leaving. What stays behind comes back off the floor, whose albedo is a third.
    escaping = 1 / 1.333**2
    dimmed = escaping / (1 - (1 - escaping) / 3) if shadows else 1
    for share, *corners in (
        (1, (0.25, 0.6, 0.25), (0.85, 0.6, 1.75)),
        (dimmed, (1.3, 0.15, 0.5), (1.6, 0.15, 1.5)),
    ):
        (left, top), (right, bottom) = (optics.pixel_of(scene.camera, SIZE, c).astype(int) for c in corners)
        assert after[top:bottom, left:right] == pytest.approx(
            share * before[top:bottom, left:right], rel=0.03
        )


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["two-sided", "reflection", "traced"])
def test_foam_shows_through_water_and_hides_behind_solids(white, mode):
    lid = [{"shape": "box", "min": (0.1, 1, 0.8), "max": (0.9, 1.1, 1.2), "color": (0, 0, 0), "unlit": True}]
    scene = sunlit_scene(white, (1, 1, 0), obstacle=lid)
    calm = optics.pool((2, 2, 2), 0.5, 0.1)
    places = {"foam": (1.5, 0.5, 0.6), "bubble": (1.5, 0.15, 1.4), "hidden": (0.5, 0.5, 1)}
    foamy = Particles(calm.position, calm.radius, foam=[(*place, 1) for place in places.values()] * 8)
    with Renderer(scene, SIZE) as renderer:
        added = (renderer.render(foamy, mode) - renderer.render(calm, mode))[..., 1]
        renderer.scene = scene.model_copy(
            update={"effects": scene.effects.model_copy(update={"foam": False})}
        )
        assert np.array_equal(renderer.render(foamy, mode), renderer.render(calm, mode))
    for name, place in places.items():
        column, row = np.round(optics.pixel_of(scene.camera, SIZE, place)).astype(int)
        assert (added[row - 2 : row + 3, column - 2 : column + 3].max() > 0.05) == (name != "hidden")


@pytest.mark.slow
def test_effects_that_are_off_do_no_work():
    off = [f"effects.{name}=false" for name in ("shadows", "caustics", "foam")]
    liquid = optics.pool((1.6, 0.9, 0.8), 0.2, 0.05)
    liquid = Particles(liquid.position, liquid.radius, foam=[(0.5, 0.2, 0.5, 1)])
    for overrides, expected in ((off, set()), ([], {"shadows", "caustics", "foam"})):
        with (
            Renderer(optics.in_laboratory("pour", overrides), SIZE) as renderer,
            renderer.pipeline(liquid) as pipeline,
        ):
            assert {"shadows", "caustics", "foam"} & set(pipeline.draw(Mode()).stage_costs) == expected


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["single", "two-sided", "reflection", "traced"])
def test_milk_is_white_and_hides_what_is_behind_it(white, mode):
    red = [{"shape": "box", "min": (0, 0, -0.2), "max": (1, 1, -0.1), "color": (1, 0, 0), "unlit": True}]
    camera = {"position": (0.5, 0.5, 2.2), "target": (0.5, 0.5, 0.5), "fov": 30}
    with Renderer(bare_scene(white, camera, material={"name": "milk"}, obstacle=red), SIZE) as renderer:
        middle = renderer.render(fill(ball((0.5,) * 3, 0.3), (0,) * 3, (1,) * 3, 0.025), mode)[90, 120]
    assert 0.75 < middle.min() <= middle.max() <= 1
