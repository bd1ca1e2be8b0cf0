"""The particles on the processor, and the one way that new ones join them."""

import taichi as ti

from sandbox.scene import ZERO, Color
from sandbox.sim.grid import Grid
from sandbox.sim.runtime.kernels import PARTICLES, Int, Ints, Vec3, Vec3s, kernel, light_loop
from sandbox.sim.runtime.scan import scan

# Room for this many is taken at the start, so that ordinary play never allocates. Beyond it, room grows
# with the liquid: a fine grid could hold many times what is ever poured into it.
_ROOM_AT_START = 500_000
_LEAST_ROOM = 4096
_GROWTH = 1.5
_EACH_ITS_OWN = 2
_ARRAYS = ("position", "velocity", "label", "spare_position", "spare_velocity", "spare_label", "key", "order")


@kernel
def _admit(
    offered: Int,
    limit: Int,
    dyed: Int,
    color: Vec3,
    rank: Ints,
    new_position: Vec3s,
    new_velocity: Vec3s,
    new_dye: Vec3s,
    position: Vec3s,
    velocity: Vec3s,
    dye: Vec3s,
    label: Ints,
    counters: Ints,
    scratch: Ints,
) -> None:
    scan(rank, offered, scratch)
    light_loop()
    for i in range(offered):
        slot = counters[PARTICLES] + rank[i]
        if rank[i + 1] > rank[i] and slot < limit:
            position[slot] = new_position[i]
            velocity[slot] = new_velocity[i]
            label[slot] = slot
            if dyed:
                dye[slot] = color
                if dyed == _EACH_ITS_OWN:
                    dye[slot] = new_dye[i]
    counters[PARTICLES] = ti.min(counters[PARTICLES] + rank[offered], limit)


class ParticleStore:
    def __init__(self, grid: Grid, volume: float, capacity: int) -> None:
        self._grid = grid
        self.volume = volume  # of one particle, in cubic metres
        self.capacity = capacity
        self.count = 0  # at least the processor's count, and equal to it between substeps
        self.room = room = max(min(capacity, _ROOM_AT_START), _LEAST_ROOM)
        processor = grid.processor
        self.position, self.spare_position = processor.floats(room, 3), processor.floats(room, 3)
        self.velocity, self.spare_velocity = processor.floats(room, 3), processor.floats(room, 3)
        self.label, self.spare_label = processor.ints(room), processor.ints(room)  # order of arrival
        self.key, self.order = processor.ints(room), processor.ints(room)
        self.spinning = 0  # how many had a spin taken in this substep or the last; see spin.py
        self.spin, self.spare_spin = processor.floats(1, 3), processor.floats(1, 3)  # grown when first needed
        self.is_dyed = False
        self.dye, self.spare_dye = processor.floats(1, 3), processor.floats(1, 3)  # likewise
        self.extremes = processor.ints(6)  # for export.py
        self.cell_start = processor.ints(grid.size + 2)  # once sorted: each cell's first particle

    @property
    def largest_offer(self) -> int:
        return self.room - 1

    def reserve(self, extra: int) -> None:
        needed = min(self.count + extra, self.capacity)
        if needed > self.room:
            self.room = min(max(needed, int(self.room * _GROWTH)), self.capacity)
        for name in (
            *_ARRAYS,
            *("spin", "spare_spin") * bool(self.spinning),
            *("dye", "spare_dye") * self.is_dyed,
        ):
            if len(array := getattr(self, name)) < self.room:
                setattr(self, name, self._grid.processor.grown(array, self.room))

    def take_dye(self) -> None:
        """From now on particles carry dye. Those already here have none."""
        if not self.is_dyed:
            self.is_dyed = True
            self._grid.processor.clear(self.dye)
            self.reserve(0)

    def admit(self, offered: int, dye: Color | None = ZERO) -> None:
        """Append those of the first `offered` spare particles whose `key` is 1, while there is capacity.

        Given no dye, each takes its own from `spare_dye`.
        """
        if dye is None or any(dye):
            self.take_dye()
        self.reserve(offered)
        self._grid.processor.launch(
            _admit, offered, self.capacity, _EACH_ITS_OWN if dye is None else int(self.is_dyed), dye or ZERO,
            self.key, self.spare_position, self.spare_velocity, self.spare_dye, self.position, self.velocity,
            self.dye, self.label, self._grid.counters, self._grid.scratch,
        )  # fmt: skip
        self.count = min(self.count + offered, self.capacity)

    def swap(self) -> None:
        self.position, self.spare_position = self.spare_position, self.position
        self.velocity, self.spare_velocity = self.spare_velocity, self.velocity
        self.label, self.spare_label = self.spare_label, self.label
        self.spin, self.spare_spin = self.spare_spin, self.spin
        self.dye, self.spare_dye = self.spare_dye, self.dye
