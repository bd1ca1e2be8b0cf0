"""Panes, sharing, robustness and resources."""

import json
import shutil
import subprocess
import sys

import numpy as np
import optics
import pytest
import trimesh
from hypothesis import given, settings, strategies as st
from support import ROOT

from sandbox import InputError, Particles, Renderer, SandboxError, Scene, Simulation, load_scene
from sandbox.cli import main
from sandbox.geometry.glass import glass_of
from sandbox.io.scene_files import preset_names
from sandbox.modes import CHOICES, MODES, Mode, parse_mode, parse_modes
from sandbox.render.gl import device
from sandbox.render.gl.shader_source import ShaderError, ShaderLibrary
from sandbox.render.liquid.splats import fitted_batches

SIZE = (160, 120)
POOL = optics.pool((1.6, 0.9, 0.8), 0.25, 0.05)


@pytest.fixture(scope="module")
def renderer():
    with Renderer(optics.in_laboratory("pour"), SIZE) as made:
        yield made


@pytest.mark.slow
def test_panes_side_by_side_are_the_modes_alone(renderer):
    modes = ["single", "two-sided", "reflection"]
    with Renderer(optics.in_laboratory("pour"), (480, 120)) as wide:
        panes = np.hsplit(wide.render(POOL, ",".join(modes)), 3)
    for pane, mode in zip(panes, modes, strict=True):
        assert np.array_equal(pane, renderer.render(POOL, mode))


@pytest.mark.slow
def test_panes_share_passes_and_a_still_frame_draws_nothing(renderer, monkeypatch):
    drawn = []
    with renderer.pipeline(POOL) as pipeline:
        draw = pipeline.device.draw
        monkeypatch.setattr(pipeline.device, "draw", lambda *a, **k: (drawn.append(a[0]), draw(*a, **k)))
        for _ in range(2):
            pipeline.begin_frame()
            for mode in parse_modes("single,two-sided,reflection"):
                pipeline.draw(mode)
        batches = len(fitted_batches(pipeline.frame))
    assert sum("liquid/splat/depth.frag" in shaders for shaders in drawn) == batches
    assert sum("resolve.frag" in shaders for shaders in drawn) == drawn.count("liquid/thickness.frag") == 1
    assert drawn.count(pipeline.rasteriser.mask_shader) == 3


@pytest.mark.slow
def test_the_reference_uses_no_screen_space_buffer(renderer):
    with renderer.pipeline(POOL) as pipeline:
        stages = pipeline.draw(Mode("traced")).stage_costs
    assert "surface field" in stages
    assert not {"splat", "smooth", "normals", "thickness", "background"} & set(stages)


@pytest.mark.slow
def test_refilled_arrays_are_drawn_afresh_and_history_leaves_no_trace(renderer):
    liquid = Particles(POOL.position.copy(), POOL.radius)
    first = renderer.render(liquid)
    liquid.position[:, 1] += 0.3
    assert not np.array_equal(renderer.render(liquid, samples=3), first)
    assert np.array_equal(renderer.render(POOL), first)


coordinates = st.floats(-1, 2.5, width=32)


