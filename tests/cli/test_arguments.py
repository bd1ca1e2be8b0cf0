import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest
from support import ROOT

from sandbox.cli import COMMANDS
from sandbox.errors import UnavailableError


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rendr", "did you mean 'render'?"),
        ("dam-brake", "did you mean 'dam-break'?"),
        ("render pour --ouptut a.png", "did you mean '--output'?"),
        ("render", "-o/--output"),
        ("render -o a.pgn", "did you mean '.png'?"),
        ("render -o a", "needs a suffix"),
        ("render -o a.png --mode two-sidde", "did you mean 'two-sided'?"),
        ("--mode single:smothing=none", "did you mean 'smoothing'?"),
        ("--backend cdua", "did you mean 'cuda'?"),
        ("--quality hihg", "did you mean 'high'?"),
        ("--set material.iro=2", "did you mean 'ior'?"),
        ("render -o a.png --size 640", "WIDTHxHEIGHT"),
        ("render -o a.png --size 0x10", "--size: each side"),
        ("render -o a.png --size 99999x10", "limit of 8192"),
        ("render -o a.png --time nan", "--time: must be a number"),
        ("render -o a.png --time -1", "--time: must be a number"),
        ("render -o a.png --samples 1.5", "whole number"),
        ("render -o a.mp4 --fps 0", "--fps: must be a number"),
        ("render -o a.mp4 --time 1", "--time is for a still"),
        ("render -o a.mp4 --duration 80000", "lower --duration or --fps"),
        ("render -o a.mp4 --frames 5:5", "holds no frame"),
        ("render -o a.mp4 --duration 1 --frames 30:", "the last frame, which is 29"),
        ("render -o a.png --radius 1", "give --particles too"),
        ("render -o a.png --particles gone.vtk", "gone.vtk: no such file"),
        ("render -o a.png --particles a.vtk b.vtk c.vtk", "in quotes"),
        ("render -o a.png --set solver.cell_size=0.0001", "raise solver.cell_size"),
        ("render gone.toml -o a.png", "gone.toml: no such scene file"),
        ("simulate -o out", "--duration"),
        ("simulate -o out --duration 1 --format vtu", "did you mean 'vtk'?"),
        ("compare -o out --mode singel", "did you mean 'single'?"),
        ("bench --duration 0", "--duration: must be a number"),
    ],
)
def test_bad_input_gets_one_line_and_status_2_and_writes_nothing(run, tmp_path, line, message):
    result = run(line, status=2)
    assert message in result.err
    assert (result.err.count("\n"), result.out, list(tmp_path.iterdir())) == (1, "", [])


@pytest.mark.parametrize("line", ["render -o file/a.png", "simulate --duration 1 -o file", "compare -o file"])
def test_an_output_that_cannot_be_made_is_refused(run, line):
    Path("file").write_text("mine")
    assert "is a file, not a folder" in run(line, status=2).err
    assert Path("file").read_text() == "mine"


@pytest.mark.parametrize("output", ["drop/f1.npy", "drop/f%d.npy"])
def test_an_input_is_never_overwritten(run, drop, output):
    assert "is also an input" in run(f"render --particles drop -o {output}", status=2).err


def test_naming_an_absent_backend_is_bad_input(run):
    absent = "cuda" if sys.platform == "darwin" else "metal"
    assert f"'{absent}' is not available" in run(f"render -o a.png --backend {absent}", status=2).err


@pytest.mark.parametrize("command", COMMANDS)
def test_help(run, capsys, command):
    assert command in run("--help").out
    with pytest.raises(SystemExit, match="0"):
        run(f"{command} --help")
    assert f"usage: liquid-sandbox {command}" in capsys.readouterr().out


def test_help_listing_and_mistakes_load_neither_taichi_nor_opengl():
    script = """
import sys
from sandbox.cli import main
assert main(["--help"]) == 0 and not {"numpy", "pydantic"} & set(sys.modules)
assert [main(line.split()) for line in ("presets", "--set tank.x=1", "render lense -o a.png")] == [0, 2, 2]
assert not {"taichi", "moderngl", "av", "scipy"} & set(sys.modules)
"""
    result = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert all(word in result.stdout for word in ("dam-break", "two-sided", "honey"))


def test_doctor_reports_the_driver_and_every_backend(opengl, run):
    out = run("doctor").out
    assert all(word in out for word in ("OpenGL: ", "cuda", "metal", "vulkan", "cpu"))


def test_doctor_says_what_to_install_and_still_lists_the_backends(run):
    with mock.patch(
        "sandbox.render.gl.context.describe_opengl", side_effect=UnavailableError("install Mesa")
    ):
        result = run("doctor", status=1)
    assert "install Mesa" in result.err
    assert "cpu" in result.out
