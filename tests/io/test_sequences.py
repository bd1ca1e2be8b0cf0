import numpy as np
import pytest

from sandbox import InputError, Particles, read_particles
from sandbox.io.particle_files import open_particles, write_particles
from sandbox.io.staging import estimate_radius


def block(*counts, spacing=0.1):
    return np.indices(counts).reshape(3, -1).T * spacing


def save(path, array):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.save(path, array)
    return path


@pytest.fixture
def run(tmp_path):
    """Frames whose particle count is their number, in a folder whose name looks like a pattern."""
    for number in (1, 2, 10, 11):
        save(tmp_path / "run [2]" / f"frame_{number}.npy", block(number, 1, 1))
    return tmp_path / "run [2]"


@pytest.mark.parametrize("pattern", ["", "frame_*.npy", "frame_%d.npy", "frame_####.npy", "frame_$F.npy"])
def test_a_folder_or_pattern_is_a_sequence_in_natural_order(run, pattern):
    for stray in ("log.txt", "._frame_1.npy", "frame_12.npy.0a1b2c3d.part", "picture_1.png"):
        (run / stray).write_text("not a frame")
    _, sequence = open_particles(run / pattern)
    assert [len(frame) for frame in sequence] == [1, 2, 10, 11]
    assert (len(sequence), len(sequence[-1])) == (4, 11)


@pytest.mark.parametrize("numbers", [["0.05", "0.25", "0.5", "1.0"], ["1.9", "1.10", "1.11"]])
def test_a_dot_in_the_number_is_a_time_or_houdinis_separator(tmp_path, numbers):
    paths = [save(tmp_path / f"fluid_{number}.npy", block(2, 2, 2)) for number in numbers]
    assert open_particles(tmp_path)[1].paths == paths


def test_a_sequence_may_start_with_no_liquid(put, tmp_path):
    put("0.xyz", b"")
    put("1.xyz", block(2, 2, 2).astype("<f4").tobytes())
    assert [len(frame) for frame in open_particles(tmp_path)[1]] == [0, 8]


def test_two_series_in_a_folder_are_not_shuffled_together(run):
    save(run / "rigid_1.npy", block(2, 2, 2))
    with pytest.raises(InputError, match=r"more than one sequence.*frame_\*\.npy"):
        open_particles(run)


@pytest.mark.parametrize(("name", "message"), [("gone.vtk", "no such file"), ("", "has no particle files")])
def test_nothing_to_read(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        open_particles(tmp_path / name)


def test_frames_are_read_when_asked_for(run):
    _, sequence = open_particles(run)
    (run / "frame_2.npy").write_bytes(b"\x93NUMPY")
    assert len(sequence[2]) == 10
    with pytest.raises(InputError, match=r"frame_2\.npy: is truncated"):
        sequence[1]


@pytest.mark.parametrize(
    "position",
    [
        block(2, 2, 2),
        block(30, 1, 30),
        np.tile(block(5, 5, 5), (4, 1)),
        block(20, 20, 20) + np.random.default_rng(0).uniform(-0.05, 0.05, (8000, 3)),
    ],
    ids=["corners", "sheet", "duplicates", "jittered"],
)
def test_the_estimated_radius_is_half_the_spacing(position):
    assert estimate_radius(position) == pytest.approx(0.05, rel=0.05)


def test_z_up_data_is_turned_and_not_mirrored(tmp_path):
    write_particles(tmp_path / "a.npz", Particles([[1, 2, 3]], 0.5, [[4, 5, 6]]))
    particles = read_particles(tmp_path / "a.npz", radius=0.25, up="z")
    assert (particles.position.tolist(), particles.velocity.tolist()) == ([[1, 3, -2]], [[4, 6, -5]])
    assert particles.radius == 0.25


@pytest.mark.parametrize(
    ("change", "up"),
    [
        (lambda p: p * 1000, "y"),
        (lambda p: p + np.array([5e6, -3e5, -7e6]), "y"),
        (lambda p: p[:, [0, 2, 1]] * [1, -1, 1], "z"),
        (lambda p: np.vstack([p, [0, -500, 0]]), "y"),
    ],
    ids=["millimetres", "far away", "z up", "one leaked particle"],
)
def test_the_stage_does_not_depend_on_units_place_or_axes(tmp_path, change, up):
    position = block(12, 5, 8)
    scene, sequence = open_particles(save(tmp_path / "a.npy", position))
    other_scene, other = open_particles(save(tmp_path / "b.npy", change(position)), up=up)
    np.testing.assert_allclose(other[0].position[: len(position)], sequence[0].position, atol=1e-5)
    np.testing.assert_allclose(other_scene.camera.position, scene.camera.position, atol=1e-5)
    assert other[0].radius == pytest.approx(sequence[0].radius, rel=1e-5)


def test_a_falling_block_is_placed_once_lands_on_the_floor_and_stays_in_view(tmp_path):
    for number, height in enumerate((3, 1, -2)):
        save(tmp_path / f"{number}.npy", block(6, 6, 6) + np.array([0, height, 0]))
    scene, sequence = open_particles(tmp_path, overrides=["material.name=wine"])
    bottoms = [frame.position[:, 1].min() - frame.radius for frame in sequence]
    np.testing.assert_allclose(np.array(bottoms) / sequence[0].radius, [100, 60, 0], atol=1e-3)

    points = np.vstack([frame.position for frame in sequence])
    assert ((points > 0) & (points < scene.tank.size)).all()
    rays, view = points - scene.camera.position, np.subtract(scene.camera.target, scene.camera.position)
    widest = np.degrees(np.arccos((rays @ view / np.linalg.norm(rays, axis=1) / np.linalg.norm(view)).min()))
    assert 0.3 * scene.camera.fov < widest < 0.5 * scene.camera.fov
    assert (scene.tank.visible, scene.material.name) == (False, "wine")


def test_walls_touch_a_block_but_keep_clear_of_a_ball(tmp_path):
    cube = block(21, 21, 21)
    for position, gap in ((cube, 1), (cube[np.linalg.norm(cube - 1.02, axis=1) < 0.95], 6)):
        frame = open_particles(save(tmp_path / "a.npy", position))[1][0]
        assert frame.position[:, 0].min() / frame.radius == pytest.approx(gap)


def test_in_a_given_scene_particles_stay_put_and_keep_poses_that_fit(put, tmp_path):
    write_particles(
        tmp_path / "a.npz", Particles([[7, 8, 9]], 0.5, poses=[[1, 1, 1, 0, 0, 0, 1]], motions=[range(6)])
    )
    for obstacles, poses in ((1, 1), (2, 0)):
        frame = open_particles(tmp_path / "a.npz", put("s.toml", "[[obstacle]]\n" * obstacles))[1][0]
        assert (frame.position.tolist(), frame.radius, len(frame.poses)) == ([[7, 8, 9]], 0.5, poses)
        assert frame.motions.tolist() == [list(range(6))] * poses
