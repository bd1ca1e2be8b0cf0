"""From a pane's values to 8-bit colours."""

import moderngl
import numpy as np

from sandbox.geometry.shapes import box_corners
from sandbox.methods.declaration import Shows
from sandbox.render.gl.bindings import Value
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.targets import Size, Target
from sandbox.render.rasteriser import radiance_type

_GLOW_REDUCTION = 4  # pixels along each side of one of its texels
_GLOW_WIDTH = 0.007  # the Gaussian's radius, as a share of the picture's height


@stage("set-up")
def _glow_targets(frame: Frame, size: Size) -> list[Target]:
    return [frame.target(size, name, dtype=radiance_type(frame)) for name in ("even", "odd")]


def _glow(frame: Frame, texture: moderngl.Texture) -> moderngl.Texture:
    """What is far brighter than white, blurred, as a lens and an eye scatter it."""
    width, height = (-(-side // _GLOW_REDUCTION) for side in texture.size)
    even, odd = _glow_targets(frame, (width, height))
    frame.draw("output/glints.frag", even, {"source": texture, "exposure": frame.scene.environment.exposure})
    radius = max(_GLOW_WIDTH * height, 0.7)
    frame.draw("output/glow.frag", odd, {"source": even.texture, "radius": (radius / width, 0.0)})
    frame.draw("output/glow.frag", even, {"source": odd.texture, "radius": (0.0, radius / height)})
    return even.texture


def present(
    frame: Frame, texture: moderngl.Texture, shows: Shows, framebuffer: moderngl.Framebuffer, bloom: bool
) -> None:
    scene = frame.scene
    uniforms: dict[str, Value] = {"source": texture, "exposure": scene.environment.exposure}
    if shows is Shows.DEPTH:  # near is bright
        depths = frame.view.project(box_corners((0, 0, 0), scene.tank.size))[:, 2]
        uniforms["metres_range"] = (max(depths.max(), 1e-6), max(depths.min(), 0.0))
    elif shows is Shows.LENGTH:
        uniforms["metres_range"] = (0.0, float(np.median(scene.tank.size)))
    defines = ["METRES"] if "metres_range" in uniforms else ["PLAIN"] if shows is Shows.DIRECTION else []
    if bloom and shows is Shows.LIGHT:
        uniforms["glow"], defines = _glow(frame, texture), ["BLOOM"]
    frame.device.draw("output/present.frag", framebuffer, uniforms, defines=defines)
