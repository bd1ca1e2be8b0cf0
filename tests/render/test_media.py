"""What a ray is in, where solids overlap, touch, or are parts of one model. Most are held to `passed`."""

import itertools
import json
import struct

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings, strategies as st
from optics import bare_scene

from sandbox import Particles, Renderer
from sandbox.geometry.facets import mesh_of_kind
from sandbox.geometry.meshes import load_mesh
from sandbox.geometry.parts import parts_of, shaded_part
from sandbox.modes import Mode
from sandbox.render.draft.pipeline import DraftPipeline
from sandbox.render.gl.targets import Target
from sandbox.render.pipeline import Pipeline
from sandbox.render.stage import solids
from sandbox.scene import Camera, ObstacleMesh

NOTHING = Particles([], 0.01)
SIZE = (9, 9)  # the middle pixel's ray runs down the z axis
AHEAD = Camera(position=(0.5, 0.5, 2.5), target=(0.5, 0.5, 0.5), fov=2)
SHAPES = ("box", "sphere", "cylinder", "mesh")
LAMP = {"shape": "box", "min": (-2, -2, -1.1), "max": (3, 3, -1), "color": (1, 1, 1), "unlit": True}
RED, GREEN, BLUE = np.eye(3)
AIR = (1.0, 0 * RED, 0.0)
MODES = ["traced", *(pytest.param(mode, marks=pytest.mark.slow) for mode in ("hybrid", "two-sided"))]


def passed(*layers):
    """The share of light that crosses flat layers head on, with all their reflections.

    Each is its index, its absorption and its thickness. The light starts in the last, and ends in the first.
    """
    through, back = 1.0, 0.0  # of the layers so far: towards the eye, and back into the next
    for (near, absorption, metres), (far, *_) in itertools.pairwise(layers):
        kept, face = np.exp(-absorption * metres), ((near - far) / (near + far)) ** 2
        through, back = through * kept, back * kept**2
        through, back = (
            through * (1 - face) / (1 - face * back),
            face + (1 - face) ** 2 * back / (1 - face * back),
        )
    return through * np.exp(-layers[-1][1] * layers[-1][2])


@pytest.fixture(scope="module")
def glass(tmp_path_factory):
    """Makes a solid that spans these z on the axis, and is as wide as it is deep unless it is told."""
    trimesh.creation.box().export(cube := tmp_path_factory.mktemp("glass") / "cube.ply")

    def make(shape, low, high, ior, absorption, width=None):
        center, half = np.array([0.5, 0.5, (low + high) / 2]), (high - low) / 2
        reach = np.array([*[width / 2 if width else half] * 2, half])
        keys = {
            "box": {"min": center - reach, "max": center + reach},
            "sphere": {"center": center, "radius": half},
            "cylinder": {"center": center, "radius": half, "height": 2 * reach[1]},
            "mesh": {"file": cube, "position": center, "scale": 2 * reach},
        }[shape] | {"shape": shape, "finish": "glass", "ior": ior, "absorption": absorption}
        return {key: own.tolist() if isinstance(own, np.ndarray) else own for key, own in keys.items()}

    return make


@pytest.fixture(scope="module")
def draw(black, glass):
    """Every scene also has glass of each shape out of sight, so that they all share their shaders."""
    aside = [glass(shape, -9, -8.9, 1.5, RED) for shape in SHAPES]
    with Renderer(bare_scene(black, AHEAD), SIZE, "low") as renderer, renderer.pipeline() as first:

        def draw(obstacles, mode="traced", camera=AHEAD, lamp=(LAMP,), **tables):
            scene = bare_scene(black, camera, obstacle=[*obstacles, *lamp, *aside], **tables)
            with renderer.pipeline():
                pipeline = Pipeline(first.device, scene, SIZE, "low")
                pipeline.begin_frame()
                image = pipeline.read_radiance(pipeline.draw(Mode(mode)))[..., :3]
                pipeline.frame.release()
            return image

        yield draw


def middle(image):
    return pytest.approx(image[4, 4], abs=0.008)


@pytest.mark.parametrize("mode", MODES)
def test_the_smaller_solid_is_inside_the_larger(draw, glass, mode):
    shell, core = (1.4, 2 * RED, 0.2), (1.9, 5 * GREEN, 0.2)
    for outer, inner in itertools.product(SHAPES, SHAPES):
        both = [glass(outer, 0.2, 0.8, *shell[:2]), glass(inner, 0.4, 0.6, *core[:2])]
        for obstacles in (both, both[::-1])[: 1 + (outer == inner)]:
            assert passed(AIR, shell, core, shell, AIR) == middle(draw(obstacles, mode)), (outer, inner)


