import os
import sys
from unittest import mock

os.environ["TI_SKIP_VERSION_CHECK"] = "ON"

import pytest
from hypothesis import HealthCheck, settings
from support import GPUS_HERE, require

from sandbox import UnavailableError
from sandbox.backends import gpus, trust

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

collect_ignore = ["app/test_lifetime.py"] if sys.platform == "win32" else []  # it names POSIX signals


def pytest_collection_modifyitems(items):
    """The folders with the longest files go first, so that no worker is left with one at the end."""
    order = {"sim": 0, "cli": 1, "app": 2, "render": 3}
    items.sort(key=lambda item: order.get(item.path.parent.name, len(order)))


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """The user's record of backends' trials is neither read nor written."""
    os.environ["LIQUID_SANDBOX_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def opengl():
    from sandbox.render.gl.context import describe_opengl

    try:
        # The tests draw small pictures with many shaders, which Mesa would spend longer optimising than
        # running. It reads this once, so the Vulkan driver and child processes are left as they are.
        with mock.patch.dict(os.environ, GALLIVM_PERF="nopt"):
            describe_opengl()
    except UnavailableError as error:
        require(False, f"OpenGL: {error}")
    from dirty_memory import NAN, new_memory_holds
    from shared_opengl import SharedOpenGL

    with SharedOpenGL().in_use(), new_memory_holds(NAN):
        yield


@pytest.fixture(scope="session")
def vulkan():
    """Any device but Mesa's lavapipe, which loses atomic sums and so gives wrong answers."""
    device = gpus("vulkan").get("vulkan")
    require(device and "llvmpipe" not in device.name, "a GPU with Vulkan, or SwiftShader (chromium-common)")
    trust("vulkan")  # its trial has tests of its own
    return "vulkan"


def trusted(request):
    if request.param == "vulkan":
        return request.getfixturevalue("vulkan")
    trust(request.param)
    return request.param


gpu = pytest.fixture(trusted, scope="session", params=GPUS_HERE, name="gpu")
any_backend = pytest.fixture(trusted, scope="session", params=["cpu", *GPUS_HERE], name="any_backend")
