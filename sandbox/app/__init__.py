"""The window: mouse tools, panel and frame clock."""

import os
import sys

from sandbox.errors import UnavailableError


def lacks_display() -> bool:
    """Known without loading libraries that a server may lack."""
    return sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def missing_xwayland() -> str | None:
    """The GLFW that comes with Dear ImGui speaks X11 alone."""
    if sys.platform == "linux" and os.environ.get("WAYLAND_DISPLAY") and not os.environ.get("DISPLAY"):
        return (
            "this Wayland session has no XWayland, which the window needs (Debian and Ubuntu: apt install "
            "xwayland; Fedora: dnf install xorg-x11-server-Xwayland; then enable it in the compositor)"
        )
    return None


class NoDisplayError(UnavailableError):
    def __init__(self) -> None:
        cause = "there is no display to open a window on"
        if sys.platform == "linux" and (name := os.environ.get("DISPLAY")):
            server = "XWayland" if os.environ.get("WAYLAND_DISPLAY") else "X server"
            cause += f": no {server} answers at DISPLAY={name}"
        super().__init__(missing_xwayland() or cause)
