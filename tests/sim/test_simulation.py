"""The interface: seeding, tools, frames, foam, limits and the life of a simulation."""

import gc
import math
import subprocess
import sys

import numpy as np
import psutil
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from support import ROOT

import sandbox
from benchmarks.validation_cases import ball, box, play, pool, rms_speed, scene
from sandbox import InputError, SandboxError, Simulation
from sandbox.backends import budget
from sandbox.io.particle_files import write_particles
from sandbox.scene import Emitter, Material
from sandbox.sim import quality, store, trial

SIZE = (1.0, 0.8, 0.4)


def dam(**keys):
    return scene(
        SIZE, 0.05, **{"liquid": [box((0, 0, 0), (0.3, 0.6, 0.4))], "effects": {"foam": True}} | keys
    )


def same(one, other):
    return all(
        np.array_equal(getattr(one, k), getattr(other, k)) for k in ("position", "velocity", "poses", "foam")
    )


def test_a_box_is_seeded_with_its_exact_volume_and_a_flat_top():
    size = (0.93, 0.7, 0.41)
    with Simulation(scene(size, 0.05, liquid=[pool(size, 0.333)]), "cpu") as simulation:
        particles = simulation.particles()
    assert len(particles) * (2 * particles.radius) ** 3 == pytest.approx(0.93 * 0.333 * 0.41, rel=1e-6)
    layers = np.unique(particles.position[:, 1].round(6))
    assert layers == pytest.approx((np.arange(13) + 0.5) * 0.333 / 13, abs=1e-5)


def test_the_same_seed_repeats_exactly_and_another_does_not():
    busy = {"emitter": [{"position": (0.7, 0.7, 0.2)}], "obstacle": [ball((0.6, 0.3, 0.2), 0.1, density=400)]}
    with Simulation(dam(**busy), "cpu") as one, Simulation(dam(**busy), "cpu") as other:
        first = play(one, 0.6)
        assert len(first.foam) > 0
        assert same(first, play(other, 0.6))
        one.set_splash((0.5, 0.1, 0.2), 0.2, (3, 3, 0))
        play(one, 0.1)
        one.reset()
        assert one.time == 0 and same(first, play(one, 0.6))
        other.warm_up()
        assert same(first, play(other, 0.6))
    with Simulation(dam(solver={"seed": 1}, **busy), "cpu") as reseeded:
        assert not same(first, play(reseeded, 0.6))


def test_frames_are_owned_unless_reused_and_keep_their_order():
    with Simulation(dam(), "cpu") as simulation:
        kept, reused = play(simulation, 0.3), simulation.particles(reuse=True)
        before, address = kept.position.copy(), reused.position.ctypes.data
        allocations = simulation.stats()["allocations"]
        simulation.advance(0.01)
        later = simulation.particles(reuse=True)
        assert later.position.ctypes.data == address and simulation.stats()["allocations"] == allocations
        assert np.array_equal(kept.position, before) and same(later, simulation.particles())
        assert 0 < np.abs(later.position - before).max() < 0.06


def test_a_poured_stream_is_one_piece_while_the_nozzle_moves():
    with Simulation(scene((1.5, 1.5, 0.4), 0.04), "cpu") as simulation:
        for frame in range(12):
            simulation.set_pour(Emitter(position=(0.2 + 0.08 * frame, 1.4, 0.2)))
            simulation.advance(1 / 30)
        position = simulation.particles().position
        simulation.set_pour(None)
        assert len(play(simulation, 0.1)) == len(position) > 300
    tree = KDTree(position)
    assert connected_components(tree.sparse_distance_matrix(tree, 2 * 0.02))[0] == 1


def test_a_splash_moves_the_liquid_under_it_and_a_fast_one_throws_a_wave():
    size = (2.0, 0.8, 0.4)
    with Simulation(scene(size, 0.05, liquid=[pool(size, 0.2)]), "cpu") as simulation:
        simulation.set_splash((0.4, 0.2, 0.2), 0.15, (4, 0, 0))
        particles = play(simulation, 0.05)
        near = np.linalg.norm(particles.position - (0.45, 0.15, 0.2), axis=1) < 0.1
        assert particles.velocity[near, 0].mean() > 1
        assert np.abs(particles.velocity[particles.position[:, 0] > 1.5]).max() < 0.05
        play(simulation, 0.1)
        simulation.clear_splash()
        assert play(simulation, 0.1).position[:, 1].max() > 0.35


