"""Ripples finer than the grid: a height field that rides on the liquid and does not act on it.

In each tick, kernels carry the field with the flow and find what disturbs it, and the host spreads it.
"""

import math

import numpy as np
import taichi as ti

from sandbox.particles import NO_RIPPLES, FloatArray
from sandbox.sim.detail.dispersion import Dispersion, Water
from sandbox.sim.detail.stirring import DRY, KICK_UNIT, Patch, find_levels, land, survey
from sandbox.sim.grid import Grid, Layout
from sandbox.sim.runtime.kernels import (
    Float,
    Floats,
    Int,
    Int2,
    Int4,
    Ints,
    Vec2,
    Vec4,
    Vec4s,
    batched_loop,
    clamp,
    func,
    kernel,
    pack,
)
from sandbox.sim.store import ParticleStore
from sandbox.sim.timestep import Step

TEXELS_PER_CELL = 6
_MOST_TEXELS = 250_000
_LONGEST_SIDE = 1000  # texels: the last quick length within MAX_RIPPLE_SIDE
_TICK = 1.6  # radians of a wave one cell long
_STEEPEST = 0.3  # steeper ripples spill, and lose this many e-folds a radian times their squared excess
_SPILLING = 0.08
_OVERDAMPED = 0.25  # e-folds a radian: such a ripple is gone before it has swung once
_UPRIGHT = 0.7  # of gravity, that must point down for the surface to be a height field
_FLAT = 1e-6  # texels. Lower ripples are dropped, and with them the work


@func
def _column_at(layout: Layout, columns: Vec4s, place: Vec2) -> tuple[Vec4, Vec2]:
    """Also the gradient of the distance from solids."""
    at = clamp(place - 0.5, 0.0, layout.cells.xz - 1.0)
    first, total, gradient = ti.cast(at, Int), Vec4(0.0), Vec2(0.0)
    for corner in range(4):
        step = Int2(corner >> 1, corner & 1)
        shares = ti.select(step, at - first, 1 - (at - first))
        other = ti.min(first + step, layout.cells.xz - 1)
        column = columns[other[0] * layout.cells[2] + other[1]]
        total += shares[0] * shares[1] * column
        gradient += (2 * step - 1) * shares.yx * column[3]
    return total, gradient


@func
def _catmull_rom(t: Float) -> Vec4:
    return 0.5 * Vec4(
        t * (t * (2 - t) - 1), 2 + t * t * (3 * t - 5), t * (1 + t * (4 - 3 * t)), t * t * (t - 1)
    )


@func
def _waves_at(patch: Patch, waves: Floats, texel: Int) -> Vec2:
    return Vec2(waves[texel], waves[texel + patch.shape[0] * patch.shape[1]])


@kernel
def _carry(
    layout: Layout,
    patch: Patch,
    texel: Float,
    spilling: Float,
    skin: Float,
    columns: Vec4s,
    waves: Floats,
    kicks: Ints,
    out: Floats,
) -> None:
    """`out` gets height, quadrature, kicks and level, as planes.

    Just inside a solid lies the mirror image of the waves outside, which comes out as their reflection.
    """
    batched_loop(1024)
    for i in range(patch.shape[0] * patch.shape[1]):
        count, per_cell = patch.shape[0] * patch.shape[1], patch.shape / layout.cells.xz
        row = ti.raw_div(i, patch.shape[1])
        center = Vec2(row, i - row * patch.shape[1]) + 0.5
        column, gradient = _column_at(layout, columns, center / per_cell)
        value, depth, slope = Vec2(0.0), ti.max(skin - column[3], 0.0), gradient.norm()
        kept = 1.0 if depth == 0 else clamp(2 - 2 * depth, 0.0, 1.0) if 0.5 < slope < 1.5 else 0.0
        if kept > 0:
            mirrored = 2 * depth * gradient / ti.max(slope, 0.5) ** 2
            source = center - 0.5 + (mirrored - patch.dt * column.yz / layout.spacing.xz) * per_cell
            source = clamp(source, 0.0, patch.shape - 1.0)
            first = ti.cast(source, Int)
            along_x, along_z = _catmull_rom(source[0] - first[0]), _catmull_rom(source[1] - first[1])
            rows = clamp(first[0] + Int4(-1, 0, 1, 2), 0, patch.shape[0] - 1) * patch.shape[1]
            files = clamp(first[1] + Int4(-1, 0, 1, 2), 0, patch.shape[1] - 1)
            for x in ti.static(range(4)):
                for z in range(4):
                    value += along_x[x] * along_z[z] * _waves_at(patch, waves, rows[x] + files[z])
            here = _waves_at(patch, waves, rows[1] + files[1])
            steepness = (_waves_at(patch, waves, rows[2] + files[1]) - here).norm_sqr()
            steepness += (_waves_at(patch, waves, rows[1] + files[2]) - here).norm_sqr()
            value *= kept / ti.sqrt(1 + spilling * (steepness / texel**2) ** 2)
        out[i], out[count + i] = value[0], value[1]
        out[2 * count + i] = kicks[i] * (texel / KICK_UNIT) if depth == 0 else 0.0
        out[3 * count + i] = ti.max(column[0], DRY) * layout.spacing[1]
        kicks[i] = 0


