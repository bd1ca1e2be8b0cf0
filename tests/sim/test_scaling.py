"""For large scenes: the parallel solver, and the hand-over of frames."""

import numpy as np
import pytest

from benchmarks.validation_cases import box, play, scene
from sandbox import Simulation
from sandbox.sim.runtime import processor
from sandbox.sim.stages import multigrid

COLUMN = scene((1.7, 0.6, 0.3), 0.04, liquid=[box((0.2, 0.05, 0), (0.6, 0.5, 0.3))])


@pytest.mark.slow
def test_a_large_grid_gives_the_same_liquid_on_every_thread(monkeypatch):
    def run():
        with Simulation(COLUMN, "cpu") as simulation:
            return play(simulation, 0.25).position, simulation.stats()

    expected, serial = run()
    monkeypatch.setattr(multigrid, "LARGE_GRID", 0)
    found, parallel = run()
    assert parallel["kernel_launches"] > serial["kernel_launches"]
    assert parallel["pressure_iterations"] <= 1.25 * serial["pressure_iterations"]
    assert found.mean(axis=0) == pytest.approx(expected.mean(axis=0), abs=3e-4)
    assert found.std(axis=0) == pytest.approx(expected.std(axis=0), abs=1e-3)
    assert np.array_equal(run()[0], found)


@pytest.mark.slow
def test_any_number_of_threads_gives_the_very_same_liquid(monkeypatch):
    def run(threads):
        monkeypatch.setattr(processor, "cpu_threads", lambda: threads)
        processor._runtime.backend = None  # so that Taichi starts afresh
        with Simulation(COLUMN, "cpu") as simulation:
            return play(simulation, 0.15).position

    try:
        assert np.array_equal(run(1), run(16))
    finally:
        processor._runtime.backend = None


def test_a_frame_is_written_in_place_with_its_exact_bounds():
    floats = np.empty(100_000, np.float32)
    with Simulation(COLUMN, "cpu") as simulation:
        for _ in range(2):  # the top falls, so bounds left over would show
            expected, frame = play(simulation, 0.05), simulation.particles_in(floats)
            assert np.shares_memory(frame.position, floats)
            assert np.array_equal(frame.position, expected.position)
            assert np.array_equal(frame.bounds, [frame.position.min(axis=0), frame.position.max(axis=0)])
    assert expected.bounds is None  # a script may move those
