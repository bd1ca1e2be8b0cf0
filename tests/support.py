"""What tests in every folder share."""

import os
from pathlib import Path
from unittest import mock

import pytest

from benchmarks.tables import stand_in_for_a_gpu
from sandbox.backends import gpus

ROOT = Path(__file__).resolve().parent.parent
OUTSIDE_DATA = ROOT.parent / "shared" / "data"  # other tools' files; tests that read them are optional

stand_in_for_a_gpu()
GPUS_HERE = list(gpus()) or ["vulkan"]  # whose tests then say what they lack


def require(present, what):
    """Skip for want of a system package, except under CI, which must have installed it."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def faulty_computer(cache, **settings):
    """Environment variables for it, which hide CUDA; faults/sitecustomize.py lists the settings."""
    path = os.pathsep.join(map(str, (ROOT / "tests" / "faults", ROOT)))
    return {"PYTHONPATH": path, "LIQUID_SANDBOX_CACHE": str(cache), "CUDA_VISIBLE_DEVICES": "", **settings}


def store_verdicts(cache, **verdicts):
    """As if each backend's trial had been run, and had found this."""
    from sandbox.backends import verdicts as module

    with (
        mock.patch.dict(os.environ, LIQUID_SANDBOX_CACHE=str(cache)),
        mock.patch.dict(module._known),
        mock.patch.object(module, "_run_trial", lambda backend, timed: module.Verdict(**verdicts[backend])),
    ):
        for backend in verdicts:
            module.verdict_of(backend, timed=True, fresh=True)


def store_a_quick_gpu(cache):
    store_verdicts(cache, vulkan={"figures": [1], "costs": [0.1, 0.9]}, cpu={"figures": [1], "costs": [1, 9]})
