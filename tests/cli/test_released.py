"""What was stored with a release opens whole, and what was written against one still runs."""

import contextlib
import importlib
import inspect
import json
import pickle
import pkgutil
import subprocess
import sys
import tomllib
from dataclasses import replace

import meshio
import numpy as np
import optics
import pytest
from support import ROOT

from sandbox import Renderer, Simulation, load_method, load_scene, plugins, read_particles
from sandbox.modes import Mode, parse_mode
from sandbox.moved import MOVED

RELEASED = ROOT / "tests" / "released"
# The particles, specks of foam, poses and dye's tracers in the frame that each release saved.
COUNTS = {"aa03fdf": (1278, 51, 3, 0), "27145bd": (1264, 62, 3, 0), "2e1d460": (1497, 63, 4, 18_240)}
each_release = pytest.mark.parametrize("release", COUNTS)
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


def assert_holds(loaded, written, folder, where="scene"):
    if isinstance(written, dict):
        for key, value in written.items():
            assert_holds(loaded[key], value, folder, f"{where}.{key}")
    elif isinstance(written, list):
        for index, pair in enumerate(zip(loaded, written, strict=True)):
            assert_holds(*pair, folder, f"{where}.{index}")
    else:
        assert loaded == (folder / written if where.endswith(("file", "resume")) else written), where


def counts_in(frame):
    return len(frame), len(frame.foam), len(frame.poses), len(frame.dye_tracers)


@each_release
@pytest.mark.parametrize("name", ["typed.toml", "saved.toml"])
def test_a_stored_scene_keeps_every_value_and_passes_the_check(run, release, name):
    path = RELEASED / release / name
    assert_holds(load_scene(path).model_dump(), tomllib.loads(path.read_text("utf-8")), path.parent)
    assert "free body" not in run(f"check '{path}'").out


@each_release
def test_a_saved_frame_keeps_every_array(release):
    frame, stored = read_particles(path := RELEASED / release / "saved.npz"), np.load(path)
    assert counts_in(frame) == COUNTS[release] and frame.time == pytest.approx(0.5)
    for key in stored.keys() - {"version"}:
        assert np.array_equal(getattr(frame, key), stored[key]), key


@each_release
@pytest.mark.parametrize("name", ["frame.vtk", "frame.ply"])
def test_a_stored_frame_keeps_every_particle(release, name):
    frame, stored = read_particles(RELEASED / release / name), np.load(RELEASED / release / "saved.npz")
    assert np.array_equal(stored["position"], meshio.read(RELEASED / release / "frame.vtk").points)
    has_dye = b"dye" in (RELEASED / release / name).read_bytes()
    for key in ("position", "velocity", "time", "radius", *["dye"] * has_dye):
        assert np.array_equal(getattr(frame, key), stored[key]), key


@pytest.mark.slow
@each_release
def test_a_saved_scene_resumes_and_draws(opengl, release):
    scene, stored = load_scene(RELEASED / release / "saved.toml"), np.load(RELEASED / release / "saved.npz")
    with Simulation(scene, "cpu") as simulation, Renderer(scene, (64, 48)) as renderer:
        frame = simulation.particles()
        assert counts_in(frame) == COUNTS[release] and frame.time == stored["time"]
        for key in stored.keys() & {"position", "velocity", "poses", "dye"}:
            assert getattr(frame, key) == pytest.approx(stored[key], abs=1e-6), key
        simulation.advance(0.05)
        assert (renderer.render(simulation.particles(), "depth") > 0).mean() > 0.03


def test_a_stored_method_and_filter_draw(opengl):
    ball = optics.ball_of_shells(np.array([0.6, 0.6, 0.6]), 0.36, 0.04)
    scene = optics.in_laboratory("lens", ["effects.shadows=false"])
    with contextlib.suppress(InterruptedError), plugins.undone_on_error():
        for name in ("mine.py", "blur.py"):
            load_method(RELEASED / "2e1d460" / name)
        with Renderer(scene, (64, 48), "low") as renderer:
            bent, straight, single = (
                renderer.render(ball, mode) for mode in ("mine", "mine:strength=0", "single")
            )
            raw, smooth = (
                renderer.render(ball, f"normals:splats=spheres:smoothing={name}")[18:30, 26:38]
                for name in ("none", "blur")
            )
        raise InterruptedError  # which unloads them
    assert np.abs(bent - single).mean() < 0.2 * np.abs(bent - straight).mean()
    assert 0 < np.abs(np.diff(smooth, axis=0)).mean() < 0.5 * np.abs(np.diff(raw, axis=0)).mean()


@pytest.mark.parametrize("path", IMPORTED)
def test_released_names_still_import(path):
    module = importlib.import_module(f"sandbox.{path}")
    assert [name for name in IMPORTED[path].split() if not hasattr(module, name)] == []


def takes(function, released):
    """Whether it takes all of these, and the fewest. `*` marks a keyword, `=` a default."""
    bind, names = inspect.signature(function).bind, {each: each.strip("*=") for each in released}
    in_order = [name for each, name in names.items() if not each.startswith("*")]
    try:
        bind(**{name: name for each, name in names.items() if not each.endswith("=")})
        given = bind(*in_order, **{name: name for name in names.values() if name not in in_order}).arguments
    except TypeError:
        return False
    return all(name == value for name, value in given.items())


def test_all_that_was_public_is_at_its_old_path_and_takes_the_same_arguments():
    """Each line has a name from a top-level module or from `sandbox.io`, and its parameters."""
    broken = []
    for line in (RELEASED / "2e1d460" / "names.txt").read_text("utf-8").splitlines():
        name, *parameters = line.split()
        found = pkgutil.resolve_name(f"sandbox.{name}")
        broken += [line] * bool(parameters and not takes(found, parameters))
    assert not broken, "\n".join(broken)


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
