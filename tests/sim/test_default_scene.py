"""The default scene plays for as long as it is open: its tap, its overflows, and its open top."""

import math

import numpy as np
import pytest

from benchmarks.validation_cases import ball, box, play, pool, rms_speed, scene
from sandbox import InputError, Scene, Simulation, load_scene
from sandbox.io.scene_files import save_scene
from sandbox.render.stage.sets import set_of
from sandbox.scene import QUALITIES, Box, Emitter, drain_keys
from sandbox.sim.quality import cell_size

POUR = load_scene("pour")
WIDTH, HEIGHT, DEPTH = POUR.tank.size
UNTIL_THE_DRAINS_OPEN = POUR.model_copy(update={"emitter": POUR.emitter[:1], "drain": ()})


def pour_in(cell, *overrides):
    quick = [f"solver.cell_size={cell}", "effects.foam=false", "effects.ripples=false"]
    return Simulation(load_scene("pour", [*quick, *overrides]), "cpu")


def level_after(simulation, seconds):
    return len(play(simulation, seconds, 20)) * (2 * simulation.radius) ** 3 / (WIDTH * DEPTH)


@pytest.mark.slow
@pytest.mark.parametrize("cell", [0.08, 0.06, 0.045])
def test_the_tap_runs_on_and_the_level_holds(cell):
    with pour_in(cell) as simulation:
        levels = [level_after(simulation, seconds) for seconds in (15, 10)]
        last = simulation.particles()
    assert 0.35 < levels[1] < 0.4 and levels[1] == pytest.approx(levels[0], abs=0.01)
    assert rms_speed(last) > 0.15 and last.position[:, 1].max() > 0.75  # the stream


@pytest.mark.slow
def test_pouring_raises_the_level_but_never_fills_the_tank_and_the_level_comes_back():
    with pour_in(0.07) as simulation:
        usual = level_after(simulation, 15)
        simulation.set_pour(Emitter(position=(0.7, 0.75, 0.35), velocity=(0, -1.26, 0), radius=0.054))
        assert level_after(simulation, 5) > usual + 0.02
        # The Pour tool at its largest and strongest.
        simulation.set_pour(Emitter(position=(0.7, 0.87, 0.35), velocity=(0, -2.52, 0), radius=0.135))
        assert 0.75 < level_after(simulation, 8) < HEIGHT - 0.04 and not simulation.at_capacity
        simulation.set_pour(None)
        assert level_after(simulation, 25) == pytest.approx(usual, abs=0.01)


def test_a_splash_and_a_carried_ball_meet_no_lid():
    with pour_in(0.07, "obstacle.0.density=400") as simulation:
        simulation.set_splash((0.6, 0.2, 0.4), 0.16, (0, 6, 0))
        simulation.carry(0, (1.2, HEIGHT + 0.3, 0.3))
        assert max(play(simulation, 0.1, 20).position[:, 1].max() for _ in range(6)) > HEIGHT + 0.2
        assert play(simulation, 0.4, 20).poses[0, 1] == pytest.approx(HEIGHT + 0.3, abs=0.02)


def test_what_keeps_it_alive_changes_neither_its_cells_nor_its_scenery():
    for quality in QUALITIES:
        assert cell_size(POUR, quality) == cell_size(UNTIL_THE_DRAINS_OPEN, quality)
    assert set_of(POUR).defines == set_of(UNTIL_THE_DRAINS_OPEN).defines and not POUR.is_scripted
    assert "PLUMBING 1, 1" in set_of(load_scene("pour", ["drain.0.grate=true"])).defines


def test_each_drain_is_shut_until_its_start_and_again_after_a_reset():
    size = (0.6, 0.4, 0.3)
    plugs = [box((x, 0, 0.1), (x + 0.1, 0.01, 0.2), start=start) for x, start in ((0.1, 0.2), (0.4, 0.6))]
    frames = []
    for drains in ([], plugs[:1], plugs):
        with Simulation(scene(size, 0.05, liquid=[pool(size, 0.2)], drain=drains), "cpu") as simulation:
            play(simulation, 0.7, 20)
            simulation.reset()
            frames.append([play(simulation, seconds, 20).position for seconds in (0.15, 0.4, 0.3)])
    none, one, both = frames
    np.testing.assert_array_equal(both[0], none[0])  # in the same order, too
    np.testing.assert_array_equal(both[1], one[1])
    assert len(one[1]) < len(none[1]) and len(both[2]) < len(one[2]) - 50


def test_only_what_is_poured_before_a_drain_opens_is_budgeted():
    tap, size = {"radius": 0.1, "velocity": (0, -1, 0), "start": 1}, (2, 1, 1)
    for start, poured in ((0, 0), (5, 4 * math.pi * 0.1**2)):
        drained = scene(
            size, None, liquid=[pool(size, 0.2)], emitter=[tap], drain=[ball((1, 0, 1), 0.1, start=start)]
        )
        assert cell_size(drained, "high") == cell_size(
            scene(size, None, liquid=[pool(size, 0.2 + poured / 2)]), "high"
        )


@pytest.mark.filterwarnings("error")
def test_a_drains_keys_are_checked_and_saved_and_a_bare_shape_is_still_a_drain(tmp_path):
    with pytest.raises(InputError, match=r"drain\.0\.start: must be greater than or equal to 0"):
        load_scene("pour", ["drain.0.start=-1"])
    save_scene(POUR, tmp_path / "pour.toml")
    assert load_scene(tmp_path / "pour.toml").drain == POUR.drain
    plug = Box(max=(0.1, 0.2, 0.3))
    for tank in (Scene(drain=[plug]), Scene().model_copy(update={"drain": (plug,)})):
        save_scene(tank, tmp_path / "bare.toml")
        for (drain,) in (tank.drain, load_scene(tmp_path / "bare.toml").drain):
            assert (drain.max, drain_keys(drain).start) == (plug.max, 0)
