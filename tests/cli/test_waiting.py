"""For the person who waits: progress, drafts, split jobs, and files that are written meanwhile."""

import threading

import numpy as np
import pytest
from PIL import Image

from sandbox import metrics
from sandbox.host.behind import Behind

COARSE = "dam-break --backend cpu --set solver.cell_size=0.1"


def picture(path):
    return np.array(Image.open(path))


@pytest.mark.parametrize("blur", ["", pytest.param("--set camera.aperture=0.1", marks=pytest.mark.slow)])
def test_a_still_counts_its_samples(run, drop, monkeypatch, blur):
    monkeypatch.setattr("sandbox.host.notebook._LOG_INTERVAL", 0)
    said = run(f"render --particles drop -o a.png --size 49x33 --samples 3 {blur}").err
    assert all(f"Drawing: {count} of 3 samples" in said for count in range(4))


@pytest.mark.slow
@pytest.mark.parametrize("look", ["", "--draft"])
def test_a_range_drawn_from_simulated_frames_is_that_of_the_whole_job(run, look):
    clip, view = "--duration 0.6 --fps 10", f"--size 96x64 {look}"
    run(f"render {COARSE} {clip} {view} -o whole/")
    run(f"simulate {COARSE} {clip} -o frames")
    assert (
        "Simulating" not in run(f"render {COARSE} {clip} {view} --particles frames --frames 4: -o part/").err
    )
    for name in ("frame_0004.png", "frame_0005.png"):
        assert np.array_equal(picture(f"part/{name}"), picture(f"whole/{name}"))


@pytest.mark.slow
def test_a_draft_is_near_the_finished_picture_and_follows_the_liquid(run):
    for name, more in (
        ("full", "--time 0.4"),
        ("draft", "--time 0.4 --draft"),
        ("start", "--time 0 --draft"),
    ):
        run(f"render {COARSE} --size 240x160 {more} -o {name}.png")
    near, far = (
        metrics.error_map(picture(f"{name}.png"), picture("full.png")).mean() for name in ("draft", "start")
    )
    assert 0.01 < near < 0.7 * far


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("-o a.exr", "no linear radiance"),
        ("-o a.png --mode traced", "traced has none"),
        ("-o a.png --samples 4", "only one"),
    ],
)
def test_what_has_no_draft_is_refused_before_any_work(run, line, cause):
    said = run(f"render --draft {line}", status=2).err
    assert cause in said and "Simulating" not in said


def test_a_frame_is_written_while_the_next_is_made_and_even_if_that_is_stopped():
    may_write, written = threading.Event(), []
    with pytest.raises(KeyboardInterrupt), Behind() as behind:
        behind.run(lambda: written.append(may_write.wait(10)))
        threading.Timer(0.05, may_write.set).start()
        raise KeyboardInterrupt
    assert written == [True]


@pytest.mark.parametrize("later_jobs", [0, 1])
def test_a_failed_write_is_reported_and_nothing_is_written_after_it(later_jobs):
    written = []
    with pytest.raises(ZeroDivisionError), Behind() as behind:
        behind.run(divmod, 1, 0)
        for number in range(later_jobs):
            behind.run(written.append, number)
    assert not written
