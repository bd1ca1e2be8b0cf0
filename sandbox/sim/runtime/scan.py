"""Prefix sums, with which stages pack lists in an order that does not depend on thread timing."""

import taichi as ti

from sandbox.sim.runtime.kernels import Int, Ints, func, on_cpu

_RUN = 64  # values summed by one GPU thread


def scratch_length(longest: int) -> int:
    return longest // (_RUN // 2) + 2


@func
def _scan_run(values: Ints, first: Int, end: Int) -> Int:
    total = 0
    for i in range(first, end):
        value = values[i]
        values[i] = total
        total += value
    return total


@func
def scan(values: Ints, count: Int, scratch: Ints) -> None:
    """Replace each of the first `count` values by the sum of those before it; the total follows them.

    Call it at the top level of a kernel.
    """
    if ti.static(on_cpu()):
        ti.loop_config(serialize=True)
        for _ in range(1):
            values[count] = _scan_run(values, 0, count)
    else:
        runs = (count + _RUN - 1) // _RUN
        groups = (runs + _RUN - 1) // _RUN
        for run in range(runs):
            scratch[run] = _scan_run(values, run * _RUN, ti.min(run * _RUN + _RUN, count))
        for group in range(groups):
            scratch[runs + group] = _scan_run(scratch, group * _RUN, ti.min(group * _RUN + _RUN, runs))
        for _ in range(1):
            values[count] = _scan_run(scratch, runs, runs + groups)
        for i in range(count):
            values[i] = values[i] + scratch[i // _RUN] + scratch[runs + i // (_RUN * _RUN)]
