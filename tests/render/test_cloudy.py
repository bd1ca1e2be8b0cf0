"""Cloudy liquid, held to the theory of radiative transfer and to Mitsuba."""

import mitsuba_liquids
import numpy as np
import optics
import pytest
from optics import bare_scene

from sandbox import Renderer
from sandbox.scene import Material

CAMERA = {"position": (0.5, 0.5, 2.6), "target": (0.5, 0.5, 0.5), "fov": 18}
ABOVE = {"position": (0.5, 3.0, 0.5), "target": (0.5, 0.5, 0.5), "fov": 18}
BALL = optics.fill(optics.ball((0.5,) * 3, 0.3), (0,) * 3, (1,) * 3, 0.025, 0.2)
POOL = optics.pool((1, 1, 1), 0.5, 0.025)


def cloud(scattering, absorption=(0, 0, 0), ior=1.333):
    return {"scattering": (scattering,) * 3, "absorption": absorption, "ior": ior}


@pytest.fixture(scope="module")
def draw(white):
    with Renderer(bare_scene(white, CAMERA), (48, 48)) as renderer:

        def drawn(scene, particles):
            renderer.scene = scene
            return renderer.render(particles, "two-sided", 1)

        yield drawn


@pytest.mark.parametrize("scattering", [3, 30, 3000])
def test_it_vanishes_in_a_white_furnace(draw, white, scattering):
    assert draw(bare_scene(white, CAMERA, material=cloud(scattering)), BALL) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("extinction", [60, 6000])
def test_a_deep_pool_has_chandrasekhars_reflectance_whether_or_not_voxels_resolve_it(draw, white, extinction):
    """Straight up, under an even sky, it is 1 - H(1) sqrt(1 - albedo), where H solves his equation."""
    cosines, weights = np.polynomial.legendre.leggauss(32)
    cosines, weights = (cosines + 1) / 2, weights / 2
    for albedo in (0.99, 0.9):
        h = np.ones(32)
        for _ in range(200):
            sums = (weights * cosines * h / (cosines[:, None] + cosines)).sum(axis=1)
            h = (h + 1 / (np.sqrt(1 - albedo) + albedo / 2 * sums)) / 2
        liquid = cloud(albedo * extinction, ((1 - albedo) * extinction,) * 3, ior=1.0)
        found = draw(bare_scene(white, ABOVE, material=liquid), POOL)[20:28, 20:28].mean()
        assert found == pytest.approx(1 - h[-1] * np.sqrt(1 - albedo), abs=0.06)


@pytest.mark.parametrize("scattering", [10, pytest.param(40, marks=pytest.mark.slow)])
def test_light_from_one_side_wanders_round_a_ball_as_in_mitsuba(draw, tmp_path, scattering):
    lamp = optics.write_environment(tmp_path / "lamp.exr", lambda d: (d[..., :1] > 0.8) * np.full(3, 3.0), 64)
    liquid = Material(**cloud(scattering))
    shapes = mitsuba_liquids.cloudy_ball(tmp_path, liquid)[0]
    truth = mitsuba_liquids.path_traced(shapes, CAMERA, lamp, (48, 48), 256, has_media=True)[0]
    found = draw(bare_scene(lamp, CAMERA, material=liquid), BALL)
    across = [image[20:28, 8:40].reshape(8, 4, 8, 3).mean(axis=(0, 2, 3)) for image in (found, truth)]
    assert across[0] == pytest.approx(across[1], abs=0.05) and across[1][-1] > 2.5 * across[1][0]


@pytest.mark.slow
def test_a_solid_casts_its_shadow_on_milk(draw, black):
    lit = {"map": black, "floor": False, "sun_direction": (1, 1, 0)}
    shade = {"shape": "box", "min": (1.0, 1.2, 0), "max": (1.2, 1.21, 1)}  # falls from x = 0.3 to 0.5
    scene = bare_scene(black, ABOVE, material=cloud(2000), environment=lit, obstacle=[shade])
    row = draw(scene, POOL)[24, :, 1]
    assert row[[18, 29]].min() < 0.1 * row[[18, 29]].max()


@pytest.mark.slow
def test_an_edge_is_blurred_the_more_the_deeper_it_lies(black):
    def width_of_edge(scattering, depth):
        lamp = {"min": (0.5, 0, 0), "max": (1, 0.5 - depth, 1), "color": (1, 1, 1), "unlit": True}
        bed = lamp | {"min": (0, 0, 0), "max": (0.5, 0.5 - depth, 1), "color": (0, 0, 0)}
        liquid = cloud(scattering, (scattering,) * 3)  # which absorbs, so that it hardly glows
        obstacles = [each | {"shape": "box"} for each in (lamp, bed)]
        with Renderer(bare_scene(black, ABOVE, material=liquid, obstacle=obstacles), (160, 160)) as renderer:
            row = renderer.render(POOL, "two-sided", 1)[70:90, 40:120, 1].mean(axis=0)
        shares = (row - row.min()) / np.ptp(row)
        return ((shares > 0.2) & (shares < 0.8)).sum()

    assert width_of_edge(0, 0.2) <= 2 and width_of_edge(3, 0.05) <= 3 and width_of_edge(3, 0.2) >= 8


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ball of milk", "juice in a tumbler", "oil on milk in a tumbler"])
def test_against_mitsuba(colourful, tmp_path, name):
    errors, _ = mitsuba_liquids.errors(name, colourful, tmp_path, ["hybrid"], (128, 128), 128)
    assert errors["hybrid"] < 0.2
