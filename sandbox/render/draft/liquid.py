"""A draft's layer of liquid: small, tone-mapped, and clear wherever there is none."""

import functools
import math

import moderngl

from sandbox.modes import Mode
from sandbox.render.draft.layer import layer
from sandbox.render.draft.whitewater import draw_lace
from sandbox.render.gl.bindings import Bindings, Values
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.rects import NOWHERE, Rect, bounding, grown, rescaled
from sandbox.render.liquid.buffers import scaled
from sandbox.render.output.layers import STRAIGHTEN, TILE, Area, in_uv
from sandbox.render.output.whitewater import has_splats
from sandbox.render.rasteriser import radiance_type
from sandbox.render.shading import LIQUID_DEPTH, clear_area, masked_target, shade
from sandbox.render.stage.background import dry_background
from sandbox.render.stage.caustics import photon_map, shadow_corners
from sandbox.render.stage.environment import environment
from sandbox.render.stage.lighting import casts_photons, is_relit

_STRAIGHTEN_REACH = 4  # pixels
_GROUND_SCALE = 0.5  # of the liquid's size
_MOST_SHARPENING = 0.6
_OUTLINE_SLOPE = 0.7  # for each pixel of the pane; at 1, its stairs would show


class LiquidLayer(Bindings):
    """For draft/compose.frag, and its tiles."""

    wet_area: Area
    shadow_area: Area
    own_color: moderngl.Texture
    outline_slope: float  # what steepens it again, since stretching makes it a long ramp
    gain: moderngl.Texture
    depth_and_wet: moderngl.Texture
    wet_backdrop: moderngl.Texture


@functools.lru_cache(maxsize=64)
def drafted(mode: Mode, cheaper: tuple[tuple[str, str, str], ...]) -> Mode:
    if mode.recipe or mode.settings["splats"] != "fitted":
        return mode
    own = dict(mode.changes)
    return mode.with_options(
        **{k: new for k, old, new in cheaper if k not in own and mode.settings[k] == old}
    )


@stage("shadows")
def _ground(frame: Frame, has_shadow: bool) -> tuple[moderngl.Texture, Rect]:
    """Its gain, which is no sharper than the photons; and where in the layer it can differ from 1."""
    view, dry = frame.view, dry_background(frame)
    target = frame.target(scaled(view.size, _GROUND_SCALE), dtype=radiance_type(frame))
    target.clear(1.0)
    area = NOWHERE
    if has_shadow and dry.in_full_sun:
        area = view.cover(shadow_corners(frame), view.size)
        own: Values = {"dry": dry.source, "tank_size": frame.scene.tank.size}
        given = (own, dry, photon_map(frame), environment(frame), layer(frame), view.uniforms)
        frame.draw("draft/ground.frag", target, *given, scissor=rescaled(area, view.size, target.size))
    return target.texture, area


@stage("anti-alias")
def liquid_layer(frame: Frame, mode: Mode) -> LiquidLayer:
    view, size = frame.view, frame.view.size
    stretch = max((view.shown_at or size)[1] / size[1], 1.0)
    shade(frame, mode)
    masked, wet = masked_target(frame, mode), grown(clear_area(frame, size), size)
    ground, shadowed = _ground(frame, is_relit(frame, mode) and casts_photons(frame))
    parts = frame.target(size, "parts", count=3, dtype=("f1", radiance_type(frame), "f1"))
    sources: Values = {"shaded": masked.texture, "marks": masked.textures[1], "ground": ground}
    beyond = max(_STRAIGHTEN_REACH, math.ceil(TILE / stretch) + 1)  # all of any tile that touches them
    reach = grown(bounding(wet, shadowed), size, beyond)
    frame.draw("draft/part.frag", parts, sources, frame.read("brimful"), scissor=reach)
    own, gain, depth_and_wet = parts.textures

    smooth = frame.target(size, dtype="f1", depth=masked.depth)
    smooth.clear()
    given: Values = {"picture": own, "sharpening": _MOST_SHARPENING * (1 - 1 / stretch)}
    frame.draw(STRAIGHTEN, smooth, given, depth_test=">", mask_depth=LIQUID_DEPTH, scissor=wet)
    if has_splats(frame, mode):
        draw_lace(frame, smooth)
    return LiquidLayer(
        wet_area=in_uv(wet, size),
        shadow_area=in_uv(shadowed, size),
        own_color=smooth.texture,
        outline_slope=max(_OUTLINE_SLOPE * stretch, 1.0),
        gain=gain,
        depth_and_wet=depth_and_wet,
        wet_backdrop=frame.read("brimful").wet_backdrop,
    )
