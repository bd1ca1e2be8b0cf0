"""What is drawn is what arrives in another program, in the place where its source is."""

import json
import shutil
from pathlib import Path

import av
import meshio
import numpy as np
import optics
import pytest
import trimesh
from PIL import Image
from pxr import Usd, UsdGeom, UsdShade

from sandbox import Particles, Renderer, load_scene
from sandbox.geometry.meshes import gltf_document
from sandbox.io.surfaces import write_surface
from sandbox.io.usd import UsdWriter
from sandbox.surface import Lights, Surface

BOX = trimesh.creation.box(bounds=[(0, 0, 0), (1, 0.5, 1)])
LIGHTS = Lights(np.ones(3), (0.5, 0.5, 0.5))
SIDES = np.array([(5000, 200, -300), (5160, 320, -200)])  # millimetres, with z up


def box_at(height):
    vertices = (BOX.vertices + np.array([0, height, 0])).astype(np.float32)
    return Surface(vertices, BOX.faces, BOX.vertex_normals.astype(np.float32), 0 * vertices)


@pytest.fixture
def block(run):
    """Three frames a tenth of a second apart, which move as their velocities say."""
    points = SIDES[0] + 10 * (np.indices((16, 12, 10)).reshape(3, -1).T + 0.5)
    Path("in").mkdir()
    for index in range(3):
        rows = np.c_[
            points + np.array([100 * index, 0, 0]), np.tile((1000, 0, 0, index / 10), (len(points), 1))
        ]
        np.savetxt(
            f"in/f{index}.csv", rows, "%g", ",", header="x [mm],y [mm],z [mm],vx,vy,vz,time", comments=""
        )
    return "--particles in --up z"


def test_a_mesh_lies_on_its_source_or_the_move_is_noted(run, block):
    assert "scaled by 0.0055" in run(f"export {block} -o moved.ply").err
    assert "Note" not in run(f"export {block} -o own.ply --coordinates file --time 0.1").err
    own = meshio.read("own.ply")
    assert [own.points.min(axis=0), own.points.max(axis=0)] == pytest.approx(
        SIDES + np.array([100, 0, 0]), abs=5
    )
    assert own.point_data["vx"] == pytest.approx(1000, rel=1e-4)
    run(f"export {block} -o turned.ply --output-up z")
    moved, turned = (meshio.read(f"{name}.ply").points for name in ("moved", "turned"))
    assert turned == pytest.approx(moved[:, [0, 2, 1]] * (1, -1, 1), abs=1e-6)


def test_usd_and_movies_keep_a_sequences_own_times(run, block):
    script = run(f"export {block} -o a.usdc --coordinates file").err.split('"')[1]
    stage = Usd.Stage.Open("a.usdc")
    liquid = UsdGeom.Mesh.Get(stage, "/World/Liquid")
    assert liquid.GetPointsAttr().GetTimeSamples() == [0, 3, 6] and UsdGeom.GetStageUpAxis(stage) == "Z"
    bounds = liquid.ComputeWorldBound(3, "default").ComputeAlignedRange()
    assert np.array([bounds.min, bounds.max]) == pytest.approx(SIDES + np.array([100, 0, 0]), abs=5)
    first, second = (np.min(liquid.GetPointsAttr().Get(code), axis=0)[0] for code in (3, 6))
    assert (second - first) / 0.1 == pytest.approx(liquid.GetVelocitiesAttr().Get(3)[0][0], rel=0.03)
    assert "OLDEST_BLENDER" in Path(script).read_text()

    run(f"render {block} -o a.mp4 --size 32x24 --mode depth")
    with av.open("a.mp4") as movie:
        assert (
            len(list(movie.decode(video=0))) == 9 and movie.streams.video[0].codec_context.color_trc == 13
        )  # sRGB