@pytest.mark.parametrize("shapes", [["mesh"] * 6, ["mesh", "cylinder", "sphere"], ["mesh", "box", "mesh"]])
def test_glass_nests_deeply_down_to_a_bubble(draw, glass, shapes):
    layers = [(1.5 - 0.05 * n, np.roll(RED, n), 0.05) for n in range(len(shapes) - 1)] + [(1.0, 0 * RED, 0.0)]
    nest = [glass(shape, 0.1 + 0.05 * n, 0.9 - 0.05 * n, *layers[n][:2]) for n, shape in enumerate(shapes)]
    assert passed(AIR, *layers, *layers[-2::-1], AIR) == middle(draw(nest))


@pytest.mark.parametrize(("near", "far"), list(itertools.product(["box", "mesh"], SHAPES)))
def test_glass_that_touches_or_overlaps_has_one_face_between(draw, glass, near, far):
    first, second = (1.3, 2 * RED), (1.8, 3 * BLUE)
    for gap in (0, 5e-5, -5e-5, -0.1):
        pair = [glass(near, 0.5, 0.9, *first), glass(far, 0.3 - gap, 0.5 - gap, *second)]
        assert passed(AIR, (*first, 0.4 + gap), (*second, 0.2), AIR) == middle(draw(pair)), gap


def test_an_inlay_that_is_flush_with_its_block_is_entered_with_it(draw, glass):
    block, inlay = (1.3, 2 * RED, 0.3), (1.8, 3 * BLUE, 0.1)
    pair = [glass("mesh", 0.4, 0.8, *block[:2]), glass("mesh", 0.7, 0.8, *inlay[:2])]
    assert passed(AIR, inlay, block, AIR) == middle(draw(pair))


@pytest.mark.slow
def test_shells_of_one_file_that_touch_are_one_solid(draw, glass, tmp_path):
    spans = [((0, 0, 0.3), (1, 1, 0.5)), ((0.2, 0.2, 0.5), (0.7, 0.7, 0.6))]
    trimesh.util.concatenate([trimesh.creation.box(bounds=span) for span in spans]).export(tmp_path / "a.ply")
    step = {"shape": "mesh", "file": tmp_path / "a.ply", "finish": "glass", "absorption": (3, 0, 0)}
    assert passed(AIR, (1.5, 3 * RED, 0.3), AIR) == middle(draw([step]))


def test_forty_meshes_each_keep_their_own_count(draw, glass):
    slabs = [(1.5, np.roll(RED, n) * (1 + n % 3), 0.02) for n in range(40)]
    row = [glass("mesh", 0.88 - 0.02 * n, 0.9 - 0.02 * n, *slab[:2], 0.5) for n, slab in enumerate(slabs)]
    assert passed(AIR, *slabs, AIR) == middle(draw(row))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("shape", SHAPES)
def test_a_camera_or_an_opaque_thing_inside_glass_is_seen_through_its_tint(draw, glass, mode, shape):
    block, tint = glass(shape, 0.1, 0.9, 1.5, 3 * RED), (1.5, 3 * RED)
    within = Camera(position=(0.5, 0.5, 0.6), target=(0.5, 0.5, 0.0), fov=2)
    bead = {"shape": "sphere", "center": (0.5, 0.5, 0.35), "radius": 0.05, "color": (1, 1, 1), "unlit": True}
    assert passed((*tint, 0.5), AIR) == middle(draw([block], mode, within))
    assert passed((*tint, 0.2)) == middle(draw([block, bead], mode, within))
    assert passed(AIR, (*tint, 0.5)) == middle(draw([block, bead], mode))


