"""The splash tool: drags the liquid in a ball towards a velocity."""

import math
from dataclasses import dataclass

from sandbox.geometry.shapes import Vector
from sandbox.sim.grid import Grid
from sandbox.sim.runtime.kernels import Int, View, clamp
from sandbox.sim.store import ParticleStore, particle_kernel
from sandbox.sim.timestep import Step

_RESPONSE_SECONDS = 0.02  # short enough that a flick lasting one frame takes hold


@dataclass(frozen=True)
class Splash(View):
    center: Vector
    radius: float
    velocity: Vector


@particle_kernel
def _drag(i: Int, particles: ParticleStore, grid: Grid, splash: Splash, reach: float, pull: float) -> None:
    offset = (particles.position[i] * grid.spacing - splash.center) / reach
    weight = clamp(2 * (1 - offset.dot(offset)), 0.0, 1.0)  # full in the core, fading at the rim
    particles.velocity[i] = particles.velocity[i] + pull * weight * (splash.velocity - particles.velocity[i])


def drag_liquid(particles: ParticleStore, grid: Grid, splash: Splash, step: Step) -> None:
    reach, pull = max(splash.radius, grid.side / 2), 1 - math.exp(-step.dt / _RESPONSE_SECONDS)
    grid.processor.launch(_drag, particles, grid, splash, reach, pull)
