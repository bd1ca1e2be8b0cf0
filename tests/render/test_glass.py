"""Glass, held to closed forms and to Mitsuba; and the two sides of thin walls."""

import json
import struct
from dataclasses import replace

import mitsuba_glass
import numpy as np
import optics
import pytest
import trimesh
from mitsuba_glass import turned
from optics import bare_scene
from scipy import ndimage

from sandbox import Particles, Renderer, load_scene
from sandbox.geometry.glass import glass_of
from sandbox.metrics import error_map
from sandbox.modes import Mode, shaded_modes
from sandbox.render.draft.pipeline import DraftPipeline
from sandbox.render.gl.targets import Target
from sandbox.scene import Camera, ObstacleBox, ObstacleMesh

NOTHING = Particles([], 0.01)
SIZE = (64, 64)
AHEAD = Camera(position=(0.5, 0.5, 2.5), target=(0.5, 0.5, 0.5), fov=20)
MODES = [mode.name for mode in shaded_modes() if not mode.recipe]


def glass(shape, **keys):
    return {"shape": shape, "finish": "glass"} | keys


def draw(sky, camera, obstacles, particles=NOTHING, mode="traced", samples=1, size=SIZE, **tables):
    with Renderer(bare_scene(sky, camera, obstacle=obstacles, **tables), size) as renderer:
        return renderer.render(particles, mode, samples)


def cup(folder, wall, **keys):
    outline = [
        (0, -0.3),
        (0.25, -0.3),
        (0.25, 0.3),
        (0.25 - wall, 0.3),
        (0.25 - wall, wall - 0.3),
        (0, wall - 0.3),
    ]
    turned(outline).export(folder / "cup.ply")

    def holds(points):
        x, y, z = (points - 0.5).T
        return (np.hypot(x, z) < 0.25 - wall) & (y > wall - 0.3) & (y < 0.1)

    return {"shape": "mesh", "file": folder / "cup.ply"} | keys, optics.fill(
        holds, (0, 0, 0), (1, 1, 1), 0.02
    )


@pytest.mark.parametrize("mode", ["traced", pytest.param("two-sided", marks=pytest.mark.slow)])
def test_a_glass_ball_is_the_lens_that_its_index_makes_it(colourful, mode):
    image = draw(colourful, AHEAD, [glass("sphere", center=(0.5, 0.5, 0.5), radius=0.3, ior=1.7)], mode=mode)
    expected, off_center = optics.trace_ball(AHEAD, SIZE, (0.5, 0.5, 0.5), 0.3, 1.7, optics.colourful)
    assert np.abs(image - expected)[off_center < 0.9].mean() < 0.015


@pytest.mark.slow
@pytest.mark.parametrize("pieces", ["one box", "two boxes that touch", "a mesh", "two shells that overlap"])
def test_a_slab_lets_through_what_beer_and_fresnel_say(white, tmp_path, pieces):
    absorption, low, high = np.array([0.5, 2.0, 6.0]), (0, 0, 0.4), (1, 1, 0.6)
    spans = [(low, high)] if pieces.startswith(("one", "a ")) else [(low, (1, 1, 0.5)), ((0, 0, 0.5), high)]
    if "box" in pieces:
        obstacles = [glass("box", min=a, max=b, absorption=tuple(absorption)) for a, b in spans]
    else:
        spans = spans if len(spans) == 1 else [(low, (1, 1, 0.55)), ((0.01, 0.01, 0.45), (0.99, 0.99, 0.6))]
        trimesh.util.concatenate([trimesh.creation.box(bounds=span) for span in spans]).export(
            tmp_path / "a.ply"
        )
        obstacles = [glass("mesh", file=tmp_path / "a.ply", absorption=tuple(absorption))]
    kept, face = np.exp(-0.2 * absorption), 0.04
    expected = face + (1 - face) ** 2 * kept / (1 - face * kept)  # through it, and back out of its front
    assert draw(white, AHEAD, obstacles)[32, 32] == pytest.approx(expected, abs=0.005)


@pytest.mark.slow
def test_a_slab_moves_a_marker_sideways_and_follows_its_pose(black):
    marker = {
        "shape": "sphere",
        "center": (0.5, 0.5, -3.0),
        "radius": 0.05,
        "color": (1, 1, 1),
        "unlit": True,
    }
    slab, turn = glass("box", min=(0, 0, 0.3), max=(1, 1, 0.7), density=2500.0), np.radians(40)
    poses = [[0.5, 0.5, -3, 0, 0, 0, 1], [0.5, 0.5, 0.5, 0, np.sin(turn / 2), 0, np.cos(turn / 2)]]
    camera = Camera(position=(0.5, 0.5, 30), target=(0.5, 0.5, 0.5), fov=1)
    image = draw(black, camera, [marker, slab], Particles([], 0.01, poses=poses), samples=4)[..., 0]
    inner = np.arcsin(np.sin(turn) / 1.5)
    shift = 0.4 * np.sin(turn - inner) / np.cos(inner)
    expected = optics.pixel_of(camera, SIZE, (0.5 + shift, 0.5, -3))
    assert optics.centroid(image * (image > 0.2)) == pytest.approx(expected, abs=0.4)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["traced", "hybrid", "two-sided", "single"])
