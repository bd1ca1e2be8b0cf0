"""What the mouse is doing in the picture: using a tool, moving the camera, or dragging the wipe."""

import math
from dataclasses import dataclass

from imgui_bundle import imgui

from sandbox.app.input import orbit, picking, tools
from sandbox.app.session import Session
from sandbox.app.solver.messages import Hand
from sandbox.app.ui.theme import em
from sandbox.app.view.panes import WIPE, Layout, Panes, Slot

LEFT, RIGHT, MIDDLE = 0, 1, 2
_ORBIT_PER_EM = math.radians(4.5)
_CLICK_SLACK, _DIVIDER_REACH = 0.3, 0.6  # in ems


@dataclass
class _Drag:
    button: int
    slot: Slot  # it stays with the pane in which it began
    action: str  # "tool", "orbit", "pan" or "divider"
    start: tuple[float, float]
    moved: bool = False


class Pointer:
    def __init__(self, session: Session, panes: Panes) -> None:
        self.settings = tools.ToolSettings()
        self.marker: tools.Marker | None = None
        self.spot: tuple[float, float] | None = None  # under the cursor, as shares of its pane from top left
        self.clicked = False  # in this frame, on a still picture, without a drag
        self._session, self._panes = session, panes
        self._drag: _Drag | None = None
        self._tool: tools.Tool | None = None  # outlives its drag until it has caught up with the cursor
        self._aim: tools.Aim | None = None
        self._position = (0.0, 0.0)

    @property
    def is_using_tool(self) -> bool:
        return self._tool is not None

    def update(self, layout: Layout) -> None:
        io = imgui.get_io()
        last, self.clicked = self._position, False
        if imgui.is_mouse_pos_valid():
            self._position = (io.mouse_pos.x, io.mouse_pos.y)
        hovering = imgui.is_mouse_pos_valid() and not io.want_capture_mouse
        slot = self._drag.slot if self._drag else layout.slot_at(*self._position) if hovering else None
        self.marker = self.spot = None
        if not self._can_play:
            self._tool = None
        if slot is None:
            return
        x, y = self._position[0] - slot.image.left, self._position[1] - slot.image.top
        self.spot = (x / slot.image.width, y / slot.image.height)
        ray = picking.Ray(layout.view.eye, layout.view.ray(x, y))
        aim = tools.Aim(ray, layout.view, self._session.scene, self._session.particles, self.settings)
        if self._drag:
            self._continue(self._drag, layout, self._position[0] - last[0], self._position[1] - last[1])
            self._aim = aim
        else:
            self._hover(layout, slot, aim)
        if io.mouse_wheel:
            self._session.edit("camera", **dict(orbit.zoomed(self._session.scene, io.mouse_wheel)))
        if self._tool:
            self.marker = self._tool.marker

    def hand(self, seconds: float) -> Hand:
        """What to do to the liquid in the next step."""
        if self._tool is None or self._aim is None or seconds <= 0:
            return Hand()
        hand = self._tool.act(self._aim, seconds)
        self.marker = self._tool.marker
        if self._drag is None and not self._tool.is_behind:
            self._tool = None
        return hand

    @property
    def _can_play(self) -> bool:
        return self._session.is_running and self._session.sequence is None

    def _hover(self, layout: Layout, slot: Slot, aim: tools.Aim) -> None:
        shift = imgui.get_io().key_shift
        from_divider = abs(self._position[0] - layout.slots[0].visible.right)
        on_divider = self._panes.arrangement == WIPE and from_divider < em(_DIVIDER_REACH)
        if on_divider:
            imgui.set_mouse_cursor(imgui.MouseCursor_.resize_ew)
        elif self._can_play:
            self._show_reach(aim, shift)
        button = next((b for b in (LEFT, RIGHT, MIDDLE) if imgui.is_mouse_clicked(b)), None)
        if button is None:
            return
        self._tool, self._aim, action = None, aim, "pan" if shift else "orbit"
        if button == LEFT and on_divider:
            action = "divider"
        elif button != MIDDLE and self._can_play:
            self._tool = tools.Pour(aim) if button == RIGHT or shift else _grab(aim)
            action = "tool" if self._tool else action
        self._drag = _Drag(button, slot, action, self._position)

    def _show_reach(self, aim: tools.Aim, pouring: bool) -> None:
        if not pouring and picking.free_body(aim.ray, aim.scene, aim.particles):
            imgui.set_mouse_cursor(imgui.MouseCursor_.hand)
            return
        self.marker = None if pouring else tools.splash_marker(aim)
        if self.marker is None and (pouring or _in_tank(aim)):
            self.marker = tools.pour_marker(aim)

    def _continue(self, drag: _Drag, layout: Layout, dx: float, dy: float) -> None:
        session = self._session
        drag.moved |= math.dist(drag.start, self._position) > em(_CLICK_SLACK)
        if drag.action == "divider":
            self._panes.divider = min(
                max((self._position[0] - layout.area.left) / layout.area.width, 0.0), 1.0
            )
        elif drag.action == "orbit" and drag.moved and (dx or dy):
            turn = _ORBIT_PER_EM / em(1)
            session.edit("camera", **dict(orbit.orbited(session.scene, -turn * dx, turn * dy)))
        elif drag.action == "pan" and drag.moved and (dx or dy):
            session.edit("camera", **dict(orbit.panned(session.scene, layout.view, dx, dy)))
        if not imgui.is_mouse_down(drag.button):
            still = drag.action == "orbit" and not drag.moved and not session.is_running
            self._drag, self.clicked = None, still and drag.button == LEFT


def _in_tank(aim: tools.Aim) -> bool:
    return aim.scene.tank.visible and aim.ray.through_box((0, 0, 0), aim.tank) is not None


def _grab(aim: tools.Aim) -> tools.Tool | None:
    if body := picking.free_body(aim.ray, aim.scene, aim.particles):
        return tools.Carry(aim, *body)
    splash = tools.Splash(aim)
    return splash if splash.marker or _in_tank(aim) else None