def test_a_material_and_dye_arrive(opengl, tmp_path):
    scene, pool = (
        load_scene("pour", ["material.name=wine", "obstacle=[]"]),
        optics.pool((1.6, 0.9, 0.8), 0.3, 0.05),
    )
    dyed = Particles(pool.position, pool.radius, dye=(pool.position[:, :1] < 0.8) * np.array([9, 0, 0]))
    with Renderer(scene, (1, 1)) as renderer:
        plain, surface = renderer.surface(pool), renderer.surface(dyed)
    left, right = surface.vertices[:, 0] < 0.6, surface.vertices[:, 0] > 1
    assert plain.dye is None and np.allclose(surface.dye[left], (9, 0, 0)) and not surface.dye[right].any()
    for suffix in (".glb", ".ply"):
        write_surface(tmp_path / f"a{suffix}", surface, scene.material)
    red = trimesh.load(tmp_path / "a.ply", process=False).visual.vertex_colors[:, 0]
    assert red[left].max() < 100 and red[right].min() == 255
    document = gltf_document(tmp_path / "a.glb")
    (part,), (material,) = document["meshes"][0]["primitives"], document["materials"]
    volume = material["extensions"]["KHR_materials_volume"]
    assert -np.log(volume["attenuationColor"]) / volume["attenuationDistance"] == pytest.approx([1.3, 11, 7])
    assert part["material"] == material["pbrMetallicRoughness"]["metallicFactor"] == 0
    assert {"COLOR_0", "_DYE", "_VELOCITY"} <= part["attributes"].keys() and "1.345" in json.dumps(material)

    for name, each in (("plain", plain), ("dyed", surface)):
        with UsdWriter(tmp_path / f"{name}.usdc", scene, LIGHTS) as shot:
            shot.write(pool, each)
    stages = [Usd.Stage.Open(str(tmp_path / f"{name}.usdc")) for name in ("plain", "dyed")]
    wine = UsdShade.Shader.Get(stages[0], "/World/Materials/Water/Surface")
    color, opacity = (np.array(wine.GetInput(key).Get()) for key in ("diffuseColor", "opacity"))
    assert opacity * color + 1 - opacity == pytest.approx(np.exp(-0.225 * np.array([1.3, 11, 7])), abs=1e-5)
    assert np.array_equal(stages[1].GetAttributeAtPath("/World/Liquid.primvars:dye").Get(0), surface.dye)


def test_an_obstacle_keeps_its_name_and_its_texture(run):
    Image.new("RGB", (8, 4), (200, 30, 10)).save("wood.png")
    Path("a.mtl").write_text("newmtl a\nmap_Kd wood.png\n")
    corners = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nvt 0 0\nvt 1 0\nvt 0 1\nvt 0 0\n"
    faces = "".join("f " + " ".join(f"{n}/{n}" for n in face) + "\n" for face in ("132", "124", "143", "234"))
    Path("old crate.obj").write_text(f"mtllib a.mtl\nusemtl a\n{corners}{faces}")
    Path("scene.toml").write_text("[[obstacle]]\nfile = 'old crate.obj'")
    with UsdWriter("a.usdc", load_scene("scene.toml"), LIGHTS) as shot:
        shot.write(Particles([], 0.1), box_at(0))
    stage = Usd.Stage.Open("a.usdc")
    mesh = UsdGeom.Mesh.Get(stage, "/World/Obstacles/Obstacle0/old_crate")
    points = np.array(mesh.GetPointsAttr().Get())[np.array(mesh.GetFaceVertexIndicesAttr().Get())]
    assert np.array(UsdGeom.PrimvarsAPI(mesh).GetPrimvar("st").Get()) == pytest.approx(points[:, :2] + 0.5)
    picture = stage.GetAttributeAtPath("/World/Materials/Obstacle0_0/Picture.inputs:file").Get()
    assert Image.open(picture.resolvedPath).getpixel((7, 3)) == (200, 30, 10)


def heights_in(path):
    stage = Usd.Stage.Open(str(path))
    points, codes = (
        UsdGeom.Mesh.Get(stage, "/World/Liquid").GetPointsAttr(),
        (stage.GetStartTimeCode(), stage.GetEndTimeCode() + 1),
    )
    return [np.min(points.Get(code), axis=0)[1] for code in np.arange(*codes).tolist()]


@pytest.mark.parametrize("suffix", [".usdc", ".usda"])
def test_finished_frames_outlive_a_kill_and_a_range_carries_on(tmp_path, suffix):
    scene, nothing = load_scene("pour"), Particles([], 0.1)

    def write(path, frames, of=scene):
        shot = UsdWriter(path, of, LIGHTS, 30, frames[0])
        for index in frames:
            shot.write(nothing, box_at(index))
        return shot

    running = write(tmp_path / "live" / f"a{suffix}", range(3))
    left = shutil.copytree(tmp_path / "live", tmp_path / "killed")  # all that a kill would now leave
    running.close()
    assert heights_in(left / f"a{suffix}.part/shot.usda") == [0, 1, 2]
    write(path := left / f"a{suffix}", range(3, 5)).close(complete=False)
    write(path, range(5, 6)).close()
    assert heights_in(path) == list(range(6)) and not (left / f"a{suffix}.part").exists()
    write(path, range(6, 7), load_scene("wave")).close()
    assert heights_in(path) == [6]
