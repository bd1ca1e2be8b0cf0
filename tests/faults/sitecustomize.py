"""Makes every Python process that has this folder on its path imitate a faulty computer.

KERNEL_FAULT=BACKEND,KERNEL,WHAT,AFTER: after that many launches of it, `raise`, `crash`, `hang` or `skip`.
IMITATE_GPU=1: the software Vulkan device passes for hardware. GLSL_DIR: other shaders.
KEEPS_UP_WITH=CPU,GPU: timings find that each simulates so many particles in real time.
GPU_LANES=N: fewer than a real GPU needs, since a software one takes as long over those that are idle.
SIGNAL_IN_IMPORT=NAME: that signal arrives while the solver loads, inside a C library.
"""

import ctypes
import importlib.machinery
import os
import signal
import sys


def break_a_kernel(processor):
    backend, name, what, after = os.environ["KERNEL_FAULT"].split(",")
    launch, launches = processor.Processor.launch, []

    def faulty(self, function, *args):
        is_the_one = self.backend == backend and f"{function.__module__}.{function.__name__}".endswith(name)
        is_the_one &= processor._runtime.rehearsed is None  # else it never reaches the driver
        launches.extend([1] * is_the_one)
        if not is_the_one or len(launches) <= int(after):
            return launch(self, function, *args)
        if what == "raise":
            raise RuntimeError("the driver rejects this kernel")
        if what == "crash":
            ctypes.string_at(0)
        if what == "hang":  # holding the GIL, as a driver's call does
            from sandbox.backends import watchdog

            watchdog.HANG_SECONDS = 0.5
            watchdog.note_progress()
            ctypes.PyDLL(None).sleep(600)

    processor.Processor.launch = faulty


def set_speeds(trial):
    cpu, gpu = map(float, os.environ["KEEPS_UP_WITH"].split(","))
    trial._cost = lambda backend, particles: particles / (cpu if backend == "cpu" else gpu)


def interrupt_loading(_):
    try:
        signal.raise_signal(getattr(signal, os.environ["SIGNAL_IN_IMPORT"]))
    except BaseException as error:
        raise ImportError("initialization failed") from error


PATCHES = {
    "sandbox.sim.simulation": ("SIGNAL_IN_IMPORT", interrupt_loading),
    "sandbox.sim.runtime.processor": ("KERNEL_FAULT", break_a_kernel),
    "sandbox.sim.runtime.loops": (
        "GPU_LANES",
        lambda module: setattr(module, "_GPU_LANES", int(os.environ["GPU_LANES"])),
    ),
    "sandbox.sim.trial": ("KEEPS_UP_WITH", set_speeds),
    "sandbox.backends.devices": ("IMITATE_GPU", lambda module: setattr(module.Gpu, "is_hardware", True)),
    "sandbox.host.resources": (
        "GLSL_DIR",
        lambda module: setattr(module, "GLSL_DIR", module.Path(os.environ["GLSL_DIR"])),
    ),
}


class PatchAfterImport:
    def find_spec(self, name, path, target=None):
        if name not in PATCHES or PATCHES[name][0] not in os.environ:
            return None
        spec = importlib.machinery.PathFinder.find_spec(name, path)
        execute = spec.loader.exec_module
        spec.loader.exec_module = lambda module: (execute(module), PATCHES[name][1](module))
        return spec


sys.meta_path.insert(0, PatchAfterImport())
