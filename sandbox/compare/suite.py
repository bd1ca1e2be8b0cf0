"""The standard suite: stored frames of the hard cases, from scripts/make_suite.py."""

from collections.abc import Iterable

from sandbox.errors import InputError, suggest
from sandbox.host.resources import PRESET_DIR
from sandbox.io.frames import read_particles
from sandbox.io.scene_files import load_scene
from sandbox.particles import Particles
from sandbox.scene import Scene

FOLDER = PRESET_DIR / "suite"
SUITE = ("lens", "pool", "splash", "layers", "underwater", "glass")


def suite_case(name: str, overrides: Iterable[str] = ()) -> tuple[Scene, Particles]:
    """The overrides change how it is drawn, and never the liquid."""
    if name not in SUITE:
        raise InputError(f"--suite: unknown case '{name}'; {suggest(name, SUITE)}")
    path = FOLDER / f"{name}.toml"
    return load_scene(path, overrides), read_particles(str(load_scene(path).resume))