@pytest.mark.slow
@settings(max_examples=60)
@given(
    mode=st.sampled_from(list(MODES)),
    eye=st.tuples(coordinates, coordinates, coordinates),
    size=st.tuples(st.integers(1, 70), st.integers(1, 70)),
    count=st.sampled_from([0, 1, 2, 50, 4000]),
    radius=st.sampled_from([0.002, 0.02, 0.1, 2.0]),
    scale=st.sampled_from([0.1, 0.5, 2.0]),
)
def test_any_view_of_any_particles_is_finite(renderer, mode, eye, size, count, radius, scale):
    scene = renderer.scene
    points = np.random.default_rng(count).random((count, 3)) * (0.5, 0.3, 0.4)
    with renderer.pipeline(Particles(points, radius)) as pipeline:
        pipeline.set_view(scene.camera.model_copy(update={"position": eye, "target": (0.3, 0.1, 0.2)}), size)
        image = pipeline.read_radiance(pipeline.draw(Mode(mode, scale=scale)))
    assert image.shape == (size[1], size[0], 4)
    assert np.isfinite(image).all()
    assert image.min() > -1e-3


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.03, 30])
def test_a_scene_looks_the_same_at_any_scale(factor):
    def picture(k):
        scene = Scene(
            tank={"size": (1.6 * k, 0.9 * k, 0.8 * k)},
            material={"absorption": (1 / k, 0.2 / k, 0.1 / k)},
            camera={"position": (k, k, 2.3 * k), "target": (0.8 * k, 0.3 * k, 0.4 * k)},
            obstacle=[{"shape": "sphere", "center": (k, 0.2 * k, 0.4 * k), "radius": 0.2 * k}],
        )
        with Renderer(scene, SIZE) as made:
            return made.picture(Particles(POOL.position * k, POOL.radius * k)).astype(int)

    assert np.abs(picture(factor) - picture(1)).mean() < 0.5


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["two-sided", "two-phase", "traced"])
def test_a_mesh_is_drawn_like_the_shape_it_describes(tmp_path, mode):
    trimesh.creation.box((0.3, 0.4, 0.2)).export(tmp_path / "box.stl")
    trimesh.creation.icosphere(3, 0.1).export(tmp_path / "ball.ply")
    turned = {"rotation": (10, 30, 20)}
    exact = [
        {"shape": "box", "min": (0.35, 0.05, 0.3), "max": (0.65, 0.45, 0.5), **turned},
        {"shape": "sphere", "center": (1.1, 0.1, 0.4), "radius": 0.1},
    ]
    meshes = [
        {"shape": "mesh", "file": tmp_path / "box.stl", "position": (0.5, 0.25, 0.4), **turned},
        {"shape": "mesh", "file": tmp_path / "ball.ply", "position": (1.1, 0.1, 0.4)},
    ]
    pictures = []
    for obstacles in (exact, meshes, []):
        scene = Scene(
            tank={"size": (1.6, 0.9, 0.8)}, camera=optics.in_laboratory("pour").camera, obstacle=obstacles
        )
        with Renderer(scene, SIZE) as made:
            pictures.append(made.picture(POOL, mode).astype(int))
    assert np.abs(pictures[1] - pictures[0]).mean() < 0.05 * np.abs(pictures[2] - pictures[0]).mean()


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["two-sided", "two-phase"])
def test_an_edited_mesh_is_drawn_anew(tmp_path, mode):
    body = {"shape": "mesh", "file": tmp_path / "body.stl", "position": (0.8, 0.1, 0.4)}
    scene = Scene(tank={"size": (1.6, 0.9, 0.8)}, camera=optics.in_laboratory("pour").camera, obstacle=[body])
    trimesh.creation.box((0.5, 0.15, 0.3)).export(body["file"])
    with Renderer(scene, SIZE) as used:
        used.render(POOL, mode)
        trimesh.creation.icosphere(2, 0.09).export(body["file"])
        used.scene = Scene.model_validate(scene.model_dump() | {"name": "reloaded"})
        image = used.render(POOL, mode)
    with Renderer(scene, SIZE) as fresh:
        assert np.array_equal(image, fresh.render(POOL, mode))


@pytest.mark.slow
@pytest.mark.parametrize("preset", preset_names())
def test_every_preset_runs_and_shows_its_liquid(preset):
    scene = optics.in_laboratory(preset, ["effects.shadows=false", "environment.map=studio"])
    with Simulation(scene, "cpu", "low") as simulation, Renderer(scene, SIZE, "low") as made:
        simulation.advance(0.3)
        # Fitted splats leave bare what wets glass, which rays find in the field.
        view = "depth:splats=spheres" if any(map(glass_of, scene.obstacle)) else "depth"
        assert (made.render(simulation.particles(), view)[..., 0] > 0).mean() > 0.03


@pytest.mark.slow
def test_poses_move_obstacles(black):
    marker = [
        {"shape": "sphere", "center": (0.5, 0.5, 0.5), "radius": 0.05, "color": (1, 1, 1), "unlit": True}
    ]
    scene = optics.bare_scene(black, {"position": (0.5, 0.5, 2), "target": (0.5, 0.5, 0)}, obstacle=marker)
    with Renderer(scene, SIZE) as made:
        image = made.render(Particles([], 0.01, poses=[(0.8, 0.7, 0.4, 0, 0, 0, 1)]))[..., 0]
    assert optics.centroid(image) == pytest.approx(
        optics.pixel_of(scene.camera, SIZE, (0.8, 0.7, 0.4)), abs=0.5
    )
    assert image.max() == pytest.approx(1)


