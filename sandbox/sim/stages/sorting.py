"""A stable counting sort by cell. It keeps neighbours close in memory and drops drained particles."""

import taichi as ti

from sandbox.sim.grid import Grid, Layout, cell_at
from sandbox.sim.runtime.kernels import (
    PARTICLES,
    Int,
    Ints,
    Static,
    Vec3,
    Vec3s,
    batched_loop,
    beyond,
    func,
    kernel,
    light_loop,
    on_cpu,
    sweeping_loop,
    turns,
)
from sandbox.sim.runtime.scan import scan
from sandbox.sim.store import ParticleStore

GONE = -1.0  # the x of a particle that is to be dropped


@func
def _key(layout: Layout, size: Int, position: Vec3) -> Int:
    return size if position[0] < 0 else cell_at(layout, position)


@kernel
def _count(
    is_large: Static,
    layout: Layout,
    size: Int,
    position: Vec3s,
    key: Ints,
    place: Ints,
    start: Ints,
    counters: Ints,
) -> None:
    sweeping_loop(is_large)
    for cell in range(start.shape[0]):
        start[cell] = 0
    if ti.static(is_large):
        batched_loop(8192)
        for i in range(counters[PARTICLES]):
            key[i] = _key(layout, size, position[i])
    light_loop()
    for i in range(turns(counters[PARTICLES], key)):
        if beyond(i, counters[PARTICLES]):
            continue
        if ti.static(not is_large):
            key[i] = _key(layout, size, position[i])
        cell = key[i]
        if ti.static(on_cpu()):
            place[i] = start[cell]
            start[cell] = place[i] + 1
        else:
            place[i] = ti.atomic_add(start[cell], 1)


@kernel
def _move(
    size: Int,
    spinning: Int,
    dyed: Int,
    key: Ints,
    place: Ints,
    start: Ints,
    position: Vec3s,
    velocity: Vec3s,
    label: Ints,
    spin: Vec3s,
    dye: Vec3s,
    new_position: Vec3s,
    new_velocity: Vec3s,
    new_label: Ints,
    new_spin: Vec3s,
    new_dye: Vec3s,
    counters: Ints,
    scratch: Ints,
) -> None:
    scan(start, size + 1, scratch)
    if ti.static(not on_cpu()):
        # Threads took their places in a cell in any order. Put them back in the order they had.
        for i in range(turns(start[size + 1], key)):
            if beyond(i, start[size + 1]):
                continue
            new_label[start[key[i]] + place[i]] = i
        for i in range(turns(start[size + 1], key)):
            if beyond(i, start[size + 1]):
                continue
            earlier = 0
            for other in range(start[key[i]], start[key[i] + 1]):
                earlier += 1 if new_label[other] < i else 0
            place[i] = earlier
    batched_loop(4096)
    for i in range(turns(start[size + 1], key)):
        if beyond(i, start[size + 1]):
            continue
        slot = start[key[i]] + place[i]
        new_position[slot] = position[i]
        new_velocity[slot] = velocity[i]
        new_label[slot] = label[i]
        if spinning:
            new_spin[slot] = spin[i] if i < spinning else Vec3(0.0)
        if dyed:
            new_dye[slot] = dye[i]
        if i == 0:
            counters[PARTICLES] = start[size]


def sort_particles(grid: Grid, store: ParticleStore) -> None:
    launch = grid.processor.launch
    tables = store.key, store.order, store.cell_start
    launch(_count, grid.is_large, grid.layout, grid.size, store.position, *tables, grid.counters)
    launch(
        _move, grid.size, store.spinning, int(store.is_dyed), *tables, store.position, store.velocity,
        store.label, store.spin, store.dye, store.spare_position, store.spare_velocity, store.spare_label,
        store.spare_spin, store.spare_dye, grid.counters, grid.scratch,
    )  # fmt: skip
    store.swap()
