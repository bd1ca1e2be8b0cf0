"""What a mesh weighs, and cylinders as liquid, drains and obstacles."""

import math

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings, strategies as st
from trimesh import creation
from vessels import unshrunk

from benchmarks.validation_cases import box, play, scene
from sandbox import Simulation, load_scene
from sandbox.app.input.picking import Ray, _distance_to
from sandbox.geometry.mass import mass_properties
from sandbox.geometry.shapes import center_and_half_size
from sandbox.io.usd_stage import add_obstacle
from sandbox.scene import Cylinder, ObstacleCylinder, ObstacleMesh
from sandbox.sim.bodies.patches import surface_patches

TANK = (0.6, 0.48, 0.6)
POST = {"shape": "cylinder", "center": (0.3, 0.2, 0.3), "radius": 0.14, "height": 0.4}


def mesh_of(path, solids, cavities=()):
    parts = [creation.box(bounds=each) for each in (*solids, *cavities)]
    for part in parts[len(solids) :]:
        part.invert()
    trimesh.util.concatenate(parts).export(path / "parts.ply")
    return ObstacleMesh(file=path / "parts.ply")


@settings(unshrunk, max_examples=5)
@given(st.integers(0, 2**32))
def test_overlapping_parts_weigh_and_displace_what_their_union_does(tmp_path_factory, seed):
    random = np.random.default_rng(seed)
    bounds = [(low := random.integers(0, 10, 3), low + random.integers(8, 20, 3)) for _ in range(3)]
    is_solid = np.zeros((30, 30, 30), bool)
    for low, high in bounds:
        is_solid[tuple(map(slice, low, high))] = True
    cubes = (np.argwhere(is_solid) + 0.5) / 100
    spread = np.cov(cubes.T, bias=True) + np.eye(3) * 0.01**2 / 12
    shape = mesh_of(tmp_path_factory.mktemp("parts"), np.divide(bounds, 100))
    found, patches = mass_properties(shape), surface_patches(shape, 0.02)
    assert found.volume == pytest.approx(len(cubes) * 0.01**3, rel=0.01)
    assert found.centroid + center_and_half_size(shape)[0] == pytest.approx(cubes.mean(axis=0), abs=1e-3)
    assert found.gyration == pytest.approx(np.trace(spread) * np.eye(3) - spread, abs=0.02 * spread.max())
    assert (patches.points * patches.areas).sum() / 3 == pytest.approx(found.volume, rel=0.02)


@pytest.mark.parametrize("is_inside_out", [False, True])
def test_every_shell_keeps_its_cavity(tmp_path, is_inside_out):
    outer = [((x, 0, 0), (x + side, side, side)) for x, side in ((0, 0.2), (0.3, 0.15))]
    inner = [(np.add(low, 0.02), np.subtract(high, 0.02)) for low, high in outer]
    shape = mesh_of(tmp_path, *(outer, inner)[:: -1 if is_inside_out else 1])
    assert mass_properties(shape).volume == pytest.approx(0.2**3 - 0.16**3 + 0.15**3 - 0.11**3, rel=1e-3)


def test_a_height_makes_a_cylinder(tmp_path):
    entry = "[{center = [0.5, 0.2, 0.4], radius = 0.1, height = 0.3}]"
    (tmp_path / "s.toml").write_text("".join(f"{key} = {entry}\n" for key in ("liquid", "obstacle", "drain")))
    read = load_scene(tmp_path / "s.toml")
    assert {each.shape for each in (*read.liquid, *read.obstacle, *read.drain)} == {"cylinder"}


def test_a_cylinder_is_picked_on_its_side_and_its_ends_but_not_at_its_boxs_corner():
    post, left, down = Cylinder(radius=0.5, height=2), np.array([-1.0, 0, 0]), np.array([0, -1.0, 0])
    assert _distance_to(post, Ray(np.array([3, 0, 0.3]), left)) == pytest.approx(3 - 0.4)
    assert _distance_to(post, Ray(np.array([0.3, 3, 0.3]), down)) == pytest.approx(2)
    assert _distance_to(post, Ray(np.array([0.4, 3, 0.4]), down)) is None


def radii_and_volume(frame):
    return np.hypot(*(frame.position[:, ::2] - 0.3).T), len(frame) * (2 * frame.radius) ** 3


def test_liquid_takes_a_cylinders_shape():
    with Simulation(scene(TANK, 0.04, liquid=[POST]), "cpu") as simulation:
        radii, volume = radii_and_volume(simulation.particles())
    assert radii.max() < 0.145 and volume == pytest.approx(math.pi * 0.14**2 * 0.4, rel=0.04)


@pytest.mark.parametrize("role", ["obstacle", "drain"])
def test_a_cylinder_clears_its_own_space_of_liquid(role):
    tank = scene(
        TANK, 0.04, {"gravity": (0, 0, 0)}, liquid=[box((0, 0, 0), (0.6, 0.2, 0.6))], **{role: [POST]}
    )
    with Simulation(tank, "cpu") as simulation:
        radii, volume = radii_and_volume(play(simulation, 1 / 60))
    assert radii.min() > 0.135 and volume == pytest.approx(0.2 * (0.6**2 - math.pi * 0.145**2), rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(("offset", "cosine"), [(0.0, 0), (-0.12, 1)])
def test_a_log_floats_on_its_side_unless_it_is_weighted(offset, cosine):
    log = POST | {"center": (0.3, 0.3, 0.3), "radius": 0.06, "height": 0.3, "rotation": (0, 0, 20)}
    keys = {"density": 500, "center_of_mass": (0, offset, 0)}
    tank = scene((0.6, 0.6, 0.6), 0.03, liquid=[box((0, 0, 0), (0.6, 0.3, 0.6))], obstacle=[log | keys])
    with Simulation(tank, "cpu") as simulation:
        play(simulation, 2, 30)
        poses = np.array([play(simulation, 0.1, 30).poses[0] for _ in range(15)])
    upright = 1 - 2 * (poses[:, 3] ** 2 + poses[:, 5] ** 2)  # the cosine of its tilt
    assert upright.mean() == pytest.approx(cosine, abs=0.05)
    assert poses[:, 1].mean() == pytest.approx(0.3, abs=0.015)


def test_a_cylinder_is_exported_upright():
    usd = pytest.importorskip("pxr.Usd")
    stage = usd.Stage.CreateInMemory()
    post = add_obstacle(stage, 0, ObstacleCylinder(radius=0.1, height=0.5))
    points = np.array(post.GetPrim().GetAttribute("points").Get())
    assert np.ptp(points, axis=0) == pytest.approx((0.2, 0.5, 0.2), abs=1e-4)
    assert np.hypot(*points[:, ::2].T).max() == pytest.approx(0.1, abs=1e-4)
