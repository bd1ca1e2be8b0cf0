"""Notes on scenes that cannot do what was meant; `check`; and the keys that spare users those mistakes."""

import contextlib
import json
import re
from unittest import mock

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings, strategies as st
from scipy.spatial import KDTree

from sandbox import InputError, Particles, Simulation, load_scene
from sandbox.advice import notes_on
from sandbox.cli import main
from sandbox.geometry import sampling
from sandbox.geometry.meshes import load_mesh
from sandbox.geometry.sampling import volume_at_start
from sandbox.geometry.shapes import world_bounds
from sandbox.host.resources import PRESET_DIR
from sandbox.io.frames import write_particles
from sandbox.io.scene_files import build_scene, preset_names, save_scene
from sandbox.render.view import View

POOL = "[[liquid]]\nmax = [2, 0.2, 0.8]\n"
BLOCK = "[[obstacle]]\nmin = [0.5, -0.1, 0.1]\nmax = [1.5, 1, 0.7]\n"
OPEN_TOP = "tank.open = ['top']\n"
CUP = f"[[obstacle]]\nfile = '{PRESET_DIR / 'meshes/tumbler.obj'}'\nsize = 0.8\nposition = [1, 0, 0.4]\n"


def ball(x, y, z=0.4, radius=0.1):
    return f"[[obstacle]]\ncenter = {[x, y, z]}\nradius = {radius}\ndensity = 500\n"


