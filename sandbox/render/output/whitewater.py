"""Whitewater as it is drawn: foam, spray and bubbles, summed once and laid over each finished pane."""

from typing import NamedTuple

import moderngl
import numpy as np

from sandbox.geometry.shapes import box_corners
from sandbox.modes import Mode
from sandbox.particles import FloatArray, foam_motion_of
from sandbox.render.constants import SPECKS_ACROSS
from sandbox.render.gl.bindings import together
from sandbox.render.gl.device import Geometry
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.rects import Rect, bounding
from sandbox.render.gl.targets import Target
from sandbox.render.liquid.dye import dye
from sandbox.render.liquid.extent import bounds_of, extent, liquid_area
from sandbox.render.liquid.field import MARCH_LOOKUPS, field
from sandbox.render.liquid.medium import medium
from sandbox.render.liquid.ripples import ripples
from sandbox.render.rasteriser import radiance_type
from sandbox.render.stage.background import background
from sandbox.render.stage.environment import environment
from sandbox.render.stage.lighting import liquid_changes_light
from sandbox.render.stage.solids import solids, tracing_lookups

SHUTTER = 1 / 120  # seconds as shown: how long a drop's streak is
_REACH = 7.0  # spacings from a speck to the far end of what it is drawn as


class Whitewater(NamedTuple):
    sums: Target
    area: Rect


def is_foamy(frame: Frame, mode: Mode) -> bool:
    wanted = frame.scene.effects.foam and mode.settings["effects"] == "on" and not mode.is_buffer_view
    return wanted and len(frame.particles.foam) > 0


def _sheet(frame: Frame, name: str, values: FloatArray, rows: int, room: int) -> moderngl.Texture:
    """The last row is filled up with specks of no strength."""
    padded = np.zeros((rows * SPECKS_ACROSS, 4), np.float32)
    padded[: len(values)] = values
    texture = frame.target((SPECKS_ACROSS, room), name).texture
    texture.write(padded, viewport=(0, 0, SPECKS_ACROSS, rows))
    return texture


@stage("foam")
def whitewater(frame: Frame) -> Whitewater:
    scene, view, tallest = frame.scene, frame.view, frame.device.limits.image_side
    foam = frame.particles.foam[-tallest * SPECKS_ACROSS :]
    motion = foam_motion_of(frame.particles.foam, frame.particles.foam_motion)[-len(foam) :]
    rows = -(-len(foam) // SPECKS_ACROSS)
    room = min(1 << max(rows - 1, 31).bit_length(), tallest)  # doubles, so that it is seldom reallocated
    given = together(
        {
            "specks": _sheet(frame, "specks", foam, rows, room),
            "speck_motions": _sheet(frame, "motions", motion, rows, room),
            "casts_shadows": scene.effects.shadows,
            "shutter": SHUTTER * scene.solver.time_scale,
        },
        field(frame), solids(frame), environment(frame), medium(frame), view.uniforms, ripples(frame),
        background(frame, liquid_changes_light(frame)), dye(frame),
    )  # fmt: skip

    # Refraction shows a bubble elsewhere, but always within the liquid.
    low, high = bounds_of(foam[:, :3])
    reach = _REACH * extent(frame).spacing
    area = bounding(
        view.cover(box_corners(low - reach, high + reach), view.size), liquid_area(frame, view.size)
    )
    sums = frame.target(view.size, "sums", channels=(4, 2, 2), dtype=(*[radiance_type(frame)] * 2, "f4"))
    sums.clear(area=area)
    for placing, drawn, images, target in (
        ("place_foam", "foam", 1, sums),
        ("place_clouds", "cloud", 2, sums.first(2)),
    ):
        across = images * SPECKS_ACROSS
        placed = frame.target((across, room), placing, count=3)
        lookups = 2 * tracing_lookups(frame) + MARCH_LOOKUPS
        frame.draw(f"whitewater/{placing}.frag", placed, given, scissor=(0, 0, across, rows), lookups=lookups)
        frame.draw(
            (f"whitewater/{drawn}.vert", f"whitewater/{drawn}.frag"),
            target,
            dict(zip(("places", "shapes", "lights"), placed.textures, strict=True)),
            given,
            geometry=Geometry(moderngl.TRIANGLES, 6 * across * rows),
            blend="add",
            scissor=area,
        )
    return Whitewater(sums, area)


def draw_whitewater(frame: Frame, target: Target) -> None:
    """Alpha is left alone: it is the liquid's coverage."""
    sums, area = whitewater(frame)
    given = dict(zip(("glow", "amounts", "weights"), sums.textures, strict=True))
    frame.draw("whitewater/cover.frag", target, given, blend="over, keeping alpha", scissor=area)
