"""The surface as a mesh and the shot as USD, held to exact shapes and opened by trimesh and usd-core."""

import sys

import numpy as np
import optics
import pytest
import trimesh
from mitsuba_splashes import errors
from pxr import Gf, Usd, UsdGeom, UsdLux, UsdShade

from sandbox import Particles, Renderer, Scene, Simulation, load_scene
from sandbox.cli import main
from sandbox.geometry.keyframes import camera_at, poses_at
from sandbox.io.particle_files import write_particles
from sandbox.io.surfaces import SURFACE_SUFFIXES, write_surface
from sandbox.io.usd import UsdWriter
from sandbox.io.usd_stage import add_tank_and_floor
from sandbox.render.view import View
from sandbox.surface import Lights

TANK = {"size": (1, 1, 1)}
CENTER = np.array([0.5, 0.55, 0.5])


def surface_of(particles, **tables):
    with Renderer(Scene(tank=TANK, **tables), (1, 1)) as renderer:
        return renderer.surface(particles)


def as_trimesh(surface):
    return trimesh.Trimesh(surface.vertices, surface.faces, process=False)


def liquid_volume(particles):
    return len(particles) * (2 * particles.radius) ** 3


@pytest.fixture(scope="module")
def spinning_ball():
    ball = optics.fill(optics.ball(CENTER, 0.3), (0, 0, 0), (1, 1, 1), 0.02)
    return surface_of(Particles(ball.position, ball.radius, np.cross((0, 3, 0), ball.position - CENTER)))


def test_a_spinning_ball_has_its_shape_normals_and_velocities(spinning_ball):
    offsets = spinning_ball.vertices - CENTER
    radii = np.linalg.norm(offsets, axis=1)
    assert np.abs(radii - 0.3).max() < 0.006 and spinning_ball.volume == pytest.approx(
        4 / 3 * np.pi * 0.027, rel=0.02
    )
    assert (spinning_ball.normals * offsets / radii[:, None]).sum(axis=1).min() > np.cos(np.radians(6))
    np.testing.assert_allclose(spinning_ball.velocities, np.cross((0, 3, 0), offsets), atol=0.08)


@pytest.mark.parametrize("suffix", SURFACE_SUFFIXES)
def test_every_format_opens_closed_and_wound_outward(tmp_path, spinning_ball, suffix):
    write_surface(path := tmp_path / f"a{suffix}", spinning_ball)
    mesh = trimesh.load(path, force="mesh")
    assert mesh.is_volume and mesh.volume == pytest.approx(spinning_ball.volume, rel=1e-5)
    if suffix == ".glb":
        (part,) = trimesh.load(path, process=False).geometry.values()
        np.testing.assert_array_equal(part.vertex_attributes["_VELOCITY"], spinning_ball.velocities)
    elif suffix == ".ply":
        stored = trimesh.load(path, process=False).metadata["_ply_raw"]["vertex"]["data"]
        np.testing.assert_array_equal(
            [stored["vx"], stored["nz"]], [spinning_ball.velocities[:, 0], spinning_ball.normals[:, 2]]
        )
    write_surface(path, surface_of(Particles([], 0.01)))
    assert not any(len(part.vertices) for part in trimesh.load(path, force="scene").geometry.values())


@pytest.mark.slow
def test_a_pool_is_flat_at_the_glass_and_has_a_hollow_for_an_obstacle_and_keeps_a_drop():
    inside = optics.ball((0.5, 0.2, 0.5), 0.18)
    pool = optics.fill(lambda p: (p[:, 1] < 0.3) & ~inside(p), (0, 0, 0), (1, 1, 1), 0.025)
    particles = Particles([*pool.position, (0.2, 0.8, 0.7)], pool.radius)
    surface = surface_of(particles, obstacle=[{"shape": "sphere", "center": (0.5, 0.2, 0.5), "radius": 0.18}])
    mesh = as_trimesh(surface)
    assert mesh.is_volume and mesh.area_faces.min() > 0
    assert surface.volume == pytest.approx(liquid_volume(pool), rel=0.01)
    front = (mesh.triangles[..., 2] == 1).all(axis=1)
    assert mesh.area_faces[front].sum() == pytest.approx(0.3, rel=0.01) and mesh.bounds[0].tolist() == [
        0,
        0,
        0,
    ]
    is_flat = (surface.normals[mesh.faces] @ (0, 0, 1) == 1).all(axis=1)
    is_level = (surface.normals[mesh.faces] @ (0, 1, 0) > 0.995).all(axis=1) & (
        mesh.triangles_center[:, 2] > 0.9
    )
    assert mesh.area_faces[is_flat].sum() > 0.29 and mesh.area_faces[is_level].sum() > 0.09
    assert np.linalg.norm(surface.vertices - (0.5, 0.2, 0.5), axis=1).min() > 0.174
    assert surface.vertices[surface.vertices[:, 1] > 0.5].mean(axis=0) == pytest.approx(
        (0.2, 0.8, 0.7), abs=1e-3
    )


