"""`doctor --check` passes here, and fails where a kernel or a shader is broken."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT, faulty_computer

from sandbox.backends import fresh_findings
from sandbox.checks import Finding, optics
from sandbox.checks.truths import colourful
from sandbox.modes import BUFFER_VIEWS, shaded_modes


def check(environment):
    command = [sys.executable, "-m", "sandbox", "doctor", "--check"]
    result = subprocess.run(command, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True)
    rows = [
        [cell.strip() for cell in line.split("|")[1:-1]]
        for line in result.stdout.splitlines()
        if line[:2] == "| "
    ]
    return result, {row[0] for row in rows[1:]}, {row[0]: row[4] for row in rows[1:] if row[4] != "ok"}


@pytest.mark.slow
def test_this_computer_passes_for_every_mode(opengl, tmp_path):
    result, subjects, failed = check({"VK_ICD_FILENAMES": str(tmp_path / "none")})
    assert (result.returncode, failed) == (0, {}), result.stderr
    assert subjects >= {"cpu", *BUFFER_VIEWS, *map(str, shaded_modes())}


@pytest.mark.slow
def test_this_computer_passes_for_every_backend(gpu, monkeypatch):
    monkeypatch.delenv("GALLIVM_PERF")  # kernels run for longer than they compile
    found = [Finding(*row) for row in fresh_findings() if row[0] == gpu]
    assert len(found) == 2 and all(finding.passed for finding in found), found


@pytest.mark.slow
def test_a_broken_kernel_and_broken_shaders_fail_their_own_rows(opengl, tmp_path):
    glsl = shutil.copytree(ROOT / "glsl", tmp_path / "glsl")
    for name, right, wrong in [
        ("single", "front.refracted", "front.incident"),
        ("unbent", "PIXEL_UV", "nonsense"),
    ]:
        (file := glsl / "methods" / f"{name}.frag").write_text(file.read_text().replace(right, wrong))
    faults = faulty_computer(
        tmp_path, KERNEL_FAULT="cpu,pressure._subtract_gradient,skip,0", GLSL_DIR=str(glsl)
    )
    result, _, failed = check(faults | {"VK_ICD_FILENAMES": str(tmp_path / "none")})
    assert result.returncode == 1 and "checks failed" in result.stderr and "Traceback" not in result.stderr
    assert failed.keys() == {"cpu", "single", "single:paper", "single:blog", "unbent", "unbent:paper"}
    assert "wrong numbers" in failed["cpu"] and "methods/unbent.frag" in failed["unbent"]


def test_a_refraction_too_few_or_too_many_would_not_pass():
    every = (*optics.LAWS.values(), optics.SHIFTED_PICTURE)
    laws = {name: colourful(way)[optics.OFF_CENTER < optics.MIDDLE] for name, way, _ in every}
    limits = {name: limit for name, _, limit in every}
    pairs = [
        ("one refraction", "no refraction"),
        ("one refraction", "two refractions"),
        ("a thin lens", "one refraction"),
        ("Moritz's shift", "no refraction"),
    ]
    for bent, other in pairs:
        assert np.abs(laws[bent] - laws[other]).mean() > 2 * limits[bent]
