"""Grid to particles: blends the PIC and FLIP velocities, then moves each particle."""

import math
from typing import Any

import numpy as np
import taichi as ti

from sandbox.sim.geometry import ShapeTable, surface_velocity
from sandbox.sim.grid import (
    LEVEL,
    OLD_VELOCITY,
    PARTICLE_RADIUS,
    SHIFT,
    VELOCITY,
    Grid,
    Layout,
    cell_at,
    sample_faces,
)
from sandbox.sim.runtime.kernels import (
    PARTICLES,
    TOP_LIQUID_SPEED,
    TOP_SPEED,
    Float,
    Floats,
    Int,
    Ints,
    Static,
    Vec3,
    Vec3s,
    Vec4,
    Vec4s,
    clamp,
    func,
    kernel,
    limited,
    pack,
    struct,
)
from sandbox.sim.stages.boundaries import FAR
from sandbox.sim.stages.collisions import slide
from sandbox.sim.stages.friction import drag_rates, kept_speed, shore_drag
from sandbox.sim.stages.spacing import LOOSE, gather, part, spread
from sandbox.sim.stages.to_grid import UNIT
from sandbox.sim.store import ParticleStore
from sandbox.sim.timestep import Step

# In cells above the surface. The liquid carries a particle below the first; above the second it is a drop in
# free flight. The top layer lies at -0.25, so strays sink into it instead of hovering.
_CARRIED, _FLYING = -0.1, 0.3
_LONGEST_SHIFT = 0.5  # cells
# `flip` is the blend for a substep this long, in units of sqrt(cell / g): 1/60 s for cells of 5 cm. Other
# substeps blend in proportion, so that damping depends on neither the frame rate nor the scene's scale.
_BLEND_TIME = 0.233

Transfer: Any = struct(
    dt=Float,
    kick=Vec3,  # the velocity that gravity adds
    down=Vec3,
    flip=Float,  # this substep's blend
    drag=Vec4,  # see friction.py
    grip=Float,  # the share of a drop's sliding that touching a solid takes away
    cohesion=Float,
    speed_limit=Float,
    spacing=Float,  # between particles at rest, in cells
    salt=Int,
)


@func
def _pic_flip(flow: Vec3, old_flow: Vec3, own: Vec3, flip: Float) -> Vec3:
    """Zhu and Bridson 2005: PIC takes the grid's velocity, and FLIP only the grid's change."""
    return flow + flip * (own - old_flow)


@kernel
def _gather_and_move(
    has_obstacles: Static,
    layout: Layout,
    step: Transfer,
    faces: Vec4s,
    crowding: Ints,
    mass: Floats,
    solid: Vec4s,
    owner: Ints,
    shapes: Vec4s,
    fields: Floats,
    start: Ints,
    positions: Vec3s,
    moved: Vec3s,
    velocities: Vec3s,
    counters: Ints,
) -> None:
    counters[TOP_SPEED] = 0
    counters[TOP_LIQUID_SPEED] = 0
    ti.loop_config(block_dim=256)
    for i in range(counters[PARTICLES]):
        position, own = positions[i], velocities[i]
        cell = cell_at(layout, position)
        flow, old_flow, shift, level = Vec3(0.0), Vec3(0.0), Vec3(0.0), 0.0
        for axis in ti.static(range(3)):
            sample = sample_faces(layout, faces, position, axis)
            flow[axis], old_flow[axis], shift[axis] = sample[VELOCITY], sample[OLD_VELOCITY], sample[SHIFT]
            level += sample[LEVEL] / 3
        carried = clamp((_FLYING - level) / (_FLYING - _CARRIED), 0.0, 1.0)
        flying = (1 - carried) * (own + step.kick)
        velocity = limited(carried * _pic_flip(flow, old_flow, own, step.flip) + flying, step.speed_limit)
        travel = limited(carried * flow + flying, step.speed_limit) * (step.dt / layout.spacing)

        nudge = carried * shift + spread(layout, crowding, 8 * step.spacing**3 / UNIT, position)
        nudge += part(start, positions, cell, i, step.spacing, step.salt)
        if level > LOOSE:
            nudge += step.cohesion * gather(layout, mass, position, level)
        low, high = PARTICLE_RADIUS, layout.cells - PARTICLE_RADIUS
        goal = position + travel + limited(nudge, _LONGEST_SHIFT)
        if (goal < low).any() or (goal > high).any():
            velocity = ti.select(goal < low, ti.max(velocity, 0.0), velocity)
            velocity = ti.select(goal > high, ti.min(velocity, 0.0), velocity)
            velocity *= 1 - step.grip * (1 - carried)
        goal = clamp(goal, low, high)
        velocity *= kept_speed(layout, step.drag, step.down, goal, velocity.norm(), carried)

        if ti.static(has_obstacles):
            gap = solid[cell][3]
            if gap < 1.5:
                slip = velocity - surface_velocity(shapes, owner[cell], position * layout.spacing)
                velocity -= shore_drag(step.drag, gap, level, slip)
            if gap < FAR and gap < (goal - position).norm() + 2:
                goal, velocity = slide(
                    layout, step.dt, step.grip * (1 - carried), shapes, fields, position, goal, velocity
                )
        moved[i], velocities[i] = clamp(goal, low, high), velocity

        # Positive floats order as their bits do, and integer atomics work everywhere.
        squared_speed = ti.bit_cast(velocity.dot(velocity), ti.i32)
        slot = TOP_LIQUID_SPEED if carried == 1 else TOP_SPEED
        if squared_speed > counters[slot]:
            ti.atomic_max(counters[slot], squared_speed)


def grid_to_particles(
    grid: Grid, store: ParticleStore, obstacles: ShapeTable, step: Step, flip: float, viscosity: float
) -> None:
    gravity = float(np.linalg.norm(step.gravity))
    down = step.gravity / gravity if gravity else step.gravity
    cell_times = step.dt * math.sqrt(gravity / grid.side)
    blends = max(cell_times / _BLEND_TIME, step.dt * step.speed / (2 * grid.side))
    # A film one particle thick, with a parabolic profile, is slowed at 3 * viscosity / thickness^2.
    grip = 1 - math.exp(-3 * viscosity * step.dt / (grid.side / 2) ** 2)
    transfer = pack(
        Transfer,
        dt=step.dt,
        kick=step.gravity * step.kick,
        down=down,
        flip=flip**blends if flip else 0.0,
        drag=drag_rates(grid, step, store.count * store.volume),
        grip=grip,
        cohesion=min(blends, 1.0),
        speed_limit=step.speed_limit,
        spacing=store.volume ** (1 / 3) / grid.side,
        salt=step.salt,
    )
    grid.processor.launch(
        _gather_and_move, len(obstacles) > 0, grid.layout, transfer, grid.faces, grid.crowding, grid.mass,
        grid.solid, grid.owner, obstacles.shapes, obstacles.fields, store.cell_start, store.position,
        store.spare_position, store.velocity, grid.counters,
    )  # fmt: skip
    store.position, store.spare_position = store.spare_position, store.position
