"""The scene without its liquid."""

from sandbox.render.frame import Frame, Uniforms, stage
from sandbox.render.lighting import lit_scene


def jittered_view(frame: Frame) -> Uniforms:
    x, y = frame.read("jitter")
    width, height = frame.view.size
    return frame.view.uniforms | {"jitter": (x / width, y / height)}


@stage("background")
def background(frame: Frame) -> Uniforms:
    target = frame.target(frame.view.size)
    frame.draw("shade/background.frag", target, lit_scene(frame), jittered_view(frame))
    return {"background": target.texture}