@pytest.fixture
def scene_of(tmp_path):
    trimesh.creation.box(bounds=[(10, 20, 30), (50, 80, 130)]).export(tmp_path / "mm.stl")
    (tmp_path / "a.obj").write_text(
        "mtllib a.mtl\nv 0 0 0\nv .2 0 0\nv 0 .2 0\nv 0 0 .2\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4"
    )
    (tmp_path / "a.mtl").write_text("newmtl a\nmap_Kd -s 1 1 1 wood.png\n")
    files = trimesh.exchange.gltf.export_gltf(trimesh.creation.box([0.2] * 3), embed_buffers=True)
    (tmp_path / "a.gltf").write_text(json.dumps(json.loads(files["model.gltf"]) | {"animations": [{}]}))

    def load(text, encoding="utf-8"):
        (tmp_path / "scene.toml").write_text(text, encoding)
        return load_scene(tmp_path / "scene.toml")

    return load


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("[[emitter]]\nposition = [1, 1.4, 0.4]", r"emitter.0: pours nothing.*1.4.*\[2, 1.2, 0.8\]"),
        ("[[emitter]]\nposition = [100, 90, 40]", "emitter.0: .*centimetres"),
        (BLOCK + "[[emitter]]\nposition = [1, 0.5, 0.4]", "emitter.0: .*inside obstacle.0"),
        (POOL + "[[liquid]]\nmin = [3, 0, 0]\nmax = [4, 1, 1]", r"liquid.1: .*\[3, 0, 0\] to \[4, 1, 1\]"),
        ("[[liquid]]\ncenter = [-0.5, 0.3, 0]", "liquid.0: .*the origin is the tank's corner"),
        (BLOCK + "[[liquid]]\ncenter = [1, 0.5, 0.4]", "liquid.0: .*inside obstacle.0"),
        (POOL + "[[drain]]\ncenter = [1, -0.5, 0.4]", "drain.0: removes nothing"),
        (POOL + BLOCK + "[[drain]]\ncenter = [1, 0.2, 0.4]", "drain.0: .*inside obstacle.0"),
        ("[[obstacle]]\nfile = 'mm.stl'\nscale = 10", "obstacle.0: is 1000 m long.*millimetres.*`size"),
        ("[[obstacle]]\nfile = 'mm.stl'\nscale = 1e-5", "obstacle.0: is 0.001 m long.*too small"),
        ("camera.position = [1, 1, 20]\n[[obstacle]]\nradius = 15", "obstacle.0: is 30 m long, and swallows"),
        ("[[obstacle]]\ncolor = [255, 128, 0]", r"obstacle.0.color: .*0 to 1.*\[1, 0.5, 0\]"),
        (POOL + "[camera]\nposition = [1, 1, 3]\ntarget = [1, 1, 9]", "camera: sees no liquid"),
        (POOL + "[camera]\nposition = [100, 110, 260]", "camera: .*a speck"),
        ("[tank]\nsize = [200, 120, 80]", r"tank.size: .*centimetres, write \[2, 1.2, 0.8\]"),
        ("[[obstacle]]\nfile = 'a.obj'", "obstacle.0.file: a.obj .*wood.png', which is missing"),
        ("[[obstacle]]\nfile = 'a.gltf'", "obstacle.0.file: a.gltf has an animation"),
        (ball(2.4, 0.3), r"obstacle.0: is a free body .*\[2.3, 0.2, 0.3\] to .*outside the tank"),
        (ball(2.1, 0.1), "obstacle.0: .*outside the tank"),
        (ball(1, -0.5), "obstacle.0: .*outside the tank"),
        (ball(1, 1.5), "obstacle.0: .*outside the tank.*invisible lid"),
        (ball(100, 30, 40), "obstacle.0: .*outside the tank.*centimetres"),
        (OPEN_TOP + ball(2.4, 1.5), "obstacle.0: .*outside the tank"),
        (OPEN_TOP + ball(2.4, 0.3) + "velocity = [-3, 0, 0]", "obstacle.0: .*outside the tank"),
        (OPEN_TOP + ball(1, 1.5) + "velocity = [9, 0, 0]", "obstacle.0: .*outside the tank"),
        ("tank.open = ['right']\n" + ball(2.4, 0.1), "obstacle.0: .*outside the tank"),
        (OPEN_TOP + ball(1, 20), "obstacle.0: .*outside the tank"),
        (
            BLOCK + "[[obstacle]]\nmin = [0.7, 0.5, 0.4]\nmax = [1.3, 0.501, 0.401]\n"
            "rotation = [0, 30, 40]\ndensity = 9",
            "obstacle.1: .*inside obstacle.0",
        ),
        (ball(2, 0.5), "obstacle.0: .*through the right of the tank"),
        (OPEN_TOP + ball(1, 0), "obstacle.0: .*through the bottom of the tank"),
        (BLOCK + ball(1, 0.5), "obstacle.1: is a free body that starts inside obstacle.0"),
        (BLOCK + ball(1, 1), "obstacle.1: .*partly inside obstacle.0"),
        (BLOCK + "stroke = [0.2, 0, 0]\n" + ball(1, 0.5), "obstacle.1: .*inside obstacle.0"),
        (ball(1, 0.5) + ball(1, 0.5, radius=0.3), "obstacle.0: .*inside obstacle.1"),
        (CUP + ball(1, 0.03, radius=0.02), "obstacle.1: .*inside obstacle.0"),
        (ball(1, 0.5, radius=0.45), "obstacle.0: is 0.9 m along z, where the tank is 0.8 m"),
    ],
)
def test_a_mistake_gets_one_note(scene_of, text, note):
    (said,) = notes_on(scene_of(text))
    assert re.match(note, said)


@pytest.mark.parametrize(
    "text",
    [
        POOL + "[[obstacle]]\nmin = [-30, -1, -30]\nmax = [30, 0, 30]",
        POOL + "[[obstacle]]\ncolor = [6, 5, 4]\nunlit = true",
        POOL + "[[drain]]\nmin = [1, -0.1, 0.3]\nmax = [1.2, 0, 0.5]",
        "[[emitter]]\nposition = [1, 1.4, 0.4]\nkeyframe = [{time = 0}, {time = 1, offset = [0, -0.5, 0]}]",
        BLOCK + "[[liquid]]\ncenter = [0.5, 0.5, 0.4]",
        ball(0.1, 0.1, 0.1) + ball(0.1, 0.3, 0.1) + ball(1, 0.4, radius=0.4),
        BLOCK + ball(1, 1.09),
        BLOCK + "keyframe = [{time = 0, offset = [0.5, 0, 0]}]\n" + ball(0.7, 0.5),
        CUP + ball(1, 0.3, radius=0.15),
        OPEN_TOP + ball(1, 1.2) + ball(1, 4),
        OPEN_TOP + ball(-1, 1.5) + "velocity = [3, 3, 0]",
        OPEN_TOP
        + "[[obstacle]]\nmin = [-1, 1.4, 0]\nmax = [0.2, 1.45, 0.8]\nrotation = [0, 0, -15]\n"
        + ball(-0.7, 1.8),
        "tank.open = ['right']\n" + ball(2, 0.1) + ball(3, 0.1) + "velocity = [-2, 0, 0]",
    ],
)
def test_what_may_be_meant_gets_none(scene_of, text):
    assert notes_on(scene_of(text)) == []


