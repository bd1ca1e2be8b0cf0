import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path
from unittest import mock

import av
import numpy as np
import pytest
from PIL import Image
from support import ROOT

from sandbox import read_particles

TINY = "--size 49x33 --samples 1"
COARSE = "dam-break --backend cpu --set solver.cell_size=0.1"


def frames_of(path):
    with av.open(str(path)) as movie:
        return [frame.to_ndarray(format="rgb24") for frame in movie.decode()]


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def start(folder, line, **environment):
    """The real program in its own process, with no display."""
    inherited = {key: value for key, value in os.environ.items() if key not in ("DISPLAY", "WAYLAND_DISPLAY")}
    return subprocess.Popen(
        [sys.executable, "-m", "sandbox", *line.split()],
        cwd=folder,
        env=inherited | {"PYTHONPATH": str(ROOT)} | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


@pytest.mark.slow
def test_a_range_of_frames_matches_the_whole_job(run):
    assert "cpu backend" in run(f"simulate {COARSE} -o whole --duration 0.2 --fps 20").err
    run(f"simulate {COARSE} -o part --duration 0.2 --fps 20 --frames 2: --format ply")
    assert names("whole") == [f"frame_000{index}.npz" for index in range(4)]
    assert names("part") == ["frame_0002.ply", "frame_0003.ply"]
    first, last, part = map(
        read_particles, ["whole/frame_0000.npz", "whole/frame_0003.npz", "part/frame_0003.ply"]
    )
    assert (first.time, last.time) == pytest.approx((0, 0.15))
    assert last.position[:, 1].mean() < first.position[:, 1].mean()
    np.testing.assert_array_equal(part.position, last.position)

    run(f"render {COARSE} --particles whole -o whole.npy --frames 2:4 {TINY}")
    run(f"render {COARSE} -o part.npy --fps 20 --frames 3 {TINY}")
    np.testing.assert_array_equal(np.load("part.npy"), np.load("whole_0003.npy"))
    assert not np.array_equal(np.load("part.npy"), np.load("whole_0002.npy"))


@pytest.mark.slow
def test_particle_files_alone_are_framed_and_fall_in_the_picture(run, drop):
    run(f"render --particles drop -o depth/####.npy --mode thickness {TINY}")
    images = [np.load(f"depth/{name}") for name in names("depth")]
    assert [(image.shape, image.dtype) for image in images] == [((33, 49, 3), np.float32)] * 3
    masks = [(image != image[0, 0]).any(axis=2) for image in images]
    assert all(0.05 < mask.mean() < 0.6 and not mask[[0, -1]].any() for mask in masks)
    rows = [np.nonzero(mask)[0].mean() for mask in masks]
    assert rows[0] < rows[1] < rows[2]


def test_a_still_side_by_side(run, drop):
    result = run(f"render --particles drop --time 1 --fps 2 -o 'new/é 1.PNG' --mode single,normals {TINY}")
    assert "f2.npy" in result.err
    with Image.open("new/é 1.PNG") as picture:
        assert (picture.size, picture.mode) == ((49, 33), "RGB")


def test_a_bad_frame_in_a_sequence_keeps_the_frames_before_it(run, drop):
    for index in range(3, 30):
        (drop / f"f{index}.npy").write_bytes((drop / "f0.npy").read_bytes())
    (drop / "f2.npy").write_bytes(b"\x93NUMPY")
    result = run(f"render --particles drop -o a.gif {TINY}", status=2)
    assert "f2.npy: is truncated" in result.err
    assert "--frames 2:30" in result.err
    assert len(frames_of("a.gif")) == 2


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_clip_cleanly(opengl, tmp_path, drop, number):
    for index in range(3, 5000):
        os.link(drop / "f0.npy", drop / f"f{index}.npy")
    (tmp_path / "a.mp4").write_text("earlier")
    with start(tmp_path, f"render --particles drop -o a.mp4 --mode depth {TINY}") as process:
        while not any(part.stat().st_size > 3000 for part in tmp_path.glob("*.part")):
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.05)
        process.send_signal(number)
        _, err = process.communicate()
    assert (process.returncode, "Traceback" in err) == (128 + number, False)
    assert names(tmp_path) == ["a-partial.mp4", "a.mp4", "drop"]
    assert (tmp_path / "a.mp4").read_text() == "earlier"
    assert f"\nKept {len(frames_of(tmp_path / 'a-partial.mp4'))} of 5000 frames at a-partial.mp4" in err


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_shot_goes_on_after_a_signal(opengl, run, tmp_path, drop, name):
    from pxr import Usd, UsdGeom

    for index in range(3, 5000):
        os.link(drop / "f0.npy", drop / f"f{index}.npy")
    with start(tmp_path, command := "export --particles drop -o a.usdc") as process:
        while not Path("a.usdc.part/frame_000003.usdc").exists():
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.05)
        process.send_signal(getattr(signal, name))
        _, err = process.communicate()
    first = 3 if name == "SIGKILL" else int(re.search(r"--frames (\d+):5000", err)[1])
    run(f"{command} --frames {first}:{first + 2}")
    stage = Usd.Stage.Open(str(tmp_path / "a.usdc"))
    codes = UsdGeom.Mesh.Get(stage, "/World/Liquid").GetPointsAttr().GetTimeSamples()
    assert codes == list(range(max(first + 2, len(codes))))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits")
