"""Grid to particles: blends the PIC and FLIP velocities, then moves each particle."""

import math
from typing import Any

import numpy as np
import taichi as ti

from sandbox.sim.geometry import ShapeTable, distance, surface_velocity
from sandbox.sim.grid import (
    LEVEL,
    OLD_VELOCITY,
    PARTICLE_RADIUS,
    SHIFT,
    UNIT,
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
    beyond,
    clamp,
    func,
    kernel,
    limited,
    pack,
    struct,
    turns,
)
from sandbox.sim.stages.collisions import slide
from sandbox.sim.stages.friction import drag_rates, kept_speed, on_bed
from sandbox.sim.stages.octants import FAR
from sandbox.sim.stages.sight import CLEAR, read_in_sight
from sandbox.sim.stages.spacing import LOOSE, gather, part, spread
from sandbox.sim.store import ParticleStore
from sandbox.sim.timestep import Step

# In cells above the surface. The liquid carries a particle below the first; above the second it is a drop in
# free flight. The top layer lies at -0.25, so strays sink into it instead of hovering.
_CARRIED, _FLYING = -0.1, 0.3
_BOUND_REACH = 0.6  # added to both, where viscosity or tension binds the fringe to the liquid
# In cells from an obstacle. Where tension is strong enough, it holds the layer that wets the obstacle, which
# pins a drop's edge, and within this distance any film that is too thin for the grid.
_CLINGING = 0.75
_FELT = 3.0  # in cells; an obstacle further than this from a cell is no bed to its particles
_LONGEST_SHIFT = 0.5  # cells
# `flip` is the blend for a substep this long, in units of sqrt(cell / g): 1/60 s for cells of 5 cm. Other
# substeps blend in proportion, so that damping depends on neither the frame rate nor the scene's scale.
_BLEND_TIME = 0.233
# Curvature magnifies the particles' noise, so tension's time, sqrt(cell^3 / tension), counts for more.
_CAPILLARY_BLEND = 5.0
# A full nudge takes this many blend times, nearly the longest substep; so nudges go by time, not by steps.
_NUDGE_TIME = 1.4

Transfer: Any = struct(
    dt=Float,
    kick=Vec3,  # the velocity that gravity adds
    down=Vec3,
    flip=Float,  # this substep's blend
    drag=Vec4,  # see friction.py
    grip=Float,  # the share of a drop's sliding that touching a solid takes away
    reach=Float,
    cling=Float,  # the squared speed below which a drop clings
    capillarity=Float,
    ease=Float,  # the share of each nudge that this substep makes
    speed_limit=Float,
    spacing=Float,  # between particles at rest, in cells
    salt=Int,
)


@func
def _pic_flip(flow: Vec3, old_flow: Vec3, own: Vec3, flip: Float) -> Vec3:
    """Zhu and Bridson 2005: PIC takes the grid's velocity, and FLIP only the grid's change."""
    return flow + flip * (own - old_flow)


@func
def _carried(level: Float) -> Float:
    return clamp((_FLYING - level) / (_FLYING - _CARRIED), 0.0, 1.0)


@func
def _borne(kick: Vec3, flow: Vec3, old_flow: Vec3) -> Float:
    """The share of the liquid's weight that something holds up here."""
    return (old_flow + kick - flow).dot(kick) / (kick.dot(kick) + 1e-30)


