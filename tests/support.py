"""What tests in every folder share."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
OUTSIDE_DATA = ROOT.parent / "shared" / "data"  # other tools' files; tests that read them are optional


def require(present, what):
    """Skip for want of a system package, except under CI, which must have installed it."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")