def test_a_sunken_marble_with_the_liquids_index_vanishes(colourful, mode):
    whole = optics.fill(optics.ball((0.5, 0.5, 0.5), 0.3), (0, 0, 0), (1, 1, 1), 0.012)
    round_it = Particles(whole.position[np.linalg.norm(whole.position - 0.5, axis=1) > 0.12], whole.radius)
    plain = draw(colourful, AHEAD, [], whole, mode)

    def change(ior):
        marble = glass("sphere", center=(0.5, 0.5, 0.5), radius=0.12, ior=ior)
        return np.abs(draw(colourful, AHEAD, [marble], round_it, mode) - plain)[22:42, 22:42].mean()

    assert change(1.333) < 0.02 and change(1.8) > 0.1


@pytest.mark.slow
@pytest.mark.parametrize("mode", MODES)
def test_every_mode_shows_the_liquid_in_a_glass_and_loses_no_light(white, tmp_path, mode):
    vessel, liquid = cup(tmp_path, 0.01, finish="glass")
    with Renderer(
        bare_scene(white, AHEAD, obstacle=[vessel], material={"absorption": (3, 0, 0)}), SIZE
    ) as made:
        image = made.render(liquid, mode, 1)
    wet, dry = image[32:50, 28:36].mean(axis=(0, 1)), image[10:17, 28:36].mean(axis=(0, 1))
    assert wet[0] == pytest.approx(0.06 + 0.92 * np.exp(-3 * 0.48), abs=0.07)
    assert dry == pytest.approx([1, 1, 1], abs=0.02) and wet[2] == pytest.approx(1, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("name", mitsuba_glass.CASES)
def test_against_mitsubas_nested_dielectrics(colourful, tmp_path, name):
    modes = ("traced", "hybrid") + ("two-sided", "single", "unbent") * (name == "filled tumbler")
    errors, _ = mitsuba_glass.errors(name, colourful, tmp_path, modes, samples=64)
    assert errors["traced"] <= 0.12 and errors["hybrid"] <= 0.2
    if "single" in errors:
        assert errors["two-sided"] < 0.5 * min(errors["single"], errors["unbent"])


@pytest.mark.slow
@pytest.mark.parametrize("name", mitsuba_glass.POCKETS)
def test_traced_and_hybrid_see_a_pocket_of_air_and_two_sided_does_not(colourful, tmp_path, name):
    errors, _ = mitsuba_glass.errors(name, colourful, tmp_path, ("traced", "hybrid", "two-sided"), samples=64)
    assert errors["traced"] <= 0.14 and errors["hybrid"] <= 0.2 < errors["two-sided"]


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["two-sided", "traced"])
def test_frost_blurs_what_is_behind_it_the_more_the_farther_that_is(white, mode):
    """Each face blurs an edge by about its slope, times the index less one, times the distance."""

    def width(depth, **keys):
        pane = glass("box", min=(0, 0, 0.9), max=(1, 1, 0.92), **keys)
        card = {
            "shape": "box",
            "min": (0, 0, depth - 0.01),
            "max": (0.5, 1, depth),
            "color": (0, 0, 0),
            "unlit": True,
        }
        row = draw(white, AHEAD, [pane, card], mode=mode)[24:40, :, 1].mean(axis=0)
        return ((row > 0.3) & (row < 0.8)).sum()

    assert width(0.1) <= 1 and width(0.1, roughness=0.0) <= 1  # the default roughness is for opaque things
    assert width(0.85, roughness=0.3) + 2 <= (far := width(0.1, roughness=0.3)) <= 12 and far >= 4
    assert width(0.1, roughness=0.18) < far


@pytest.mark.slow
def test_a_tumblers_rim_and_base_do_not_sparkle():
    scene = load_scene("glass", ["camera.fov=20"])
    with Renderer(scene.model_copy(update={"obstacle": scene.obstacle[:1]}), (240, 300)) as renderer:
        light = renderer.render(NOTHING, "two-sided", 4).max(axis=2).clip(0, 4)
    neighbours = ndimage.maximum_filter(light, footprint=[[1, 1, 1], [1, 0, 1], [1, 1, 1]])
    assert (light > 1.5 * neighbours).sum() < 70  # with no fan there are 97


