"""Remembers the window's layout between runs. A file that cannot be used is ignored, and written anew."""

import contextlib
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import BaseModel, Field

from sandbox.errors import SandboxError
from sandbox.host.atomic import atomic_write
from sandbox.host.limits import MAX_IMAGE_SIDE
from sandbox.host.resources import cache_folder
from sandbox.modes import DEFAULT_MODE, MAX_PANES, parse_mode
from sandbox.plugins import is_built_in

if TYPE_CHECKING:
    from sandbox.app.loop import App

_FILE = "layout.json"
_SMALLEST = (320, 240)  # a window that was shrunk to nothing should not open that way
Side = Annotated[int, Field(gt=0, le=MAX_IMAGE_SIDE)]


class SavedLayout(BaseModel):
    size: tuple[Side, Side]  # on an ordinary screen; GLFW enlarges a new window on one that is scaled
    panel_open: bool
    sections: dict[str, bool]
    arrangement: Literal["single", "side by side", "wipe"]
    modes: Annotated[list[str], Field(min_length=2, max_length=MAX_PANES)]
    selected: Annotated[int, Field(ge=0)]
    divider: Annotated[float, Field(ge=0, le=1)]

    def apply(self, app: "App", with_panes: bool) -> None:
        from sandbox.app.view.panes import PaneSettings

        state, panes = app.state, app.state.panes
        state.panel_open, state.sections = self.panel_open, self.sections
        if with_panes:
            panes.all = [PaneSettings(parse_mode(mode)) for mode in self.modes]
            panes.selected, panes.divider = min(self.selected, len(self.modes) - 1), self.divider
            panes.arrange(self.arrangement)


def recall() -> SavedLayout | None:
    with contextlib.suppress(OSError, ValueError):
        layout = SavedLayout.model_validate_json((cache_folder() / _FILE).read_bytes())
        for mode in layout.modes:
            parse_mode(mode)
        return layout
    return None


def remember(app: "App") -> None:
    state, panes = app.state, app.state.panes
    width, height = (round(side / app.display.ui_scale) for side in app.display.size)
    with contextlib.suppress(OSError, SandboxError, ValueError):
        layout = SavedLayout(
            size=(max(width, _SMALLEST[0]), max(height, _SMALLEST[1])),
            panel_open=state.panel_open,
            sections=state.sections,
            arrangement=panes.arrangement,
            modes=[str(pane.mode) if is_built_in(pane.mode) else DEFAULT_MODE for pane in panes.all],
            selected=panes.selected,
            divider=panes.divider,
        )
        with atomic_write(cache_folder() / _FILE) as temporary:
            temporary.write_text(layout.model_dump_json(indent=1), encoding="utf-8")