def _quick_length(least: float) -> int:
    """With no prime factor over 5, which suits the cosine transform; and `uneven`, for the renderer."""
    length = max(math.ceil(least), 2)
    while pow(30, 32, length) or not length & (length - 1):
        length += 1
    return length


class Ripples:
    """`field` is as `Particles.ripples` has it."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        width, depth = grid.tank[0], grid.tank[2]
        texel = max(grid.side / TEXELS_PER_CELL, math.sqrt(width * depth / _MOST_TEXELS))
        texel = max(texel, max(width, depth) / (_LONGEST_SIDE - 1))
        self._shape = _quick_length(width / texel), _quick_length(depth / texel)
        self.area = np.array([0, 0, width, depth], np.float32)
        self._dispersion = Dispersion(self._shape, (width, depth), grid.side)
        processor, texels, columns = grid.processor, math.prod(self._shape), grid.cells[0] * grid.cells[2]
        self._levels, self._columns = processor.floats(columns), processor.floats(columns, 4)
        self._waves, self._kicks = processor.floats(2 * texels), processor.ints(texels)
        self._carried = np.zeros((4, *self._shape), np.float32)
        self._field = np.zeros((3, *self._shape), np.float32)
        self.field = NO_RIPPLES
        self._owed = 0.0  # seconds since the last tick

    def restore(self, field: FloatArray) -> None:
        """Saved ripples of another fineness are dropped."""
        fits = field.shape == self._field.shape
        if fits or self.field.size:
            self._field[:] = field if fits else 0
        self.field, self._owed = self._field if fits else NO_RIPPLES, 0.0

    def advance(
        self,
        store: ParticleStore,
        step: Step,
        remaining: float,
        tension: float,
        viscosity: float,
        any_thin: bool,
    ) -> None:
        """Call after each substep. It does the work now and then, and whenever no time is `remaining`."""
        water, wavenumber = (
            Water(max(-float(step.gravity[1]), 0.0), tension, viscosity),
            self._dispersion.typical_wavenumber,
        )
        frequency = float(water.frequency(wavenumber))
        if (
            water.gravity <= _UPRIGHT * math.hypot(*step.gravity)
            or water.damping(wavenumber) > _OVERDAMPED * frequency
        ):
            self.restore(NO_RIPPLES)
            return
        self._owed += step.dt
        tick = _TICK / float(water.frequency(math.tau / self._grid.side))
        if remaining <= 0 or (self._owed >= tick and remaining >= tick / 2):
            self._carry(store, frequency, any_thin, step.salt)
            state, threads = self._carried[:3], self._grid.processor.threads
            if max(state.max(), -state.min()) > _FLAT * self._dispersion.texel:
                self._field[:2] = self._dispersion.spread(state, self._owed, water, threads)
            else:
                self._field[:2] = 0
            self._field[2] = self._carried[3]
            self.field, self._owed = self._field, 0.0

    def _carry(self, store: ParticleStore, frequency: float, any_thin: bool, salt: int) -> None:
        grid, processor, texel = self._grid, self._grid.processor, self._dispersion.texel
        # Gravity and tension together hold a ripple down by its frequency squared over its wavenumber.
        head = self._dispersion.typical_wavenumber / (2 * frequency**2 * texel)
        patch = pack(Patch, shape=self._shape, dt=self._owed, head=head, salt=salt)
        spilling = 2 * _SPILLING * frequency * self._owed / _STEEPEST**4
        processor.write(self._waves, self._field[:2].ravel())
        processor.launch(
            find_levels, grid.is_large, grid.layout, grid.kind, grid.level, grid.opening, self._levels
        )
        processor.launch(
            survey,
            grid.is_large,
            grid.layout,
            patch,
            self._levels,
            grid.kind,
            grid.faces,
            grid.solid,
            self._columns,
            self._kicks,
        )
        processor.launch(
            land, grid.layout, patch, store.count, store.position, store.velocity, self._columns, self._kicks
        )
        # A thin wall has no inside that the cells' centres could find, so it is given half a cell of skin.
        processor.launch(
            _carry, grid.layout, patch, texel, spilling, 0.5 * any_thin, self._columns, self._waves,
            self._kicks, self._carried.ravel(),
        )  # fmt: skip
        processor.finish_download(self._carried)
