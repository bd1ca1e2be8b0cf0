"""The light on the solids, their materials, and the built sets."""

import math
from unittest import mock

import mitsuba_stage
import numpy as np
import optics
import pytest
import trimesh
from hypothesis import given, settings, strategies as st
from optics import bare_scene
from PIL import Image

from sandbox import InputError, Particles, Renderer, Scene, load_scene
from sandbox.modes import Mode
from sandbox.render.stage.atlas import lay_out
from sandbox.render.stage.sun import directions_of, split_sun
from sandbox.scene import SETS, ObstacleSphere

SIZE = (160, 120)
NOTHING = Particles([], 0.01)
FROM_ABOVE = {"position": (0.5, 4, 0.501), "target": (0.5, 0, 0.5), "fov": 20}
FROM_THE_FRONT = {"position": (0.5, 0.5, 3), "target": (0.5, 0.5, 0.5), "fov": 20}
GROUND = mitsuba_stage.box((-1, -0.1, -1), (2, 0, 2), (0.5,) * 3)
ASIDE = mitsuba_stage.ball((0.5, -9, 0.5), 0.01, (0, 0, 0))  # so that all the scenes share their shaders


def sunny(direction, radius, color=(1, 1, 1), sky=0.2):
    def radiance(towards):
        disc = optics.dot(towards, optics.unit(np.array(direction, float))) > math.cos(radius)
        return sky + disc * np.divide(color, math.sin(radius) ** 2)

    return radiance


def yard(path, solid=ASIDE, camera=FROM_ABOVE, **environment):
    return bare_scene(
        path, camera, obstacle=[GROUND, solid], environment={"map": path, "floor": False} | environment
    )


@pytest.fixture(scope="module")
def draw(white):
    with (
        Renderer(yard(white), SIZE, "medium") as renderer,
        mock.patch("sandbox.render.renderer._THUMBNAIL", 0),
    ):

        def render(scene, particles=NOTHING, mode="single"):
            renderer.scene = scene
            return renderer.render(particles, mode, 1)

        yield render


def at(image, camera, point):
    column, row = np.round(optics.pixel_of(camera, SIZE, point)).astype(int)
    return image[row, column]


@settings(max_examples=8)
@given(st.floats(10, 90), st.sampled_from([180, -179.5, 0, 73]), st.floats(0.04, 0.25), st.floats(1e-3, 1e3))
def test_the_sun_is_found_with_its_place_colour_and_size_and_counted_once(elevation, azimuth, radius, scale):
    up, turn = math.radians(elevation), math.radians(azimuth)
    direction = (math.cos(up) * math.sin(turn), math.sin(up), -math.cos(up) * math.cos(turn))
    image = scale * sunny(direction, radius, (2, 1.5, 1))(directions_of(*np.indices((256, 512)), (256, 512)))
    sun, sky = split_sun(image.astype(np.float32))
    assert sun.direction == pytest.approx(direction, abs=0.01)
    assert sun.color == pytest.approx(scale * np.array([2, 1.5, 1]), rel=0.15)
    assert sun.radius == pytest.approx(radius, rel=0.2)
    assert sky == pytest.approx(0.2 * scale, rel=1e-3)


@pytest.mark.parametrize(
    "radiance", [mitsuba_stage.sky(None), optics.colourful, lambda d: 0 * d, sunny((0, -1, 1), 0.1)]
)
def test_a_map_with_no_sun_above_the_horizon_is_given_none(radiance):
    assert split_sun(radiance(directions_of(*np.indices((64, 128)), (64, 128))).astype(np.float32))[0] is None


@pytest.mark.slow
@pytest.mark.parametrize("radius", [0.02, 0.12])
def test_a_maps_own_sun_lights_once_and_casts_a_shadow_as_soft_as_it_is_wide(draw, tmp_path, radius):
    path = optics.write_environment(tmp_path / "sun.exr", sunny((1, 1, 0), radius), 512)
    scene = yard(path, mitsuba_stage.ball((1.5, 1, 0.5), 0.25, (0, 0, 0)))
    assert draw(yard(path)).mean() == pytest.approx(0.5 * (0.2 + 0.5**0.5), rel=0.04)
    across = draw(scene)[:, 80, 1]
    assert across[60] == pytest.approx(0.5 * 0.2, rel=0.08)
    share = (across - across[60]) / (across[5] - across[60])
    # Across an edge, a disc goes from a tenth hidden to nine tenths in 1.37 of its radii.
    penumbra = ((share > 0.1) & (share < 0.9)).sum() / 2 * 8 * math.tan(math.radians(10)) / SIZE[1]
    assert penumbra == pytest.approx(1.37 * radius * 2**0.5, abs=0.03)
    moved = draw(yard(path, scene.obstacle[1], sun_direction=(0, 1, 0)))
    assert moved[60, 80, 1] == pytest.approx(0.5 * 1.2, rel=0.04)


