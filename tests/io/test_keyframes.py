"""Keyframes as they are written, checked, saved and followed."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.spatial.transform import Rotation

from sandbox import InputError, load_scene
from sandbox.geometry.keyframes import camera_at, drive, driven_speed
from sandbox.geometry.shapes import degrees_of, quaternion
from sandbox.io.scene_files import save_scene
from sandbox.scene import Camera, ObstacleBox


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[[obstacle]]\nkeyframe = [{time = 2}, {time = 1}]",
            "obstacle.0.keyframe: times must increase, but 1 s follows 2 s",
        ),
        ("[camera]\nkeyframe = [{time = 1}, {time = 1}]", "camera.keyframe: times must increase"),
        (
            "[[obstacle]]\nkeyframe = [{time = 0}, {time = 0.001, offset = [1, 0, 0]}]",
            "too fast: .* 1,500 m/s",
        ),
        (
            "[[obstacle]]\nkeyframe = [{time = 0}, {time = 0.001, rotation = [90, 0, 0]}]",
            "too fast: .* rotation",
        ),
        (
            "[[emitter]]\nkeyframe = [{time = 0}, {time = 0.001, offset = [1, 0, 0]}]",
            "emitter.0.keyframe: is too fast",
        ),
        (
            "[[obstacle]]\ndensity = 5\nkeyframe = [{time = 0}]",
            "obstacle.0.keyframe: a free body cannot follow",
        ),
        (
            "[[obstacle]]\nkeyframe = [{time = 0, ofset = [0, 1, 0]}]",
            "keyframe.0.ofset: unknown key; did you mean 'offset'",
        ),
        ("[[obstacle]]\nkeyframe = [{offset = [0, 1, 0]}]", "obstacle.0.keyframe.0.time: is missing"),
        ("[[emitter]]\nkeyframe = [{time = 0, offset = [0, 1]}]", "keyframe.0.offset: must be three numbers"),
        ("[[obstacle]]\nkeyframe = 3", "obstacle.0.keyframe: must be a list of tables"),
        (
            "[camera]\nkeyframe = [{time = 1, position = [1, 0.3, 0.4]}]",
            "at 1 s, position and target must differ",
        ),
        ("[[liquid]]\ndye = [0, -1, 0]", "liquid.0.dye: must be greater than or equal to 0"),
    ],
)
def test_a_mistake_gets_one_clear_message(tmp_path, text, message):
    (path := tmp_path / "scene.toml").write_text(text)
    with pytest.raises(InputError, match=f"^[^\n]*scene.toml: [^\n]*{message}[^\n]*$"):
        load_scene(path)


@pytest.mark.parametrize("preset", ["jug", "sluice", "ink"])
def test_they_are_saved(tmp_path, preset):
    save_scene(scene := load_scene(preset), tmp_path / f"{preset}.toml")
    again = load_scene(tmp_path / f"{preset}.toml")
    assert again.model_dump(exclude={"obstacle": {"__all__": {"file"}}}) == scene.model_dump(
        exclude={"obstacle": {"__all__": {"file"}}}
    )


def test_the_camera_holds_eases_and_holds():
    camera = Camera(fov=40.0, keyframe=[{"time": 1.0}, {"time": 3.0, "position": (3, 1.1, 2.6), "fov": 60.0}])
    seen = [camera_at(camera, time) for time in (0, 1.5, 2, 9)]
    assert [each.fov for each in seen] == [40, 40 + 20 * 5 / 32, 50, 60]
    assert seen[2].position == (2, 1.1, 2.6) and seen[2].target == camera.target


numbers = st.floats(-2, 2)


@given(
    st.lists(st.tuples(st.floats(0.2, 1), numbers, numbers), min_size=1, max_size=4),
    st.booleans(),
    st.floats(0, 9),
)
def test_a_driven_point_never_outruns_its_bound_even_where_a_loop_closes(moves, loop, start):
    times = np.cumsum([gap for gap, _, _ in moves]).tolist()
    keys = [
        {"time": time, "offset": (x, 0, 0), "rotation": (0, 0, 200 * turn)}
        for time, (_, x, turn) in zip(times, moves, strict=True)
    ]
    obstacle = ObstacleBox(keyframe=keys, loop=loop, spin=(0, 20, 0))
    poses = [drive(obstacle, time) for time in start + np.linspace(0, 1, 101)]
    path = np.array([offset + Rotation.from_quat(turn).apply((0.5, 0, 0)) for offset, turn in poses])
    assert 100 * np.linalg.norm(np.diff(path, axis=0), axis=1).max() <= 1.001 * driven_speed(
        obstacle, 0.5, start, 1
    )


def test_a_loop_repeats():
    obstacle = ObstacleBox(keyframe=[{"time": 1.0}, {"time": 2.0, "offset": (1, 0, 0)}], loop=True)
    assert [drive(obstacle, time)[0][0] for time in (0.5, 2, 2.5, 3, 4, 5)] == [0, 1, 0.5, 0, 0, 1]


@given(st.tuples(*[st.floats(-360, 360) | st.sampled_from([90.0, -90.0])] * 3))
def test_a_rotation_survives_being_written_as_degrees(degrees):
    again = Rotation.from_euler("xyz", degrees_of(quaternion(degrees)), degrees=True)
    assert (again * Rotation.from_euler("xyz", degrees, degrees=True).inv()).magnitude() < 1e-5