@pytest.mark.slow
def test_a_film_that_is_drawn_too_thick_keeps_its_volume():
    film = optics.fill(lambda p: np.abs(p[:, 1] - 0.49) < 0.01, (0.1, 0, 0.1), (0.9, 1, 0.9), 0.02)
    assert surface_of(film).volume == pytest.approx(liquid_volume(film), rel=0.05)


@pytest.fixture(scope="module")
def splash():
    changes = ["solver.time_scale=0.5", "camera.keyframe=[{time=0}, {time=1, fov=60}]"]
    scene = optics.in_laboratory("floaters", [*changes, "liquid.0.velocity=2,0,0"])  # for ample foam
    with Simulation(scene, "cpu", "low") as simulation:
        simulation.advance(0.5)
        frames = [simulation.particles()]
        simulation.advance(0.02)
        return scene, [*frames, simulation.particles()]


@pytest.mark.slow
def test_a_splash_is_closed_and_holds_its_liquid(splash):
    with Renderer(splash[0], (1, 1)) as renderer:
        surface = renderer.surface(splash[1][0])
    assert as_trimesh(surface).is_volume and surface.volume == pytest.approx(
        liquid_volume(splash[1][0]), rel=0.05
    )


@pytest.mark.slow
def test_traced_agrees_with_mitsuba_on_the_exported_surface(splash, colourful, tmp_path):
    found, _ = errors(splash[0], splash[1][0], colourful, tmp_path, (80, 60), 64, ("traced", "single"))
    assert found["traced"] < 0.15 and found["traced"] < 0.5 * found["single"]


@pytest.mark.parametrize("suffix", [".usdc", ".usda"])
def test_usd_holds_the_whole_shot(tmp_path, splash, suffix):
    scene, frames = splash
    with (
        Renderer(scene, (1, 1)) as renderer,
        UsdWriter(tmp_path / f"a{suffix}", scene, lights := renderer.lights(), 25, 7) as shot,
    ):
        for frame in frames:
            shot.write(frame, surface := renderer.surface(frame))
    assert [path.name for path in tmp_path.iterdir()] == [f"a{suffix}"]
    stage = Usd.Stage.Open(str(shot.saved))
    assert (UsdGeom.GetStageUpAxis(stage), UsdGeom.GetStageMetersPerUnit(stage)) == ("Y", 1)
    assert (stage.GetStartTimeCode(), stage.GetEndTimeCode(), stage.GetTimeCodesPerSecond()) == (7, 8, 25)

    liquid = UsdGeom.Mesh.Get(stage, "/World/Liquid")
    assert liquid.GetPointsAttr().GetTimeSamples() == [7, 8]
    counts, corners, points = (
        a.Get(8)
        for a in (liquid.GetFaceVertexCountsAttr(), liquid.GetFaceVertexIndicesAttr(), liquid.GetPointsAttr())
    )
    assert UsdGeom.Mesh.ValidateTopology(corners, counts, len(points))[0]
    np.testing.assert_array_equal(points, surface.vertices)
    np.testing.assert_array_equal(liquid.GetVelocitiesAttr().Get(8), 0.5 * surface.velocities)
    water = UsdShade.MaterialBindingAPI(liquid).ComputeBoundMaterial()[0].ComputeSurfaceSource()[0]
    assert water.GetInput("ior").Get() == pytest.approx(1.333)
    extinction = max(scene.material.absorption) + np.mean(scene.material.scattering)
    assert water.GetInput("opacity").Get() == pytest.approx(1 - np.exp(-extinction * scene.tank.size[1] / 4))
    assert len(UsdGeom.Points.Get(stage, "/World/Foam").GetPointsAttr().Get(8)) == len(frame.foam) > 0

    def transform(path):
        return UsdGeom.Xformable(stage.GetPrimAtPath(path)).ComputeLocalToWorldTransform(8)

    pose = frame.poses[1].tolist()
    wanted = trimesh.transformations.quaternion_matrix([pose[6], *pose[3:6]])[:3, 0] + pose[:3]
    assert transform("/World/Obstacles/Obstacle1").Transform(Gf.Vec3d(1, 0, 0)) == pytest.approx(
        wanted, abs=1e-5
    )
    assert transform("/World/Sun").TransformDir(Gf.Vec3d(0, 0, 1)) == pytest.approx(
        lights.sun_direction, abs=1e-5
    )
    assert UsdLux.DomeLight.Get(stage, "/World/Sky") and UsdGeom.Mesh.Get(stage, "/World/Tank")
    frustum = UsdGeom.Camera.Get(stage, "/World/Camera").GetCamera(8).frustum
    seen = (frustum.ComputeViewMatrix() * frustum.ComputeProjectionMatrix()).Transform(
        Gf.Vec3d(0.3, 0.7, 0.1)
    )
    x, y, _ = View(camera_at(scene.camera, frame.time), (1600, 900)).project((0.3, 0.7, 0.1))
    assert (800 + 800 * seen[0], 450 - 450 * seen[1]) == pytest.approx((x, y), abs=0.1)