@pytest.mark.slow
def test_pouring_stops_at_capacity_and_room_grows_on_the_way(monkeypatch):
    tank = scene(SIZE, 0.05, {"max_particles": 7000}, emitter=[{"position": (0.5, 0.6, 0.2), "radius": 0.15}])
    with Simulation(tank, "cpu") as roomy:
        expected = play(roomy, 1.5)
        assert roomy.at_capacity and len(expected) == 7000
    monkeypatch.setattr(store, "_ROOM_AT_START", 1)
    with Simulation(tank, "cpu") as growing:
        assert same(play(growing, 1.5), expected)


def test_changing_the_material_thickens_the_liquid():
    with Simulation(dam(), "cpu") as simulation:
        water = play(simulation, 0.3).position[:, 0].max()
        simulation.reset()
        simulation.set_material(Material(name="honey", viscosity=300))
        honey = play(simulation, 0.3)
    assert honey.position[:, 0].max() < 0.6 * water and len(honey.foam) == 0


@pytest.mark.slow
def test_foam_comes_with_breaking_waves_fades_and_leaves_the_liquid_alone():
    with Simulation(dam(), "cpu") as foamy, Simulation(dam(effects={"foam": False}), "cpu") as plain:
        frothing, clear = play(foamy, 0.9), play(plain, 0.9)
        assert len(frothing.foam) > 100 and len(clear.foam) == 0
        assert ((frothing.foam[:, 3] > 0) & (frothing.foam[:, 3] <= 1)).all()
        assert np.array_equal(frothing.position, clear.position)
        assert plain.stats()["kernel_launches"] < foamy.stats()["kernel_launches"]
        later = play(foamy, 1.0, fps=30)
        assert np.median(KDTree(later.position).query(later.foam[:, :3])[0]) < 0.025
        assert len(play(foamy, 8, fps=30).foam) == 0
    with Simulation(dam(liquid=[pool(SIZE, 0.3)]), "cpu") as calm:
        assert len(play(calm, 1).foam) == 0


