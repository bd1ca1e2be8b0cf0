"""Parallel loops, and prefix sums. Call these at the top level of a kernel.

A loop runs on a fixed number of *lanes*, each of which takes a share of the items. For Vulkan and Metal, a
loop of any other length would cost a second dispatch to find that length. Lanes also fix the order of a sum.
"""

from collections.abc import Callable, Sequence
from typing import Any

import taichi as ti

from sandbox.sim.runtime.kernels import Int, Ints, Kernel, Static, func, on_cpu

_CPU_LANES = 256
_GPU_LANES, _FEW_GPU_LANES = 65536, 4096
SUM_LANES = 4096  # at most, where each lane leaves a sum or a maximum
_GROUP = 128  # a GPU's prefix sum has this many groups of this many lanes
_SCAN_LANES = _GROUP**2
SCRATCH_LENGTH = _SCAN_LANES + _GROUP


def lanes() -> int:
    return _CPU_LANES if on_cpu() else _GPU_LANES


def sum_lanes() -> int:
    return _CPU_LANES if on_cpu() else SUM_LANES


def at_hand(arguments: Sequence[Any]) -> list[Any]:
    """For `ti.static`, at the start of a CPU's lane: the same, with each view's numbers read once.

    LLVM fears that any write may change them. So it would read them for every item, and redo its sums.
    """
    return [each.in_variables() if on_cpu() and hasattr(each, "in_variables") else each for each in arguments]


@func
def lane_by_lane() -> None:
    """Before a loop over lanes, which the CPU's threads should take one at a time."""
    if ti.static(on_cpu()):
        ti.loop_config(block_dim=1)


@func
def on_one_cpu_thread() -> None:
    """Before a loop that does so little that waking the CPU's other threads would cost more."""
    if ti.static(on_cpu()):
        ti.loop_config(serialize=True)


@func
def share(lane: Int, lane_count: Int, count: Int) -> tuple[Int, Int, Int]:
    """A lane's first item, the step to its next, and how many. A CPU's are adjacent, and a GPU's dealt."""
    first, step, length = lane, lane_count, ti.raw_div(count - lane + lane_count - 1, lane_count)
    if ti.static(on_cpu()):
        run = ti.raw_div(count + lane_count - 1, lane_count)
        first, step, length = lane * run, 1, ti.min(run, count - lane * run)
    return first, step, length


@func
def for_each(count: Static, body: Static, arguments: Static) -> None:
    """`body(i, *arguments)` for each i under `count`."""
    lane_by_lane()
    for lane in range(ti.static(lanes())):
        first, step, length = share(lane, ti.static(lanes()), count)
        own = ti.static(at_hand(arguments))
        for n in range(length):
            body(first + n * step, *own)


@func
def for_a_few(count: Static, body: Static, arguments: Static) -> None:
    """As `for_each`, for less work than is worth a second CPU thread."""
    lane_count = ti.static(1 if on_cpu() else _FEW_GPU_LANES)
    on_one_cpu_thread()
    for lane in range(lane_count):
        first, step, length = share(lane, lane_count, count)
        for n in range(length):
            body(first + n * step, *arguments)


def counted_kernel(loop: Static) -> Callable[[Callable[..., None]], Kernel]:
    """A kernel that runs `function(i, ...)` in one of the loops above. Launch it with the count for `i`."""

    @func
    def up_to_count(body: Static, arguments: Static) -> None:
        loop(arguments[0], body, arguments[1:])

    return lambda function: Kernel(function, up_to_count, count=int)


@func
def _zero(i: Int, values: Ints) -> None:
    values[i] = 0


@func
def rank_by_key(keys: Ints, count: Static, key_count: Static, ranks: Ints, totals: Ints) -> None:
    """Counts the items that have each key, and numbers them: in order on a CPU, and in any on a GPU.

    This is the solver's only atomic. For Vulkan and Metal a barrier comes with it, which every thread must
    reach. So `keys` is whole workgroups long, and a thread with no item adds nothing to a key of its own.
    """
    if ti.static(on_cpu()):
        ti.loop_config(serialize=True)
        for _ in range(1):
            for key in range(key_count):
                totals[key] = 0
            for i in range(count):
                key = keys[i]
                ranks[i] = totals[key]
                totals[key] = ranks[i] + 1
    else:
        for_each(key_count, _zero, (totals,))
        for i in range(keys.shape[0]):
            is_real = i < count
            ranks[i] = ti.atomic_add(
                totals[ti.select(is_real, keys[i], i % key_count)], ti.select(is_real, 1, 0)
            )


@func
def _sum_over(first: Int, end: Int, size_of: Static, arguments: Static) -> Int:
    total = 0
    for i in range(first, end):
        total += size_of(i, *arguments)
    return total


@func
def scan(
    count: Static,
    size_of: Static,
    place: Static,
    arguments: Static,
    scratch: Ints,
    needs_total: Static = False,
) -> None:
    """Lays items end to end, in an order that does not depend on the threads' timing.

    For each i under `count`, it calls `place(i, start, size, total, *arguments)`, where `size` is
    `size_of(i, *arguments)`, `start` the sum of the earlier sizes, and `total` that of all, if it is needed.
    """
    if ti.static(on_cpu()):
        ti.loop_config(serialize=True)
        for _ in range(1):
            start, total = 0, 0
            if ti.static(needs_total):
                total = _sum_over(0, count, size_of, arguments)
            for i in range(count):
                size = size_of(i, *arguments)
                place(i, start, size, total, *arguments)
                start += size
    else:
        for lane in range(_SCAN_LANES):
            run = count // _SCAN_LANES + 1
            scratch[lane] = _sum_over(lane * run, ti.min(lane * run + run, count), size_of, arguments)
        for group in range(_GROUP):
            start = 0
            for lane in range(group * _GROUP, group * _GROUP + _GROUP):
                size = scratch[lane]
                scratch[lane] = start
                start += size
            scratch[_SCAN_LANES + group] = start
        for lane in range(_SCAN_LANES):
            run, start, total = count // _SCAN_LANES + 1, scratch[lane], 0
            if lane * run < count:
                for group in range(_GROUP):
                    total += scratch[_SCAN_LANES + group]
                    start += scratch[_SCAN_LANES + group] if group < lane // _GROUP else 0
                for i in range(lane * run, ti.min(lane * run + run, count)):
                    size = size_of(i, *arguments)
                    place(i, start, size, total, *arguments)
                    start += size
