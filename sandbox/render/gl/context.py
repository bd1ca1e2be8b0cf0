"""OpenGL contexts: one without a window, and one that lets other threads run while it compiles."""

import ctypes
import os
import sys
from collections.abc import Callable
from typing import Any

import moderngl

from sandbox.errors import UnavailableError

GL_VERSION = 330
_SOFTWARE_NAMES = ("llvmpipe", "softpipe", "swiftshader", "software", "basic render")
_QUERY = (ctypes.c_uint, ctypes.c_uint, ctypes.c_void_p)
_COMPILING_CALLS = {  # with their arguments. A driver may do the work only when asked how it went.
    "glCompileShader": (ctypes.c_uint,),
    "glLinkProgram": (ctypes.c_uint,),
    "glGetShaderiv": _QUERY,
    "glGetProgramiv": _QUERY,
    "glGenerateMipmap": (ctypes.c_uint,),
}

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


class _Loader:
    """moderngl keeps Python's lock through every call. So slow ones go through ctypes, which lets go."""

    def __init__(self, address_of: Callable[[str], Any]) -> None:
        self._address_of = address_of
        self._detours: list[Any] = []  # which must outlive the context

    def load(self, name: str) -> int:
        return self._address_of(name) or 0

    def load_opengl_function(self, name: str) -> int:
        if (address := self.load(name)) and name in _COMPILING_CALLS:
            prototype = ctypes.CFUNCTYPE(None, *_COMPILING_CALLS[name])
            self._detours.append(detour := prototype(prototype(address)))
            return ctypes.cast(detour, ctypes.c_void_p).value or 0
        return address

    def __enter__(self) -> None:
        """Its window makes it current."""

    def __exit__(self, *_: object) -> None: ...

    def release(self) -> None: ...


def current_context(address_of: Callable[[str], Any]) -> moderngl.Context:
    """The one that a window has made current on this thread. For one thread at a time."""
    moderngl.init_context(_Loader(address_of))
    return moderngl.get_context()


def function_of(ctx: moderngl.Context, name: str, *arguments: Any) -> Callable[..., None]:
    """One of OpenGL's that returns nothing. Raises AttributeError if the context cannot find it."""
    if not (address := ctx.mglo._context.load(name)):
        raise AttributeError(name)
    return ctypes.CFUNCTYPE(None, *arguments)(address)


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
