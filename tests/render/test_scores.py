"""What `compare` says when a picture cannot be scored as usual."""

import json
import shutil

import numpy as np
import optics
import pytest

from sandbox import Particles, compare, metrics
from sandbox.host.resources import GLSL_DIR
from sandbox.modes import parse_modes
from sandbox.render.gl import device
from sandbox.render.gl.shader_source import ShaderLibrary

SIZE = (64, 48)
CAMERA = {"position": (0.5, 0.5, 2.2), "target": (0.5, 0.5, 0.5), "fov": 30}
BALL = optics.ball_of_shells(np.array([0.5, 0.5, 0.5]), 0.3, 0.04)


def report(scene, particles, folder):
    compare.run(scene, particles, parse_modes("single,traced"), SIZE, folder, [particles])
    return json.loads((folder / "compare.json").read_text(), parse_constant=pytest.fail)


@pytest.mark.parametrize(
    ("particles", "target", "cause"),
    [(Particles([], 0.02), (0.5, 0.5, 0.5), "no particles"), (BALL, (0.5, 0.5, 9), "sees none")],
    ids=["empty", "out of view"],
)
def test_a_picture_without_liquid_has_no_error(colourful, tmp_path, capsys, particles, target, cause):
    figures = report(optics.bare_scene(colourful, CAMERA | {"target": target}), particles, tmp_path)
    assert figures["liquid_pixels"] == 0
    assert [(row["error"], row["flicker"]) for row in figures["modes"]] == [(None, None)] * 2
    out, err = capsys.readouterr()
    assert "no liquid in the picture" in err and cause in err
    assert out.splitlines()[1].split()[:2] == ["single", "-"]
    assert (tmp_path / "contact-sheet.png").exists() and (tmp_path / "error-vs-cost.png").exists()


def test_nan_pixels_are_reported_and_count_as_wholly_wrong(colourful, tmp_path, capsys, monkeypatch):
    scene = optics.bare_scene(colourful, CAMERA)
    sound = report(scene, BALL, tmp_path)["modes"][0]
    assert sound["nan_pixels"] == 0 and not capsys.readouterr().err

    shader = shutil.copytree(GLSL_DIR, tmp_path / "glsl") / "methods" / "single.frag"
    spoilt = "if (front.uv.x < 0.5) path.radiance = vec3(intBitsToFloat(0x7FC00000));}"
    shader.write_text(shader.read_text().rstrip().removesuffix("}") + spoilt)
    monkeypatch.setattr(device, "ShaderLibrary", lambda: ShaderLibrary(tmp_path / "glsl"))
    figures = report(scene, BALL, tmp_path)
    single, half = figures["modes"][0], figures["liquid_pixels"] / 2
    assert 0.95 * half < single["nan_pixels"] < 1.5 * half  # smoothing the edges spreads them by a pixel
    assert single["error"] > 0.5 + 0.4 * sound["error"]
    assert f"single has {single['nan_pixels']:,} NaN pixels" in capsys.readouterr().err


def test_the_references_own_nan_pixels_judge_nothing():
    reference = np.ones((1, 3, 4), np.float32)
    reference[0, 1, 0], reference[0, 2, 2] = np.nan, np.inf
    assert metrics.mean_error(np.array([[0.25, 1, 1]]), metrics.scored_coverage(reference)) == 0.25
