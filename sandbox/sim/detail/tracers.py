"""Dye finer than the particles: many weightless tracers for each, which the flow draws out into threads.

They ride the grid's flow, and eddies too small for the grid, which are made up but free of divergence. The
particles' own dye stays the true account. Tracers only say where within a few cells it lies, and as the
eddies mix it they fade, and leave it to the particles.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import taichi as ti

from sandbox.particles import FloatArray
from sandbox.scene import Color
from sandbox.sim.cut_cells import Solids
from sandbox.sim.grid import Grid, cell_at, cell_index, corner_of
from sandbox.sim.runtime.kernels import (
    Float,
    Floats,
    Int,
    Ints,
    Vec3,
    Vec3s,
    View,
    clamp,
    func,
    in_one_piece,
    random3,
)
from sandbox.sim.runtime.loops import counted_kernel, for_each
from sandbox.sim.stages.collisions import Path, slide
from sandbox.sim.stencil import Stencil, cell_weight, interpolate, stencil_at
from sandbox.sim.store import ParticleStore, place_of, tally_of
from sandbox.sim.timestep import Step

_PER_PARTICLE, _FEWEST = 192, 24  # with fewer, dye would look like sand, and is left to the particles
_ROOM_PER_PARTICLE, _MOST = 4, 2_000_000  # for each that the tank can hold
_LARGEST_EDDY, _OCTAVES = 3.0, 3  # its wavelength, in cells
_NEXT_OCTAVE = 2.13  # times as short; not a whole number, so that the pattern never repeats
_EDDY_SHARE = 0.7  # the largest eddies' speed, over the spread of the particles' in a cell. Chosen by eye.
_PERIOD = 12.0  # of their change, in units of sqrt(tank / g)
_TURNOVERS = 40.0  # of a cell's eddies, that leave 1 / e of a tracer
_FAINTEST = 1e-4  # an optical depth across a particle's face; a fainter tracer is gone
_OUT_OF_LIQUID = 0.7  # cells above the surface
_CHECK_EVERY = 64  # substeps, whether any are left


class Tracers(View):
    """A ring, in which the newest replace the oldest."""

    count: int
    length: int  # of the ring. It is less than `room` if they are thinned, until a large shape needs more.
    position: Vec3s  # in cells
    amount: Vec3s  # absorption per metre times the volume that it stands for; zero once it is gone
    eddy_speed: Floats  # in each cell, as mixing.py finds it
    any_left: Ints
    faintest: float
    phase: float  # of the eddies' slow change

    def __init__(self, grid: Grid, particles: ParticleStore, share: float) -> None:
        """`share` thins them."""
        self._grid, self._particles, self._share, processor = grid, particles, share, grid.processor
        self.room = min(_ROOM_PER_PARTICLE * particles.capacity, _MOST)
        self.position, self.amount = processor.floats(1, 3), processor.floats(1, 3)  # grown when first needed
        self.eddy_speed, self.any_left = processor.floats(1), processor.ints(1)
        self.faintest, self.phase = _FAINTEST * particles.volume ** (2 / 3), 0.0
        self.empty(())

    def empty(self, dyes: Iterable[Color]) -> None:
        """`dyes` are those that the liquid will have. If it is all alike, there are no threads to show."""
        self.count = self._next = self._substeps = 0
        self._dyes, self.length = set(dyes), math.ceil(self._share * self.room)

    def restore(self, rows: FloatArray, dye: FloatArray) -> None:
        self._dyes |= {(0.0, 0.0, 0.0)} if not len(dye) else {tuple(dye.min(axis=0)), tuple(dye.max(axis=0))}
        if len(rows := rows[-self.room :]):
            self._allocate()
            self.length = max(self.length, len(rows))
            grid, self.count, self._next = self._grid, len(rows), len(rows) % self.length
            grid.processor.write(
                self.position, (rows[:, :3] / grid.spacing).clip(0, np.subtract(grid.cells, 1e-3))
            )
            grid.processor.write(self.amount, rows[:, 3:])

    def _allocate(self) -> None:
        resized = self._grid.processor.resized
        self.position, self.amount = resized(self.position, self.room), resized(self.amount, self.room)
        self.eddy_speed = resized(self.eddy_speed, self._grid.size)  # a restored frame may have no dye to mix

    def bear(self, first: int, dyes: Iterable[Color], salt: int, are_wanted: bool = True) -> None:
        """For the particles from `first` on, which have just been added with these dyes."""
        new, particles, added = set(dyes), self._particles, self._particles.count - first
        self._dyes |= new
        # A dyed nozzle may be open before it has poured, when particles have no dye to read.
        has_threads = len(self._dyes) > 1 and any(map(any, new)) and particles.widths["dye"]
        if are_wanted and has_threads and 0 < _FEWEST * added <= self.room:
            self._allocate()
            if self.length < _FEWEST * added:
                self.length, self._next = _FEWEST * added, 0  # they fill it
            each = min(round(self._share * _PER_PARTICLE), self.length // added)
            born, births = each * added, _Births(first, each, self._next, salt)
            self._grid.processor.launch(_bear, born, self, particles, self._grid, births)
            self.count, self._next = min(self.count + born, self.length), (self._next + born) % self.length

    def advance(self, solids: Solids, step: Step) -> None:
        if not self.count:
            return
        processor, self._substeps = self._grid.processor, self._substeps + 1
        self.phase = step.time * math.sqrt(step.g / max(self._grid.tank)) / _PERIOD % 1
        if is_checked := self._substeps % _CHECK_EVERY == 0:
            processor.clear(self.any_left)
        processor.launch(_drift, self.count, self, self._grid, solids, step)
        if is_checked and not processor.read(self.any_left)[0]:
            self.count = self._next = 0


@func
def dye_of(particles: ParticleStore, i: Int) -> Vec3:
    first = in_one_piece(place_of(particles, i, "dye"))
    return Vec3(particles.cargo[first], particles.cargo[first + 1], particles.cargo[first + 2])


@dataclass
class _Births(View):
    first: int  # particle
    each: int
    start: int  # in the ring
    salt: int


@counted_kernel(for_each)
def _bear(n: Int, tracers: Tracers, particles: ParticleStore, grid: Grid, births: _Births) -> None:
    """The host's count may be too high, since it does not wait to hear which particles were admitted."""
    i, slot = births.first + n // births.each, (births.start + n) % tracers.length
    # Roberts's sequence fills the particle's own cube more evenly than chance would. Cubes that overlapped
    # would show their lattice as a weave.
    offset = (random3(i, births.salt) + n % births.each * Vec3(0.8191725, 0.6710436, 0.5497005)) % 1 - 0.5
    place = particles.position[i] + particles.volume ** (1 / 3) * offset / grid.spacing
    tracers.position[slot] = clamp(place, 0.0, grid.cells - 1e-3)
    is_real = i < tally_of(particles) and particles.cell[i] < grid.size
    tracers.amount[slot] = dye_of(particles, i) * (particles.volume / births.each if is_real else 0.0)


