"""The window: mouse tools, panel and frame clock."""

from sandbox.errors import UnavailableError


class NoDisplayError(UnavailableError):
    """There is no screen to open a window on."""
