"""From a pane's values to 8-bit colours."""

import moderngl
import numpy as np

from sandbox.methods.declaration import Shows
from sandbox.render.gl.bindings import Value
from sandbox.render.gl.frame import Frame
from sandbox.render.view import box_corners


def present(frame: Frame, texture: moderngl.Texture, shows: Shows, framebuffer: moderngl.Framebuffer) -> None:
    scene = frame.scene
    uniforms: dict[str, Value] = {"source": texture, "exposure": scene.environment.exposure}
    if shows is Shows.DEPTH:  # near is bright
        depths = frame.view.project(box_corners((0, 0, 0), scene.tank.size))[:, 2]
        uniforms["metres_range"] = (max(depths.max(), 1e-6), max(depths.min(), 0.0))
    elif shows is Shows.LENGTH:
        uniforms["metres_range"] = (0.0, float(np.median(scene.tank.size)))
    defines = ["METRES"] if "metres_range" in uniforms else ["PLAIN"] if shows is Shows.DIRECTION else []
    frame.device.draw("output/present.frag", framebuffer, uniforms, defines=defines)