@kernel
def _gather_and_move(
    has_obstacles: Static,
    may_be_thin: Static,
    any_thin: Int,
    layout: Layout,
    step: Transfer,
    faces: Vec4s,
    crowding: Ints,
    mass: Floats,
    opening: Vec4s,
    solid: Vec4s,
    owner: Ints,
    shapes: Vec4s,
    fields: Floats,
    start: Ints,
    sight: Ints,
    positions: Vec3s,
    moved: Vec3s,
    velocities: Vec3s,
    counters: Ints,
) -> None:
    counters[TOP_SPEED] = 0
    counters[TOP_LIQUID_SPEED] = 0
    ti.loop_config(block_dim=256)
    for i in range(turns(counters[PARTICLES], positions)):
        if beyond(i, counters[PARTICLES]):
            continue
        position, own = positions[i], velocities[i]
        cell = cell_at(layout, position)
        flow, old_flow, shift, level = Vec3(0.0), Vec3(0.0), Vec3(0.0), 0.0
        for axis in ti.static(range(3)):
            sample = sample_faces(layout, faces, position, axis)
            flow[axis], old_flow[axis], shift[axis] = sample[VELOCITY], sample[OLD_VELOCITY], sample[SHIFT]
            level += sample[LEVEL] / 3
        if ti.static(may_be_thin):
            if any_thin and sight[i] != CLEAR:
                wall = surface_velocity(shapes, owner[cell], position * layout.spacing)
                flow, old_flow, shift, level = read_in_sight(
                    layout, faces, opening, sight[i], position, wall, own
                )
        carried = _carried(level - step.reach)
        flying = (1 - carried) * (own + step.kick)
        velocity = limited(carried * _pic_flip(flow, old_flow, own, step.flip) + flying, step.speed_limit)
        travel = limited(carried * flow + flying, step.speed_limit)

        # The bed is the floor, or an obstacle's upper side; the ground is its velocity.
        height = ti.select(step.down < 0, position, layout.cells - position)
        bed, ground, gap, clings = on_bed(height).dot(step.down * step.down), Vec3(0.0), FAR, False
        if ti.static(has_obstacles):
            gap = solid[cell][3]
            if gap < _FELT:
                found = distance(shapes, fields, owner[cell], position * layout.spacing)
                wall = surface_velocity(shapes, owner[cell], position * layout.spacing)
                under = on_bed(found[3] / layout.side) * ti.max(-found.xyz.dot(step.down), 0.0) ** 2
                if under > bed:
                    bed, ground = under, wall
                if found[3] < _CLINGING * layout.side and (own - wall).norm_sqr() < step.cling:
                    clings = True
                    loose = _carried(level) if found[3] > step.spacing * layout.side else 0.0
                    velocity, travel = wall + loose * (velocity - wall), wall + loose * (travel - wall)

        nudge = carried * shift + spread(layout, crowding, 8 * step.spacing**3 / UNIT, position)
        nudge += part(start, positions, cell, i, step.spacing, step.salt)
        if clings:
            nudge *= _carried(level)  # or the film would creep on and on
        elif level > LOOSE:
            # Only tension may gather liquid that is at rest, or heaps would rise and collapse for ever.
            free = clamp(1 - ti.max(_borne(step.kick, flow, old_flow), 2 * bed), step.capillarity, 1.0)
            nudge += free * gather(layout, mass, position, level)
        low, high = PARTICLE_RADIUS, layout.cells - PARTICLE_RADIUS
        goal = position + travel * (step.dt / layout.spacing) + limited(step.ease * nudge, _LONGEST_SHIFT)
        grip = step.grip * (1 - _carried(level))
        if (goal < low).any() or (goal > high).any():
            velocity = ti.select(goal < low, ti.max(velocity, 0.0), velocity)
            velocity = ti.select(goal > high, ti.min(velocity, 0.0), velocity)
            velocity *= 1 - grip
        goal = clamp(goal, low, high)
        velocity = ground + (velocity - ground) * kept_speed(
            step.drag, bed, (velocity - ground).norm(), carried
        )
        if ti.static(has_obstacles):
            if gap < FAR and gap < (goal - position).norm() + 2:
                goal, velocity = slide(
                    layout, step.dt, grip, Vec4(flow, carried), shapes, fields, position, goal, velocity
                )
        moved[i], velocities[i] = clamp(goal, low, high), velocity

        # Positive floats order as their bits do, and integer atomics work everywhere.
        squared_speed = ti.bit_cast(velocity.dot(velocity), ti.i32)
        slot = TOP_LIQUID_SPEED if carried == 1 else TOP_SPEED
        if squared_speed > counters[slot]:
            ti.atomic_max(counters[slot], squared_speed)


def grid_to_particles(
    grid: Grid,
    store: ParticleStore,
    obstacles: ShapeTable,
    step: Step,
    flip: float,
    calming: float,
    is_editable: bool,
) -> None:
    """An editable scene takes the one variant of the kernel that suits any obstacles."""
    gravity = float(np.linalg.norm(step.gravity))
    down = step.gravity / gravity if gravity else step.gravity
    cell_times = step.dt * math.sqrt(gravity / grid.side + _CAPILLARY_BLEND**2 * step.tension / grid.side**3)
    blends = max(cell_times / _BLEND_TIME, step.dt * step.speed / (2 * grid.side))
    blend = flip**blends if flip else 0.0
    # A film one particle thick, with a parabolic profile, is slowed at 3 * viscosity / thickness^2.
    grip = 1 - math.exp(-3 * step.diffusion / 0.5**2)
    transfer = pack(
        Transfer,
        dt=step.dt,
        kick=step.gravity * step.kick,
        down=down,
        flip=blend / (1 + step.diffusion),  # viscosity also evens out what the grid misses
        drag=drag_rates(grid, step, store.count * store.volume, calming),
        grip=grip,
        cling=step.tension / grid.side - gravity * grid.side,
        capillarity=step.capillarity,
        ease=min(blends / _NUDGE_TIME, 1.0),
        reach=_BOUND_REACH * max(step.capillarity, step.is_thick),
        speed_limit=step.speed_limit,
        spacing=store.volume ** (1 / 3) / grid.side,
        salt=step.salt,
    )
    grid.processor.launch(
        _gather_and_move, is_editable or len(obstacles) > 0, is_editable or obstacles.any_thin,
        int(obstacles.any_thin), grid.layout, transfer, grid.faces,
        grid.crowding, grid.mass, grid.opening, grid.solid, grid.owner, obstacles.shapes, obstacles.fields,
        store.cell_start, store.key, store.position, store.spare_position, store.velocity, grid.counters,
    )  # fmt: skip
    store.position, store.spare_position = store.spare_position, store.position
