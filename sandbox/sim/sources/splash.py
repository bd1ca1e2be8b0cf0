"""The splash tool: drags the liquid in a ball towards a velocity."""

import math
from dataclasses import dataclass

import taichi as ti

from sandbox.sim.grid import Grid, Layout
from sandbox.sim.runtime.kernels import PARTICLES, Float, Ints, Vec3, Vec3s, clamp, kernel
from sandbox.sim.store import ParticleStore
from sandbox.sim.timestep import Step, Vector

_RESPONSE_SECONDS = 0.02  # short enough that a flick lasting one frame takes hold


@dataclass(frozen=True)
class Splash:
    center: Vector
    radius: float
    velocity: Vector


@kernel
def _drag(
    layout: Layout,
    center: Vec3,
    radius: Float,
    target: Vec3,
    pull: Float,
    position: Vec3s,
    velocity: Vec3s,
    counters: Ints,
) -> None:
    ti.loop_config(block_dim=256)
    for i in range(counters[PARTICLES]):
        offset = (position[i] * layout.spacing - center) / radius
        weight = clamp(2 * (1 - offset.dot(offset)), 0.0, 1.0)  # full in the core, fading at the rim
        velocity[i] = velocity[i] + pull * weight * (target - velocity[i])


def drag_liquid(grid: Grid, store: ParticleStore, splash: Splash, step: Step) -> None:
    grid.processor.launch(
        _drag, grid.layout, splash.center, max(splash.radius, grid.side / 2), splash.velocity,
        1 - math.exp(-step.dt / _RESPONSE_SECONDS), store.position, store.velocity, grid.counters,
    )  # fmt: skip
