"""The tracers that carry dye finer than the particles."""

import numpy as np
import pytest

from benchmarks.validation_cases import ball, box, scene
from sandbox import Particles, Simulation
from sandbox.io.frames import read_particles, write_particles
from sandbox.scene import Emitter

TANK, INK = (0.6, 0.5, 0.4), (10.0, 20.0, 0.0)
POOL = box((0, 0, 0), (0.6, 0.36, 0.4))
SHOT = scene(TANK, 0.04, liquid=[ball((0.15, 0.18, 0.2), 0.07, dye=INK, velocity=(1.0, 0, 0)), POOL])


def frames(made, *times):
    with Simulation(made, "cpu") as simulation:
        for time in times:
            simulation.advance(time - simulation.time)
            yield simulation.particles()


def centre(positions, weights):
    return np.average(positions, axis=0, weights=weights)


def test_tracers_start_with_all_the_dye_and_go_where_it_goes():
    first, later = frames(SHOT, 0, 0.5)
    total = first.dye.sum(axis=0) * (2 * first.radius) ** 3
    assert first.dye_tracers[:, 3:].sum(axis=0, dtype=float) == pytest.approx(total, rel=1e-3)
    assert 0.5 * total[1] < later.dye_tracers[:, 4].sum() < total[1]
    dyed, traced = (
        centre(later.position, later.dye[:, 1]),
        centre(later.dye_tracers[:, :3], later.dye_tracers[:, 4]),
    )
    assert dyed[0] > 0.22 and traced == pytest.approx(dyed, abs=0.02)


def test_still_liquid_keeps_its_tracers_where_they_are():
    first, later = frames(scene(TANK, 0.04, liquid=[ball((0.3, 0.18, 0.2), 0.07, dye=INK), POOL]), 0, 0.5)
    moved = np.linalg.norm(later.dye_tracers[:, :3] - first.dye_tracers[:, :3], axis=1)
    assert len(moved) > 10_000 and np.median(moved) < 0.25 * 0.04


@pytest.mark.parametrize("dye", [(0, 0, 0), INK])
def test_liquid_that_is_all_alike_has_none(dye):
    tap = {"position": (0.3, 0.45, 0.2), "radius": 0.04, "dye": dye}
    (frame,) = frames(
        scene(TANK, 0.04, liquid=[box((0, 0, 0), (0.1, 0.1, 0.1), dye=dye)], emitter=[tap]), 0.1
    )
    assert len(frame) > 130 and len(frame.dye_tracers) == 0


def test_poured_ink_brings_tracers_which_a_thin_wall_stops():
    tap = {"position": (0.2, 0.3, 0.2), "velocity": (1.5, -0.5, 0), "radius": 0.035, "dye": INK, "stop": 0.3}
    wall = box((0.4, 0, 0), (0.404, 0.5, 0.4))
    (frame,) = frames(scene(TANK, 0.04, liquid=[POOL], obstacle=[wall], emitter=[tap]), 0.8)
    x = frame.dye_tracers[frame.dye_tracers[:, 4] > 0, 0]
    assert (x > 0.38).sum() > 1000 and x.max() < 0.404


def test_they_are_saved_and_restored(tmp_path):
    with Simulation(SHOT, "cpu") as simulation:
        simulation.advance(0.1)
        write_particles(tmp_path / "a.npz", frame := simulation.particles())
        simulation.advance(0.1)
        simulation.restore(read_particles(tmp_path / "a.npz"))
        assert len(frame.dye_tracers) and simulation.particles().dye_tracers == pytest.approx(
            frame.dye_tracers, abs=1e-4
        )


@pytest.mark.parametrize("has_tracers", [True, False])
def test_a_hands_stream_can_do_without_them_and_keeps_its_dye(has_tracers):
    tap = {"position": (0.1, 0.42, 0.2), "radius": 0.04, "dye": (0, 0, 9)}
    with Simulation(scene(TANK, 0.04, liquid=[POOL], emitter=[tap]), "cpu") as simulation:
        simulation.pour_has_tracers = has_tracers
        simulation.set_pour(Emitter(position=(0.3, 0.42, 0.2), radius=0.04, dye=INK))
        simulation.advance(0.05)
        frame = simulation.particles()
    assert frame.dye[:, 1].max() > 0.9 * INK[1] and frame.dye_tracers[:, 4].any() == has_tracers
    assert frame.dye_tracers[:, 5].any()  # the scene's own tap has them either way


def test_a_clear_tap_takes_none_of_their_room():
    tap = {"position": (0.1, 0.42, 0.2), "radius": 0.04}
    with Simulation(scene(TANK, 0.04, liquid=[POOL], emitter=[tap]), "cpu") as simulation:
        simulation.set_pour(Emitter(position=(0.3, 0.42, 0.2), radius=0.04, dye=INK))
        simulation.advance(0.02)
        tracers = simulation.particles().dye_tracers
    assert len(tracers) > 1000 and (tracers[:, 4] > 0).all()


@pytest.mark.parametrize(("radius", "each"), [(0.05, 48), (0.12, 24)])
def test_a_coarse_liquid_of_autos_has_fewer_which_hold_the_same_dye(radius, each):
    """The larger ball needs more room than thinning leaves."""
    with Simulation(
        scene(TANK, 0.04, liquid=[ball((0.3, 0.18, 0.2), radius, dye=INK), POOL]), "cpu", "auto"
    ) as sim:
        frame = sim.particles()
    assert len(frame.dye_tracers) == each * frame.dye.any(axis=1).sum()
    total = frame.dye.sum(axis=0) * (2 * frame.radius) ** 3
    assert frame.dye_tracers[:, 3:].sum(axis=0, dtype=float) == pytest.approx(total, rel=1e-3)


def test_an_evenly_dyed_shape_starts_with_its_tracers_evenly_spread():
    """Along each axis, in slices a fifth as thick as a particle, whose lattice would show as a weave."""
    low, high = (0.12, 0.12, 0.12), (0.36, 0.24, 0.28)
    (frame,) = frames(scene((0.6, 0.48, 0.4), 0.04, liquid=[box(low, high, dye=INK), POOL]), 0)
    for places, start, end in zip(frame.dye_tracers[:, :3].T, low, high, strict=True):
        counts, _ = np.histogram(places, np.arange(start + 0.01, end - 0.01, 0.004))
        assert counts.std() < 0.03 * counts.mean()


def test_a_dyed_tap_that_has_yet_to_drip_gives_a_clear_one_no_tracers():
    clear = {"position": (0.1, 0.42, 0.2), "radius": 0.04}
    slow = {"position": (0.4, 0.42, 0.2), "radius": 0.04, "velocity": (0, -0.01, 0), "dye": INK}
    (frame,) = frames(scene(TANK, 0.04, emitter=[clear, slow]), 0.03)
    assert len(frame) and not len(frame.dye) and not len(frame.dye_tracers)


def test_restored_tracers_stay_put_in_still_liquid_that_has_no_dye():
    """Nothing then measures the eddies, so every cell must read as calm."""
    with Simulation(scene(TANK, 0.04, liquid=[POOL]), "cpu") as simulation:
        pool = simulation.particles()
        rows = np.c_[pool.position, np.full((len(pool), 3), 1e-4)]
        simulation.restore(Particles(pool.position, pool.radius, dye_tracers=rows))
        assert len(simulation._solver.tracers.eddy_speed) == simulation._solver.grid.size
        simulation.advance(0.05)
        assert simulation.particles().dye_tracers == pytest.approx(rows, abs=0.01)
