"""Pours liquid: disc after disc of particles, each placed where it would be had it left on time."""

import math
from typing import Any

import numpy as np
import taichi as ti

from sandbox.scene import Emitter
from sandbox.sim.geometry import ShapeTable, distance, shape_count
from sandbox.sim.grid import PARTICLE_RADIUS, Grid, Layout, cell_at
from sandbox.sim.runtime.kernels import (
    Float,
    Floats,
    Int,
    Ints,
    Vec3,
    Vec3s,
    Vec4s,
    clamp,
    kernel,
    light_loop,
    pack,
    struct,
)
from sandbox.sim.store import ParticleStore
from sandbox.sim.timestep import Step, Vector

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))  # spreads any number of points evenly over a disc
_STAGGER = math.sqrt(2) - 1  # and this over an interval, without lining up with the angle
_CHOKED = 1.5  # times rest density: a nozzle with no room in front of it gives nothing
_PATH_CHECKS = 12  # points between the nozzle and a new particle that must all be outside obstacles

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
        place = (source + flight) / layout.spacing
        keep = (place > 0).all() and (place < layout.cells).all() and mass[cell_at(layout, place)] < _CHOKED
        for index in range(shape_count(shapes)):
            point, left = source + flight, flight.norm()
            for _ in range(_PATH_CHECKS):
                gap = distance(shapes, fields, index, point)[3]
                if gap <= 0:
                    keep = False
                stride = ti.max(gap, 0.1 * layout.side)
                left -= stride
                if left <= 0 or not keep:
                    break
                point -= stride * flight.normalized()
        position[i] = clamp(place, PARTICLE_RADIUS, layout.cells - PARTICLE_RADIUS)
        velocity[i] = jet + (seconds - 0.5 * dt) * gravity  # half a substep behind, like the rest
        wanted[i] = 1 if keep else 0


class Nozzle:
    """One emitter's progress. It may be moved, and then glides to its new place as it pours."""

    def __init__(self, emitter: Emitter) -> None:
        self.emitter = emitter
        self._position = np.array(emitter.position)
        self._owed = 0.5  # of a disc
        self._discs = 0

    def is_open(self, time: float, seconds: float) -> bool:
        stop = self.emitter.stop
        return self.emitter.start < time + seconds and (stop is None or stop > time)

    def pour(self, grid: Grid, store: ParticleStore, obstacles: ShapeTable, step: Step, glide: float) -> None:
        """`glide` is the share of the way to the emitter's position that this substep covers."""
        emitter, end = self.emitter, step.time + step.dt
        start, travel = self._position, glide * (emitter.position - self._position)
        self._position = start + travel
        opens = max(step.time, emitter.start)
        seconds = (end if emitter.stop is None else min(end, emitter.stop)) - opens
        radius = min(emitter.radius, float(np.linalg.norm(grid.tank)))
        jet = np.array(emitter.velocity)
        if not jet.any() and step.gravity.any():  # it trickles, at the speed of a fall through its own radius
            jet = step.gravity * math.sqrt(2 * radius / np.linalg.norm(step.gravity))
        speed = float(np.linalg.norm(jet))
        if seconds <= 0 or speed == 0 or store.count >= store.capacity:
            return

        area, spacing = math.pi * radius**2, store.volume ** (1 / 3)
        per_disc = min(max(1, round(area / spacing**2)), store.largest_offer)
        due = area * speed * seconds / (per_disc * store.volume)
        # A nozzle swept sideways lays extra discs, so that each still overlaps the last.
        due = max(due, min(float(np.linalg.norm(travel)), max(grid.tank)) / max(radius, spacing))
        first = (1 - self._owed) / due  # when the first disc leaves, as a share of `seconds`
        discs, self._owed = int(self._owed + due), (self._owed + due) % 1
        offered = min(discs * per_disc, store.largest_offer)
        if offered:
            across, along = _disc_axes(jet / speed)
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
                _offer, grid.layout, offered, laid, step.gravity, step.dt, grid.mass, obstacles.shapes,
                obstacles.fields, store.spare_position, store.spare_velocity, store.key,
            )  # fmt: skip
            store.admit(offered)
            self._discs += discs


def _disc_axes(direction: Vector) -> tuple[Vector, Vector]:
    x, y, z = direction
    across = np.array([-y, x, 0.0] if abs(z) < 0.7 else [0.0, -z, y])
    across /= np.linalg.norm(across)
    a, b, c = across
    return across, np.array([y * c - z * b, z * a - x * c, x * b - y * a])
