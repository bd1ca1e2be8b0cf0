import pytest
from support import require

from sandbox import UnavailableError
from sandbox.sim.runtime.backends import choose_backend


@pytest.fixture(scope="session")
def vulkan():
    try:
        return choose_backend("vulkan")
    except UnavailableError:
        require(False, "a Vulkan driver (mesa-vulkan-drivers)")
