"""Which processors the solver can run on here. Imports no Taichi."""

import functools
import json
import os
import subprocess
import sys
from pathlib import Path

from sandbox.errors import InputError, UnavailableError, suggest

BACKENDS = ("auto", "cuda", "metal", "vulkan", "cpu")

_GPUS = ("cuda", "metal", "vulkan")  # in order of preference
_NEEDS = {
    "cuda": "an NVIDIA GPU and its driver",
    "metal": "a Mac",
    "vulkan": "a Vulkan driver (Debian and Ubuntu: mesa-vulkan-drivers, or the GPU maker's)",
}
_PROBE_SECONDS = 60  # a driver that takes longer has hung


def choose_backend(name: str) -> str:
    """The backend to use for `name`. `auto` is the first real GPU that works, else the CPU."""
    if name not in BACKENDS:
        raise InputError(f"backend: unknown backend '{name}'; {suggest(name, BACKENDS)}")
    if name == "auto":
        return next((gpu for gpu in _GPUS if _is_hardware(gpu) and _works(gpu)), "cpu")
    if name != "cpu" and (problem := _problem(name)):
        raise UnavailableError(f"backend '{name}' is {problem}; use --backend auto or cpu")
    return name


def describe_backends() -> dict[str, str]:
    """A line about each backend: its device, or what is missing."""
    lines = {}
    for gpu in _GPUS:
        note = "" if _is_hardware(gpu) else " (software, slower than cpu: auto passes over it)"
        lines[gpu] = _problem(gpu) or f"available: {', '.join(name for name, _ in _devices(gpu))}{note}"
    return lines | {"cpu": f"available: {cpu_threads()} threads"}


def cpu_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _problem(gpu: str) -> str | None:
    if not _devices(gpu):
        return f"not available: it needs {_NEEDS[gpu]}"
    if not _works(gpu):
        return f"not available: Taichi could not run on {_devices(gpu)[0][0]}; try a newer driver"
    return None


def _is_hardware(gpu: str) -> bool:
    return any(hardware for _, hardware in _devices(gpu))


@functools.cache
def _devices(gpu: str) -> list[tuple[str, bool]]:
    if (gpu == "metal") != (sys.platform == "darwin"):
        return []
    lines = (_probe(gpu, "devices") or "").splitlines()
    return next((json.loads(line) for line in lines if line.startswith('[["')), [])


@functools.cache
def _works(gpu: str) -> bool:
    return _probe(gpu, "run") is not None


def _probe(gpu: str, question: str) -> str | None:
    """What the child printed, or None if it failed. -P keeps this folder's modules off its path."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("probe.py")), gpu, question]
    try:
        child = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_PROBE_SECONDS, check=True
        )
    except (OSError, subprocess.SubprocessError):
        return None
    return child.stdout.decode(errors="replace")
