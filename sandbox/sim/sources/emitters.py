"""Pours liquid: disc after disc of particles, each placed where it would be had it left on time."""

import math
from dataclasses import dataclass

import numpy as np
import taichi as ti

from sandbox.geometry.keyframes import emitter_at
from sandbox.geometry.shapes import Vector
from sandbox.scene import Emitter
from sandbox.sim.acceleration import acceleration_at
from sandbox.sim.bodies.body import cross
from sandbox.sim.cut_cells import UNBOUNDED, Solids
from sandbox.sim.geometry import distance
from sandbox.sim.grid import LIQUID, PARTICLE_RADIUS, Grid, cell_at
from sandbox.sim.runtime.kernels import Int, Vec3, View, clamp
from sandbox.sim.runtime.loops import counted_kernel, for_a_few
from sandbox.sim.sources.drains import Drains, is_drained
from sandbox.sim.sources.stream import stream_at
from sandbox.sim.stages.collisions import Path, slide
from sandbox.sim.stages.multigrid import Multigrid
from sandbox.sim.stages.pressure import POTENTIAL, SEALED_LEAK
from sandbox.sim.store import ParticleStore
from sandbox.sim.timestep import Step

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))  # spreads any number of points evenly over a disc
_STAGGER = math.sqrt(2) - 1  # and this over an interval, without lining up with the angle
# A nozzle gives nothing into liquid that has no surface left to rise, or is crushed to this many times its
# density: then the shift that should spread it has a potential that no open water comes near.
_CRUSHED, _SEALED_POTENTIAL = 8.0, 0.02 / SEALED_LEAK


@dataclass
class _Discs(View):
    per_disc: int  # particles
    phase: float  # the first disc's turn about the jet
    radius: float
    across: Vector  # the discs' two axes
    along: Vector
    nozzle: Vector  # where the first disc leaves
    nozzle_step: Vector  # and how much farther each next one does
    age: float  # the first disc's, at the end of the substep
    age_step: float
    jet: Vector


@counted_kernel(for_a_few)
def _offer_spot(
    i: Int,
    particles: ParticleStore,
    grid: Grid,
    solids: Solids,
    drains: Drains,
    system: Multigrid,
    step: Step,
    discs: _Discs,
) -> None:
    disc, spot = i // discs.per_disc, i % discs.per_disc
    angle = _GOLDEN_ANGLE * spot + discs.phase + 2.0 * disc
    reach = discs.radius * ti.sqrt((spot + 0.5) / discs.per_disc)
    offset = reach * (ti.cos(angle) * discs.across + ti.sin(angle) * discs.along)
    # Each spot leaves a little earlier than its disc, so a stretching stream does not part into slices.
    turn = disc - spot * _STAGGER % 1
    seconds = discs.age - turn * discs.age_step
    source = discs.nozzle + turn * discs.nozzle_step + offset
    acceleration = acceleration_at(grid, step, source / grid.spacing, discs.jet)
    flight = seconds * (discs.jet + 0.5 * seconds * acceleration)
    # Over an open top, it may pour from anywhere.
    is_over = source[1] >= grid.cells[1] * grid.spacing[1] and solids.open_above[1] != 0
    keep = is_over or ((source >= 0).all() and (source <= grid.cells * grid.spacing).all())
    for index in range(solids.table.count):
        _, gap = distance(solids.table, index, source)
        if gap <= 0:
            keep = False
            break
    low, high = Vec3(PARTICLE_RADIUS), grid.cells - PARTICLE_RADIUS
    if is_over:
        low, high = Vec3(-UNBOUNDED, grid.cells[1], -UNBOUNDED), Vec3(UNBOUNDED)
    start, goal = clamp(source / grid.spacing, low, high), clamp((source + flight) / grid.spacing, low, high)
    velocity = discs.jet + (seconds - 0.5 * step.dt) * acceleration  # half a substep behind, like the rest
    goal, velocity = slide(grid, solids, 0.0, Path(start, goal, velocity, low, high))
    cell = cell_at(grid, goal)
    is_sealed = grid.kind[cell] == LIQUID and system.solution[cell][POTENTIAL] > _SEALED_POTENTIAL
    particles.spare_position[i], particles.spare_velocity[i] = goal, velocity
    is_blocked = not is_over and (is_sealed or grid.density[cell] > _CRUSHED)
    particles.is_offered[i] = (
        1 if keep and not is_blocked and not is_drained(drains, grid, start, goal) else 0
    )


@dataclass
class Mouth(View):
    center: Vector
    jet: Vec3
    radius: float


class Nozzle:
    """One emitter's progress. It may be moved, and then glides to its new place as it pours."""

    def __init__(self, emitter: Emitter, time: float = 0.0) -> None:
        self.emitter = emitter
        self._position = np.array(emitter_at(emitter, time).position)
        self._owed = 0.5  # of a disc
        self._discs = 0

    def is_open(self, time: float, seconds: float) -> bool:
        return self.emitter.start < time + seconds and self.emitter.end > time

    def mouth(self, grid: Grid, step: Step) -> Mouth:
        jet, radius = stream_at(self.emitter, step.time + step.dt / 2)
        return Mouth(self._position, jet, min(radius, float(np.linalg.norm(grid.tank))))

    def blow(self, grid: Grid, step: Step) -> Mouth:
        """Its mouth in this substep, if it is one of air."""
        self._position = np.array(emitter_at(self.emitter, step.time).position)
        return self.mouth(grid, step)

    def pour(
        self,
        store: ParticleStore,
        grid: Grid,
        solids: Solids,
        drains: Drains,
        system: Multigrid,
        step: Step,
        glide: float,
    ) -> None:
        """`glide` is the share of the way to the emitter's position that this substep covers."""
        emitter, end = self.emitter, step.time + step.dt
        start = self._position
        travel = (1 if emitter.keyframe else glide) * (emitter_at(emitter, end).position - start)
        self._position = start + travel
        opens = max(step.time, emitter.start)
        seconds = min(end, emitter.end) - opens
        mouth = self.mouth(grid, step)
        jet, radius = mouth.jet, mouth.radius
        speed = float(np.linalg.norm(jet))
        if seconds <= 0 or speed == 0 or store.count >= store.capacity:
            return

        # Swept sideways, a nozzle lays the same volume along a longer path, as a thinner stream.
        flow, spacing = math.pi * radius**2 * speed, store.volume ** (1 / 3)
        if (laid_speed := math.hypot(*(jet - travel / step.dt))) > speed:
            radius = radius * math.sqrt(speed / laid_speed)
            along_stream = (jet - travel / step.dt) / laid_speed
        else:
            along_stream = jet / speed
        per_disc = min(max(1, round(math.pi * radius**2 / spacing**2)), store.room)
        due = flow * seconds / (per_disc * store.volume)
        first = (1 - self._owed) / due  # when the first disc leaves, as a share of `seconds`
        discs, self._owed = int(self._owed + due), (self._owed + due) % 1
        offered = min(discs * per_disc, store.room)
        if offered:
            across, along = _disc_axes(along_stream)
            laid = _Discs(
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
            grid.processor.launch(_offer_spot, offered, store, grid, solids, drains, system, step, laid)
            store.admit(offered, emitter)
            self._discs += discs


def _disc_axes(direction: Vector) -> tuple[Vector, Vector]:
    x, y, z = direction
    across = np.array([-y, x, 0.0] if abs(z) < 0.7 else [0.0, -z, y])
    across /= np.linalg.norm(across)
    return across, cross(direction, across)
