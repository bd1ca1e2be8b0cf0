"""How much of the picture is drawn. Files always get all of it; the window's ladder chooses for itself."""

from enum import IntEnum

from sandbox.render.gl.frame import Frame


class Look(IntEnum):
    DRAFT = 0  # see draft/
    PLAIN = 1  # coarser caustics, no bloom, and where anything moves, only the sun's shadows
    FULL = 2


def look_of(frame: Frame) -> Look:
    return frame.read("look")


def drafting(frame: Frame) -> list[str]:
    """The macro that makes a shader leave out what a draft does without."""
    return ["DRAFT"] * is_draft(frame)


def is_draft(frame: Frame) -> bool:
    """An input of its own, so that what asks only this is not redone between the other two looks."""
    return frame.read("is_draft")
