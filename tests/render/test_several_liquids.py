"""Several liquids, held to Snell's, Fresnel's and Beer and Lambert's laws, and to Mitsuba."""

from dataclasses import replace

import mitsuba_liquids
import numpy as np
import optics
import pytest
import trimesh
from hypothesis import given, settings, strategies as st
from optics import bare_scene
from pxr import Usd, UsdGeom, UsdShade

from sandbox import Renderer
from sandbox.io.surfaces import write_surface
from sandbox.io.usd import UsdWriter
from sandbox.modes import parse_mode, shaded_modes
from sandbox.render.gl.targets import read_pixels
from sandbox.render.stage.caustics import photon_map

TANK, SIZE, MIDDLE = {"size": (2, 1, 2), "visible": False}, (48, 36), np.s_[16:20, 22:26]
CAMERA = {"position": (0.2, 1.7, 1), "target": (1, 0.5, 1), "fov": 8}
BED = {"shape": "box", "min": (0, -0.1, 0), "max": (2, 0.01, 2), "color": (1, 1, 1), "unlit": True}
SINE = 0.8 / np.hypot(0.8, 1.2)
ABSORPTIONS = np.array([[2.0, 0.2, 1.0], [0.5, 1.5, 4.0]])  # neither is the clearer in every colour


def mixed(particles, which, count=2):
    return replace(particles, mixture=np.eye(count)[which(particles.position).astype(int)])


LAYERS = mixed(optics.pool(TANK["size"], 0.5, 0.05), lambda points: points[:, 1] > 0.3)


def two(sky, lower, upper, camera=CAMERA, **tables):
    lower, upper = ({"absorption": (0, 0, 0)} | each for each in (lower, upper))
    return bare_scene(sky, camera, tank=TANK, material=lower, materials={"upper": upper}, **tables)


def slow_but(*quick, of):
    return [pytest.param(each, marks=[] if each in quick else pytest.mark.slow) for each in of]


@pytest.mark.parametrize("family", slow_but("oil", of=["oil", "water"]))
@pytest.mark.parametrize(
    "mode", slow_but("two-sided", "traced", of=[str(mode) for mode in shaded_modes() if not mode.recipe])
)
def test_each_liquid_absorbs_along_its_own_part_of_the_ray(black, mode, family):
    middles = []
    with Renderer(two(black, {}, {}), SIZE) as made:
        for lower, upper in (ABSORPTIONS.tolist(), np.zeros((2, 3)).tolist()):
            liquids = {"absorption": lower}, {"absorption": upper, "family": family}
            made.scene = two(black, *liquids, obstacle=[BED])
            middles.append(made.render(LAYERS, mode, 1)[MIDDLE].mean(axis=(0, 1)))
    sine = SINE if mode == "unbent" else SINE / 1.333
    depth = (0.29, 0.2) @ ABSORPTIONS / np.sqrt(1 - sine**2)
    assert -np.log(middles[0] / middles[1]) == pytest.approx(
        depth, rel=0.08 if mode == "reflection" else 0.04
    )


@pytest.fixture(scope="module")
def renderer(black):
    with Renderer(two(black, {}, {}), (49, 37)) as made:
        yield made


def sines_along(renderer, mode):
    """Of each leg of the middle pixel's ray, from the vertical; and the heights of its corners."""
    with renderer.pipeline(LAYERS) as pipeline:
        corners = pipeline.ray_path(parse_mode(mode), 24, 18)
    legs = np.diff(corners, axis=0)
    return np.hypot(legs[:, 0], legs[:, 2]) / np.linalg.norm(legs, axis=1), corners[:, 1]


@pytest.mark.parametrize("mode", slow_but("traced", of=["traced", "hybrid"]))
@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.floats(1.1, 1.4), st.floats(1.45, 2.0), st.booleans(), st.sampled_from(["oil", "water"]))
def test_a_ray_obeys_snells_law_at_each_layer(renderer, black, mode, low, high, is_turned, family):
    lower, upper = (high, low) if is_turned else (low, high)
    renderer.scene = two(black, {"ior": lower}, {"ior": upper, "family": family}, obstacle=[BED])
    sines, heights = sines_along(renderer, mode)
    assert sines * (1, upper, lower) == pytest.approx([SINE] * 3, rel=0.02)
    assert heights[1:] == pytest.approx([0.5, 0.3, 0.01], abs=0.01)


@pytest.mark.parametrize(("degrees", "is_reflected"), [(61, False), (69, True)])
def test_oil_on_water_reflects_totally_beyond_65_degrees(renderer, black, degrees, is_reflected):
    eye = np.array([0.3, 0.45, 1])
    ahead = np.sin(np.radians(degrees)), -np.cos(np.radians(degrees)), 0
    camera = {"position": eye.tolist(), "target": (eye + ahead).tolist(), "fov": 8}
    renderer.scene = two(black, {"ior": 1.33}, {"name": "oil"}, camera, obstacle=[BED])
    heights = sines_along(renderer, "traced")[1]
    assert heights[1] == pytest.approx(0.3, abs=0.01) and (heights[2] > heights[1]) == is_reflected


@pytest.mark.slow
def test_a_screen_space_mode_bends_by_the_index_of_the_liquid_that_it_meets(renderer, black):
    renderer.scene = two(black, {"ior": 1.1}, {"ior": 1.8}, obstacle=[BED])
    assert sines_along(renderer, "single")[0] == pytest.approx([SINE, SINE / 1.8], rel=0.02)