@pytest.mark.slow
def test_a_bubble_in_ice_in_a_tumbler_is_where_mitsuba_has_it(colourful, tmp_path):
    """It is too small to tell in the whole picture's mean."""
    pictures = mitsuba_glass.errors(
        "bubble in ice in a tumbler", colourful, tmp_path, ["traced"], samples=64
    )[1]
    assert error_map(pictures["traced"], pictures["truth"])[106:125, 90:118].mean() < 0.12


@pytest.mark.slow
def test_glass_casts_a_light_shadow_and_a_ball_a_caustic(black):
    sunny = {"map": black, "sun_direction": (0, 1, 0)}
    camera = Camera(position=(0.5, 0.15, 2.0), target=(0.5, 0.0, 0.5), fov=2)

    def on_the_floor(*obstacles):
        return draw(black, camera, list(obstacles), size=(16, 16), environment=sunny)[7:9, 6:10].mean()

    open_floor = on_the_floor()
    pane = on_the_floor(glass("box", min=(0.1, 0.4, 0.1), max=(0.9, 0.42, 0.9)))
    assert pane / open_floor == pytest.approx(0.96**2, abs=0.02)
    assert on_the_floor(glass("sphere", center=(0.5, 0.28, 0.5), radius=0.2)) > 5 * open_floor


def test_a_scene_without_glass_or_thin_walls_compiles_nothing_for_them():
    with Renderer(load_scene("pour"), (24, 18), "low") as renderer:
        renderer.render(optics.pool((1.4, 0.9, 0.7), 0.2, 0.05))
        with renderer.pipeline() as pipeline:
            macros = {macro for _, defines in pipeline.device.programs for macro in defines}
    assert "GLOSS" in macros and not macros & {"GLASS", "WALLS_APART", "LENS_SHIFT"}


@pytest.mark.slow
def test_a_draft_shows_glass_and_what_it_holds(white, tmp_path):
    vessel, liquid = cup(tmp_path, 0.01, finish="glass", absorption=(0, 0, 60.0))
    scene, whole = (
        bare_scene(white, AHEAD, obstacle=[vessel], material={"absorption": (9, 0, 0)}),
        (0, 0, *SIZE),
    )
    with Renderer(scene, SIZE) as renderer, renderer.pipeline() as pipeline:
        drafts, target = DraftPipeline(pipeline, scene), Target(pipeline.device.ctx, SIZE, dtype="f1")
        drafts.set_view(AHEAD, SIZE)
        drafts.set_particles(liquid)
        drafts.begin_frame()
        drafts.draw(Mode()).compose(pipeline.device, target.framebuffer, whole, whole, (0, 0, 1, 1))
        image = np.frombuffer(target.texture.read(), np.uint8).reshape(*SIZE, 4)[::-1].astype(int)
    sky, dry, wet = image[2, 2], image[13, 32], image[40, 32]
    assert dry[2] < sky[2] - 30 and dry[0] > sky[0] - 10 and wet[0] < sky[0] - 80


@pytest.mark.slow
@pytest.mark.parametrize("wall", [0.004, 0.03])
def test_an_opaque_cup_is_not_stained_by_what_it_holds(white, tmp_path, wall):
    vessel, liquid = cup(tmp_path, wall, color=(0.8, 0.8, 0.8))
    clear, blue = (
        draw(white, AHEAD, [vessel], liquid, "two-sided", material={"absorption": each})[26:54, 12:52]
        for each in ((0, 0, 0), (20, 3, 0.5))
    )
    assert np.abs(blue / clear - 1).max() < 0.02


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["traced", "hybrid"])
def test_dye_stays_on_its_side_of_a_partition(black, mode):
    bed = {"shape": "box", "min": (-1, -1, -1), "max": (2, 0.001, 2), "color": (1, 1, 1), "unlit": True}
    wall = {"shape": "box", "min": (0.498, 0, 0), "max": (0.502, 0.6, 1), "color": (1, 1, 1), "unlit": True}
    pool, camera = (
        optics.pool((1, 1, 1), 0.4, 0.05),  # at which no particle is inside the wall
        Camera(position=(0.5, 9, 0.51), target=(0.5, 0, 0.5), fov=2),
    )
    clear, dyed = (
        draw(
            black,
            camera,
            [bed, wall],
            replace(pool, dye=(pool.position[:, :1] < 0.5) * np.full(3, each)),
            mode,
        )
        for each in (0, 5)
    )
    kept = (dyed / clear)[32, :, 0]
    assert kept[34:].min() > 0.98 and kept[:30] == pytest.approx(np.exp(-2), rel=0.15)


