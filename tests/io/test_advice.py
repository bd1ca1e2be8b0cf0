"""Notes on scenes that cannot do what was meant; `check`; and the keys that spare users those mistakes."""

import json
import re

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings, strategies as st

from sandbox import InputError, load_scene
from sandbox.advice import notes_on
from sandbox.cli import main
from sandbox.io.meshes import load_mesh
from sandbox.io.scene_files import build_scene, preset_names, save_scene
from sandbox.render.view import View
from sandbox.shapes import world_bounds

POOL = "[[liquid]]\nmax = [2, 0.2, 0.8]\n"
BLOCK = "[[obstacle]]\nmin = [0.5, -0.1, 0.1]\nmax = [1.5, 1, 0.7]\n"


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
