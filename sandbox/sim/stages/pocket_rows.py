"""The pockets' part in the pressure solve. The multigrid covers the liquid, and a pocket takes Jacobi's step.

A pocket's unknown is the change from its guess. Its row says that what flows in squeezes it as a gas.
"""

import taichi as ti

from sandbox.sim.air import LINKS_IN_CHUNK
from sandbox.sim.runtime.kernels import Int, Vec2, Vec2s, func
from sandbox.sim.stages.sweeps import END, INVERSE_DIAGONAL, Level, System, bound, times_matrix, unknown


@func
def row_count(system: System) -> Int:
    """The liquid's cells, and then the pockets."""
    count = bound(system, 0, END)
    if ti.static(system.air.is_trapped):
        count += system.air.count
    return count


@func
def row_at(system: System, i: Int) -> Int:
    """Its place in the system's arrays."""
    place = 0
    if ti.static(system.air.is_trapped):
        place = system.air.first_slot + 1 + i - bound(system, 0, END)
        if i < bound(system, 0, END):
            place = unknown(system, i)
    else:
        place = unknown(system, i)
    return place


@func
def sum_links(chunk: Int, system: System, values: Vec2s) -> None:
    """For `row_times`."""
    total = Vec2(0.0)
    for n in range(LINKS_IN_CHUNK):
        link = system.air.links[LINKS_IN_CHUNK * chunk + n]
        if link >= 0:
            total += system.air.couplings[link] * values[link // 6]
    system.air.chunk_sums[chunk] = total


@func
def sum_of_chunks(system: System, pocket: Int) -> Vec2:
    total = Vec2(0.0)
    for chunk in range(system.air.chunk_ends[pocket - 1], system.air.chunk_ends[pocket]):
        total += system.air.chunk_sums[chunk]
    return total


@func
def row_times(system: System, finest: Level, values: Vec2s, place: Int) -> Vec2:
    """A row of the whole matrix, times the values whose links have just been summed."""
    product = Vec2(0.0)
    if ti.static(system.air.is_trapped):
        if place > system.air.first_slot:
            product = values[place] / system.matrix[place][INVERSE_DIAGONAL]
            product -= sum_of_chunks(system, place - system.air.first_slot)
        else:
            product = times_matrix(system, finest, values, place)
            for side in range(6 if system.air.labels[place] else 0):
                stride = finest.x_stride if side < 2 else finest.y_stride if side < 4 else 1
                pocket = system.air.labels[place + stride * (2 * (side & 1) - 1)]
                if pocket:
                    product -= system.air.couplings[6 * place + side] * values[system.air.first_slot + pocket]
    else:
        product = times_matrix(system, finest, values, place)
    return product