def _gltf(path, *parts):
    """A box of each width, with each material."""
    boxes = [
        trimesh.creation.box((width, 1, 1)).apply_translation((0, 2 * n, 0))
        for n, (width, _) in enumerate(parts)
    ]
    data = trimesh.Scene(boxes).export(file_type="glb")
    length = struct.unpack_from("<I", data, 12)[0]
    document = json.loads(data[20 : 20 + length])
    document["materials"] = [{"pbrMetallicRoughness": {"metallicFactor": 0}} | own for _, own in parts]
    for number, mesh in enumerate(document["meshes"]):
        mesh["primitives"][0]["material"] = number
    text = json.dumps(document).encode()
    text, rest = text + b" " * (-len(text) % 4), data[20 + length :]
    path.write_bytes(
        struct.pack("<4sIII4s", b"glTF", 2, 20 + len(text) + len(rest), len(text), b"JSON") + text + rest
    )
    return path


CLEAR = {"KHR_materials_transmission": {"transmissionFactor": 1}}
VOLUME = {"attenuationColor": [0.5, 1, 0.25], "attenuationDistance": 0.1}
FLINT = {"extensions": CLEAR | {"KHR_materials_ior": {"ior": 1.62}, "KHR_materials_volume": VOLUME}}


def test_a_gltf_files_own_glass_is_used_unless_the_scene_says_otherwise(tmp_path):
    file = _gltf(tmp_path / "a.glb", (1, FLINT))
    own = glass_of(ObstacleMesh(file=file))
    assert own.ior == 1.62 and own.absorption == pytest.approx(-np.log([0.5, 1, 0.25]) / 0.1)
    assert glass_of(ObstacleMesh(file=file, scale=2)).absorption == pytest.approx(
        np.divide(own.absorption, 2)
    )
    assert glass_of(ObstacleMesh(file=file, ior=1.5, absorption=(1, 2, 3))) == (1.5, (1, 2, 3))
    for opaque in ({"color": (0.1, 0.1, 0.1)}, {"finish": "wood"}, {"metal": True}):
        assert glass_of(ObstacleMesh(file=file, **opaque)) is None
    assert glass_of(ObstacleMesh(file=_gltf(tmp_path / "b.glb", (1, {"extensions": CLEAR})))) == (
        1.5,
        (0, 0, 0),
    )


def test_a_file_of_several_materials_is_glass_if_most_of_it_is(tmp_path):
    assert glass_of(ObstacleMesh(file=_gltf(tmp_path / "a.glb", (1, {}), (5, FLINT)))).ior == 1.62
    assert glass_of(ObstacleMesh(file=_gltf(tmp_path / "b.glb", (5, {}), (1, FLINT)))) is None


def test_a_files_impossible_glass_is_reported_and_drawn_plain(tmp_path):
    file = _gltf(tmp_path / "a.glb", (1, {"extensions": CLEAR | {"KHR_materials_ior": {"ior": "high"}}}))
    with pytest.warns(UserWarning, match="a.glb: its materials cannot be read"):
        assert glass_of(ObstacleMesh(file=file)) is None


def test_a_colour_is_what_one_thickness_of_glass_lets_through():
    pane = ObstacleBox(max=(1, 1, 0.02), finish="glass", color=(0.5, 0.9, 1.0))
    assert np.exp(-0.02 * np.array(glass_of(pane).absorption)) == pytest.approx([0.5, 0.9, 1.0])


def test_glass_exports_as_glass(tmp_path):
    pxr = pytest.importorskip("pxr.UsdShade")
    from pxr import Usd

    from sandbox.io.usd import UsdWriter

    scene = load_scene(
        "lens", ["obstacle=[{radius = 0.1, finish = 'glass', ior = 1.7, absorption = [1, 2, 3]}]"]
    )
    with (
        Renderer(scene, (8, 8)) as renderer,
        UsdWriter(tmp_path / "a.usdc", scene, renderer.lights()) as shot,
    ):
        shot.write(NOTHING, renderer.surface(NOTHING))
    stage = Usd.Stage.Open(str(tmp_path / "a.usdc"))
    material = pxr.MaterialBindingAPI(
        stage.GetPrimAtPath("/World/Obstacles/Obstacle0")
    ).ComputeBoundMaterial()[0]
    inputs = {each.GetBaseName(): each.Get() for each in material.ComputeSurfaceSource()[0].GetInputs()}
    assert (inputs["roughness"], inputs["ior"]) == (0, pytest.approx(1.7))
    over_white = inputs["opacity"] * np.array(inputs["diffuseColor"]) + 1 - inputs["opacity"]
    assert over_white == pytest.approx(np.exp(-0.2 * np.array([1, 2, 3])))
    assert tuple(material.GetPrim().GetAttribute("glass:absorption").Get()) == (1, 2, 3)