def test_a_disk_that_fills_harms_no_earlier_still(opengl, run, drop):
    import resource

    Path("a.npy").write_text("earlier")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    save = np.save

    def save_to_a_small_disk(*arguments, **options):
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
        try:
            save(*arguments, **options)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)

    with mock.patch("numpy.save", save_to_a_small_disk):
        result = run(f"render --particles drop -o a.npy --mode depth {TINY}", status=1)
    assert "a.npy: cannot be written" in result.err
    assert (Path("a.npy").read_text(), names(".")) == ("earlier", ["a.npy", "drop"])


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_with_no_display_play_renders_a_clip_to_a_new_file(opengl, tmp_path, drop):
    (tmp_path / "liquid-sandbox-drop.mp4").write_text("earlier")
    with start(tmp_path, "--particles drop --size 96x32") as process:
        out, err = process.communicate()
    assert process.returncode == 0, err
    assert "no display" in err
    assert "liquid-sandbox-drop-2.mp4" in out
    assert len(frames_of(tmp_path / "liquid-sandbox-drop-2.mp4")) == 3
    assert (tmp_path / "liquid-sandbox-drop.mp4").read_text() == "earlier"


@pytest.mark.skipif(sys.platform != "linux", reason="hides the drivers from libglvnd")
def test_with_no_opengl_it_says_what_to_install(tmp_path):
    with start(tmp_path, "render -o a.mp4", __EGL_VENDOR_LIBRARY_FILENAMES=str(tmp_path / "none")) as process:
        _, err = process.communicate()
    assert (process.returncode, "Traceback" in err, names(tmp_path)) == (1, False, [])
    assert "libegl1" in err


@pytest.mark.skipif(sys.platform != "linux", reason="Wayland is Linux's")
def test_under_wayland_without_xwayland_it_names_what_is_missing(opengl, tmp_path, drop):
    wayland = {"WAYLAND_DISPLAY": str(tmp_path / "no-socket")}
    for line in ("--particles drop --size 96x32 --mode depth", "doctor"):
        with start(tmp_path, line, **wayland) as process:
            said = "".join(process.communicate())
        assert "no XWayland" in said and "apt install xwayland" in said and "no display" not in said


@pytest.mark.slow
def test_slow_motion_shows_the_same_liquid_in_more_frames(run, tmp_path):
    from sandbox import read_particles

    command = "simulate dam-break --quality low --backend cpu"
    run(f"{command} -o plain --duration 0.1 --fps 40")
    run(f"{command} -o slow --duration 0.4 --fps 10 --set solver.time_scale=0.25")
    plain, slow = (read_particles(tmp_path / folder / "frame_0003.npz") for folder in ("plain", "slow"))
    assert slow.time == pytest.approx(0.075) and np.array_equal(plain.position, slow.position)


def test_a_closed_opening_is_noted_once(run):
    gate = "--set 'obstacle=[{min = [1.0, 0.02, 0.0], max = [1.02, 1.2, 0.8]}]'"
    said = run(f"simulate dam-break --quality low --backend cpu -o frames --duration 0.1 {gate}").err
    assert said.count("solver.cell_size") == 1 and "Note: obstacle[0] has an opening" in said


def test_bench_counts_what_a_frame_asks_of_the_hardware(run):
    coarse = "--backend cpu --set solver.cell_size=0.1 --set environment.set=laboratory"
    run(f"bench dam-break {coarse} --size 48x32 --duration 0.05 --json figures.json")
    counts = json.loads(Path("figures.json").read_text())["per_frame"]
    assert counts["dispatches"] == 0 < counts["kernel_launches"]
    assert (
        counts["draw_calls"] >= counts["passes"] > counts["volume_copies"] == 3
    )  # fullness, distance, gradient
    assert counts["bytes_written"] > 48 * 32 * 16


def test_alpha_is_kept_in_stills_and_refused_where_it_cannot_be(run, drop, tmp_path):
    import OpenEXR

    line = "render --particles drop --size 48x32 --alpha"
    run(f"{line} -o a_#.png --frames 0:2")
    run(f"{line} -o a.exr")
    with Image.open(tmp_path / "a_1.png") as picture:
        assert picture.mode == "RGBA" and picture.getchannel("A").getextrema() == (0, 255)
    alpha = OpenEXR.File(str(tmp_path / "a.exr"), separate_channels=True).channels()["A"].pixels
    assert (alpha.min(), alpha.max()) == (0, 1)
    assert (
        "no alpha" in run(f"{line} -o a.mp4", 2).err and "--draft" in run(f"{line} -o b.png --draft", 2).err
    )
