"""Bodies with a low centre of mass, held to a naval architect's closed forms; and the duck and the boat."""

import math

import numpy as np
import pytest
from hypothesis import example, given, settings, strategies as st
from scipy.optimize import brentq
from vessels import unshrunk

from benchmarks.validation_cases import ball, box, play, pool, scene
from sandbox import Scene, Simulation, load_scene
from sandbox.app.input import props
from sandbox.geometry.mass import center_of_mass, mass_properties
from sandbox.geometry.meshes import load_mesh
from sandbox.geometry.sampling import points_throughout
from sandbox.geometry.shapes import center_and_half_size, rotation_matrix
from sandbox.io.scene_files import save_scene
from sandbox.sim.column import G

TANK, DEPTH = (0.6, 0.6, 0.54), 0.3
TOYS = ["duck", "boat"]


def toy(name, center, rotation=(0, 0, 0)):
    """As the window makes it for the default scene."""
    prop = props.PROPS[name]
    radius = prop.length * math.hypot(*load_scene().tank.size) / 2
    made = props.made(name, prop.keys | {"density": prop.density}, np.array(center), radius)
    return made.model_copy(update={"rotation": rotation})


def poses_of(simulation, seconds, fps=20):
    return np.array([play(simulation, 1 / fps, fps).poses[-1] for _ in range(round(seconds * fps))])


def afloat(body, cell, seconds, fps=20):
    with Simulation(scene(TANK, cell, liquid=[pool(TANK, DEPTH)], obstacle=[body]), "cpu") as simulation:
        return poses_of(simulation, seconds, fps)


def tilts(poses):
    return np.degrees(np.arccos([rotation_matrix(pose[3:])[1, 1].clip(-1, 1) for pose in poses]))


def heels(poses):
    """About x, towards z, in radians."""
    return np.array([math.atan2(*rotation_matrix(pose[3:])[[2, 1], 1]) for pose in poses])


@pytest.mark.slow
@pytest.mark.parametrize(("beam", "lowered"), [(0.18, 0.06), (0.24, 0.03)])
def test_a_barge_heels_as_its_metacentric_height_says(beam, lowered):
    """The inclining experiment. The first is square, so that without its ballast it would capsize."""
    height, draught, aside = 0.18, 0.09, 0.01
    radius = beam**2 / (12 * draught)  # from the centre of buoyancy to the metacentre
    metacentric = draught / 2 + radius - (height / 2 - lowered)
    slope = brentq(lambda t: t * (metacentric + radius / 2 * t**2) - aside, 0, 1)  # the wall-sided formula
    low, high = (0.12, DEPTH - draught, 0.27 - beam / 2), (0.48, DEPTH + draught, 0.27 + beam / 2)
    barge = box(low, high, density=500, center_of_mass=(0, -lowered, aside))
    assert np.tan(heels(afloat(barge, 0.03, 6)[-60:]).mean()) == pytest.approx(slope, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("lowered", [0.015, 0.04])
def test_a_weighted_ball_rolls_with_the_period_that_its_metacentric_height_gives(lowered):
    """Its metacentre is its centre. As it rolls, that sways, and shoves half its own mass of water."""
    radius, fps = 0.12, 60
    keys = {"density": 500, "center_of_mass": (0, -lowered, 0), "rotation": (15, 0, 0)}
    period = math.tau * math.sqrt((2 / 5 * radius**2 + lowered**2 / 3) / (G * lowered))
    heel = heels(afloat(ball((0.3, DEPTH, 0.27), radius, **keys), 0.03, 2 * period, fps))
    before = np.flatnonzero(heel[:-1] * heel[1:] < 0)
    crossings = (before + heel[before] / (heel[before] - heel[before + 1])) / fps
    assert crossings[2] - crossings[0] == pytest.approx(period, rel=0.05)


@pytest.mark.parametrize("name", TOYS)
def test_a_toy_has_the_inertia_of_a_hollow_shell_with_a_weight_in_its_bottom(name):
    body = toy(name, (0, 0, 0))
    mesh, center = load_mesh(body), center_of_mass(body)
    corners = mesh.vertices[mesh.faces].astype(float)
    points = corners.mean(axis=1)
    areas = np.linalg.norm(np.cross(*(corners[:, n] - corners[:, 0] for n in (1, 2))), axis=1)
    in_sole = areas * (points[:, 1] < points[:, 1].min() + 0.02 * np.ptp(points[:, 1]))
    shell, sole = areas / areas.sum(), in_sole / in_sole.sum()
    weighted = (shell @ points[:, 1] - center[1]) / ((shell - sole) @ points[:, 1])
    spread = (shell + weighted * (sole - shell)) @ (points - center) ** 2
    assert 0 < weighted < 1
    assert np.sqrt(mass_properties(body).gyration.diagonal()) == pytest.approx(
        np.sqrt(spread.sum() - spread), rel=0.2
    )


@pytest.mark.parametrize("name", TOYS)
def test_a_toy_that_is_set_down_upside_down_rights_itself_and_floats_as_archimedes_says(name):
    body = toy(name, (0.3, DEPTH + 0.02, 0.27), (180, 0, 0))
    poses = afloat(body, 0.06, 4)[-15:]
    assert tilts(poses).mean() < 4
    upright = body.model_copy(update={"rotation": (0, 0, 0)})
    (center, half), share = center_and_half_size(upright), body.density / 1000
    waterline = np.quantile(points_throughout(upright)[:, 1], share) - center[1]
    assert DEPTH - poses[:, 1].mean() == pytest.approx(waterline, abs=0.01)
    assert 0.15 < (waterline + half[1]) / (2 * half[1]) < 0.3  # most of it shows


@pytest.mark.slow
@pytest.mark.parametrize("name", TOYS)
@settings(unshrunk, max_examples=4)
@example(rotation=(90, 0, 0), x=0.55, cell=0.06)  # under the stream
@example(rotation=(180, 0, 0), x=0.55, cell=0.035)
@given(rotation=st.tuples(*[st.floats(-180, 180)] * 3), x=st.floats(0.25, 0.7), cell=st.floats(0.05, 0.08))
def test_a_toy_dropped_any_way_up_under_the_tap_rights_itself(name, rotation, x, cell):
    tank = load_scene("pour", [f"solver.cell_size={cell}", "effects.foam=false", "effects.ripples=false"])
    with Simulation(tank, "cpu") as simulation:
        play(simulation, 1, 20)
        simulation.set_obstacles([*tank.obstacle, toy(name, (x, 0.65, 0.42), rotation)])
        assert tilts(poses_of(simulation, 5)[-30:]).mean() < 20


def test_the_ponds_toys_have_the_ballast_of_those_that_the_window_adds():
    for name, body in zip(TOYS, load_scene("pond").obstacle, strict=False):
        prop = props.PROPS[name].keys
        assert body.file.name == prop["file"].name
        assert np.divide(body.center_of_mass, body.scale) == pytest.approx(prop["center_of_mass"], abs=1e-3)


def test_ballast_is_saved_with_the_scene(tmp_path):
    duck = toy("duck", (0.5, 0.5, 0.4), (10, 20, 30))
    save_scene(Scene(obstacle=[duck]), tmp_path / "duck.toml")
    assert load_scene(tmp_path / "duck.toml").obstacle[0].center_of_mass == duck.center_of_mass != (0, 0, 0)
