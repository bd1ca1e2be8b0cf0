import optics
import pytest


@pytest.fixture(scope="session", autouse=True)
def with_opengl(opengl):
    """Every test here draws."""


@pytest.fixture(scope="session")
def colourful(tmp_path_factory):
    return optics.write_environment(tmp_path_factory.mktemp("maps") / "colourful.exr", optics.colourful)


@pytest.fixture(scope="session")
def white(tmp_path_factory):
    return optics.write_environment(tmp_path_factory.mktemp("maps") / "white.exr", lambda d: 1 + 0 * d, 8)


@pytest.fixture(scope="session")
def black(tmp_path_factory):
    return optics.write_environment(tmp_path_factory.mktemp("maps") / "black.exr", lambda d: 0 * d, 8)
