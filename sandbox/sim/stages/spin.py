"""In a thick liquid, each particle also carries the flow's local spin (rigid PIC, Jiang et al. 2015).

A face at the surface averages particles that all lie to one side of it. Without their spin, a turning body
would reach the grid slower at its rim than within, and viscosity would brake it for that false strain.
"""

import taichi as ti

from sandbox.sim.grid import (
    UNIT,
    VELOCITY,
    Grid,
    Layout,
    cell_at,
    corner_of,
    corner_weight,
    face_stencil,
)
from sandbox.sim.runtime.kernels import (
    PARTICLES,
    Float,
    Int,
    Int2s,
    Ints,
    Vec3,
    Vec3s,
    Vec4s,
    batched_loop,
    func,
    kernel,
)
from sandbox.sim.stages.boundaries import REACH
from sandbox.sim.store import ParticleStore
from sandbox.sim.timestep import Step


@kernel
def _add_to_faces(
    layout: Layout, speed_limit: Float, position: Vec3s, spin: Vec3s, sums: Int2s, counters: Ints
) -> None:
    batched_loop(256)
    for i in range(counters[PARTICLES]):
        for axis in range(3 if spin[i].any() else 0):
            first, past = face_stencil(layout, position[i], axis)
            for corner in range(8):
                turning = spin[i].cross((corner_of(corner) - past) * layout.spacing)[axis] / speed_limit
                face = first + 3 * corner_of(corner).dot(layout.stride)
                ti.atomic_add(sums[face][0], int(UNIT * corner_weight(corner, past) * turning))


@func
def _gradient(layout: Layout, faces: Vec4s, position: Vec3, axis: Int) -> Vec3:
    """Of one component of the interpolated velocity, per metre."""
    first, past = face_stencil(layout, position, axis)
    total = Vec3(0.0)
    for corner in range(8):
        up = corner_of(corner)
        w = ti.select(up, past, 1 - past)
        slopes = (2 * up - 1) * Vec3(w[1] * w[2], w[0] * w[2], w[0] * w[1])
        total += slopes * faces[first + 3 * up.dot(layout.stride)][VELOCITY]
    return total / layout.spacing


@kernel
def _take_from_faces(
    layout: Layout, faces: Vec4s, solid: Vec4s, position: Vec3s, spin: Vec3s, counters: Ints
) -> None:
    batched_loop(256)
    for i in range(counters[PARTICLES]):
        curl, place = Vec3(0.0), position[i]
        # Beside a solid, the liquid turns as that does, and the faces within it hold nothing to go by.
        if (
            solid[cell_at(layout, place)][3] > REACH
            and (place > 0.5).all()
            and (place < layout.cells - 0.5).all()
        ):
            for axis in range(3):
                along = Vec3(0.0)
                along[axis] = 1
                curl += _gradient(layout, faces, place, axis).cross(along)
        spin[i] = curl / 2


def add_spin(grid: Grid, store: ParticleStore, step: Step) -> None:
    if store.spinning:
        grid.processor.launch(
            _add_to_faces, grid.layout, step.speed_limit, store.position, store.spin, grid.sums, grid.counters
        )


def take_spin(grid: Grid, store: ParticleStore, step: Step) -> None:
    store.spinning = store.count if step.is_thick else 0
    if store.spinning:
        store.reserve(0)
        grid.processor.launch(
            _take_from_faces, grid.layout, grid.faces, grid.solid, store.position, store.spin, grid.counters
        )