@pytest.mark.parametrize("preset", preset_names())
def test_no_preset_gets_a_note(preset):
    assert notes_on(load_scene(preset), "low") == []


def test_check_and_the_other_commands_say_it(scene_of, tmp_path, capsys):
    scene_of(
        POOL
        + POOL
        + BLOCK
        + "color = [255, 0, 0]\n[[obstacle]]\nfile = 'mm.stl'\nsize = 0.1\nposition = [0, 1, 0]"
    )
    assert main(["check", path := str(tmp_path / "scene.toml"), "--set", "solver.cell_size=0.1"]) == 0
    out = capsys.readouterr().out
    litres, particles = (
        float(re.search(each, out)[1].replace(",", ""))
        for each in (r"(\S+) litres at", r"Particles +about (\S+)")
    )
    assert (litres, particles) == pytest.approx((320 - 120, 1600), rel=0.01)
    assert "20 x 12 x 8" in out and "mm.stl, 0.04 x 0.06 x 0.1 m" in out and "Note: obstacle.0.color" in out
    assert (
        main(["render", path, "-o", path + "/a.png"]) == 2 and "obstacle.0.color" in capsys.readouterr().err
    )


def saved_frame(tmp_path, **changes):
    """A scene that resumes from 1,000 particles and one ball."""
    fields = {"position": 0.05 * np.indices((10, 10, 10)).reshape(3, -1).T + 0.025, "radius": 0.025}
    fields["poses"] = [(1, 0.5, 0.4, 0, 0, 0, 1)]
    write_particles(tmp_path / "saved.npz", Particles(**fields | changes))
    return "resume = 'saved.npz'\n"


ROD = "[[obstacle]]\nmin = [0.4, 0.5, 0.35]\nmax = [1.6, 0.6, 0.45]\ndensity = 500\n"
RING = f"[[obstacle]]\nfile = '{PRESET_DIR / 'meshes/ring.obj'}'\nposition = [1, 0.5, 0.4]\ndensity = 500\n"


@pytest.mark.parametrize(
    ("text", "frame", "why"),
    [
        (ball(1, 0.5, radius=0.41), None, "must fit in the tank"),
        (ROD + "rotation = [0, 30, 0]", None, None),
        (ROD + "rotation = [0, 40, 0]", None, "must fit in the tank"),
        (RING + "size = 0.78\nrotation = [0, 45, 0]", None, None),
        (RING + "size = 0.82", None, "must fit in the tank"),
        (ball(5, 5), {}, None),
        (ball(1, 0.5) * 2, {}, "the frame has 1 obstacles"),
        (ball(1, 0.5), {"radius": 1e-4}, "do not suit the tank"),
        (ball(1, 0.5), {"position": [(3, 0, 0)]}, "liquid outside the tank"),
        (ball(1, 0.5), {"poses": [(1, 0.5, 0.4, 0, 0, 0, 0)]}, "all zeros"),
        (ball(1, 0.5), {"motions": [(1e5, 0, 0, 0, 0, 0)]}, "too fast"),
        ("solver.max_particles = 999\n" + ball(1, 0.5), {}, "has room for 999"),
    ],
)
def test_check_refuses_just_what_a_simulation_does(scene_of, tmp_path, capsys, text, frame, why):
    scene = scene_of(text if frame is None else saved_frame(tmp_path, **frame) + text)
    status, said = main(["check", str(tmp_path / "scene.toml"), "--quality", "low"]), capsys.readouterr()
    assert (status, why in said.err) == (2, True) if why else "Nothing looks wrong" in said.out
    with pytest.raises(InputError, match=why) if why else contextlib.nullcontext():
        Simulation(scene, "cpu", "low").close()


