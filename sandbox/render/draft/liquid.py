"""A draft's layer of liquid: small, tone-mapped, and clear wherever there is none."""

import functools

import moderngl

from sandbox.modes import Mode
from sandbox.render.draft.brimful import Brimful
from sandbox.render.draft.layer import layer
from sandbox.render.gl.bindings import Bindings, Values
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.rects import NOWHERE, bounding, grown
from sandbox.render.output.layers import STRAIGHTEN, Overlay, in_uv
from sandbox.render.shading import LIQUID_DEPTH, clear_area, masked_target, shade
from sandbox.render.stage.background import dry_background
from sandbox.render.stage.caustics import photon_map, shadow_corners
from sandbox.render.stage.environment import environment
from sandbox.render.stage.lighting import casts_photons, is_relit


class LiquidLayer(Bindings):
    """For output/compose.frag."""

    own_color: moderngl.Texture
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


@stage("anti-alias")
def liquid_layer(frame: Frame, mode: Mode) -> Overlay:
    size, dry = frame.view.size, dry_background(frame)
    brimful: Brimful = frame.read("brimful")
    shade(frame, mode)
    masked = masked_target(frame, mode)
    shaded, marks = masked.textures
    has_shadow = is_relit(frame, mode) and casts_photons(frame)
    wet = grown(clear_area(frame, size), size)
    area = bounding(wet, frame.view.cover(shadow_corners(frame), size) if has_shadow else NOWHERE)
    parts = frame.target(size, "parts", count=3, dtype="f1")
    smooth = frame.target(size, dtype="f1", depth=masked.depth)
    sources: Values = {"shaded": shaded, "marks": marks, "dry": dry.source}
    sunlight = (photon_map(frame), environment(frame)) if has_shadow else ()
    given = (sources, brimful, dry, layer(frame), frame.view.uniforms, *sunlight)
    parts.clear_around(area)
    frame.draw("draft/part.frag", parts, *given, scissor=area)
    own, gain, depth_and_wet = parts.textures
    smooth.clear()
    frame.draw(STRAIGHTEN, smooth, {"picture": own}, depth_test=">", mask_depth=LIQUID_DEPTH, scissor=wet)
    textures = LiquidLayer(
        own_color=smooth.texture,
        gain=gain,
        depth_and_wet=depth_and_wet,
        wet_backdrop=brimful.wet_backdrop,
        defines=["LIQUID"],
    )
    return Overlay(in_uv(area, size), textures)