def test_a_camera_is_inside_a_mesh_as_that_is_turned(draw, glass):
    bar = glass("mesh", 0.1, 0.9, 1.5, 3 * RED, 0.1) | {"rotation": (0, 45, 0)}
    along = Camera(position=(0.7, 0.5, 0.7), target=(0.5, 0.5, 0.5), fov=2)
    assert passed((1.5, 3 * RED, 0.4 + 0.2 * 2**0.5), AIR) == middle(draw([bar], camera=along))


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.tuples(*[st.floats(-1.5, 1.5)] * 3))
def test_a_ring_holds_the_points_of_its_tube(tmp_path_factory, point):
    if not (file := tmp_path_factory.getbasetemp() / "ring.ply").exists():
        trimesh.creation.torus(1.0, 0.5).export(file)
    outside = np.hypot(np.hypot(*point[:2]) - 1, point[2]) - 0.5
    assert abs(outside) < 0.02 or load_mesh(ObstacleMesh(file=file)).winding_number(np.array(point)) == (
        outside < 0
    )


def material(tint=(1, 1, 1), ior=1.5, **volume):
    clear = {"KHR_materials_transmission": {"transmissionFactor": 1}, "KHR_materials_ior": {"ior": ior}}
    return {
        "pbrMetallicRoughness": {"metallicFactor": 0, "baseColorFactor": [*tint, 1]},
        "extensions": clear | {"KHR_materials_volume": volume},
    }


def gltf(path, *parts):
    """An obstacle of each (mesh, material)."""
    data = trimesh.Scene([mesh for mesh, _ in parts]).export(file_type="glb")
    length = struct.unpack_from("<I", data, 12)[0]
    document = json.loads(data[20 : 20 + length]) | {"materials": [own for _, own in parts]}
    for number, mesh in enumerate(document["meshes"]):
        mesh["primitives"][0]["material"] = number
    text = json.dumps(document).encode()
    text, rest = text + b" " * (-len(text) % 4), data[20 + length :]
    head = struct.pack("<4sIII4s", b"glTF", 2, 20 + len(text) + len(rest), len(text), b"JSON")
    path.write_bytes(head + text + rest)
    return {"shape": "mesh", "file": path}


def box(*bounds):
    return trimesh.creation.box(bounds=bounds)


def sheet(z):
    return trimesh.Trimesh([(0, 0, z), (1, 0, z), (1, 1, z), (0, 1, z)], [(0, 1, 2), (0, 2, 3)])


SOLID = {"thicknessFactor": 1, "attenuationDistance": 0.1}
BOARD = {"pbrMetallicRoughness": {"metallicFactor": 0, "baseColorFactor": [0.5, 0.3, 0.1, 1]}}


@pytest.mark.parametrize("mode", MODES)
def test_a_thin_wall_tints_and_reflects_once_and_bends_nothing(draw, tmp_path, mode):
    tint = np.array([0.5, 0.8, 1.0])
    pane = gltf(tmp_path / "a.glb", (sheet(0.5), material(tint, 2.0)))
    assert tint * (1 - 1 / 9) == middle(draw([pane], mode))
    # Solid, it would turn the ray away from so small a lamp.
    wedge = gltf(tmp_path / "b.glb", (box((0, 0.3, 0.3), (1, 0.7, 0.7)), material()))
    wedge, spot = wedge | {"rotation": (30, 0, 0)}, LAMP | {"min": (0, 0.48, -1.1), "max": (1, 0.52, -1)}
    assert np.full(3, (1 - 0.0415) ** 2) == middle(draw([wedge], mode, lamp=[spot]))
    assert np.zeros(3) == middle(draw([wedge | {"finish": "glass"}], mode, lamp=[spot]))


@pytest.fixture
def door(tmp_path):
    """A board, and over it two panes of different glass, one behind the other."""
    return gltf(
        tmp_path / "door.glb",
        (box((0, -1, 0.4), (1, 0.3, 0.6)), BOARD),
        (box((0, 0.3, 0.5), (1, 0.7, 0.6)), material(ior=1.4, attenuationColor=[0.5, 1, 1], **SOLID)),
        (box((0, 0.3, 0.4), (1, 0.7, 0.45)), material(ior=1.8, attenuationColor=[1, 0.25, 1], **SOLID)),
    )


@pytest.mark.slow
@pytest.mark.parametrize("mode", MODES)
def test_each_part_of_a_model_has_its_own_material(draw, door, mode):
    panes = (1.4, np.log(2) * RED, 1.0), AIR, (1.8, np.log(4) * GREEN, 0.5)
    untraced = 0.008 if mode == "traced" else 0.025  # the others leave out reflections that are weaker
    assert draw([door], mode)[4, 4] == pytest.approx(passed(AIR, *panes, AIR), abs=untraced)
    assert np.zeros(3) == middle(draw([door | {"position": (0, 0.5, 0)}], mode))


