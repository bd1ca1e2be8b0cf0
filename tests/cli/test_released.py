"""What was stored with a release opens whole, and what was written against one still runs."""

import importlib
import json
import pickle
import subprocess
import sys
import tomllib
from dataclasses import replace

import meshio
import numpy as np
import pytest
from support import ROOT

from sandbox import Renderer, Simulation, load_scene, read_particles
from sandbox.modes import Mode, parse_mode
from sandbox.moved import MOVED

STORED = ROOT / "tests" / "released" / "aa03fdf"
# What the docs, benchmarks and scripts of aa03fdf imported from below the top level.
IMPORTED = {
    "app.loop": "App",
    "app.panes": "SIDE_BY_SIDE SINGLE",
    "app.source": "Source",
    "app.window": "open_window",
    "compare": "score_modes",
    "compare.figures": "contact_sheet",
    "compare.scores": "Score",
    "io.images": "write_image",
    "io.particle_files": "READERS WRITERS ParticleSequence open_particles read_particles write_particles",
    "io.scene_files": "preset_names save_scene",
    "io.video": "VideoWriter",
    "modes": "BUFFER_VIEWS CHOICES DEFAULT_MODE MAX_PANES MODES RANGES Mode parse_mode parse_modes",
    "render.context": "describe_context",
    "render.shader_source": "ShaderLibrary",
}


def assert_holds(loaded, written, where="scene"):
    if isinstance(written, dict):
        for key, value in written.items():
            assert_holds(loaded[key], value, f"{where}.{key}")
    elif isinstance(written, list):
        for index, pair in enumerate(zip(loaded, written, strict=True)):
            assert_holds(*pair, f"{where}.{index}")
    else:
        assert loaded == (STORED / written if where.endswith(("file", "resume")) else written), where


@pytest.mark.parametrize("name", ["typed.toml", "saved.toml"])
def test_a_stored_scene_keeps_every_value(name):
    assert_holds(load_scene(STORED / name).model_dump(), tomllib.loads((STORED / name).read_text("utf-8")))


@pytest.mark.parametrize("name", ["saved.npz", "frame.vtk", "frame.ply"])
def test_a_stored_frame_keeps_every_particle(name):
    frame, stored = read_particles(STORED / name), np.load(STORED / "saved.npz")
    assert np.array_equal(stored["position"], meshio.read(STORED / "frame.vtk").points)
    assert (len(frame), frame.time, frame.radius) == (1278, 0.5, stored["radius"])
    for key in ("position", "velocity", *(("poses", "foam") if name.endswith("npz") else ())):
        assert np.array_equal(getattr(frame, key), stored[key])


@pytest.mark.slow
def test_a_saved_scene_resumes_and_draws(opengl):
    scene, stored = load_scene(STORED / "saved.toml"), np.load(STORED / "saved.npz")
    with Simulation(scene, "cpu") as simulation, Renderer(scene, (64, 48)) as renderer:
        frame = simulation.particles()
        assert (len(frame), len(frame.foam), frame.time) == (1278, 51, 0.5)
        assert frame.position == pytest.approx(stored["position"], abs=1e-6)
        assert frame.poses == pytest.approx(stored["poses"], abs=1e-6)
        simulation.advance(0.05)
        assert (renderer.render(simulation.particles(), "depth") > 0).mean() > 0.03


@pytest.mark.parametrize("path", IMPORTED)
def test_released_names_still_import(path):
    module = importlib.import_module(f"sandbox.{path}")
    assert [name for name in IMPORTED[path].split() if not hasattr(module, name)] == []


def test_every_moved_module_is_at_its_old_path():
    for path, move in MOVED.items():
        old, new = (importlib.import_module(f"sandbox.{each}") for each in (path, move.path))
        for name in [*(name for name in vars(new) if not name.startswith("_")), *move.renamed]:
            if not isinstance(getattr(old, name), type(sys)):
                assert getattr(old, name) is getattr(new, name), (path, name)


def test_an_old_path_works_before_anything_else_is_imported():
    program = (
        "from sandbox.app.solver import SolverProcess\n"
        "from sandbox.render import context\n"
        "import sandbox.app.panes\n"
        "assert sandbox.app.panes.SINGLE and context.describe_context"
    )
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)


def test_mode_takes_the_arguments_that_it_did():
    mode = Mode("single", "spheres", "none", "binary", None, 0.5, 4)
    assert str(mode) == "single:splats=spheres:smoothing=none:search=binary:scale=0.5:stride=4"
    assert mode.needs and mode == parse_mode(str(mode)) == pickle.loads(pickle.dumps(mode))
    assert (mode.steps, mode.reflections, mode.reflection_method, mode.broad) == (100, None, "exact", "on")
    assert replace(mode, name="reflection", scale=1).reflection_method == "screen-space"
    assert Mode(splats="fitted") == Mode() and Mode("depth").is_buffer_view


def test_compare_writes_every_key_of_version_1(run, drop):
    run("compare --particles drop -o out --size 48x32 --mode single --time 0")
    figures = json.loads((drop.parent / "out" / "compare.json").read_text())
    assert figures["version"] == 1
    assert figures.keys() >= {"scene", "time", "particles", "size", "driver", "metric", "liquid_pixels"}
    assert figures["modes"][0].keys() >= {
        "mode",
        "error",
        "milliseconds",
        "stage_milliseconds",
        "search_iterations",
    }
