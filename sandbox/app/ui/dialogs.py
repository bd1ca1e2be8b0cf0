"""Asks for a file: with the system's dialog, or where there is none, with a path to type."""

import os
import shutil
import sys
from collections.abc import Callable
from pathlib import Path

from imgui_bundle import ImVec2, imgui, portable_file_dialogs

from sandbox.app.ui import theme, widgets
from sandbox.app.ui.notices import printable
from sandbox.app.ui.theme import em

_LINUX_DIALOGS = ("zenity", "matedialog", "qarma", "kdialog")  # the programs that the library can ask
_ENTER = (imgui.Key.enter, imgui.Key.keypad_enter)


def system_has_dialogs() -> bool:
    return sys.platform in ("win32", "darwin") or any(map(shutil.which, _LINUX_DIALOGS))


class FileDialog:
    """The window carries on meanwhile. Given a `name` to suggest, it is for saving a scene."""

    def __init__(self, chosen: Callable[[Path], None], name: str | None = None) -> None:
        self._chosen, self._saves = chosen, name is not None
        self._title = "Save the scene as" if self._saves else "Open a scene, mesh, map or particle file"
        self._text = printable(os.path.join(os.getcwd(), name or ""))
        self._is_new = True
        self._would_replace: Path | None = None
        self._system: portable_file_dialogs.save_file | portable_file_dialogs.open_file | None = None
        if system_has_dialogs() and self._saves:
            self._system = portable_file_dialogs.save_file(self._title, self._text, ["Scenes", "*.toml"])
        elif system_has_dialogs():
            self._system = portable_file_dialogs.open_file(self._title, self._text)

    def update(self, center: ImVec2) -> bool:
        """Call in every frame, until it returns False."""
        if self._system is None:
            return self._ask_for_text(center)
        if not self._system.ready(0):
            return True
        result, self._system = self._system.result(), None
        self._text = result if isinstance(result, str) else "".join(result[:1])
        # The system has asked before replacing the file that was named, but not one with a suffix added.
        self._would_replace = Path(self._text)
        return bool(self._text) and not self._accept()

    def close(self) -> None:
        if self._system:
            self._system.kill()

    def _accept(self) -> bool:
        """False if it would replace a file, and the user has not yet been told so."""
        path = Path(os.path.expanduser(self._text.strip().strip("\"'")))
        if self._saves and path.suffix.lower() != ".toml":
            path = Path(f"{path}.toml")
        if self._saves and os.path.exists(path) and path != self._would_replace:
            self._would_replace = path
            return False
        self._chosen(path)
        return True

    def _ask_for_text(self, center: ImVec2) -> bool:
        widgets.begin_fixed("path", center.x, center.y, pivot=ImVec2(0.5, 0.5))
        widgets.text(self._title)
        imgui.set_next_item_width(min(em(32), max(2 * center.x - em(3), em(5))))
        if self._is_new:
            imgui.set_keyboard_focus_here()
        _, self._text = imgui.input_text("##path", self._text, imgui.InputTextFlags_.auto_select_all)
        # The field itself misses this key in the frames after it takes the focus.
        entered = not imgui.is_window_appearing() and any(imgui.is_key_pressed(key, False) for key in _ENTER)
        self._is_new = entered or (self._is_new and not imgui.is_item_active())
        if self._would_replace and self._saves:
            widgets.text(f"{self._would_replace.name} exists. Save again to replace it.", theme.ALERT)
        entered |= widgets.button("Save" if self._saves else "Open", em(5))
        imgui.same_line()
        cancelled = widgets.button("Cancel", em(5)) or imgui.is_key_pressed(imgui.Key.escape)
        imgui.end()
        return not (cancelled or (entered and self._text.strip() and self._accept()))
