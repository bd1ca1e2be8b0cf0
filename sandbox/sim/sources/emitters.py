"""Pours liquid: disc after disc of particles, each placed where it would be had it left on time."""

import math
from typing import Any, NamedTuple

import numpy as np
import taichi as ti

from sandbox.keyframes import emitter_at
from sandbox.scene import Emitter
from sandbox.sim.geometry import ShapeTable, distance, shape_count
from sandbox.sim.grid import LIQUID, PARTICLE_RADIUS, Grid, Layout, cell_at
from sandbox.sim.runtime.kernels import (
    Float,
    Floats,
    Int,
    Ints,
    Vec2s,
    Vec3,
    Vec3s,
    Vec4,
    Vec4s,
    clamp,
    kernel,
    light_loop,
    pack,
    struct,
)
from sandbox.sim.stages.collisions import slide
from sandbox.sim.stages.multigrid import Multigrid
from sandbox.sim.stages.pressure import SEALED_LEAK
from sandbox.sim.store import ParticleStore
from sandbox.sim.timestep import Step, Vector

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))  # spreads any number of points evenly over a disc
_STAGGER = math.sqrt(2) - 1  # and this over an interval, without lining up with the angle
# A nozzle gives nothing into liquid that has no surface left to rise, or is crushed to this many times its
# density: then the shift that should spread it has a potential that no open water comes near.
_CRUSHED, _SEALED_POTENTIAL = 8.0, 0.02 / SEALED_LEAK

Discs: Any = struct(
    per_disc=Int,  # particles
    phase=Float,  # the first disc's turn about the jet
    radius=Float,
    across=Vec3,  # the discs' two axes
    along=Vec3,
    nozzle=Vec3,  # where the first disc leaves
    nozzle_step=Vec3,  # and how much farther each next one does
    age=Float,  # the first disc's, at the end of the substep
    age_step=Float,
    jet=Vec3,
)


@kernel
def _offer(
    layout: Layout,
    offered: Int,
    discs: Discs,
    gravity: Vec3,
    dt: Float,
    mass: Floats,
    kind: Ints,
    solution: Vec2s,
    shapes: Vec4s,
    fields: Floats,
    position: Vec3s,
    velocity: Vec3s,
    wanted: Ints,
) -> None:
    light_loop()
    for i in range(offered):
        per_disc, across, along, jet = discs.per_disc, discs.across, discs.along, discs.jet
        disc, spot = i // per_disc, i % per_disc
        angle = _GOLDEN_ANGLE * spot + discs.phase + 2.0 * disc
        reach = discs.radius * ti.sqrt((spot + 0.5) / per_disc)
        offset = reach * (ti.cos(angle) * across + ti.sin(angle) * along)
        # Each spot leaves a little earlier than its disc, so a stretching stream does not part into slices.
        turn = disc - spot * _STAGGER % 1
        seconds = discs.age - turn * discs.age_step
        source = discs.nozzle + turn * discs.nozzle_step + offset
        flight = seconds * (jet + 0.5 * seconds * gravity)
        keep = (source >= 0).all() and (source <= layout.cells * layout.spacing).all()
        for index in range(shape_count(shapes)):
            if distance(shapes, fields, index, source)[3] <= 0:
                keep = False
        low, high = PARTICLE_RADIUS, layout.cells - PARTICLE_RADIUS
        # The velocity is half a substep behind, like the rest.
        place, speed = slide(
            layout, 0.0, 0.0, Vec4(0.0), shapes, fields, clamp(source / layout.spacing, low, high),
            clamp((source + flight) / layout.spacing, low, high), jet + (seconds - 0.5 * dt) * gravity,
        )  # fmt: skip
        cell = cell_at(layout, place)
        if mass[cell] > _CRUSHED or (kind[cell] == LIQUID and solution[cell][1] > _SEALED_POTENTIAL):
            keep = False
        position[i] = clamp(place, low, high)
        velocity[i] = speed
        wanted[i] = 1 if keep else 0


