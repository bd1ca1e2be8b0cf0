"""The scene's liquids, as kernels see them. With only one, nothing here is compiled in or takes memory.

A `Vec4` has a number for each liquid. Those of one *family* mix, and the rest stay apart.
"""

import math
from collections.abc import Sequence

import numpy as np

from sandbox.host.limits import MAX_LIQUIDS
from sandbox.scene import Material
from sandbox.sim.runtime.kernels import Vec3s, Vec4s, View
from sandbox.sim.runtime.processor import Processor

# Rows of the table. The first five are over those of `Liquids.unit`. Each liquid has one of the last two.
DENSITY, LOG_VISCOSITY, TENSION, FIZZ, FOAMINESS = range(5)
KIN = 5  # 1 for the liquids of its family
BETWEEN = KIN + MAX_LIQUIDS  # its tension against each other liquid, over the unit's density
_AFFINITY = 0.7  # Girifalco and Good's (1957), as between water and an oil
_THINNEST = 1e-6  # of the thickest's viscosity


def tension_between(first: Material, second: Material) -> float:
    """In N/m."""
    one, other = first.surface_tension, second.surface_tension
    return 0.0 if first.family == second.family else one + other - 2 * _AFFINITY * math.sqrt(one * other)


class Liquids(View):
    are_several: bool
    may_part: bool  # they are of several families
    properties: Vec4s  # the table
    share_nodes: Vec4s  # how many particles' worth of each liquid each node has
    amounts: Vec4s  # how full of each a cell is; they add up to `Grid.density`
    face_densities: Vec3s  # on its lower faces, which is sharper than the cells' mean; 0 where not known

    def __init__(self, processor: Processor, cells: int) -> None:
        self._processor, self._cells = processor, cells
        self.properties, self.share_nodes, self.amounts = (processor.floats(1, 4) for _ in range(3))
        self.face_densities = processor.floats(1, 3)
        self.materials: tuple[Material, ...] = ()
        self.use([Material()])

    def use(self, materials: Sequence[Material]) -> None:
        if tuple(materials) == self.materials:
            return
        self.materials = first, *others = tuple(materials)
        families = len({each.family for each in materials})
        self.are_several, self.may_part, self.may_mix = bool(others), families > 1, families < len(materials)
        densities = [each.density for each in materials]
        self.buoyancy = 1 - min(densities) / max(densities)  # reduced gravity, over gravity
        self.unit = first  # but as thick and as taut for its density as any, since those limit a substep
        if others:
            most = {
                key: first.density * max(getattr(each, key) / each.density for each in materials)
                for key in ("viscosity", "surface_tension")
            }
            most |= {key: max(getattr(each, key) for each in materials) for key in ("fizz", "foaminess")}
            self.unit = first.model_copy(update=most)
            resized = self._processor.resized
            self.share_nodes = resized(self.share_nodes, 8 * self._cells)
            self.amounts = resized(self.amounts, self._cells)
            self.face_densities = resized(self.face_densities, self._cells)
            self.properties = resized(self.properties, BETWEEN + MAX_LIQUIDS)
            self._processor.write(self.properties, self._tabulated())

    def _tabulated(self) -> np.ndarray:
        unit, table = self.unit, np.zeros((BETWEEN + MAX_LIQUIDS, MAX_LIQUIDS))
        for n, each in enumerate(self.materials):
            table[DENSITY, n] = each.density / unit.density
            table[LOG_VISCOSITY, n] = math.log(max(each.viscosity / (unit.viscosity or 1), _THINNEST))
            table[TENSION, n] = each.surface_tension / (unit.surface_tension or 1)
            table[FIZZ, n] = each.fizz / (unit.fizz or 1)
            table[FOAMINESS, n] = each.foaminess / (unit.foaminess or 1)
            for m, other in enumerate(self.materials):
                table[KIN + m, n] = each.family == other.family
                table[BETWEEN + m, n] = tension_between(each, other) / unit.density
        return table

    def forget_flow(self) -> None:
        for buffer in (self.share_nodes, self.amounts, self.face_densities) if self.are_several else ():
            self._processor.clear(buffer)