@pytest.mark.parametrize("sides", [["top"], ["right"], ["left", "front"], ["left", "right", "back", "front"]])
def test_usd_has_a_pane_on_each_side_that_is_not_open(sides):
    stage = Usd.Stage.CreateInMemory()
    scene = load_scene("dam-break", ["tank.size=[2, 1, 1]", f"tank.open={sides}"])
    add_tank_and_floor(stage, scene, Lights(np.ones(3), (0.5, 0.5, 0.5)))
    corners = np.empty((0, 3, 3))
    if tank := UsdGeom.Mesh.Get(stage, "/World/Tank"):
        faces = np.reshape(tank.GetFaceVertexIndicesAttr().Get(), (-1, 3))
        corners = np.array(tank.GetPointsAttr().Get())[faces]
    for side, (axis, place) in {"left": (0, 0), "right": (0, 2), "back": (2, 0), "front": (2, 1)}.items():
        on_it = corners[(np.abs(corners[:, :, axis] - place) < 1e-3).all(axis=1)]
        area = sum(each for each in trimesh.triangles.area(on_it) if each > 0.1)  # not the others' edges
        assert area == pytest.approx((side not in sides) * (2 if axis else 1), abs=0.04), side


@pytest.mark.slow
def test_an_interrupted_shot_keeps_its_frames_and_the_earlier_file(tmp_path):
    (path := tmp_path / "a.usdc").write_text("earlier")
    scene, nothing = load_scene("jug"), Particles([], 0.01, time=2.0)
    with (
        pytest.raises(KeyboardInterrupt),
        Renderer(scene, (1, 1)) as renderer,
        UsdWriter(path, scene, renderer.lights()) as shot,
    ):
        shot.write(nothing, renderer.surface(nothing))
        raise KeyboardInterrupt
    assert (
        sorted(each.name for each in tmp_path.iterdir()) == ["a-partial.usdc", "a.usdc"]
        and path.read_text() == "earlier"
    )
    stage = Usd.Stage.Open(str(shot.saved))
    place = UsdGeom.Xformable(stage.GetPrimAtPath("/World/Obstacles/Obstacle0")).GetLocalTransformation(0)
    assert place.ExtractTranslation() == pytest.approx(poses_at(scene.obstacle, 2.0)[0, :3])


def test_the_command_numbers_meshes_and_says_what_usd_needs(tmp_path, capsys, monkeypatch):
    for index in range(3):
        write_particles(tmp_path / f"in/f{index}.npz", optics.pool((1, 1, 1), 0.1 * (index + 2), 0.1))
    words = ["export", "--particles", str(tmp_path / "in"), "-o"]
    assert main([*words, str(tmp_path / "out/m.stl"), "--frames", "1:3"]) == 0
    first, second = (trimesh.load(tmp_path / f"out/m_000{index}.stl").volume for index in (1, 2))
    assert second / first == pytest.approx(4 / 3, rel=0.05) and len(list((tmp_path / "out").iterdir())) == 2
    assert main([*words, str(tmp_path / "a.fbx")]) == 2 and "unknown output format" in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "pxr", None)
    assert main([*words, str(tmp_path / "a.usdc")]) == 1 and "pip install usd-core" in capsys.readouterr().err