@pytest.mark.parametrize("radius", [0.04, 0.3], ids=["apart", "overlapping"])
def test_many_shapes_take_no_more_samples_than_a_few(scene_of, radius):
    places = [[0.1 + 0.09 * x, 0.5, 0.2 + 0.1 * z] for x in range(20) for z in range(5)]
    scene = scene_of(
        "".join(f"[[liquid]]\ncenter = {place}\nradius = {radius}\n" for place in places)
        + "".join(f"[[obstacle]]\ncenter = [{x}, 1, {z}]\nradius = 0.04\n" for x, _, z in places[:64])
    )
    with mock.patch.object(sampling, "signed_distance", wraps=sampling.signed_distance) as distance:
        volume = volume_at_start(scene)
    assert sum(len(call.args[1]) for call in distance.call_args_list) < 5 * 48**3
    points = np.random.default_rng(0).random((400_000, 3)) * scene.tank.size
    inside = KDTree(places).query(points, distance_upper_bound=radius)[0] < radius
    assert volume == pytest.approx(inside.mean() * 1.92, rel=0.03)


def test_fills_and_shapes_that_overlap_count_once(scene_of):
    fills = (f"[[liquid]]\nshape = 'fill'\npoint = [1, 0.05, 0.4]\nlevel = {level}\n" for level in (0.1, 0.3))
    assert volume_at_start(scene_of(POOL + "".join(fills))) == pytest.approx(2 * 0.3 * 0.8, rel=0.01)


@settings(max_examples=25)
@given(st.tuples(*[st.floats(0.01, 300)] * 3), st.floats(10, 120))
def test_a_scene_with_no_camera_shows_its_whole_tank(tmp_path_factory, size, fov):
    scene = build_scene(
        {"tank": {"size": size}, "camera": {"fov": fov}}, [], "", tmp_path_factory.getbasetemp()
    )
    seen = np.array(
        [View(scene.camera, (400, 300)).project(np.multiply(c, size)) for c in np.ndindex(2, 2, 2)]
    )
    assert 0.3 < np.abs(seen[:, :2] / (200, 150) - 1).max() < 1 and seen[:, 2].min() > 0


def test_a_mesh_takes_up_and_size(scene_of, tmp_path):
    scene = scene_of("[[obstacle]]\nfile = 'mm.stl'\nup = 'z'\nsize = 0.5\nposition = [1, 0.1, 0.4]")
    save_scene(scene, tmp_path / "again.toml")
    for each in (scene, load_scene(tmp_path / "again.toml")):
        assert world_bounds(each.obstacle[0]) == pytest.approx(np.array([(0.9, 0.1, 0.25), (1.1, 0.6, 0.55)]))
    turned = scene_of("[[liquid]]\nfile = 'mm.stl'\nup = 'z'").liquid[0]
    assert world_bounds(turned).tolist() == [[10, 30, -80], [50, 130, -20]]
    assert trimesh.Trimesh((mesh := load_mesh(turned)).vertices, mesh.faces).volume > 0
    with pytest.raises(InputError, match="scale or size"):
        scene_of("[[obstacle]]\nfile = 'mm.stl'\nsize = 0.5\nscale = 2")


def test_a_keyframes_position_suggests_offset(scene_of):
    with pytest.raises(InputError, match="did you mean 'offset'"):
        scene_of("[[emitter]]\nkeyframe = [{time = 0, position = [1, 1, 0]}]")


@pytest.mark.parametrize(("name", "encoding"), [("Вода", "cp1251"), ("水槽", "gbk"), ("みず", "shift_jis")])
def test_a_name_in_an_old_code_page_is_right_at_home_and_noted_elsewhere(
    scene_of, caplog, monkeypatch, name, encoding
):
    monkeypatch.setattr("locale.getencoding", lambda: "UTF-8")
    assert scene_of(f"name = '{name}'").name == name and not caplog.text
    assert scene_of(f"name = '{name}'", encoding).name != name and "save it as UTF-8" in caplog.text
    monkeypatch.setattr("locale.getencoding", lambda: encoding)
    assert scene_of(f"name = '{name}'", encoding).name == name
