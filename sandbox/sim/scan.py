"""Prefix sums, with which stages pack lists in an order that does not depend on thread timing."""

import taichi as ti

from sandbox.sim.device import Buffer, Device
from sandbox.sim.kernels import Int, Ints, func, kernel, on_cpu

_RUN = 64  # values summed by one GPU thread


@func
def _scan_run(values: Ints, first: Int, end: Int, start: Int) -> Int:
    total = start
    for i in range(first, end):
        value = values[i]
        values[i] = total
        total += value
    return total


@kernel
def _scan(values: Ints, count: Int, totals: Ints, runs: Int, groups: Int) -> None:
    if ti.static(on_cpu()):
        ti.loop_config(serialize=True)
        for _ in range(1):
            values[count] = _scan_run(values, 0, count, 0)
    else:
        for run in range(runs):
            totals[run] = _scan_run(values, run * _RUN, ti.min(run * _RUN + _RUN, count), 0)
        for group in range(groups):
            totals[runs + group] = _scan_run(totals, group * _RUN, ti.min(group * _RUN + _RUN, runs), 0)
        for _ in range(1):
            values[count] = _scan_run(totals, runs, runs + groups, 0)
        for i in range(count):
            values[i] = values[i] + totals[i // _RUN] + totals[runs + i // (_RUN * _RUN)]


class Scanner:
    def __init__(self, device: Device, longest: int) -> None:
        self._device = device
        self._totals = device.ints(longest // (_RUN // 2) + 2)

    def __call__(self, values: Buffer, count: int) -> None:
        """Replace each of the first `count` values by the sum of those before it; the total follows them."""
        runs = -(-count // _RUN)
        self._device.launch(_scan, values, count, self._totals, runs, -(-runs // _RUN))
