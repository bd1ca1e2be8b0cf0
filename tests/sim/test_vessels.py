"""Thin walls, narrow openings and suction. Lengths are in cells; docs/results.md has the full sweeps."""

import logging

import numpy as np
import pytest
import trimesh
from hypothesis import example, given, settings, strategies as st
from vessels import assert_afloat, assert_kept, offsets, sides, unshrunk, walls

import sandbox
from benchmarks import vessel_cases as cases
from benchmarks.validation_cases import ball, box, play, pool, rms_speed, scene
from benchmarks.vessel_cases import CELL, cells
from sandbox import Simulation
from sandbox.io.scene_files import preset_names
from sandbox.scene import Box, Mesh, Sphere
from sandbox.sim.bodies.body import Body
from sandbox.sim.bodies.openings import narrow_opening
from sandbox.sim.bodies.patches import surface_patches
from sandbox.sim.quality import cell_size


@pytest.mark.slow
@settings(unshrunk, max_examples=3)
@given(walls, offsets, sides, st.booleans())
@example(1.0, (0, 0, 0), 32, False)
def test_a_free_cup_keeps_its_water(tmp_path, wall, offset, count, carried):
    assert_kept(cases.water_in_a_cup("cpu", tmp_path, wall, offset, count, carried))


@pytest.mark.slow
@settings(unshrunk, max_examples=3)
@given(walls, offsets, sides)
def test_a_hull_floats_dry_at_archimedes_draught(tmp_path, wall, offset, count):
    assert_afloat(cases.floating_hull("cpu", tmp_path, wall, offset, count))


@pytest.mark.slow
@settings(unshrunk, max_examples=6)
@given(st.floats(0.02, 3), st.floats(0, 1), st.floats(-40, 40))
@example(0.5, 0.0, 10.0)
@example(0.02, 0.3, -40.0)
def test_a_wall_of_any_thickness_and_slant_keeps_two_levels_apart(thickness, offset, slant):
    x = 12 + offset
    wall = box(cells(x, -10, -1), cells(x + thickness, 18, 5), rotation=(0, 0, slant))
    liquid = [box(cells(0, 0, 0), cells(6, 8, 4)), box(cells(22, 0, 0), cells(26, 4, 4))]
    with Simulation(
        scene(cells(26, 10, 4), CELL, obstacle=[wall], liquid=liquid, material={"viscosity": 0.0}), "cpu"
    ) as simulation:
        start, end = simulation.particles(), play(simulation, 2, fps=30)
    normal = np.array([np.cos(np.radians(slant)), np.sin(np.radians(slant))])
    before, after = (
        (frame.position[:, :2] / CELL - (x + thickness / 2, 4)) @ normal > 0 for frame in (start, end)
    )
    assert np.array_equal(before, after) and 0 < before.mean() < 0.5


@pytest.mark.slow
def test_a_thin_plank_floats_at_its_draught():
    size = cells(14, 10, 10)
    plank = box(cells(3, 5.3, 2), cells(11, 6.5, 8), density=500)
    with Simulation(
        scene(size, CELL, liquid=[pool(size, 5.3 * CELL)], obstacle=[plank]), "cpu"
    ) as simulation:
        center = play(simulation, 4, fps=30).poses[0, 1] / CELL
    assert center == pytest.approx(5.3 + 0.6 * 48 / 140, abs=0.1)


@pytest.mark.slow
@settings(unshrunk, max_examples=6)
@given(st.sampled_from(["hole", "bore", "slot"]), st.floats(1, 2.5), st.floats(0.2, 2), offsets)
@example("bore", 1.0, 0.3, (0, 0, 0))
@example("bore", 1.0, 0.3, (0.5, 0.3, 0.5))
def test_an_opening_a_cell_wide_runs_at_about_torricellis_rate(tmp_path, kind, width, wall, offset):
    # A real sharp-edged hole gives 0.6, and a short pipe 0.8.
    assert 0.35 < cases.discharge("cpu", tmp_path, kind, width, wall, offset) < 1.15


@pytest.mark.slow
def test_the_slowest_bore_runs_at_about_that_limit(tmp_path):
    """One cell wide, with a thick wall, on a corner between four cells. docs/results.md reports it."""
    rate = cases.discharge("cpu", tmp_path, "bore", 1.0, 1.5, (0, 0, 0))
    assert rate > 0.3
    if rate <= 0.35:
        pytest.xfail(f"it runs at {rate:.2f} of Torricelli's rate, and the limit is 0.35")