@pytest.mark.slow
def test_a_night_sky_is_not_given_a_sun(draw, tmp_path):
    night = optics.write_environment(tmp_path / "night.exr", lambda d: 0.01 + 0 * d, 16)
    assert draw(yard(night)).mean() == pytest.approx(0.005, rel=0.03)


@pytest.mark.slow
def test_a_ball_hides_as_much_sky_as_it_should_and_a_bright_one_gives_some_back(draw, white):
    camera = FROM_ABOVE | {"position": (0.5, 1.5, 4)}
    black, bright = (
        yard(white, mitsuba_stage.ball((0.5, 0.2, 0.5), 0.2, (c,) * 3), camera) for c in (0, 0.9)
    )
    images = draw(black), draw(bright)
    for aside in (0.22, 0.35, 0.6):
        dark, lit = (at(image, black.camera, (0.5 + aside, 0, 0.5))[1] for image in images)
        hidden = (0.2 / math.hypot(0.2, aside)) ** 3
        assert dark == pytest.approx(0.5 * (1 - hidden), abs=0.012)
        assert 0.3 * hidden < (lit - dark) / 0.5 < 0.8 * hidden


@pytest.mark.slow
def test_water_dims_the_sky_on_what_lies_under_it_and_not_on_what_it_floats_over(draw, white):
    pool, tinted = optics.pool((1, 1, 1), 0.3, 0.05), {"absorption": (0, 0, 3), "ior": 1}
    scene = yard(white).model_copy(update={"material": yard(white).material.model_copy(update=tinted)})
    red, _, blue = draw(scene, pool)[60, 80]
    # Through a layer of optical depth 0.9, an even sky gives 2 E3(0.9) = 0.25, and 0.41 of that returns.
    assert (red, blue / red) == pytest.approx((0.5, 0.25 * 0.41), abs=0.02)
    scene = yard(white, camera=FROM_ABOVE | {"position": (0.5, 0.4, 4)})
    over = draw(scene, optics.fill(optics.ball((0.5, 0.75, 0.5), 0.2), (0,) * 3, (1,) * 3, 0.05))
    assert over[56:, :, 1].min() > 0.47


@pytest.mark.slow
def test_whole_pictures_match_a_path_tracer(tmp_path):
    (lit, flat), _ = mitsuba_stage.errors(
        "yard", "high sun", tmp_path, (96, 72), 256, ("two-sided",), ({}, {"shadows": False})
    )
    assert lit < 0.07 and flat > 1.5 * lit


@pytest.mark.slow
def test_metal_mirrors_the_map_and_roughness_blurs_it(draw, colourful):
    def ball(**keys):
        solid = {"shape": "sphere", "center": (0.5,) * 3, "radius": 0.4, "color": (1, 1, 1)} | keys
        return draw(bare_scene(colourful, FROM_THE_FRONT, obstacle=[solid], effects={"shadows": False}))

    camera = bare_scene(colourful, FROM_THE_FRONT).camera
    incident, normal, off_center = optics.on_a_ball(camera, SIZE, np.full(3, 0.5), 0.4)
    truth, inside = optics.colourful(incident - 2 * optics.dot(incident, normal) * normal), off_center < 0.9
    polished, brushed = (ball(metal=True, roughness=roughness)[inside] for roughness in (0.0, 0.55))
    assert polished == pytest.approx(truth[inside], abs=0.02)
    assert brushed.std() < 0.6 * polished.std() and brushed.mean() == pytest.approx(polished.mean(), abs=0.03)
    assert ball(color=(0, 0, 0), roughness=1.0)[inside].max() == 0
    assert ball(color=(0, 0, 0), roughness=0.0)[60, 80] == pytest.approx(0.04 * truth[60, 80], rel=0.05)


@pytest.mark.slow
def test_glints_bloom_in_pictures_and_nowhere_else(black):
    lamp = {"shape": "sphere", "center": (0.5,) * 3, "radius": 0.03, "color": (200,) * 3, "unlit": True}
    scene = bare_scene(black, FROM_THE_FRONT, obstacle=[lamp])
    with Renderer(scene, SIZE) as renderer:
        assert renderer.picture(NOTHING, "single")[60, 88, 1] > 30
        assert renderer.render(NOTHING, "single")[60, 88, 1] == 0
        with renderer.pipeline(NOTHING) as pipeline:
            assert pipeline.read_picture(pipeline.draw(Mode("single")))[60, 88, 1] == 0
        renderer.scene = bare_scene(black, FROM_THE_FRONT, obstacle=[lamp], effects={"bloom": False})
        assert renderer.picture(NOTHING, "single")[60, 88, 1] == 0


