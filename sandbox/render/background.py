"""The scene without its liquid."""

import moderngl

from sandbox.render.frame import Frame, Uniforms, stage
from sandbox.render.lighting import dry_scene, liquid_changes_light, lit_scene


def jittered_view(frame: Frame) -> Uniforms:
    x, y = frame.read("jitter")
    width, height = frame.view.size
    return frame.view.uniforms | {"jitter": (x / width, y / height)}


@stage("background")
def _traced_background(frame: Frame, relit: bool) -> list[moderngl.Texture]:
    """Nothing here depends on the liquid, so a still camera traces it once."""
    target = frame.target(frame.view.size, count=1 + relit)
    uniforms = (dry_scene(frame), jittered_view(frame))
    frame.draw("shade/background.frag", target, *uniforms, defines=["RELIT"] * relit)
    return target.textures


@stage("background")
def background(frame: Frame) -> Uniforms:
    if not liquid_changes_light(frame.scene):
        return {"background": _traced_background(frame, False)[0]}
    parts = dict(zip(("without_sun", "in_full_sun"), _traced_background(frame, True), strict=True))
    target = frame.target(frame.view.size)
    frame.draw("shade/relight.frag", target, parts, lit_scene(frame), jittered_view(frame))
    return {"background": target.texture}
