"""A draft's layer of liquid: small, tone-mapped, and clear wherever there is none."""

import functools

from sandbox.modes import Mode
from sandbox.render.draft.layer import layer
from sandbox.render.gl.device import Geometry
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.rects import Rect, grown
from sandbox.render.gl.targets import Target
from sandbox.render.gl.vertices import upload_points
from sandbox.render.liquid.field import field
from sandbox.render.liquid.medium import medium
from sandbox.render.output.layers import STRAIGHTEN, LiquidLayer
from sandbox.render.output.whitewater import is_foamy
from sandbox.render.shading import clear_area, masked_target, shade
from sandbox.render.stage.background import dry_background
from sandbox.render.stage.environment import environment


@functools.lru_cache(maxsize=64)
def drafted(mode: Mode, cheaper: tuple[tuple[str, str, str], ...]) -> Mode:
    if mode.recipe or mode.settings["splats"] != "fitted":
        return mode
    own = dict(mode.changes)
    return mode.with_options(
        **{k: new for k, old, new in cheaper if k not in own and mode.settings[k] == old}
    )


@stage("foam")
def _specks(frame: Frame) -> Geometry:
    return upload_points(frame, "speck", frame.particles.foam)


def _draw_specks(frame: Frame, target: Target, area: Rect) -> None:
    """Spray that has flown out of the liquid's area is left out."""
    given = (field(frame), medium(frame), environment(frame), dry_background(frame), layer(frame))
    shaders, points = ("draft/speck.vert", "draft/speck.frag"), _specks(frame)
    frame.draw(shaders, target, *given, frame.view.uniforms, geometry=points, blend="over", scissor=area)


@stage("anti-alias")
def liquid_layer(frame: Frame, mode: Mode) -> LiquidLayer:
    """Draws specks over `shade`, which reads every input that this does, so the two rerun together."""
    size = frame.view.size
    shade(frame, mode)
    shaded, smooth = masked_target(frame, mode), frame.target(size, dtype="f1")
    area = grown(clear_area(frame, size), size)
    if is_foamy(frame, mode):
        _draw_specks(frame, shaded, area)
    smooth.clear_around(area)
    frame.draw(STRAIGHTEN, smooth, {"picture": shaded.texture}, scissor=area)
    return LiquidLayer(liquid=smooth.texture, liquid_depth=shaded.textures[1], defines=["LIQUID"])