def test_resume_carries_on_from_a_saved_frame(tmp_path):
    bodies = [ball((0.8, 0.6, 0.2), 0.1, density=3000)]
    with Simulation(dam(obstacle=bodies), "cpu") as original:
        saved = play(original, 0.2)
        write_particles(tmp_path / "frame.npz", saved)
        expected = play(original, 0.1)
    for cell in (0.05, 0.02):  # a grid that does not suit the particles gives way
        resumed = scene(SIZE, cell, obstacle=bodies, resume=tmp_path / "frame.npz")
        with Simulation(resumed, "cpu") as simulation:
            start = simulation.particles()
            assert start.time == saved.time and start.radius == pytest.approx(saved.radius)
            assert np.allclose(start.position, saved.position, atol=1e-6) and np.allclose(
                start.poses, saved.poses
            )
            assert np.abs(play(simulation, 0.1).position - expected.position).mean() < 0.005
    with pytest.raises(InputError, match=r"resume.*outside the tank"):
        Simulation(scene((2, 0.2, 0.4), 0.05, obstacle=bodies, resume=tmp_path / "frame.npz"), "cpu")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.advance(-1), "seconds"),
        (lambda s: s.advance(math.nan), "seconds"),
        (lambda s: setattr(s, "flip", 1.5), "flip"),
        (lambda s: setattr(s, "calming", -1), "calming"),
        (lambda s: setattr(s, "gravity", (0, math.inf, 0)), "gravity"),
        (lambda s: setattr(s, "gravity", "down"), "gravity"),
        (lambda s: s.set_splash((0, 0), 0.1, (1, 0, 0)), "splash center"),
        (lambda s: s.set_splash((0, 0, 0), 0, (1, 0, 0)), "splash radius"),
        (lambda s: s.carry(3, (0, 0, 0)), "obstacle 3"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with Simulation(dam(), "cpu") as simulation, pytest.raises(InputError, match=message):
        call(simulation)


def test_a_closed_simulation_says_so():
    with Simulation(dam(), "cpu") as simulation:
        pass
    with pytest.raises(SandboxError, match="closed"):
        simulation.advance(0.1)


@pytest.mark.parametrize(
    ("tank", "message"),
    [
        (scene((2, 1, 1), 1e-3), r"solver\.cell_size.*cells"),
        (scene((2, 1, 1), 1e-6), r"solver\.cell_size.*cells"),
        (scene((2, 1, 1), 0.005, liquid=[pool((2, 1, 1), 1)]), r"solver\.cell_size.*particles"),
        (scene((2, 1, 1), 5.0), r"solver\.cell_size.*does not fit"),
        (scene((9e5, 1, 1), None), r"tank\.size"),
        (scene((2, 1, 1), None, obstacle=[ball((1, 0, 0), 0.1, stroke=(1, 0, 0), period=1e-5)]), "period"),
    ],
)
def test_what_is_too_large_is_refused_by_name(tank, message):
    with pytest.raises(InputError, match=message):
        quality.check_limits(tank, "high")


def test_quality_levels_set_the_particle_count():
    tank = scene((2, 1.2, 0.8), None, liquid=[box((0, 0, 0), (0.6, 0.8, 0.8))])
    for level, count in {"low": 13_000, "high": 100_000, "ultra": 1_000_000, "auto": 100_000}.items():
        with Simulation(tank, "cpu", level) as simulation:
            assert simulation.count == pytest.approx(count, rel=0.15)
    assert quality.cell_size(dam(), "low") == 0.05
    with pytest.raises(InputError, match="did you mean 'high'"):
        quality.cell_size(tank, "hihg")


def test_a_faster_backend_gets_finer_cells(monkeypatch, tmp_path):
    def cell_size(cache):
        monkeypatch.setenv("LIQUID_SANDBOX_CACHE", str(tmp_path / cache))
        return quality.live_cell_size(tank, *budget.affordable("cpu", None, trial.measure_costs.__wrapped__))

    tank = scene((2, 1.2, 0.8), None, liquid=[box((0, 0, 0), (0.6, 0.8, 0.8))])
    assert 0.01 < cell_size("as it is") < 0.1

    def particles_on(seconds_per_particle, cores):
        monkeypatch.setattr(budget, "cpu_threads", lambda: cores)
        monkeypatch.setattr(trial, "_cost", lambda _, count: 0.1 + seconds_per_particle * count)
        return 8 * 0.384 / cell_size(str(seconds_per_particle)) ** 3

    # At this cost, 20,000 particles take the half of real time that the solver has on few cores, and 30,000
    # take the 0.7 that it has on many.
    assert particles_on(2e-5, cores=2) < 20_000 < particles_on(2e-5, cores=16) < 30_000
    assert particles_on(5e-7, cores=2) > 300_000


@pytest.mark.slow
def test_two_hundred_simulations_and_resets_leave_memory_flat():
    def cycle(times):
        for turn in range(times):
            simulation = Simulation(scene((1 + 0.01 * turn, 0.8, 0.4), 0.05, liquid=[pool(SIZE, 0.1)]), "cpu")
            simulation.advance(0.01)
            simulation.reset()
            if turn % 2:
                simulation.close()
        gc.collect()
        return psutil.Process().memory_info().rss

    before = cycle(20)
    assert cycle(200) - before < 20e6


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["cup", "knot", "floaters", "fountain", "honey", "wave", "crown", "waterfall", "milk-crown"]
)
def test_presets_run_and_move(name):
    with Simulation(sandbox.load_scene(name), "cpu", "low") as simulation:
        assert simulation.scene.description
        assert (
            0.02
            < rms_speed(
                play(
                    simulation,
                    0.6 * simulation.scene.solver.time_scale,
                    fps=30 / simulation.scene.solver.time_scale,
                )
            )
            < 3
        )
        assert simulation.stats()["unconverged_solves"] == 0


@pytest.mark.slow
def test_the_solver_prints_nothing_and_loads_no_opengl():
    program = (
        "import sys, sandbox; sandbox.Simulation(sandbox.Scene(), 'cpu', 'low').particles();"
        "sys.exit('moderngl' in sys.modules)"
    )
    child = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert (child.returncode, child.stdout, child.stderr) == (0, "", "")