@pytest.mark.parametrize(("offset", "outlet_in_air"), [((0, 0, 0), False), ((0.3, 0.6, 0), True)])
def test_a_primed_siphon_runs(offset, outlet_in_air):
    assert cases.siphon("cpu", offset, outlet_in_air) > 0.6


@pytest.mark.slow
@pytest.mark.parametrize(("scale", "held"), [(1, True), (100, False)], ids=["0.4 m", "40 m"])
def test_air_holds_water_up_in_an_upturned_glass_but_not_far_past_ten_metres(scale, held):
    def sized(x0, y0, x1, y1):
        return box(cells(scale * x0, scale * y0, 0), cells(scale * x1, scale * y1, scale * 3))

    glass = [sized(5.3, 2, 5.6, 14.4), sized(9.6, 2, 9.9, 14.4), sized(5.3, 14.1, 9.9, 14.4)]
    water = [sized(0, 0, 16, 4), sized(5.6, 4, 9.6, 14.1)]
    tank = scene(cells(16 * scale, 16 * scale, 3 * scale), CELL * scale, obstacle=glass, liquid=water)
    with Simulation(tank, "cpu") as simulation:
        end = play(simulation, 2 * scale**0.5, fps=30 / scale**0.5)
    top = np.quantile(end.position[:, 1], 0.99) / CELL / scale
    assert (top > 13 and rms_speed(end) < 0.03) if held else top < 12


def test_a_thick_slab_falls_from_under_a_wide_ceiling():
    size = cells(16, 20, 8)
    ceiling, slab = box(cells(0, 17.3, 0), size), box(cells(0, 12, 0), cells(16, 17.3, 8))
    with Simulation(scene(size, CELL, obstacle=[ceiling], liquid=[slab]), "cpu") as simulation:
        assert play(simulation, 0.25).position[:, 1].max() < 13 * CELL


def note_on(obstacles, size=(8, 18, 8)):
    tank = scene(cells(*size), CELL, obstacle=obstacles)
    return narrow_opening([Body(shape) for shape in tank.obstacle], np.array(tank.tank.size), CELL)


@pytest.mark.parametrize("width", [0.3, 0.7, 1.0])
def test_an_opening_is_noted_only_if_it_is_under_a_cell(tmp_path, width):
    r = width / 2
    funnel = [(r, -3), (r + 0.4, -3), (r + 0.4, 0), (5.4, 5), (5, 5), (r, 0)]
    for note in (
        note_on([cases.revolved(tmp_path, funnel, (7.2, 6, 7))], (14, 14, 14)),
        note_on([box(cells(4, width, 0), cells(4.2, 10, 8))]),
    ):
        if width < 1:
            assert float(note.split("about ")[1].split()[0]) == pytest.approx(width * CELL, rel=0.3)
        else:
            assert note is None


@pytest.mark.slow
def test_wedges_and_presets_get_no_note():
    assert (
        note_on([ball(cells(4, 3, 4), 3 * CELL), box(cells(1, 0.5, 1), cells(7, 2, 3), rotation=(0, 0, 20))])
        is None
    )
    assert note_on([box(cells(16, -20, -1), cells(16.02, 28, 5), rotation=(0, 0, 60))], (34, 10, 4)) is None
    for name in preset_names():
        preset = sandbox.load_scene(name)
        bodies = [Body(shape) for shape in preset.obstacle]
        assert narrow_opening(bodies, np.array(preset.tank.size), cell_size(preset, "low")) is None, name


def test_a_closed_opening_is_said_once_and_names_the_key(caplog):
    gate = box(cells(4, 0.3, 0), cells(4.2, 10, 8))
    tank = scene(cells(8, 12, 8), CELL, obstacle=[gate], liquid=[box(cells(0, 0, 0), cells(4, 4, 8))])
    with caplog.at_level(logging.WARNING, "sandbox"), Simulation(tank, "cpu") as simulation:
        play(simulation, 0.1)
        simulation.reset()
    (message,) = caplog.messages
    assert "obstacle[0]" in message and "solver.cell_size" in message and simulation.notes == (message,)


def test_patches_enclose_their_shapes_volume(tmp_path):
    ring = trimesh.creation.annulus(0.98, 1, 2)
    ring.export(tmp_path / "ring.obj")
    shapes = {
        Sphere(radius=1): 4.18879,
        Box(max=(1, 0.01, 3)): 0.03,
        Mesh(file=tmp_path / "ring.obj"): ring.volume,
    }
    for shape, volume in shapes.items():
        points, areas = surface_patches(shape, 0.2)
        assert np.abs(areas.sum(axis=0)).max() < 1e-6
        assert points.T @ areas == pytest.approx(volume * np.eye(3), abs=0.02 * volume)
