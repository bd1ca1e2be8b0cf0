"""A session on particle files, which needs neither a solver nor a window."""

import numpy as np
import pytest

from sandbox import Particles
from sandbox.app.session import Session
from sandbox.app.solver.messages import Hand
from sandbox.app.source import Source
from sandbox.io.frames import write_particles


@pytest.fixture
def frames(tmp_path):
    for index, time in enumerate((0, 0.1, 0.3)):
        write_particles(tmp_path / f"in/f{index}.npz", Particles(np.eye(3), 0.1, time=time))
    return str(tmp_path / "in")


def test_frames_play_in_their_own_time(frames):
    session, shown = Session(Source(particles=frames), "cpu", "low"), []
    for _ in range(10):
        shown.append(session.frame_index)
        session.request(Hand())
    assert shown == [0] * 3 + [1] * 6 + [2]


def test_a_scenes_notes_show_from_the_start_until_it_is_mended(frames):
    session = Session(Source("pour", ["obstacle.0.color=[255, 0, 0]"], frames), "cpu", "low")
    assert "obstacle.0.color" in session.notices.current()["advice 0"].text
    session.open(Source("pour", (), frames))
    assert "advice 0" not in session.notices.current()
