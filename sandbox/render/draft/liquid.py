"""A draft's layer of liquid: small, tone-mapped, and clear wherever there is none."""

import functools

import moderngl

from sandbox.modes import Mode
from sandbox.render.draft.layer import layer
from sandbox.render.gl.bindings import Bindings, Values, together
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.rects import NOWHERE, Rect, bounding, grown
from sandbox.render.output.layers import STRAIGHTEN, Overlay, in_uv
from sandbox.render.rasteriser import radiance_type
from sandbox.render.shading import LIQUID_DEPTH, clear_area, masked_target, shade
from sandbox.render.stage.background import dry_background
from sandbox.render.stage.caustics import photon_map, shadow_corners
from sandbox.render.stage.environment import environment
from sandbox.render.stage.lighting import casts_photons, is_relit

_STRAIGHTEN_REACH = 4  # pixels
_MOST_SHARPENING = 0.6
_OUTLINE_SLOPE = 0.7  # for each pixel of the pane; at 1, its stairs would show


class LiquidLayer(Bindings):
    """For output/compose.frag."""

    own_color: moderngl.Texture
    steepening: float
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


def _parted(frame: Frame, mode: Mode, area: Rect, has_shadow: bool) -> list[moderngl.Texture]:
    dry, (shaded, marks) = dry_background(frame), masked_target(frame, mode).textures
    sources: Values = {
        "shaded": shaded,
        "marks": marks,
        "dry": dry.source,
        "tank_size": frame.scene.tank.size,
    }
    sunlight = (photon_map(frame), environment(frame)) if has_shadow else ()
    given = (sources, frame.read("brimful"), dry, layer(frame), frame.view.uniforms, *sunlight)
    parts = frame.target(frame.view.size, "parts", count=3, dtype=("f1", radiance_type(frame), "f1"))
    frame.draw("draft/part.frag", parts, *given, scissor=grown(area, parts.size, _STRAIGHTEN_REACH))
    return parts.textures


@stage("anti-alias")
def liquid_layer(frame: Frame, mode: Mode) -> tuple[Overlay, Overlay]:
    """The liquid; and round it, its shadow."""
    view, size = frame.view, frame.view.size
    shade(frame, mode)
    has_shadow = is_relit(frame, mode) and casts_photons(frame)
    wet = grown(clear_area(frame, size), size)
    shadowed = bounding(wet, view.cover(shadow_corners(frame), size) if has_shadow else NOWHERE)
    own, gain, depth_and_wet = _parted(frame, mode, shadowed, has_shadow)

    stretch = max((view.shown_at or size)[1] / size[1], 1.0)
    smooth = frame.target(size, dtype="f1", depth=masked_target(frame, mode).depth)
    smooth.clear()
    given: Values = {"picture": own, "sharpening": _MOST_SHARPENING * (1 - 1 / stretch)}
    frame.draw(STRAIGHTEN, smooth, given, depth_test=">", mask_depth=LIQUID_DEPTH, scissor=wet)
    liquid = LiquidLayer(
        own_color=smooth.texture,
        steepening=max(_OUTLINE_SLOPE * stretch, 1.0),
        gain=gain,
        depth_and_wet=depth_and_wet,
        wet_backdrop=frame.read("brimful").wet_backdrop,
        defines=["GAIN", "LIQUID"],
    )
    shadow = together({"gain": gain}, defines=["GAIN"])
    return Overlay(in_uv(wet, size), liquid), Overlay(in_uv(shadowed, size), shadow)
