"""Report the solver's backends and the OpenGL driver, and what to install if one is missing."""

import os
import platform
import sys
from argparse import ArgumentParser, Namespace

from sandbox.errors import UnavailableError


def configure(parser: ArgumentParser) -> None:
    """It takes no options."""


def _describe_display() -> str:
    if not sys.platform.startswith("linux"):
        return "the desktop's"
    names = [f"{name}={os.environ[name]}" for name in ("WAYLAND_DISPLAY", "DISPLAY") if os.environ.get(name)]
    return ", ".join(names) or "none; `play` renders a clip, and the other commands need no display"


def run(arguments: Namespace) -> None:
    from sandbox.render.gl.context import describe_opengl
    from sandbox.sim.runtime.backends import choose_backend, describe_backends

    print(f"Python {platform.python_version()} on {platform.platform()}, {os.cpu_count()} cores")
    print(f"Display: {_describe_display()}")
    print("Backends:", flush=True)
    for name, state in describe_backends().items():
        print(f"  {name:<8}{state}")
    problems = []
    for label, describe in (
        ("--backend auto picks", lambda: choose_backend("auto")),
        ("OpenGL", describe_opengl),
    ):
        try:
            print(f"{label}: {describe()}", flush=True)
        except UnavailableError as error:
            print(f"{label}: nothing usable", flush=True)
            problems.append(str(error))
    if problems:
        raise UnavailableError("\n".join(problems))