@pytest.mark.parametrize("is_covered", [False, True])
@pytest.mark.parametrize("mode", slow_but("two-sided", of=["two-sided", "reflection", "hybrid", "traced"]))
def test_mercury_is_a_grey_mirror_under_air_and_under_water(white, mode, is_covered):
    """The water has an index of 1, and so reflects nothing."""
    scene = two(white, {"name": "mercury"}, {"ior": 1.0}, obstacle=[BED | {"color": (1, 0, 0)}])
    with Renderer(scene, SIZE) as made:
        found = made.render(LAYERS if is_covered else replace(LAYERS, mixture=None), mode, 1)
    assert found[MIDDLE].mean(axis=(0, 1)) == pytest.approx([0.76] * 3, abs=0.02)


def test_each_liquid_tints_the_sunlight_under_it(black):
    lower, upper = ({"absorption": each, "family": str(n)} for n, each in enumerate(ABSORPTIONS.tolist()))
    scene = two(black, lower, upper, environment={"map": black, "sun_direction": (0, 1, 0)})
    with Renderer(scene, SIZE) as made, made.pipeline(LAYERS) as pipeline:
        texels = read_pixels(photon_map(pipeline.frame).photon_map)
    under = texels[len(texels) // 2, texels.shape[1] // 4, :3]
    assert under == pytest.approx(np.exp(-np.array([0.3, 0.2]) @ ABSORPTIONS), rel=0.05)


@pytest.mark.slow
def test_the_sky_lights_the_floor_through_each_liquid(white):
    """Clear liquid under a dark one is as one dark liquid, if the eye is at the floor."""
    camera = {"position": (0.9, 0.03, 1), "target": (1, 0, 1), "fov": 8}
    tables = {"environment": {"map": white, "sun": False}}
    layered = two(white, {}, {"absorption": (0, 2.5, 5), "family": "oil"}, camera, **tables)
    with Renderer(layered, SIZE) as made:
        found = made.render(LAYERS, "single", 1)[MIDDLE].mean(axis=(0, 1))
        made.scene = two(white, {"absorption": (0, 1, 2)}, {}, camera, **tables)
        even = made.render(replace(LAYERS, mixture=None), "single", 1)[MIDDLE].mean(axis=(0, 1))
    assert found == pytest.approx(even * np.exp(np.hypot(0.1, 0.03) * np.array([0, 1, 2])), rel=0.08)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [name for name in mitsuba_liquids.CASES if "oil" in name and "milk" not in name]
)
def test_against_mitsuba(colourful, tmp_path, name):
    errors, _ = mitsuba_liquids.errors(name, colourful, tmp_path, ("traced", "hybrid"), samples=128)
    assert errors["traced"] < 0.14 and errors["hybrid"] < 0.2


@pytest.fixture(scope="module")
def shot(black):
    """A ball of oil in a pool, which has milk at one end. The family's name is no name for a prim."""
    materials = {"oil": {"name": "oil", "family": "oil & fat"}, "milk": {"name": "milk"}}
    scene = bare_scene(black, CAMERA, materials=materials)
    is_oil = optics.ball((0.6, 0.25, 0.5), 0.18)
    pool = optics.pool((1, 1, 1), 0.5, 0.025, 0.2)
    particles = mixed(pool, lambda points: np.where(is_oil(points), 1, 2 * (points[:, 0] < 0.2)), 3)
    with Renderer(scene, (1, 1)) as made:
        return scene, particles, made.surface(particles), made.lights()


def test_each_family_has_a_closed_surface_with_its_volume(shot):
    water, oil = shot[2].families.values()
    ball = 4 / 3 * np.pi * 0.18**3
    assert (water.volume, oil.volume) == pytest.approx((0.5 - ball, ball), rel=0.04)
    assert all(trimesh.Trimesh(each.vertices, each.faces).is_volume for each in (water, oil))
    assert optics.dot(oil.normals, optics.unit(oil.vertices - (0.6, 0.25, 0.5))).min() > 0.98
    assert water.mixture[water.vertices[:, 0] < 0.1, 2].min() > 0.99 and oil.mixture[:, 1].min() > 0.99


def test_usd_has_a_mesh_and_a_material_for_each_family(shot, tmp_path):
    scene, particles, surface, lights = shot
    with UsdWriter(tmp_path / "a.usdc", scene, lights) as writer:
        writer.write(particles, surface)
    stage = Usd.Stage.Open(str(tmp_path / "a.usdc"))
    meshes = [UsdGeom.Mesh.Get(stage, f"/World/{name}") for name in ("Liquid", "Liquid_oil___fat")]
    for mesh, (family, part), index in zip(meshes, surface.families.items(), (1.333, 1.47), strict=True):
        shader = UsdShade.MaterialBindingAPI(mesh).ComputeBoundMaterial()[0].ComputeSurfaceSource()[0]
        assert shader.GetInput("ior").Get() == pytest.approx(index)
        assert mesh.GetPrim().GetAttribute("liquid:family").Get() == family
        np.testing.assert_array_equal(mesh.GetPointsAttr().Get(0), part.vertices)
    milk, opacity = (
        UsdGeom.PrimvarsAPI(meshes[0]).GetPrimvar(n).Get(0) for n in ("share_2", "displayOpacity")
    )
    is_milk = np.array(milk) > 0.99
    assert 0.1 < is_milk.mean() < 0.4 and np.array(opacity)[is_milk].min() > 0.99 > min(opacity) + 0.9


def test_a_ply_mesh_has_the_shares(shot, tmp_path):
    write_surface(tmp_path / "a.ply", shot[2])
    rows = trimesh.load(tmp_path / "a.ply", process=False).metadata["_ply_raw"]["vertex"]["data"]
    np.testing.assert_array_equal(np.column_stack([rows[f"share_{n}"] for n in range(3)]), shot[2].mixture)
