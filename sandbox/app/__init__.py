"""The window: mouse tools, panel and frame clock."""

from sandbox.errors import UnavailableError


class NoDisplayError(UnavailableError):
    def __init__(self) -> None:
        super().__init__("there is no display to open a window on")
