"""Prefix sums, with which stages pack lists in an order that does not depend on thread timing."""

import taichi as ti

from sandbox.sim.runtime.kernels import Int, Ints, Static, func, on_cpu

_GROUP = 128  # a GPU has this many groups of this many lanes, and each lane takes a run of values
_LANES = _GROUP**2
SCRATCH_LENGTH = _LANES + _GROUP


@func
def _scan_run(values: Ints, first: Int, end: Int, before: Int) -> Int:
    total = before
    for i in range(first, end):
        value = values[i]
        values[i] = total
        total += value
    return total


@func
def scan(values: Ints, count: Static, scratch: Ints) -> None:
    """Replace each of the first `count` values by the sum of those before it; the total follows them.

    Call it at the top level of a kernel.
    """
    if ti.static(on_cpu()):
        ti.loop_config(serialize=True)
        for _ in range(1):
            values[count] = _scan_run(values, 0, count, 0)
    else:
        for lane in range(_LANES):
            run, total = count // _LANES + 1, 0
            for i in range(lane * run, ti.min(lane * run + run, count)):
                total += values[i]
            scratch[lane] = total
        for group in range(_GROUP):
            scratch[_LANES + group] = _scan_run(scratch, group * _GROUP, group * _GROUP + _GROUP, 0)
        for lane in range(_LANES):
            run, before = count // _LANES + 1, scratch[lane]
            if lane * run <= count:
                for group in range(lane // _GROUP):
                    before += scratch[_LANES + group]
                total = _scan_run(values, lane * run, ti.min(lane * run + run, count), before)
                if count < lane * run + run:
                    values[count] = total