@pytest.mark.slow
def test_too_many_parts_are_reported_and_the_model_is_still_drawn(draw, door, monkeypatch):
    monkeypatch.setattr(solids, "MAX_SOLIDS", 7)
    with pytest.warns(UserWarning, match=r"obstacle\[0\]: is drawn in its main material alone"):
        assert np.zeros(3) == middle(draw([door]))


@pytest.mark.slow
def test_the_sun_comes_through_a_models_glass_and_through_nested_glass(draw, glass, door):
    sunny = {"map": "studio", "sun_direction": (0, 1, 0)}
    camera = Camera(position=(0.5, 0.1, 2.0), target=(0.5, 0.0, 0.5), fov=0.2)

    def sunlight(*obstacles):
        lit, unlit = (
            draw(obstacles, camera=camera, lamp=(), environment=sunny | {"sun": sun})[4, 4]
            for sun in (True, False)
        )
        return lit - unlit

    flat = {"rotation": (90, 0, 0)}
    shell, core = (1.4, 2 * RED, 0.05), (1.9, 5 * GREEN, 0.1)
    nest = [glass("mesh", 0.4, 0.6, *shell[:2], 0.9) | flat, glass("box", 0.45, 0.55, *core[:2], 0.7) | flat]
    open_floor = sunlight()
    assert sunlight(*nest) / open_floor == pytest.approx(passed(AIR, shell, core, shell, AIR), abs=0.03)
    # Laid flat, it turns about y = -0.15, so its panes and then its board are brought over the middle.
    panes, board = (door | flat | {"position": (0, 0.65, z)} for z in (-0.65, 0.2))
    wanted = passed(AIR, (1.4, np.log(2) * RED, 1.0), AIR, (1.8, np.log(4) * GREEN, 0.5), AIR)
    assert sunlight(panes) / open_floor == pytest.approx(wanted, abs=0.03)
    assert (sunlight(board) / open_floor).max() < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("moves", [{}, {"density": 500.0}])
def test_a_draft_shows_a_models_parts_and_glass_in_glass(white, glass, tmp_path, moves):
    model = gltf(
        tmp_path / "a.glb",
        (box((0.1, 0.1, 0.4), (0.5, 0.3, 0.45)), {"pbrMetallicRoughness": {"baseColorFactor": [0, 0, 0, 1]}}),
        (box((0.1, 0.3, 0.4), (0.5, 0.9, 0.45)), material((1, 0.3, 0.3))),
    )
    nest = [glass("box", 0.3, 0.6, 1.5, 0 * RED), glass("sphere", 0.37, 0.53, 1.5, 20 * RED)]
    nest = [
        nest[0] | {"min": (0.55, 0.3, 0.3), "max": (0.95, 0.7, 0.6)},
        nest[1] | {"center": (0.75, 0.5, 0.45)},
    ]
    camera, size = Camera(position=(0.5, 0.5, 10.5), target=(0.5, 0.5, 0.5), fov=5.72), (50, 50)
    scene, whole = bare_scene(white, camera, obstacle=[model | moves, *nest]), (0, 0, *size)
    with Renderer(scene, size) as renderer, renderer.pipeline() as pipeline:
        drafts, target = DraftPipeline(pipeline, scene), Target(pipeline.device.ctx, size, dtype="f1")
        drafts.set_view(camera, size)
        drafts.begin_frame()
        drafts.draw(Mode()).compose(pipeline.device, target.framebuffer, whole, whole, (0, 0, 1, 1))
        image = np.frombuffer(target.texture.read(), np.uint8).reshape(*size, 4)[..., :3].astype(int)
    board, pane, block, marble = (image[at] - image[1, 1] for at in ((10, 15), (30, 15), (32, 30), (25, 37)))
    assert board.max() < -100 and np.abs(block).max() < 10
    assert pane[0] > -20 and pane[1] < -60 and marble[0] < -60 and marble[1] > -20


def test_a_models_mean_colour_leaves_out_its_glass(door):
    assert solids.own_color(ObstacleMesh(**door)) == pytest.approx([0.5, 0.3, 0.1], abs=0.005)