class Mouth(NamedTuple):
    center: Vector
    jet: Vector
    radius: float


class Nozzle:
    """One emitter's progress. It may be moved, and then glides to its new place as it pours."""

    def __init__(self, emitter: Emitter, time: float = 0.0) -> None:
        self.emitter = emitter
        self._position = np.array(emitter_at(emitter, time).position)
        self._owed = 0.5  # of a disc
        self._discs = 0

    def is_open(self, time: float, seconds: float) -> bool:
        stop = self.emitter.stop
        return self.emitter.start < time + seconds and (stop is None or stop > time)

    def mouth(self, grid: Grid, step: Step) -> Mouth:
        radius, jet = (
            min(self.emitter.radius, float(np.linalg.norm(grid.tank))),
            np.array(emitter_at(self.emitter, step.time + step.dt / 2).velocity),
        )
        if not jet.any() and step.gravity.any():  # it trickles, at the speed of a fall through its own radius
            jet = step.gravity * math.sqrt(2 * radius / np.linalg.norm(step.gravity))
        return Mouth(self._position, jet, radius)

    def pour(
        self,
        grid: Grid,
        store: ParticleStore,
        solver: Multigrid,
        obstacles: ShapeTable,
        step: Step,
        glide: float,
    ) -> None:
        """`glide` is the share of the way to the emitter's position that this substep covers."""
        emitter, end = self.emitter, step.time + step.dt
        start = self._position
        travel = (1 if emitter.keyframe else glide) * (emitter_at(emitter, end).position - start)
        self._position = start + travel
        opens = max(step.time, emitter.start)
        seconds = (end if emitter.stop is None else min(end, emitter.stop)) - opens
        _, jet, radius = self.mouth(grid, step)
        speed = float(np.linalg.norm(jet))
        if seconds <= 0 or speed == 0 or store.count >= store.capacity:
            return

        # Swept sideways, a nozzle lays the same volume along a longer path, as a thinner stream.
        flow, spacing = math.pi * radius**2 * speed, store.volume ** (1 / 3)
        if (laid_speed := math.hypot(*(jet - travel / step.dt))) > speed:
            radius, along_stream = (
                radius * math.sqrt(speed / laid_speed),
                (jet - travel / step.dt) / laid_speed,
            )
        else:
            along_stream = jet / speed
        per_disc = min(max(1, round(math.pi * radius**2 / spacing**2)), store.largest_offer)
        due = flow * seconds / (per_disc * store.volume)
        first = (1 - self._owed) / due  # when the first disc leaves, as a share of `seconds`
        discs, self._owed = int(self._owed + due), (self._owed + due) % 1
        offered = min(discs * per_disc, store.largest_offer)
        if offered:
            across, along = _disc_axes(along_stream)
            laid = pack(
                Discs,
                per_disc=per_disc,
                phase=2.0 * self._discs % math.tau,
                radius=radius,
                across=across,
                along=along,
                nozzle=start + first * travel,
                nozzle_step=travel / due,
                age=end - opens - first * seconds,
                age_step=seconds / due,
                jet=jet,
            )
            grid.processor.launch(
                _offer, grid.layout, offered, laid, step.gravity, step.dt, grid.mass, grid.kind,
                solver.solution, obstacles.shapes, obstacles.fields, store.spare_position,
                store.spare_velocity, store.key,
            )  # fmt: skip
            store.admit(offered, emitter.dye)
            self._discs += discs


def _disc_axes(direction: Vector) -> tuple[Vector, Vector]:
    x, y, z = direction
    across = np.array([-y, x, 0.0] if abs(z) < 0.7 else [0.0, -z, y])
    across /= np.linalg.norm(across)
    a, b, c = across
    return across, np.array([y * c - z * b, z * a - x * c, x * b - y * a])
