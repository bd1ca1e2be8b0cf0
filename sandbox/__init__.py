"""Liquid Sandbox: a PIC/FLIP liquid and a screen-space renderer for comparing refraction methods."""

import importlib
import os
import sys
from typing import TYPE_CHECKING, Any

from sandbox.moved import OldPaths

# Set before anything can import Taichi, which otherwise posts a usage report and prints a banner.
os.environ["TI_SKIP_VERSION_CHECK"] = "ON"
os.environ.setdefault("ENABLE_TAICHI_HEADER_PRINT", "0")
sys.meta_path.append(OldPaths())

if TYPE_CHECKING:
    from sandbox.errors import InputError, SandboxError, UnavailableError
    from sandbox.io.frames import read_particles
    from sandbox.io.scene_files import load_scene
    from sandbox.particles import Particles
    from sandbox.plugins import load_method
    from sandbox.render.renderer import Renderer
    from sandbox.scene import Scene
    from sandbox.sim.simulation import Simulation

__all__ = [
    "InputError",
    "Particles",
    "Renderer",
    "SandboxError",
    "Scene",
    "Simulation",
    "UnavailableError",
    "load_method",
    "load_scene",
    "read_particles",
]

# Names load on first use, so drawing never imports Taichi and simulating never imports OpenGL.
_HOMES = {
    "InputError": "sandbox.errors",
    "Particles": "sandbox.particles",
    "Renderer": "sandbox.render.renderer",
    "SandboxError": "sandbox.errors",
    "Scene": "sandbox.scene",
    "Simulation": "sandbox.sim.simulation",
    "UnavailableError": "sandbox.errors",
    "load_method": "sandbox.plugins",
    "load_scene": "sandbox.io.scene_files",
    "read_particles": "sandbox.io.frames",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sandbox' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
