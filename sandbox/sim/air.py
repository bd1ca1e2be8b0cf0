"""Pockets of trapped air, as kernels see them. Without `trapped_air`, nothing here is compiled in.

Each pocket has one pressure, and is one more unknown of the pressure solve (Goldade and Batty 2017).
stages/pockets.py finds them.
"""

from sandbox.sim.runtime.kernels import Floats, Ints, Vec2s, Vec4s, View
from sandbox.sim.runtime.processor import Processor

LINKS_IN_CHUNK = 32
# A pocket's row of `rows`, in the units of the pressure solve
LAST_PRESSURE, GIVE, INFLOW, LACK = range(4)


class Air(View):
    is_trapped: bool
    count: int  # of pockets, which are numbered from 1. Open air is 0.
    first_slot: int  # the solve keeps their values in the grid's spare plane, from here on
    labels: Ints  # for each cell, the pocket that it is in or beside
    values: Vec2s  # each pocket's pressure, as `grid.pressure` has it; and its potential
    guesses: Vec2s  # those from which the present solve began
    rows: Vec4s
    # A *link* is an open face between liquid and a pocket, as six times the liquid's cell plus its side.
    links: Ints  # pocket by pocket, each in whole chunks that are filled up with -1
    chunk_ends: Ints  # of each pocket
    chunk_count: int
    chunk_sums: Vec2s
    couplings: Floats  # for each side of each liquid cell, to the air there

    def __init__(self, processor: Processor, cells: int, plane: int) -> None:
        self.is_trapped, self.count, self.chunk_count = False, 0, 0
        self.first_slot, self.most = (cells // plane - 1) * plane, plane - 1
        floats, ints = processor.floats, processor.ints
        self.labels, self.couplings, self.links = ints(1), floats(1), ints(1)
        self.values, self.guesses, self.rows = floats(1, 2), floats(1, 2), floats(1, 4)
        self.chunk_ends, self.chunk_sums = ints(1), floats(1, 2)

    def make_room(self, processor: Processor, cells: int) -> None:
        self.labels = processor.resized(self.labels, cells)
        self.couplings = processor.resized(self.couplings, 6 * cells)
        self.values, self.guesses, self.rows, self.chunk_ends = (
            processor.resized(each, self.most + 1)
            for each in (self.values, self.guesses, self.rows, self.chunk_ends)
        )
