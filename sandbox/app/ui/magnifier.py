"""The same spot of every pane, enlarged."""

from dataclasses import dataclass

from sandbox.app.view.panes import Area, Slot

ZOOM = 4
_SHARE = 0.42  # of the pane's shorter side
_MARGIN = 0.025


@dataclass(frozen=True)
class Lens:
    slot: Slot
    source: Area  # the part of the window that is enlarged
    inset: Area  # where that is shown

    @property
    def source_uv(self) -> tuple[float, float, float, float]:
        image, source = self.slot.image, self.source
        corner = (source.left - image.left) / image.width, (image.bottom - source.bottom) / image.height
        return *corner, source.width / image.width, source.height / image.height


def lenses(slots: list[Slot], spot: tuple[float, float]) -> list[Lens]:
    """Insets sit in a lower corner, away from the spot. A wipe's two take a corner each."""
    result = []
    for index, slot in enumerate(slots):
        image = slot.image
        shorter = min(image.width, image.height)
        side, margin = max(round(_SHARE * shorter / ZOOM), 1), round(_MARGIN * shorter)
        left = min(max(round(spot[0] * image.width - side / 2), 0), image.width - side)
        top = min(max(round(spot[1] * image.height - side / 2), 0), image.height - side)
        on_right = spot[0] < 0.5 if slot.visible == image else index == 1
        shown = side * ZOOM
        inset_left = image.right - margin - shown if on_right else image.left + margin
        inset = Area(inset_left, image.bottom - margin - shown, shown, shown)
        result.append(Lens(slot, Area(image.left + left, image.top + top, side, side), inset))
    return result
