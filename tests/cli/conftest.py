import shlex
from types import SimpleNamespace

import numpy as np
import pytest
from support import require

from sandbox.cli import main


@pytest.fixture(autouse=True)
def quick_shaders(monkeypatch):
    """Child processes draw as the `opengl` fixture does, and so share its compiled shaders."""
    monkeypatch.setenv("GALLIVM_PERF", "nopt")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        code = main(shlex.split(line))
        out, err = capsys.readouterr()
        require(code == status or "OpenGL 3.3 is not available" not in err, err)
        assert code == status, err
        return SimpleNamespace(out=out, err=err)

    return command


@pytest.fixture
def drop(tmp_path):
    """The folder `drop`: three frames of a falling block, in millimetres."""
    (tmp_path / "drop").mkdir()
    block = np.indices((6, 6, 6)).reshape(3, -1).T * 10.0
    for index in range(3):
        np.save(tmp_path / f"drop/f{index}.npy", block - [0, 20 * index, 0])
    return tmp_path / "drop"
