"""A job that is stopped says truly what it kept, and the hint that it prints finishes the job."""

import itertools
import re
import shutil
import sys
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from unittest import mock

import av
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from pxr import Sdf, Usd, UsdGeom

from sandbox import InputError, Particles, SandboxError, load_scene
from sandbox.host import atomic
from sandbox.io.frame_names import frame_paths
from sandbox.io.usd import UsdWriter
from sandbox.io.usd_frames import held_in
from sandbox.io.usd_journal import Journal
from sandbox.io.video import VideoWriter
from sandbox.surface import Lights, Surface

FRAMES = 6
RENDER = "render --particles falls --mode thickness --size 48x32"
EXPORT = "export --particles falls"
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits")


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.fixture
def falls(run, opengl):
    """The folder `falls`: a block that is lower in each frame."""
    Path("falls").mkdir()
    for index in range(FRAMES):
        np.save(f"falls/f{index}.npy", np.indices((4, 4, 4)).reshape(3, -1).T - [0.0, index, 0])


@contextmanager
def stopped(target, call, error=KeyboardInterrupt):
    """That function raises when it is called for the time of this number, counted from 0."""
    patch, calls = mock.patch(target), itertools.count()
    original = patch.get_original()[0]

    def stop(*arguments, **options):
        if next(calls) == call:
            raise error
        return original(*arguments, **options)

    with mock.patch(target, stop):
        yield


@contextmanager
def files_of_at_most(most_bytes):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def in_the_middle_of_frame(number):
    """The liquid has been written, and the obstacles and the camera have not."""
    return stopped("sandbox.io.usd.camera_at", number)


def told(result):
    """How many frames are kept, where, and the options that go on."""
    pattern = r"(?m)^Kept (\d+) of \d+ frames at (.+); to go on, repeat the command with (.+)"
    count, place, options = re.search(pattern, result.err).groups()
    return int(count), Path(place), options


def everything():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def heights(path):
    """Of the liquid, by time code."""
    stage = Usd.Stage.Open(str(Path(path).absolute()))
    stage.Reload()
    points = UsdGeom.Mesh.Get(stage, "/World/Liquid").GetPointsAttr()
    codes = points.GetTimeSamples()
    assert (stage.GetStartTimeCode(), stage.GetEndTimeCode()) == (codes[0], codes[-1])
    return {code: float(np.min(points.Get(code), axis=0)[1]) for code in codes}


def pictures(path):
    with av.open(str(path)) as movie:
        return [frame.to_ndarray(format="rgb24").astype(int) for frame in movie.decode()]


@pytest.fixture
def whole(run, falls):
    run(f"{EXPORT} -o whole.usdc")
    found = heights("whole.usdc")
    assert np.all(np.diff(list(found.values())) < 0) and len(found) == FRAMES
    return found


@pytest.mark.parametrize(
    ("name", "earlier"),
    [("a.usdc", False), slow("100%done/%s 5%d.usda", True), slow("long" * 15 + ".usdc", True)],
)
def test_a_shot_that_is_stopped_twice_within_a_frame_ends_whole(run, whole, name, earlier):
    command, options, done = f"{EXPORT} -o '{name}'", "", 0
    if earlier:
        run(f"{command} --fps 12")
    before = everything()
    for _ in range(2):
        with in_the_middle_of_frame(2):
            count, place, options = told(run(f"{command} {options}", status=130))
        done += count
        assert count == 2 and heights(place) == {code: whole[code] for code in range(done)}
        assert before.items() <= everything().items()
    run(f"{command} {options}")
    assert heights(name) == whole and not list(Path().rglob("*.part*"))


@pytest.mark.parametrize(
    "ranges", [("0:4", "2:"), ("0:", "2:3"), slow(("3:", "0:3")), slow(("4:", "1:3", "3", "0"))]
)
def test_ranges_that_overlap_or_come_in_any_order_lose_nothing(run, whole, ranges):
    for frames in ranges:
        said = run(f"{EXPORT} -o a.usdc --frames {frames}").err
    assert heights("a.usdc") == whole and "a.usdc holds frames 0 to 5" in said


def test_a_journal_carries_the_earlier_frames_into_a_layer(whole):
    shot, layer = Path("whole.usdc"), Sdf.Layer.CreateAnonymous(".usdc")
    journal = Journal(shot, held_in(shot).job)
    assert journal.carry_on(layer, 2) == 0 and sorted(layer.ListAllTimeSamples()) == [0, 1]
    journal.mark(layer, 1)
    assert list(layer.customLayerData["frames"]) == [0, 1]


def test_the_frame_at_a_time_is_not_taken_for_the_start_of_a_shot(run, falls):
    run(f"{EXPORT} -o a.usdc --time 0.1")
    assert "would be lost" in run(f"{EXPORT} -o a.usdc --frames 1:", status=2).err


