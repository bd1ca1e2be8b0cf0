import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parent))  # for particle_samples


@pytest.fixture
def put(tmp_path):
    """Write bytes or text to a file in the test's folder."""

    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
