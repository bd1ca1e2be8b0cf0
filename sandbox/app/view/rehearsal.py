"""Compiles shaders before they are wanted, a little at a time, so that the window answers in between."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sandbox.particles import Particles
from sandbox.render.gl.device import Device

_SLICE_SECONDS = 0.03


class _PutOffError(Exception):
    """Leaves a drawing unfinished. The stages that it has finished are kept, so the next try gets further."""


def rehearse(device: Device, draw: Callable[[], object]) -> bool:
    """Draws until it has spent a slice of time and needs another shader. True if it got to the end."""
    usual, deadline, programs = (
        device.before_compiling,
        time.perf_counter() + _SLICE_SECONDS,
        len(device.programs),
    )

    def before_compiling() -> None:
        if len(device.programs) > programs and time.perf_counter() > deadline:
            raise _PutOffError
        usual()

    device.before_compiling = before_compiling
    try:
        draw()
    except _PutOffError:
        return False
    finally:
        device.before_compiling = usual
    return True


def with_everything(particles: Particles, dyed: bool) -> Particles:
    """The same liquid with a speck of foam, which has shaders of its own, and with dye or without."""
    middle = particles.position[:1] if len(particles) else np.zeros((1, 3))
    dye = np.zeros((len(particles) * dyed, 3), np.float32)
    return replace(
        particles,
        foam=np.c_[middle, 1],
        foam_motion=particles.foam_motion[:0],
        dye=dye,
        dye_tracers=particles.dye_tracers[:0],
    )