def test_a_shorter_job_from_the_start_replaces_a_longer_one(run, whole):
    run(f"{EXPORT} -o whole.usdc --frames :2")
    assert list(heights("whole.usdc")) == [0, 1]


@pytest.mark.parametrize("is_killed", [False, slow(True)])
def test_a_late_start_or_another_job_is_refused_and_touches_nothing(run, falls, is_killed):
    with in_the_middle_of_frame(3), mock.patch.object(UsdWriter, "close") if is_killed else nullcontext():
        run(f"{EXPORT} -o a.usdc", status=130)
    before = everything()
    for options, why in {
        "--frames 4:": "frames 0 to 2, so frame 3 would be missing; start --frames at 3",
        "--frames 3: --fps 24": "would be lost",
        "--frames 3: --radius 0.6": "would be lost",
        "--frames 1: --set material.name=wine": "would be lost",
    }.items():
        assert why in run(f"{EXPORT} -o a.usdc {options}", status=2).err
        assert everything() == before
    run("export --particles ./falls/ -o a.usdc --frames 3:")
    assert list(heights("a.usdc")) == list(range(FRAMES))


@pytest.mark.parametrize(
    ("target", "call", "kept"),
    [
        ("sandbox.host.atomic.publish", 5, 2),
        ("sandbox.host.atomic.publish", 6, 2),
        ("sandbox.io.usd.publish", 0, FRAMES),
    ],
    ids=["frame", "playlist", "shot"],
)
@pytest.mark.slow
def test_a_shot_goes_on_after_the_disk_filled(run, whole, target, call, kept):
    with stopped(target, call, OSError(28, "No space left on device")):
        result = run(f"{EXPORT} -o a.usdc", status=1)
    count, place, options = told(result)
    assert "No space left" in result.err and count == kept == len(heights(place))
    run(f"{EXPORT} -o a.usdc {options}")
    assert heights("a.usdc") == whole and not list(Path().glob("*.part*"))


@posix_only
@pytest.mark.parametrize("command", [f"{EXPORT} -o a.usdc", f"{EXPORT} -o a_#.ply", f"{RENDER} -o a.mp4"])
def test_with_no_room_for_one_frame_nothing_is_left(run, falls, command):
    with files_of_at_most(900):
        assert f"Kept none of the {FRAMES} frames" in run(command, status=1).err
    assert list(Path().iterdir()) == [Path("falls")]


@posix_only
@pytest.mark.parametrize("name", ["a.usdc", "a.usda"])
@pytest.mark.slow
def test_a_shot_too_large_for_the_disk_is_not_taken_for_whole(run, whole, name):
    with files_of_at_most(Path("whole.usdc").stat().st_size - 100):
        count, place, options = told(run(f"{EXPORT} -o {name}", status=1))
    assert count == len(heights(place)) and not Path(name).exists()
    run(f"{EXPORT} -o {name} {options}")
    assert heights(name) == whole


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(st.integers(1, 6), st.integers(1, 3), st.sampled_from(["ends", "stops", "dies"])),
        max_size=4,
    )
)
def test_no_run_past_frame_0_loses_a_frame(tmp_path_factory, runs):
    path, scene = tmp_path_factory.mktemp("shot") / "a.usdc", load_scene("dam-break")
    corners, expected = np.eye(3, dtype=np.float32), {}

    def write(first, count, ending, version):
        shot = UsdWriter(path, scene, Lights(np.ones(3), (0.5, 0.5, 0.5)), first_index=first)
        for index in range(first, first + count):
            shot.write(
                Particles([], 0.1),
                Surface(corners + version, np.array([[0, 1, 2]]), corners, corners),
                2.5 * index,
            )
            expected[2.5 * index] = version
        if ending != "dies":
            shot.close(complete=ending == "ends")

    write(0, 2, "stops", 0)
    for version, (first, count, ending) in enumerate(runs, start=1):
        if 2.5 * (first - 1) in expected:
            write(first, count, ending, version)
        else:
            with pytest.raises(InputError, match="would be missing"):
                write(first, count, ending, version)
    write(1, 1, "ends", 9)
    assert heights(path) == expected


@pytest.mark.parametrize(("name", "earlier"), [("a.mp4", False), slow("it's 100%done/-a b.gif", True)])
def test_a_movie_that_is_stopped_twice_has_each_frame_once(run, falls, name, earlier):
    run(f"{RENDER} -o whole{Path(name).suffix}")
    command, options, parts = f'{RENDER} -o "{name}"', "", []
    if earlier:
        run(f"{command} --frames :1")
    for _ in range(2):
        before = everything()
        with stopped("sandbox.cli.render._draw", 2):
            count, place, options = told(run(f"{command} {options}", status=130))
        assert count == len(pictures(place)) == 2 and before.items() <= everything().items()
        parts.append(place)
    before = everything()
    parts.append(run(f"{command} {options}").out.removeprefix("Wrote ").strip())
    assert before.items() <= everything().items()
    joined, expected = (
        [each for part in parts for each in pictures(part)],
        pictures(f"whole{Path(name).suffix}"),
    )
    nearest = [np.argmin([np.abs(each - other).mean() for other in expected]) for each in joined]
    assert nearest == list(range(FRAMES))


