"""The processors that this computer has."""

import functools
import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from sandbox.errors import InputError

GPUS = ("cuda", "metal", "vulkan")
COMPILERS = "LIQUID_SANDBOX_COMPILERS"
_KINDS = ("discrete", "integrated", "software")  # in Taichi's order of preference
_LISTING_SECONDS = 30  # a driver that takes longer has hung


class Gpu(NamedTuple):
    name: str
    kind: str
    driver: str

    @property
    def is_hardware(self) -> bool:
        return self.kind != "software"

    def draws(self, renderer: str) -> bool:
        """Whether OpenGL's name for its renderer is a name for this GPU."""
        ours, theirs = _words(self.name), _words(renderer)
        return bool(ours and theirs) and (ours <= theirs or theirs <= ours)


def _words(name: str) -> set[str]:
    """Drivers differ in what they add in brackets and after a slash, and in a few words."""
    plain = re.sub(r"\(.*?\)|/.*", " ", name.lower())
    return set(plain.split()) - {"gpu", "mesa", "series"}


def cpu_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def compilers() -> int:
    """How many processes may compile kernels at once."""
    if not (given := os.environ.get(COMPILERS, "").strip()):
        return cpu_threads()
    if not (given.isdecimal() and int(given) > 0):
        raise InputError(f"{COMPILERS}: must be a whole number that is 1 or more, not '{given}'")
    return int(given)


def gpus(wanted: str = "auto") -> dict[str, Gpu]:
    """By their backends' names, in the order in which `auto` tries them."""
    names = GPUS if wanted == "auto" else (wanted,)
    with ThreadPoolExecutor() as beside:  # drivers are slow to list their devices
        return {name: gpu for name, gpu in zip(names, beside.map(gpu_of, names), strict=True) if gpu}


@functools.cache
def gpu_of(backend: str) -> Gpu | None:
    """The device that Taichi would use. -P keeps this folder's modules off the child's path."""
    if backend == "cpu" or (backend == "metal") != (sys.platform == "darwin"):
        return None
    command = [sys.executable, "-P", str(Path(__file__).with_name("list_devices.py")), backend]
    try:
        child = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_LISTING_SECONDS, check=True
        )
    except (OSError, subprocess.SubprocessError):
        return None
    lines = child.stdout.decode(errors="replace").splitlines()
    found = [Gpu(*each) for line in lines if line.startswith('[["') for each in json.loads(line)]
    return min(found, key=lambda gpu: _KINDS.index(gpu.kind), default=None)
