"""Notices a computer that draws on a slower processor than its best GPU, and says how to mend that."""

import sys

from sandbox.backends import Gpu
from sandbox.render.gl.context import INSTALL_ADVICE, is_software_name


def advice(renderer: str, gpus: list[Gpu], platform: str = sys.platform) -> str | None:
    """`renderer` is OpenGL's name for what it draws on."""
    real = [gpu for gpu in gpus if gpu.is_hardware]
    if real and is_software_name(renderer):
        return f"OpenGL draws in software, though there is {real[0].name}. {INSTALL_ADVICE}"
    discrete = [gpu for gpu in real if gpu.kind == "discrete"]
    if not discrete or any(gpu.draws(renderer) for gpu in discrete):
        return None
    if platform == "win32":
        program = getattr(sys, "_base_executable", sys.executable)  # a virtual environment's only starts it
        mend = f"In Settings > System > Display > Graphics, add {program} and choose High performance."
    elif "nvidia" in discrete[0].name.lower():
        mend = "Put __NV_PRIME_RENDER_OFFLOAD=1 __GLX_VENDOR_LIBRARY_NAME=nvidia in front of the command."
    else:
        mend = "Put DRI_PRIME=1 in front of the command."
    return f"the solver would use {discrete[0].name}, but OpenGL draws on {renderer}. {mend}"
