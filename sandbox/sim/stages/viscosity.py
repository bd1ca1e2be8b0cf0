"""Implicit viscosity: each velocity component diffuses, sticks to solids and slips at the free surface."""

import math

import taichi as ti

from sandbox.sim.grid import LEVEL, LIQUID, SHIFT, VELOCITY, Grid, Layout
from sandbox.sim.runtime.kernels import (
    ACTIVE_CELLS,
    Float,
    Floats,
    Int,
    Int2s,
    Ints,
    Vec3,
    Vec4s,
    func,
    indexable,
    kernel,
)
from sandbox.sim.stages.pressure import surface_distance, warm_scale
from sandbox.sim.stages.to_grid import UNIT
from sandbox.sim.timestep import Step

# Below this many cells squared a substep, diffusion is far under the grid's own, and is skipped.
_NEGLIGIBLE = 1e-3
_MOST_OVER_RELAXATION = 1.8  # which also bounds the sweeps, at 25
_ERROR_LEFT = 0.005  # each sweep multiplies the error by about the over-relaxation less one
# Until pressure runs, these two slots of a face are free.
_START, _SET_ASIDE = SHIFT, LEVEL


@func
def _fill(sums: Int2s, face: Int) -> Float:
    return ti.min(sums[face][1] / (8 * UNIT), 1.0)


@kernel
def _begin(
    layout: Layout,
    kick: Vec3,
    scale: Float,
    active: Ints,
    level: Floats,
    kind: Ints,
    pressure: Floats,
    faces: Vec4s,
    counters: Ints,
) -> None:
    """Set aside the part of gravity that pressure is about to cancel, or walls would stir a pool at rest."""
    for i in range(counters[ACTIVE_CELLS]):
        cell = active[i]
        stride, aspect, fall = layout.stride, layout.side / layout.spacing, indexable(kick)
        for axis in range(3):
            below, value = ti.max(cell - stride[axis], 0), faces[3 * cell + axis]
            aside = fall[axis]
            if kind[cell] == LIQUID and kind[below] == LIQUID:
                aside = scale * aspect[axis] * (pressure[cell] - pressure[below])
            elif kind[cell] == LIQUID:
                aside = scale * aspect[axis] * pressure[cell] / surface_distance(level, kind, cell, below)
            elif kind[below] == LIQUID:
                aside = -scale * aspect[axis] * pressure[below] / surface_distance(level, kind, below, cell)
            if scale == 0:
                aside = fall[axis]
            value[VELOCITY] -= aside
            value[_START], value[_SET_ASIDE] = value[VELOCITY], aside
            faces[3 * cell + axis] = value


@kernel
def _sweep(
    layout: Layout,
    colour: Int,
    diffusion: Vec3,
    over_relaxation: Float,
    active: Ints,
    sums: Int2s,
    opening: Vec4s,
    solid: Vec4s,
    faces: Vec4s,
    counters: Ints,
) -> None:
    for i in range(counters[ACTIVE_CELLS]):
        cell = active[i]
        stride, rates = layout.stride, indexable(diffusion)
        for axis in range(3 if cell & 1 == colour else 0):
            face = 3 * cell + axis
            fill = _fill(sums, face)
            if fill > 0 and opening[cell][axis] > 0:
                value = faces[face]
                total, weight = fill * value[_START], fill
                for side in range(6):
                    other = cell + stride[side >> 1] * (2 * (side & 1) - 1)
                    share = opening[other][axis]
                    wet = share * ti.min(fill, _fill(sums, 3 * other + axis))
                    # A wall alongside is half a cell away; one ahead, a whole cell.
                    stuck = fill * (2.0 if share == 0 and side >> 1 != axis else 1.0)
                    pull = wet * faces[3 * other + axis][VELOCITY] + stuck * solid[other][axis]
                    total += rates[side >> 1] * pull
                    weight += rates[side >> 1] * (wet + stuck * (1 - share))
                value[VELOCITY] += over_relaxation * (total / weight - value[VELOCITY])
                faces[face] = value


@kernel
def _end(active: Ints, faces: Vec4s, counters: Ints) -> None:
    for i in range(3 * counters[ACTIVE_CELLS]):
        face = 3 * active[i // 3] + i % 3
        value = faces[face]
        value[VELOCITY] += value[_SET_ASIDE]
        value[_START] = 0
        faces[face] = value


def diffuse(grid: Grid, step: Step, viscosity: float) -> None:
    """`viscosity` is kinematic. Red-black over-relaxation, with as many sweeps as its rate calls for."""
    diffusion = (viscosity * step.kick / grid.spacing**2).clip(0, 1e6)
    if diffusion.max() < _NEGLIGIBLE:
        return
    jacobi_rate = 2 * diffusion.sum() / (1 + 2 * diffusion.sum())
    over_relaxation = min(2 / (1 + math.sqrt(1 - jacobi_rate**2)), _MOST_OVER_RELAXATION)
    sweeps = 1 + math.ceil(math.log(_ERROR_LEFT) / math.log(over_relaxation - 1))
    launch = grid.processor.launch
    launch(
        _begin, grid.layout, step.gravity * step.kick, warm_scale(step), grid.active, grid.level, grid.kind,
        grid.pressure, grid.faces, grid.counters,
    )  # fmt: skip
    for half in range(2 * sweeps):
        launch(
            _sweep, grid.layout, half % 2, diffusion, over_relaxation, grid.active, grid.sums, grid.opening,
            grid.solid, grid.faces, grid.counters,
        )  # fmt: skip
    launch(_end, grid.active, grid.faces, grid.counters)
