"""The scene without its liquid."""

from sandbox.render.frame import Frame, Uniforms, stage
from sandbox.render.lighting import dry_scene, liquid_changes_light, lit_scene, relit_corners
from sandbox.render.targets import Target


def jittered_view(frame: Frame) -> Uniforms:
    """The frame's `jitter` is in pixels. None means that this sample is the only one."""
    x, y = frame.read("jitter") or (0.0, 0.0)
    width, height = frame.view.size
    return frame.view.uniforms | {"jitter": (x / width, y / height)}


@stage("background")
def _traced(frame: Frame) -> Target:
    """Nothing here depends on the liquid, so a still camera traces it once."""
    relit = liquid_changes_light(frame.scene)
    target = frame.target(frame.view.size, channels=(4, 1, 4) if relit else (4, 1))
    uniforms = (dry_scene(frame), jittered_view(frame))
    frame.draw("shade/background.frag", target, *uniforms, defines=["RELIT"] * relit)
    return target


@stage("background")
def _dry(frame: Frame) -> Target:
    """Edges are smoothed here, so that later only the liquid's pixels need it."""
    target = frame.target(frame.view.size)
    shader = "output/copy.frag" if frame.read("jitter") else "output/antialias.frag"
    frame.draw(shader, target, {"source": _traced(frame).texture})
    return target


@stage("background")
def background_image(frame: Frame) -> Target:
    """Radiance, with an alpha of 0."""
    dry = _dry(frame)
    if not liquid_changes_light(frame.scene):
        return dry
    parts = dict(zip(("traced", "background_depth", "in_full_sun"), _traced(frame).textures, strict=True))
    uniforms = (parts, {"dry": dry.texture}, lit_scene(frame), jittered_view(frame))
    target = frame.target(frame.view.size)
    frame.copy(dry.texture, target)
    frame.draw(
        "shade/relight.frag", target, *uniforms, scissor=frame.view.cover(relit_corners(frame), target.size)
    )
    return target


@stage("background")
def background(frame: Frame) -> Uniforms:
    """What lib/background.glsl needs."""
    return {"background": background_image(frame).texture, "background_depth": _traced(frame).textures[1]}
