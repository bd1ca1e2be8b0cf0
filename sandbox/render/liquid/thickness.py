"""Metres of liquid along each ray."""

import moderngl

from sandbox.render.gl.bindings import Bindings
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.targets import Size
from sandbox.render.liquid.buffers import scaled
from sandbox.render.liquid.extent import extent
from sandbox.render.liquid.field import Field, field
from sandbox.render.liquid.splats import draw_splats, spheres
from sandbox.render.stage.background import dry_background, lit_background

THICKNESS_SCALE = 0.5  # of the liquid's other buffers


class Thickness(Bindings):
    thickness_map: moderngl.Texture
    field: Field | None = None  # if it was integrated from that


@stage("thickness")
def integrated_thickness(frame: Frame, buffer_size: Size) -> Thickness:
    size = scaled(buffer_size, THICKNESS_SCALE)
    raw, filtered = (frame.target(size, name, channels=1) for name in ("raw", "filtered"))
    frame.draw(
        "liquid/thickness.frag",
        raw,
        field(frame),
        frame.view.uniforms,
        lookups=max(extent(frame).voxels.shape),
    )
    frame.draw("liquid/thickness_blur.frag", filtered, {"source": raw.texture})
    return Thickness(thickness_map=filtered.texture, field=field(frame))


@stage("thickness")
def summed_thickness(frame: Frame, buffer_size: Size, is_traced_lit: bool) -> Thickness:
    """Moritz 2016, section 3.2.2. The solids' depths are those of the background that is traced anyway."""
    size, box = scaled(buffer_size, THICKNESS_SCALE), extent(frame).box
    raw, filtered = (frame.target(size, name, channels=1) for name in ("raw", "filtered"))
    given = (box, (lit_background if is_traced_lit else dry_background)(frame), frame.view.uniforms)
    raw.clear()
    draw_splats(frame, spheres(frame), "liquid/splat/chord.frag", raw, *given, blend="add")
    frame.draw("liquid/thickness_bilateral.frag", filtered, {"source": raw.texture}, box)
    return Thickness(thickness_map=filtered.texture)
