import optics
import pytest
from support import require

from sandbox import UnavailableError
from sandbox.render.gl.context import describe_opengl


@pytest.fixture(scope="module", autouse=True)
def opengl():
    try:
        describe_opengl()
    except UnavailableError as error:
        require(False, f"OpenGL: {error}")


@pytest.fixture(scope="session")
def colourful(tmp_path_factory):
    return optics.write_environment(tmp_path_factory.mktemp("maps") / "colourful.exr", optics.colourful)


@pytest.fixture(scope="session")
def white(tmp_path_factory):
    return optics.write_environment(tmp_path_factory.mktemp("maps") / "white.exr", lambda d: 1 + 0 * d, 8)


@pytest.fixture(scope="session")
def black(tmp_path_factory):
    return optics.write_environment(tmp_path_factory.mktemp("maps") / "black.exr", lambda d: 0 * d, 8)