def test_a_model_is_exported_part_by_part(door, tmp_path):
    pytest.importorskip("pxr")
    from pxr import Usd, UsdGeom, UsdShade

    from sandbox.io.usd_stage import add_obstacle

    stage, found = Usd.Stage.CreateInMemory(), []
    bubble = gltf(tmp_path / "bubble.glb", (sheet(0), material(ior=1.3)))
    for index, keys in enumerate((door, bubble)):
        for prim in add_obstacle(stage, index, ObstacleMesh(**keys)).GetPrim().GetChildren():
            bound = UsdShade.MaterialBindingAPI(prim).ComputeBoundMaterial()[0]
            ior, is_thin = (
                bound.ComputeSurfaceSource()[0].GetInput("ior"),
                bound.GetPrim().GetAttribute("glass:thinWalled"),
            )
            depth = np.ptp(UsdGeom.Mesh(prim).GetPointsAttr().Get(), axis=0)[2]
            found.append((round(float(depth), 3), ior and round(ior.Get(), 3), is_thin and is_thin.Get()))
    assert [each[0] for each in found] == [0.2, 0.1, 0.05, 0.0] and not found[0][1]
    assert [each[1:] for each in found[1:]] == [(1.4, False), (1.8, False), (1.3, True)]


def test_an_open_frame_and_its_pane_are_told_apart_once_they_are_thickened(tmp_path):
    frame = sheet(0).apply_translation((1, 0, 0)).subdivide().subdivide()
    shape = ObstacleMesh(**gltf(tmp_path / "a.glb", (frame, BOARD), (sheet(0), material(**SOLID))))
    for part, side in zip(parts_of(shape), (1, -1), strict=True):
        mesh = mesh_of_kind(shape, part.facets.kind)
        faces = trimesh.Trimesh(mesh.vertices, mesh.faces, process=False)
        is_broad = np.abs(faces.face_normals[:, 2]) > 0.9
        assert faces.area_faces[is_broad].sum() == pytest.approx(2, abs=0.01)
        assert (side * faces.triangles_center[is_broad, 0] > 0).all()


def leaning(path, **keys):
    """Degrees by which the normals of a glass mesh lean from its facets, at most."""
    shape = ObstacleMesh(file=path, finish="glass", **keys)
    corners, normals = shaded_part(shape, parts_of(shape)[0].facets).swapaxes(0, 1)
    cosines = np.einsum("nij,nj->ni", normals, trimesh.triangles.normals(corners)[0])
    return np.degrees(np.arccos(min(cosines.min(), 1)))


@pytest.mark.parametrize("suffix", ["obj", "ply", "glb"])
def test_glass_is_cut_or_round_as_its_files_normals_say(tmp_path, suffix):
    def saved(name, mesh):
        assert len(mesh.vertex_normals)  # only those that have been worked out are written
        mesh.export(path := tmp_path / f"{name}.{suffix}")
        return path

    rod, six_sided = (trimesh.creation.cylinder(1, 2, sections) for sections in (12, 6))
    cut = saved("cut", trimesh.Trimesh(**trimesh.triangles.to_kwargs(rod.triangles), process=False))
    assert leaning(cut) < 0.1 and leaning(cut, scale=(1, 3, 2), up="z") < 0.1
    assert leaning(cut, crease_angle=35) == pytest.approx(15, abs=0.1)
    smooth = trimesh.graph.smooth_shade(six_sided, angle=1.2, facet_minarea=None)
    assert leaning(saved("round", smooth)) == pytest.approx(30, abs=0.1)
    assert leaning(saved("averaged", trimesh.creation.box())) < 0.1


def test_normals_turn_with_their_gltf_node(tmp_path):
    rod = trimesh.Trimesh(
        **trimesh.triangles.to_kwargs(trimesh.creation.cylinder(1, 2, 12).triangles), process=False
    )
    scene, turn = (
        trimesh.Scene(),
        trimesh.transformations.euler_matrix(0.2, 0.1, 0.15) @ np.diag([1, 1.3, 1, 1]),
    )
    scene.add_geometry(rod, transform=turn)
    scene.export(tmp_path / "a.glb", include_normals=True)
    assert leaning(tmp_path / "a.glb") < 0.1


def test_an_stl_file_is_cut_by_its_crease_angle(tmp_path):
    trimesh.creation.cylinder(1, 2, 12).export(rod := tmp_path / "a.stl")
    assert leaning(rod) == pytest.approx(15, abs=0.1) and leaning(rod, crease_angle=20) < 0.1
