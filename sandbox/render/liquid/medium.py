"""The liquid's optical constants, as liquid/medium.glsl takes them."""

import numpy as np

from sandbox.render.gl.bindings import Bindings
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.view import Vector


class Medium(Bindings):
    ior: float
    extinction: Vector
    diffuse_albedo: Vector


@stage("set-up")
def medium(frame: Frame) -> Medium:
    material = frame.scene.material
    extinction = np.add(material.absorption, material.scattering)
    # Kubelka and Munk's reflectance of a deep layer.
    absorbed = np.sqrt(np.divide(material.absorption, extinction, out=np.ones(3), where=extinction > 0))
    return Medium(ior=material.ior, extinction=extinction, diffuse_albedo=(1 - absorbed) / (1 + absorbed))
