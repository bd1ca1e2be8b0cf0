"""A fill takes the volume that geometry gives, and is refused where nothing holds it."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from mitsuba_glass import turned

from sandbox import Simulation, load_scene
from sandbox.errors import InputError
from sandbox.geometry.fill import filling_at_start
from sandbox.io.scene_files import preset_names, save_scene
from sandbox.scene import LiquidFill


@pytest.fixture(scope="module")
def scene_with(tmp_path_factory):
    """A cup of radius 0.25 from y = 0.2 to 0.8, round the middle of a unit tank."""
    folder = tmp_path_factory.mktemp("fill")

    def make(liquid, wall=0.02, obstacle="", more="", hole=0.0):
        inner, bottom = 0.25 - wall, wall - 0.3
        outline = [(hole, -0.3), (0.25, -0.3), (0.25, 0.3), (inner, 0.3), (inner, bottom), (hole, bottom)]
        turned(outline + outline[:1] * bool(hole)).export(cup := folder / f"cup-{wall}-{hole}.ply")
        text = f"tank.size = [1, 1, 1]\nsolver.cell_size = 0.04\n{more}\nliquid = [{liquid}]\n"
        (folder / "a.toml").write_text(f"{text}[[obstacle]]\nfile = '{cup.name}'\n{obstacle}")
        return load_scene(folder / "a.toml")

    return make


@pytest.mark.parametrize("wall", [0.004, 0.05])
def test_a_cup_is_filled_to_the_level_and_nothing_is_outside_it(scene_with, wall):
    with Simulation(scene_with("{point = [0.5, 0.4, 0.5], level = 0.6}", wall), "cpu") as simulation:
        frame = simulation.particles()
    x, y, z = (frame.position - 0.5).T
    assert np.hypot(x, z).max() < 0.25 - wall and y.min() > wall - 0.3
    assert y.max() + frame.radius == pytest.approx(0.1, abs=0.004)
    assert len(frame) * (2 * frame.radius) ** 3 == pytest.approx(
        np.pi * (0.25 - wall) ** 2 * (0.4 - wall), rel=0.04
    )


@settings(max_examples=5)
@given(st.floats(0.35, 0.62), st.floats(-20, 20))
def test_a_tilted_cup_holds_a_cylinder_cut_at_a_slant(scene_with, level, degrees):
    scene = scene_with(
        f"{{point = [0.5, 0.3, 0.5], level = {level}}}", obstacle=f"rotation = [0, 0, {degrees}]"
    )
    along_axis = (level - 0.5) / np.cos(np.radians(degrees)) + 0.28
    assert filling_at_start(scene.liquid[0], scene).volume == pytest.approx(
        np.pi * 0.23**2 * along_axis, rel=0.04
    )


def test_outside_the_cup_it_is_the_tank_that_is_filled_and_later_shapes_keep_clear(scene_with):
    scene = scene_with("{point = [0.1, 0.1, 0.1], level = 0.4}, {max = [1, 0.4, 1], dye = [1, 1, 1]}")
    with Simulation(scene, "cpu") as simulation:
        frame = simulation.particles()
    in_cup = (np.hypot(*(frame.position - 0.5).T[::2]) < 0.24) & (frame.position[:, 1] > 0.21)
    assert in_cup.sum() > 1000 and (frame.dye.any(axis=1) == in_cup).mean() > 0.995


@pytest.mark.parametrize(
    ("fill", "keys", "message"),
    [
        (
            "point = [0.5, 0.4, 0.5], level = 0.9",
            {},
            r"0.level: obstacle.0 does not hold 0.9 m: .* about 0.79",
        ),
        ("point = [0.5, 0.85, 0.5], level = 0.9", {}, "0.level: obstacle.0 does not hold"),
        (
            "point = [0.5, 0.4, 0.5], level = 0.7",
            {"obstacle": "rotation = [0, 0, 50]"},
            "0.level: obstacle.0 does",
        ),
        ("point = [0.6, 0.4, 0.5], level = 0.6", {"hole": 0.03}, "0.point: obstacle.0 holds no liquid there"),
        (
            "point = [0.5, 0.4, 0.5], level = 0.6",
            {"obstacle": "rotation = [0, 0, 90]"},
            "0.point: .* holds no",
        ),
        (
            "point = [0.5, 0.4, 0.5], level = 0.6",
            {"obstacle": "rotation = [0, 0, 180]"},
            "0.point: .* holds no",
        ),
        (
            "point = [0.1, 0.1, 0.1], level = 0.2",
            {"more": "tank.open = ['left']"},
            "0.point: the open tank holds",
        ),
        ("point = [0.5, 0.21, 0.5], level = 0.6", {}, "0.point: is inside the solid of obstacle.0"),
        ("point = [50, 20, 50], level = 35", {}, "0.point: .* is outside the tank"),
        ("point = [0.1, 0.1, 0.1], level = 35", {}, "0.level: 35 m is above the tank"),
        ("point = [0.5, 0.4, 0.5], level = 0.3", {}, r"0: level \(0.3 m\) must not be below point"),
        ("shape = 'fill', level = 0.3", {}, "0.point: is missing"),
    ],
)
def test_what_is_not_held_is_refused_by_file_key_and_cause(scene_with, fill, keys, message):
    with pytest.raises(InputError, match=rf"a.toml: liquid.{message}"):
        scene_with(f"{{{fill}}}", **keys)


def test_a_fill_is_saved_and_read_back(scene_with, tmp_path):
    scene = scene_with("{point = [0.5, 0.4, 0.5], level = 0.6}")
    save_scene(scene, tmp_path / "b.toml")
    assert load_scene(tmp_path / "b.toml").liquid[0].model_dump() == scene.liquid[0].model_dump()


def test_every_presets_fill_is_held():
    """Loading a preset does not check that."""
    scenes = map(load_scene, preset_names())
    fills = [(each, scene) for scene in scenes for each in scene.liquid if isinstance(each, LiquidFill)]
    assert len(fills) >= 3 and all(filling_at_start(*pair).volume > 0 for pair in fills)


def test_a_ball_is_seeded_round_and_with_its_volume():
    with Simulation(load_scene("lens"), "cpu", "low") as simulation:
        frame = simulation.particles()
    radii = np.linalg.norm(frame.position - 0.6, axis=1)
    assert len(frame) * (2 * frame.radius) ** 3 == pytest.approx(4 / 3 * np.pi * 0.36**3, rel=0.002)
    assert radii[radii > 0.36 - 2 * frame.radius].std() < 0.1 * frame.radius
