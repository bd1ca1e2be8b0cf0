import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from sandbox import InputError, Particles, load_scene, read_particles
from sandbox.io.scene_files import preset_names, save_scene

SCENE = """\
description = "Café à l'eau"

[tank]
size = [3, 1.5, 1]

[material]
name = "honey"
ior = 1.5

[[liquid]]
max = [1.0, 0.5, 1.0]

[[obstacle]]
radius = 0.25
"""


@pytest.fixture
def scene_file(tmp_path):
    def write(text=SCENE, name="scene.toml", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode(encoding))
        return path

    return write


def test_every_preset_loads_under_its_name_and_describes_itself():
    assert preset_names()[0] == load_scene().name == "pour"
    for name in preset_names():
        assert load_scene(name).name == name
        assert load_scene(name).description


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\n\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_scene_reads_the_same_however_it_was_saved(scene_file, encoding, newline):
    scene = load_scene(scene_file(SCENE.replace("\n", newline), "mes scènes/Été 2.TOML", encoding))
    assert (scene.name, scene.description) == ("Été 2", "Café à l'eau")
    assert scene.tank.size == (3.0, 1.5, 1.0)
    assert (scene.material.ior, scene.material.density) == (1.5, 1420.0)
    assert (scene.liquid[0].shape, scene.obstacle[0].shape) == ("box", "sphere")


def test_paths_start_at_the_scene_file_but_an_overrides_at_the_working_folder(
    scene_file, tmp_path, monkeypatch
):
    mesh, sky = scene_file("", "project/meshes/a.obj"), scene_file("", "sky.hdr")
    scene_file("[obstacle]\nfile = 'meshes\\a.obj'", "project/s.toml")
    monkeypatch.chdir(tmp_path)
    scene = load_scene("project/s.toml", ["environment.map=sky.hdr"])
    assert (scene.obstacle[0].file, Path(scene.environment.map)) == (mesh, sky)


@pytest.mark.parametrize(
    ("override", "read", "expected"),
    [
        ("tank.size=[1, 2, 3]", lambda s: s.tank.size, (1, 2, 3)),
        ("tank.size=1,.5,3", lambda s: s.tank.size, (1, 0.5, 3)),
        ("tank.visible = false", lambda s: s.tank.visible, False),
        ("obstacle.0.radius=0.5", lambda s: s.obstacle[0].radius, 0.5),
        ("environment.map=sunset", lambda s: s.environment.map, "sunset"),
        ("description=1, a=b", lambda s: s.description, "1, a=b"),
        ("obstacle=[]", lambda s: s.obstacle, ()),
        ("drain=[{radius = 0.5}]", lambda s: s.drain[0].shape, "sphere"),
    ],
)
def test_overrides(scene_file, override, read, expected):
    assert read(load_scene(scene_file(), [override])) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[tank]\nsise = [1, 1, 1]", "tank.sise: unknown key; did you mean 'size'?"),
        ("[[obstacles]]", "obstacles: unknown key; did you mean 'obstacle'?"),
        ("[tank]\nior = 1.2", "tank.ior: unknown key; did you mean 'material.ior'?"),
        (
            "[[liquid]]\n[[liquid]]\nshape = 'spere'",
            "liquid.1.shape: unknown shape 'spere'; did you mean 'sphere'?",
        ),
        ("[[liquid]]\nshape = 'box'\nradius = 1", "liquid.0.radius: not a key of a box"),
        ("[[obstacle]]\nradius = nan", "obstacle.0.radius: must be a finite number"),
        ("[tank]\nsize = [1, -1, 1]", "tank.size: must be greater than 0, not -1"),
        ("[tank]\nsize = [1, 1]", "tank.size: must be three numbers"),
        ("[tank]\nsize = [1e300, 1, 1]", "tank.size: must lie within"),
        ("[solver]\ncell_size = 1e-300", "solver.cell_size: must be at least"),
        (
            "[[emitter]]\nvelocity = [0, -1e5, 0]",
            "emitter.0.velocity: must be greater than or equal to -1000",
        ),
        ("[camera]\nfov = true", "camera.fov: must be a number"),
        ("[material]\nname = 'hony'", "material.name: unknown material 'hony'; did you mean 'honey'?"),
        ("[environment]\nmap = 'stdio'", "environment.map: unknown map 'stdio'; did you mean 'studio'?"),
        ("[environment]\nmap = 'sky.exr'", "environment.map: no such file"),
        ("[[obstacle]]\nfile = 'gone.obj'", "obstacle.0.file: no such file"),
        ("[[obstacle]]\nfile = 'a.obj'\nscale = [1, 0, 1]", "obstacle.0.scale: must be greater than 0"),
        ("resume = 'gone.npz'", "resume: no such file"),
        ("version = 2\n[waves]", "version: format version 2 is newer"),
        ("[[obstacle]]\n" * 65, "obstacle: has 65 entries; the limit is 64"),
        ("[tank]\nsize = [1, 1", "is not valid TOML"),
        ("#" * 5_000_000, "holds 5,000,000 bytes"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_names_the_file_the_key_and_the_cause(scene_file, text, message):
    path = scene_file(text)
    with pytest.raises(InputError) as caught:
        load_scene(path)
    assert str(caught.value).startswith(f"{path}: {message}")


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("material.ior", "section.key=value"),
        ("materal.ior=1.2", "did you mean 'material'"),
        ("material.ior=wet", "must be a number"),
        ("obstacle.1.radius=1", "say which obstacle"),
        ("emitter.0.radius=1", "has no emitter"),
        ("tank.size.0=1", "set its whole value"),
    ],
)
def test_a_bad_override_is_blamed_and_not_the_file(scene_file, override, message):
    with pytest.raises(InputError, match=f"^--set {override}: .*{message}"):
        load_scene(scene_file(), [override])


