import subprocess
import sys

import av
import numpy as np
import pytest
from PIL import Image
from support import ROOT

from sandbox import InputError, SandboxError
from sandbox.host.atomic import atomic_write, check_writable, new_path
from sandbox.io.video import VideoWriter

MOVIES = ["clip.mp4", "clip.gif"]
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def frame(index):
    image = np.full((21, 33, 3), (20 * index, 120, 200), np.uint8)
    image[:4] = 255
    return image


def decode(path):
    with av.open(str(path)) as movie:
        return [(picture.time, picture.to_ndarray(format="rgb24")) for picture in movie.decode()]


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_a_failed_write_leaves_the_earlier_file_and_nothing_else(put, tmp_path):
    path = put("a.txt", "earlier")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert (path.read_text(), names(tmp_path)) == ("earlier", ["a.txt"])
    with atomic_write(path) as temporary:
        temporary.write_text("later")
    assert (path.read_text(), names(tmp_path)) == ("later", ["a.txt"])


def test_checking_an_output_creates_nothing(put, tmp_path):
    check_writable(tmp_path / "new/folder/a.png")
    assert names(tmp_path) == []
    with pytest.raises(SandboxError, match="is a file, not a folder"):
        check_writable(put("file", "") / "a.png")


def test_new_names_avoid_files_that_exist_or_are_being_written(put, tmp_path):
    put("shot [1].png", "")
    with atomic_write(new_path(tmp_path, "shot [1]", ".png")):
        assert new_path(tmp_path, "shot [1]", ".png").name == "shot [1]-3.png"
    assert new_path(tmp_path, "../a:b", ".png") == tmp_path / ".._a_b.png"


@pytest.mark.parametrize(("name", "shape"), [("é 100%.MP4", (22, 34, 3)), ("clip.gif", (21, 33, 3))])
def test_a_movie_of_odd_size_keeps_its_colours_order_and_pace(tmp_path, monkeypatch, name, shape):
    monkeypatch.chdir(tmp_path)
    with VideoWriter(name, fps=12.5) as video:
        for index in range(6):
            video.write(frame(index))
        assert not (tmp_path / name).exists()
    times, pictures = zip(*decode(tmp_path / name), strict=True)
    np.testing.assert_allclose(times, np.arange(6) / 12.5, atol=1e-3)
    assert pictures[0].shape == shape
    for index, picture in enumerate(pictures):
        np.testing.assert_allclose(picture[[0, 15], 16], frame(index)[[0, 15], 16], atol=6)
    assert names(tmp_path) == [name]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("a.png", "a_0010.png"),
        ("a%03d.png", "a010.png"),
        ("a.#####.png", "a.00010.png"),
        ("#1 5%.png", "#1 5%_0010.png"),
        ("%d.png", "10.png"),
        ("a%4d_b.png", "a0010_b.png"),
        ("a%03dleft.png", "a010left.png"),
        ("第%d帧.png", "第10帧.png"),
        ("100%done.png", "100%done_0010.png"),
        ("100%done %03d.png", "100%done 010.png"),
    ],
)
def test_numbered_stills(tmp_path, name, expected):
    with VideoWriter(tmp_path / name, first_index=9) as video:
        video.write(frame(0))
        video.write(frame(1))
    with Image.open(tmp_path / expected) as picture:
        np.testing.assert_array_equal(picture, frame(1))


@pytest.mark.parametrize("earlier", [False, True])
@pytest.mark.parametrize("name", MOVIES)
def test_an_interrupted_movie_keeps_its_frames_and_any_earlier_file(put, tmp_path, name, earlier):
    if earlier:
        put(name, "earlier")
    with pytest.raises(KeyboardInterrupt), VideoWriter(tmp_path / name) as video:
        for index in range(3):
            video.write(frame(index))
        raise KeyboardInterrupt
    assert video.saved.name == (name.replace(".", "-partial.") if earlier else name)
    assert len(decode(video.saved)) == 3
    assert not earlier or (tmp_path / name).read_text() == "earlier"


def test_a_movie_with_no_frames_leaves_no_file(tmp_path):
    with VideoWriter(tmp_path / "a.mp4"):
        pass
    assert names(tmp_path) == []


def test_a_gif_too_fast_to_play_is_refused(tmp_path):
    with pytest.raises(InputError, match="lower --fps"):
        VideoWriter(tmp_path / "a.gif", fps=60)


def write_noise(path, before="", each=""):
    script = f"""
import os, resource, sys, numpy as np
from sandbox import SandboxError
from sandbox.io.video import VideoWriter
{before}
try:
    with VideoWriter(sys.argv[1]) as video:
        for index in range(200):
            video.write(np.random.default_rng(index).integers(0, 255, (32, 32, 3), np.uint8))
            {each}
except SandboxError as error:
    print(error)
"""
    return subprocess.run([sys.executable, "-Bc", script, path], cwd=ROOT, capture_output=True, text=True)


@posix_only
@pytest.mark.parametrize("name", MOVIES)
def test_a_killed_process_leaves_its_frames_under_the_temporary_name(put, tmp_path, name):
    path = put(name, "earlier")
    assert write_noise(path, each="if index == 9: os.kill(os.getpid(), 9)").returncode == -9
    assert path.read_text() == "earlier"
    assert len(decode(next(tmp_path.glob("*.part")))) >= 9


@posix_only
@pytest.mark.parametrize("name", MOVIES)
def test_a_disk_that_fills_leaves_the_frames_that_fitted(put, tmp_path, name):
    path = put(name, "earlier")
    result = write_noise(path, before="resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))")
    assert (result.stdout.startswith(f"{path}: cannot be written"), result.stderr) == (True, "")
    assert path.read_text() == "earlier"
    assert names(tmp_path) == [name.replace(".", "-partial."), name]
    with av.open(str(tmp_path / names(tmp_path)[0])) as movie:
        pictures = movie.decode()
        assert [next(pictures).width for _ in range(5)] == [32] * 5


def test_an_mp4_has_its_index_before_its_frames(tmp_path):
    with VideoWriter(tmp_path / "a.mp4") as video:
        for level in range(5):
            video.write(np.full((16, 16, 3), 50 * level, np.uint8))
    data, boxes = (tmp_path / "a.mp4").read_bytes(), []
    while data:
        boxes.append(data[4:8])
        data = data[int.from_bytes(data[:4]) :]
    assert boxes.index(b"moov") < boxes.index(b"mdat") and b"moof" not in boxes
    assert [path.name for path in tmp_path.iterdir()] == ["a.mp4"]
