"""Which modes are showing, and where. Positions are in window units, from the top left."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from sandbox.modes import Mode
from sandbox.render.output.layout import NARROWEST_ASPECT, pane_camera
from sandbox.render.view import View
from sandbox.scene import Camera

SINGLE, SIDE_BY_SIDE, WIPE = ARRANGEMENTS = ("single", "side by side", "wipe")
_COMPANIONS = ("single", "two-sided", "reflection")
_ROW_BIAS = 1.2  # one row is easier to compare along, so a grid must show the scene this much larger


class Area(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    def holds(self, x: float, y: float) -> bool:
        return self.left <= x < self.right and self.top <= y < self.bottom


@dataclass(eq=False)
class PaneSettings:
    mode: Mode
    heat_map: bool = False

    @property
    def shows_error(self) -> bool:
        return self.heat_map and not self.mode.is_buffer_view


@dataclass(frozen=True)
class Slot:
    """A pane on screen. Its picture fills `image`, of which only `visible` is shown."""

    pane: PaneSettings
    image: Area
    visible: Area


@dataclass(frozen=True)
class Layout:
    area: Area
    slots: list[Slot]
    view: View  # of every slot, in window units

    def slot_at(self, x: float, y: float) -> Slot | None:
        return next((slot for slot in self.slots if slot.visible.holds(x, y)), None)

    def room_for_tools(self, width: float) -> Area:
        """What a short last row leaves, if that is this wide, so that they cover no pane. Else the whole."""
        last = self.slots[-1].visible
        spare = last._replace(left=last.right, width=self.area.right - last.right)
        return spare if spare.width >= width else self.area


@dataclass
class Panes:
    all: list[PaneSettings] = field(default_factory=list)
    arrangement: str = SINGLE
    selected: int = 0  # the pane that keys and options apply to, and that shows alone
    divider: float = 0.5  # of the wipe, across the picture

    @classmethod
    def of(cls, modes: list[Mode]) -> "Panes":
        if len(modes) > 1:
            return cls([PaneSettings(mode) for mode in modes], SIDE_BY_SIDE)
        first, *rest = [PaneSettings(Mode(name)) for name in _COMPANIONS if name != modes[0].name][:2]
        return cls([first, PaneSettings(modes[0]), *rest], SINGLE, selected=1)

    @property
    def current(self) -> PaneSettings:
        return self.all[self.selected]

    @property
    def shown(self) -> list[PaneSettings]:
        return {SINGLE: [self.current], SIDE_BY_SIDE: self.all, WIPE: self.all[:2]}[self.arrangement]

    def arrange(self, arrangement: str) -> None:
        self.arrangement = arrangement
        if arrangement == WIPE and self.selected > 1:
            self.all.insert(1, self.all.pop(self.selected))
            self.selected = 1

    def toggle(self, arrangement: str) -> None:
        self.arrange(SINGLE if self.arrangement == arrangement else arrangement)

    def add(self) -> None:
        used = {pane.mode.name for pane in self.all}
        self.all.append(PaneSettings(Mode(next(n for n in (*_COMPANIONS, "layered") if n not in used))))
        self.selected = len(self.all) - 1

    def remove(self, pane: PaneSettings) -> None:
        current = self.current
        self.all.remove(pane)
        self.selected = 0 if current is pane else self.all.index(current)

    def layout(self, area: Area, camera: Camera) -> Layout:
        shown = self.shown
        if self.arrangement == WIPE:
            split = round(self.divider * area.width)
            halves = (
                area._replace(width=split),
                area._replace(left=area.left + split, width=area.width - split),
            )
            slots = [Slot(pane, area, half) for pane, half in zip(shown, halves, strict=True)]
        else:
            slots = [
                Slot(pane, cell, cell) for pane, cell in zip(shown, _cells(area, len(shown)), strict=True)
            ]
        size = int(slots[0].image.width), int(slots[0].image.height)
        return Layout(area, slots, View(pane_camera(camera, size, (4, 3)), size))


def _cells(area: Area, count: int) -> list[Area]:
    """Cells of one size, in the grid that shows the scene largest."""

    def cell_size(columns: int) -> tuple[int, int]:
        return max(int(area.width // columns), 1), max(int(area.height // math.ceil(count / columns)), 1)

    def merit(columns: int) -> float:
        width, height = cell_size(columns)
        return min(width, height * NARROWEST_ASPECT) * (_ROW_BIAS if columns == count else 1)

    columns = max((math.ceil(count / rows) for rows in range(1, count + 1)), key=merit)
    width, height = cell_size(columns)
    return [
        Area(area.left + index % columns * width, area.top + index // columns * height, width, height)
        for index in range(count)
    ]