def test_a_misspelt_preset_suggests_the_nearest():
    with pytest.raises(InputError, match="did you mean 'dam-break'"):
        load_scene("dambreak")


def test_a_saved_project_can_be_moved_and_resumed(scene_file, tmp_path):
    scene_file("", "old/a.obj")
    text = 'Quotes " and \\ and\n[tank]\t\x7f é'
    scene = load_scene(scene_file(SCENE + "[[obstacle]]\nfile = 'a.obj'", "old/s.toml"))
    scene = scene.model_copy(update={"description": text})
    (tmp_path / "old/saved.npz").write_text("earlier work")
    save_scene(scene, tmp_path / "old/saved.toml", Particles([[1, 2, 3]], 0.1, time=2.5))
    new = (tmp_path / "old").rename(tmp_path / "new")

    loaded = load_scene(new / "saved.toml")
    assert loaded.solver.cell_size == 0.4
    moved = {"resume": True, "solver": {"cell_size"}, "obstacle": {1: {"file"}}}
    assert loaded.model_dump(exclude=moved) == scene.model_dump(exclude=moved)
    assert loaded.obstacle[1].file == new / "a.obj"
    np.testing.assert_array_equal(read_particles(loaded.resume).position, [[1, 2, 3]])
    assert (new / "saved.npz").read_text() == "earlier work"
    assert tomllib.loads((new / "saved.toml").read_text("utf-8"))["version"] == 1
    assert load_scene(new / "saved.toml", ["material.name=milk"]).material.density == 1030


KEYS = (
    "tank size liquid obstacle emitter shape file scale radius material name version environment map resume 0"
)
VALUES = [
    "1",
    "-1",
    "nan",
    "box",
    "mesh",
    "[]",
    "[1,2,3]",
    "{}",
    "[{}]",
    "[[1]]",
    "{shape=[1]}",
    '"\\u0000"',
    "~x",
]


@settings(max_examples=300)
@given(
    st.lists(
        st.tuples(st.lists(st.sampled_from(KEYS.split()), max_size=3), st.sampled_from(VALUES)), max_size=3
    )
)
def test_any_overrides_give_a_scene_or_a_one_line_message(changes):
    try:
        load_scene("dam-break", [f"{'.'.join(keys)}={value}" for keys, value in changes])
    except InputError as error:
        assert "\n" not in str(error)
