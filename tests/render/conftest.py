import optics
import pytest

from sandbox.render.hardware import Hardware


@pytest.fixture(scope="session", autouse=True)
def with_opengl(opengl):
    """Every test here draws."""


@pytest.fixture
def in_32_bits(monkeypatch):
    """The GPU's way, with its radiance as exact as the software's."""
    monkeypatch.setattr(Hardware, "radiance_type", "f4")


@pytest.fixture(scope="session")
def colourful(tmp_path_factory):
    return optics.write_environment(tmp_path_factory.mktemp("maps") / "colourful.exr", optics.colourful)


@pytest.fixture(scope="session")
def white(tmp_path_factory):
    return optics.write_environment(tmp_path_factory.mktemp("maps") / "white.exr", lambda d: 1 + 0 * d, 8)


@pytest.fixture(scope="session")
def black(tmp_path_factory):
    return optics.write_environment(tmp_path_factory.mktemp("maps") / "black.exr", lambda d: 0 * d, 8)
