"""The scene without its liquid."""

from sandbox.render.gl.frame import Frame, Uniforms, stage
from sandbox.render.gl.rects import NOWHERE, Rect
from sandbox.render.stage.caustics import relit_corners
from sandbox.render.stage.lighting import dry_scene, liquid_changes_light, lit_scene


def jittered_view(frame: Frame) -> Uniforms:
    """The frame's `jitter` is in pixels. None means that this sample is the only one."""
    x, y = frame.read("jitter") or (0.0, 0.0)
    width, height = frame.view.size
    return frame.view.uniforms | {"jitter": (x / width, y / height)}


@stage("background")
def dry_background(frame: Frame) -> Uniforms:
    """Nothing here depends on the liquid, so a still camera traces it once. "source" is the radiance."""
    relit = liquid_changes_light(frame.scene)
    target = frame.target(frame.view.size, channels=(4, 1, 4) if relit else (4, 1))
    uniforms = (dry_scene(frame), jittered_view(frame))
    frame.draw("stage/background.frag", target, *uniforms, defines=["RELIT"] * relit)
    return dict(zip(("source", "background_depth", "in_full_sun"), target.textures, strict=False))


@stage("background")
def relit_area(frame: Frame) -> Rect:
    """Outside this, the liquid does not change the background."""
    view = frame.view
    return view.cover(relit_corners(frame), view.size) if liquid_changes_light(frame.scene) else NOWHERE


@stage("background")
def background(frame: Frame) -> Uniforms:
    """What stage/background.glsl needs."""
    dry = dry_background(frame)
    radiance = dry["source"]
    if liquid_changes_light(frame.scene):
        uniforms = (dry, {"dry": radiance}, lit_scene(frame), jittered_view(frame))
        target, area = frame.target(frame.view.size), relit_area(frame)
        frame.copy_around(area, dry, target)
        frame.draw("stage/relight.frag", target, *uniforms, scissor=area)
        radiance = target.texture
    return {"background": radiance, "background_depth": dry["background_depth"]}
