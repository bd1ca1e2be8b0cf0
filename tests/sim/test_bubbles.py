"""Air that is smaller than a cell: fizz, a jet's plume, and the head that they make. And streams."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import KDTree

from benchmarks import air_cases
from benchmarks.validation_cases import ball, box, play, pool, scene
from sandbox import Simulation, read_particles
from sandbox.io.particle_files import write_particles

SIZE, LEVEL, CELL = (0.048, 0.096, 0.048), 0.048, 0.006


def drink(material, size=SIZE, cell=CELL, **tables):
    tables = {
        "liquid": [pool(size, size[1] / 2)],
        "material": material,
        "effects": {"ripples": False},
    } | tables
    return Simulation(scene(size, cell, **tables), "cpu")


def kinds(frame):
    """Those that cling, rise and float."""
    (radii, lifts), clings = frame.foam_bubbles.T, frame.foam[:, 3] == 1
    return clings, ~clings & (lifts < -radii), ~clings & (lifts > 0)


def from_the_sides(points):
    return np.minimum(points, SIZE - points)[:, ::2].min(axis=1)


def test_a_bubble_rises_as_fast_as_measured_ones_and_in_syrup_by_stokes():
    assert 0.1 < air_cases.small_bubble("cpu", 1e-3) < 0.2
    stokes = 9.81 * 2e-3**2 / (18 * 0.2 / 1000)
    assert air_cases.small_bubble("cpu", 2e-3, viscosity=0.2) == pytest.approx(stokes, rel=0.1)


def test_fizz_clings_to_the_wet_walls_and_rises_in_strings():
    with drink({}) as simulation:
        assert not len(play(simulation, 0.5).foam)
        simulation.set_material(simulation.material.model_copy(update={"fizz": 1.0}))
        frame = play(simulation, 1.0)
    clings, rises, _ = kinds(frame)
    points, radii = frame.foam[clings, :3], frame.foam_bubbles[clings, 0]
    assert clings.sum() > 300 and points[:, 1].max() < LEVEL
    gaps = np.minimum(from_the_sides(points), points[:, 1]) - radii
    assert gaps.max() < 1e-5 and (gaps > -1e-5).mean() > 0.98  # a few are in corners
    from_above = frame.foam[rises, :3:2]
    assert KDTree(from_above).query_ball_point(from_above, 7e-4, return_length=True).max() >= 5


@pytest.mark.slow
def test_fizz_rides_on_a_body_and_forms_in_the_fizzy_liquid_alone():
    stirrer = ball((0.014, 0.018, 0.024), 0.01, stroke=(0.02, 0, 0), period=2.0)
    layers = [
        box((0, 0, 0), (0.048, 0.036, 0.048)),
        box((0, 0.036, 0), (0.048, 0.072, 0.048), material="oil"),
    ]
    with drink({"name": "cola"}, obstacle=[stirrer], liquid=layers) as simulation:
        frame = play(simulation, 0.6)
    clings = kinds(frame)[0]
    points, radii = frame.foam[clings, :3], frame.foam_bubbles[clings, 0]
    gaps = np.linalg.norm(points - frame.poses[0, :3], axis=1) - 0.01
    assert frame.poses[0, 0] > 0.024 and (np.abs(gaps - radii) < 1e-5).sum() > 30
    assert points[:, 1].max() < 0.05


def test_foaminess_gives_spirits_no_head_cola_a_ring_and_beer_more():
    frames = []
    with drink({"fizz": 2.0}) as simulation:
        for foaminess in (0.0, 1.0, 60.0):
            simulation.set_material(simulation.material.model_copy(update={"foaminess": foaminess}))
            simulation.reset()
            frames.append(play(simulation, 3.0))
    none, ring, head = (frame.foam[kinds(frame)[2], :3] for frame in frames)
    assert len(none) == 0 and len(ring) > 200 and len(head) > 1.15 * len(ring)
    assert (from_the_sides(ring) < 0.003).mean() > 0.7  # that is a quarter of the surface
    assert np.median(ring[:, 1]) == pytest.approx(LEVEL, abs=0.002)


def test_a_heap_of_bubbles_levels_out_as_high_as_jammed_balls_stand():
    count, radius = 5000, 7e-4
    heap = np.random.default_rng(0).uniform((0.002, LEVEL, 0.002), (0.02, LEVEL + 0.012, 0.046), (count, 3))
    seeds = np.c_[np.zeros((count, 3)), np.arange(count) / count]
    with drink({"foaminess": 1e4}) as simulation:
        sizes = np.c_[np.full(count, radius), heap[:, 1] - LEVEL]
        foam = {"foam": np.c_[heap, np.full(count, 0.9)], "foam_motion": seeds, "foam_bubbles": sizes}
        simulation.restore(replace(play(simulation, 0.1), **foam))
        points = play(simulation, 3.0).foam[:, :3]
    height = count * 4 / 3 * math.pi * radius**3 / 0.64 / (SIZE[0] * SIZE[2])
    assert len(points) > 0.98 * count and points[:, 0].mean() == pytest.approx(0.024, abs=0.003)
    assert 2 * (points[:, 1].mean() - LEVEL) == pytest.approx(height, rel=0.3)
    assert np.median(KDTree(points).query(points, 2)[0][:, 1]) > 1.4 * radius


@pytest.mark.parametrize("scale", [1, 20])
def test_a_jet_drags_down_a_plume_in_a_glass_and_in_a_tank(scale):
    size = tuple(scale * side for side in SIZE)
    jet = {"position": np.multiply(size, (0.5, 0.95, 0.5)).tolist(), "radius": 0.005 * scale}
    jet["velocity"] = (0, -0.7 * math.sqrt(scale), 0)
    with drink({}, size, 0.004 * scale, emitter=[jet]) as simulation:
        frame = play(simulation, 0.25 * math.sqrt(scale))
    assert (frame.foam[:, 1] < 0.6 * LEVEL * scale).sum() > 30
    assert frame.foam_bubbles[:, 0].all() if scale == 1 else not len(frame.foam_bubbles)


def test_foaminess_sets_how_long_a_tanks_foam_lasts():
    left, specks = [], np.c_[np.linspace((0.2, 0.48, 0.24), (0.3, 0.48, 0.24), 20), np.ones(20)]
    for foaminess in (0.0, 1.0, 4.0):
        with drink({"foaminess": foaminess}, (0.48, 0.96, 0.48), 0.06) as simulation:
            simulation.restore(replace(play(simulation, 0.1), foam=specks, foam_motion=None))
            left.append(play(simulation, 0.5).foam[:, 3].sum() / 20)
    assert left[0] == 0 and (1 - left[1]) / (1 - left[2]) == pytest.approx(4, rel=0.05)


def test_bubbles_are_the_same_in_every_run_and_go_on_from_a_saved_frame(tmp_path):
    with drink({"name": "cola"}) as simulation:
        first = play(simulation, 1.0)
        write_particles(tmp_path / "a.npz", first)
        later = play(simulation, 0.05)
        simulation.reset()
        np.testing.assert_array_equal(play(simulation, 1.0).foam, first.foam)
        simulation.restore(read_particles(tmp_path / "a.npz"))
        resumed = play(simulation, 0.05)
    assert len(resumed.foam) == pytest.approx(len(later.foam), rel=0.02)
    assert np.quantile(KDTree(later.foam[:, :3]).query(resumed.foam[:, :3])[0], 0.9) < 3e-4
    assert resumed.foam_bubbles[:, 0].sum() == pytest.approx(later.foam_bubbles[:, 0].sum(), rel=0.02)


def poured(**keys):
    """The particles that leave in each hundredth of a second."""
    jet = {"position": (0.024, 0.09, 0.024), "velocity": (0, -0.5, 0), "radius": 0.006, "stop": 0.2} | keys
    with Simulation(scene(SIZE, 0.004, emitter=[jet]), "cpu") as simulation:
        counts = [0]
        for _ in range(60):
            simulation.advance(0.01)
            counts.append(simulation.count)
    return np.diff(counts)


def test_a_stream_wobbles_about_the_same_flow():
    steady, wobbling = poured()[:20], poured(wobble=1.0)[:20]
    assert wobbling.sum() == pytest.approx(steady.sum(), rel=0.06)
    assert np.ptp(wobbling.reshape(-1, 2).sum(axis=1)) > 1.5 * np.ptp(steady.reshape(-1, 2).sum(axis=1))


def test_a_dribble_thins_out_breaks_into_drips_and_ends():
    flows = poured(dribble=0.35)
    assert not poured()[21:].any() and not flows[56:].any()
    assert flows[:20].mean() > flows[20:28].mean() > 3 * flows[35:55].mean() > 0
    assert (np.diff(flows[28:] > 0) != 0).sum() >= 5