@func
def _wave(turns: Vec3) -> Vec3:
    """Nearly the sine, from two parabolas."""
    x = 2 * (turns - ti.floor(turns)) - 1
    return 4 * x * (1 - ti.abs(x))


@func
def _eddies(position: Vec3, time: Float) -> Vec3:
    """For a unit spread. Each octave is an ABC flow, in which no component changes along its own axis."""
    turn = ti.Matrix([[0.36, 0.48, -0.8], [-0.8, 0.6, 0.0], [0.48, 0.64, 0.6]])
    axes, place, speed, total = turn, turn @ position / _LARGEST_EDDY, _EDDY_SHARE, Vec3(0.0)
    for _ in ti.static(range(_OCTAVES)):
        total += speed * axes.transpose() @ (_wave(place.zxy + time) + _wave(place.yzx + 0.25 - time))
        # A smaller eddy is slower by the cube root of its size (Kolmogorov).
        axes, place, speed = turn @ axes, _NEXT_OCTAVE * turn @ place, speed * _NEXT_OCTAVE ** (-1 / 3)
    return total


@func
def _eddy_speed(tracers: Tracers, grid: Grid, stencil: Stencil) -> Float:
    speed = 0.0
    for corner in range(8):
        cell = cell_index(grid, stencil.first + corner_of(corner))
        speed += cell_weight(stencil, corner) * tracers.eddy_speed[cell]
    return speed


@counted_kernel(for_each)
def _drift(i: Int, tracers: Tracers, grid: Grid, solids: Solids, step: Step) -> None:
    start, amount = tracers.position[i], tracers.amount[i]
    if amount.any():
        stencil, cell = stencil_at(grid, solids, start), cell_at(grid, start)
        flow = interpolate(grid, solids, stencil, Vec3(0.0))
        # Eddies die away towards the surface, which they would otherwise carry tracers through.
        eddy = _eddy_speed(tracers, grid, stencil) * clamp(-2 * flow.level, 0.0, 1.0)
        velocity = flow.velocity + eddy * _eddies(start, tracers.phase)
        low, high = Vec3(0.0), grid.cells - 1e-3
        end = clamp(start + velocity * step.dt / grid.spacing + flow.shift, low, high)
        if ti.static(solids.may_have_obstacles):
            if solids.sdf[cell] < (end - start).norm() + 1:
                end, velocity = slide(grid, solids, step.dt, Path(start, end, velocity, low, high))
        amount *= ti.exp(-eddy * step.dt / (_TURNOVERS * grid.side))
        is_left = amount.max() > tracers.faintest and grid.density[cell] > 0 and flow.level < _OUT_OF_LIQUID
        tracers.position[i], tracers.amount[i] = end, amount * is_left
        if is_left and tracers.any_left[0] == 0:
            tracers.any_left[0] = 1