@pytest.mark.parametrize("name", ["a.mp4", "a.gif"])
def test_the_rest_of_a_movie_is_not_written_over_its_beginning(run, falls, name):
    with stopped("sandbox.cli.render._draw", 2):
        run(f"{RENDER} -o {name} --frames 1:", status=130)
    before = everything()
    assert "would be lost; write the rest with -o a-from-3" in run(f"{RENDER} -o {name} --frames 3:", 2).err
    assert everything() == before
    for first in (1, 4):  # the same job again; and then a range over a movie that was finished
        run(f"{RENDER} -o {name} --frames {first}:")
        assert len(pictures(name)) == FRAMES - first


@posix_only
@pytest.mark.parametrize("suffix", [".mp4", slow(".gif")])
def test_wherever_the_disk_fills_a_movie_has_the_frames_that_it_counts(tmp_path, suffix):
    noise = np.random.default_rng(0).integers(0, 255, (5, 16, 16, 3), np.uint8)

    def write(path, most_bytes):
        video = VideoWriter(path)
        with files_of_at_most(most_bytes), suppress(SandboxError), video:
            for frame in noise:
                video.write(frame)
        return video

    expected, counts = pictures(whole := write(tmp_path / f"whole{suffix}", 10**6).saved), set()
    for most_bytes in range(50, 2 * whole.stat().st_size, 97):
        video = write(tmp_path / str(most_bytes) / f"a{suffix}", most_bytes)
        assert list(video.path.parent.iterdir()) == [video.saved] * bool(video.count)
        assert np.array_equal(pictures(video.saved) if video.count else [], expected[: video.count])
        counts.add(video.count)
    assert counts == set(range(6))


@posix_only
@pytest.mark.parametrize("suffix", [".mp4", ".gif"])
@pytest.mark.slow
def test_a_movie_goes_on_after_the_disk_filled(run, falls, suffix):
    run(f"{RENDER} -o whole{suffix}")
    with files_of_at_most(Path(f"whole{suffix}").stat().st_size * 9 // 10):
        count, place, options = told(run(f"{RENDER} -o a{suffix}", status=1))
    run(f"{RENDER} -o a{suffix} {options}")
    assert (len(pictures(place)), len(pictures(f"a-from-{count}{suffix}"))) == (count, FRAMES - count)


@pytest.mark.parametrize(
    "command",
    [
        f"{RENDER} -o '5%d/100%done.png' --duration 1",
        f"{EXPORT} -o '5%d/100%done_%02d.ply'",
        slow("simulate dam-break --backend cpu --set solver.cell_size=0.1 --duration 0.2 -o 5%d"),
    ],
)
def test_numbered_files_go_on_after_the_disk_filled(run, falls, command):
    run(command)
    expected = everything()
    shutil.rmtree("5%d")
    original, calls = atomic.publish, itertools.count()

    def publish(temporary, path):
        if path.parent.name == "5%d" and next(calls) == 2:
            raise OSError(28, "No space left on device")
        original(temporary, path)

    with mock.patch.object(atomic, "publish", publish):
        count, _, options = told(run(command, status=1))
    assert count == len(list(Path("5%d").iterdir())) == 2
    run(f"{command} {options}")
    assert everything().keys() == expected.keys() and len(list(Path("5%d").iterdir())) == FRAMES
    assert all(everything()[path] == expected[path] for path in expected if path.suffix != ".npz")


@pytest.mark.parametrize(
    ("command", "name"),
    [(RENDER, "100%done.png"), (RENDER, "%d/50%3dry %s.exr"), (EXPORT, "%04d/half%dry.obj")],
)
def test_a_percent_sign_that_is_no_frame_number_is_text(run, falls, command, name):
    before = everything()
    run(f"{command} -o '{name}'")
    assert everything().keys() - before.keys() == {Path(name)}


def test_frames_are_read_back_by_the_pattern_that_wrote_them(tmp_path):
    for name in ("100%done_07.npy", "100%done_08.npy", "1005one_07.npy", "f3left.npy"):
        (tmp_path / name).touch()
    assert [path.name for path in frame_paths(tmp_path / "100%done_%02d.npy", [".npy"])] == [
        "100%done_07.npy",
        "100%done_08.npy",
    ]
    assert frame_paths(tmp_path / "f%dleft.npy", [".npy"]) == [tmp_path / "f3left.npy"]