@pytest.mark.slow
def test_a_broken_shader_is_named_and_the_last_good_one_stays(tmp_path, monkeypatch):
    folder = shutil.copytree(ROOT / "glsl", tmp_path / "glsl")
    monkeypatch.setattr(device, "ShaderLibrary", lambda: ShaderLibrary(folder))
    optics_file = folder / "lib" / "optics.glsl"
    good = optics_file.read_text()
    with Renderer(load_scene("lens"), SIZE) as made:
        before = made.render(POOL, "single")
        optics_file.write_text("\n\nnonsense\n" + good)
        with made.pipeline() as pipeline, pytest.raises(ShaderError, match=r"lib/optics\.glsl:\d+"):
            pipeline.reload_shaders()
        assert np.array_equal(made.render(POOL, "single"), before)
        assert made.render(POOL, "unbent").any()
        optics_file.write_text(good.replace("0.5 * (s * s + p * p)", "0.5"))
        with made.pipeline() as pipeline:
            pipeline.reload_shaders()
        assert not np.array_equal(made.render(POOL, "single"), before)


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="size"):
        Renderer(Scene(), (0, 10))
    made = Renderer(Scene(), SIZE)
    with pytest.raises(InputError, match="did you mean 'two-sided'"):
        made.render(POOL, "two-sides")
    made.close()
    with pytest.raises(SandboxError, match="closed"):
        made.render(POOL)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("single:smothing=none", "did you mean 'smoothing'"),
        ("single:smoothing=gausian", "did you mean 'gaussian'"),
        ("single:scale=nan", "scale must be a number from 0.1 to 2"),
        ("reflection:stride=1.5", "stride must be a whole number"),
        ("single,single,single,single,single", "at most 4"),
        ("single,", "unknown mode ''"),
    ],
)
def test_a_bad_mode_says_why(text, message):
    with pytest.raises(InputError, match=message):
        parse_modes(text)


@given(
    st.builds(
        Mode,
        st.sampled_from(list(MODES)),
        scale=st.sampled_from([None, 0.25, 1.0]),
        stride=st.integers(1, 64),
        **{key: st.sampled_from(values) for key, values in CHOICES.items()},
    )
)
def test_a_modes_label_reads_back_as_that_mode(mode):
    assert parse_mode(str(mode)) == mode


@pytest.mark.slow
def test_drawing_never_imports_taichi():
    program = (
        "import sys, sandbox\n"
        "with sandbox.Renderer(sandbox.load_scene('lens'), (8, 8)) as r:\n"
        "    r.render(sandbox.Particles([[0, 0, 0]], 1))\n"
        "sys.exit('taichi' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=False).returncode == 0


@pytest.mark.slow
def test_compare_ranks_the_modes_and_writes_its_files(tmp_path, capsys):
    arguments = ["compare", "dam-break", "-o", str(tmp_path), "--time", "0.9", "--size", "240x180"]
    assert (
        main(
            [
                *arguments,
                "--quality",
                "low",
                "--backend",
                "cpu",
                "--mode",
                "unbent,single,two-sided,two-sided:paper,layered,hybrid,traced",
                "--clip",
                "2",
                "--set",
                "environment.set=laboratory",
            ]
        )
        == 0
    )
    figures = json.loads((tmp_path / "compare.json").read_text())
    error = {row["mode"]: row["error"] for row in figures["modes"]}
    assert 0 < error["layered"] <= error["two-sided"] < error["single"] < error["unbent"]
    flicker = {row["mode"]: row["flicker"] for row in figures["modes"]}
    assert 0 == flicker["traced"] < flicker["hybrid"] < flicker["two-sided:paper"]
    assert error["hybrid"] < 0.8 * error["two-sided"]
    assert all(row["milliseconds"] > 0 for row in figures["modes"])
    assert f"{error['single']:.3f}" in capsys.readouterr().out
    assert {path.name for path in tmp_path.glob("*.png")} == {"contact-sheet.png", "error-vs-cost.png"}


@pytest.mark.slow
def test_a_profile_of_a_still_frame_times_every_stage_again():
    scene, particles = optics.in_laboratory("pool"), optics.pool((1, 1, 1), 0.2, 0.05)
    with Renderer(scene, (96, 72)) as renderer, renderer.pipeline(particles) as pipeline:
        pipeline.draw(Mode())
        pipeline.begin_frame(profile=True)
        pipeline.invalidate()
        costs = pipeline.draw(Mode()).stage_costs
    assert {"shadows", "caustics", "shade"} <= costs.keys() and min(costs.values()) > 0