def painted_cube(folder, kind):
    """Its front is red at the upper left, green at the upper right, and blue below."""
    cube = trimesh.creation.box()
    if kind == "faces.ply":
        cube = cube.subdivide()
        x, y, _ = cube.triangles_center.T
        cube.visual.face_colors = 255 * np.eye(3, dtype=np.uint8)[np.where(y < 0, 2, x > 0)]
    else:
        picture = Image.fromarray(
            255 * np.eye(3, dtype=np.uint8)[np.kron([[0, 1], [2, 2]], np.ones((8, 8), int))]
        )
        material = trimesh.visual.material.PBRMaterial(baseColorTexture=picture)
        cube.visual = trimesh.visual.TextureVisuals(cube.vertices[:, :2] + 0.5, material)
    cube.export(folder / kind)
    return folder / kind


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["cube.glb", "cube.obj", "faces.ply"])
def test_a_mesh_keeps_its_own_colours_unless_the_scene_paints_it(draw, white, tmp_path, kind):
    cube = {
        "shape": "mesh",
        "file": painted_cube(tmp_path, kind),
        "scale": 0.6,
        "position": (0.5,) * 3,
        "roughness": 1.0,
    }
    scene = bare_scene(white, FROM_THE_FRONT, obstacle=[cube], effects={"shadows": False})
    image = draw(scene)
    for place, color in (((0.35, 0.65), 0), ((0.65, 0.65), 1), ((0.4, 0.3), 2), ((0.7, 0.4), 2)):
        assert at(image, scene.camera, (*place, 0.8)) == pytest.approx(np.eye(3)[color], abs=0.03)
    if kind == "cube.obj":
        plain = bare_scene(
            white, FROM_THE_FRONT, obstacle=[cube | {"color": (0.3,) * 3}], effects={"shadows": False}
        )
        assert draw(plain)[60, 80] == pytest.approx(0.3, abs=0.01)


@given(st.lists(st.floats(0.01, 2), max_size=64))
def test_tiles_fit_their_atlas_and_never_overlap(radii):
    taken = np.zeros((32, 16), int)
    for x, y, side in lay_out([ObstacleSphere(radius=radius) for radius in radii], 2.0):
        assert x >= 16 and x + side <= 32 and y + side <= 16
        taken[x : x + side, y : y + side] += 1
    assert taken.max() <= 1


@pytest.mark.slow
def test_every_set_is_another_place_and_only_a_built_one_has_plumbing(draw):
    def view(place, *more):
        return draw(
            load_scene("fountain", [f"environment.set={place}", "effects.shadows=false", *more]),
            mode="particles",
        )

    views = [view(place) for place in SETS]
    assert all(np.abs(first - second).mean() > 0.05 for i, first in enumerate(views) for second in views[:i])
    assert np.array_equal(view("laboratory", "emitter=[]", "drain=[]"), views[0])
    for removed in ("emitter.0.spout=false", "drain=[]"):
        assert (np.abs(view("terrace", removed) - views[1]).max(axis=-1) > 0.05).sum() > 10


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("environment.set=terace", "environment.set.*terrace"),
        ("obstacle.0.finish=marble", "finish.*marble"),
        ("obstacle.0.roughness=2", "roughness"),
    ],
)
def test_a_mistake_in_the_look_is_named(override, words):
    with pytest.raises(InputError, match=words):
        load_scene("pour", [override])


def test_the_table_fades_into_the_room_and_has_a_side():
    def what_it_hides(position, target):
        camera = {"position": position, "target": target, "fov": 8}
        tables = {"tank": {"size": (1, 1, 1), "visible": False}, "camera": camera}
        images = []
        for floor in (True, False):
            scene = Scene.model_validate(tables | {"environment": {"set": "table", "floor": floor}})
            with Renderer(scene, (16, 96)) as renderer:
                images.append(renderer.render(Particles([], 0.01)))
        return np.abs(images[0] - images[1]).sum(axis=2).mean(axis=1)

    far_edge = what_it_hides((0.5, 1, 2), (0.5, 0, -0.7))
    assert np.diff(far_edge).max() < 0.3 * far_edge[:64].max() and far_edge[:40].max() < 1e-3
    near_side = what_it_hides((0.5, -0.1, 6), (0.5, -0.1, 3.5))
    assert near_side[30:66].min() > 0.02 and near_side[:10].max() < 1e-3
