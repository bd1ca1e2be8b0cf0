"""An OpenGL context without a window."""

import os
import sys

import moderngl

from sandbox.errors import UnavailableError

GL_VERSION = 330
_SOFTWARE_NAMES = ("llvmpipe", "softpipe", "swiftshader", "software", "basic render")

INSTALL_ADVICE = {
    "linux": "Install your GPU's driver, or Mesa (Debian and Ubuntu: "
    "apt install libegl1 libgl1 libegl-mesa0 libgl1-mesa-dri; Fedora: dnf install mesa-libEGL "
    "mesa-libGL mesa-dri-drivers).",
    "win32": "Install your GPU maker's driver; without a GPU, install Mesa's opengl32.dll.",
}.get(sys.platform, "Run from a logged-in desktop session, where the system provides OpenGL.")


def create_context(as_the_window: bool = False) -> moderngl.Context:
    attempts: list[dict[str, str]] = [{}]
    if sys.platform == "linux":
        # EGL needs no display. Without DISPLAY, the X11 fallback would try whichever server is first.
        attempts = [{"backend": "egl"}, *(attempts if os.environ.get("DISPLAY") else [])]
        if as_the_window:  # with two GPUs, EGL and the X server may not pick the same
            attempts.reverse()
    causes = []
    for settings in attempts:
        try:
            return moderngl.create_context(standalone=True, require=GL_VERSION, **settings)  # type: ignore[arg-type]
        except Exception as error:  # glcontext raises plain Exceptions
            causes.append(str(error))
    raise UnavailableError(f"OpenGL 3.3 is not available ({causes[0]}). {INSTALL_ADVICE}")


def is_software_name(renderer: str) -> bool:
    return any(name in renderer.lower() for name in _SOFTWARE_NAMES)


def is_software(ctx: moderngl.Context) -> bool:
    return is_software_name(ctx.info["GL_RENDERER"])


def describe_context(ctx: moderngl.Context) -> str:
    return f"{ctx.info['GL_RENDERER']}, OpenGL {ctx.info['GL_VERSION']}"


def describe_opengl() -> str:
    """What the window would draw on."""
    ctx = create_context(as_the_window=True)
    try:
        return describe_context(ctx)
    finally:
        ctx.release()
