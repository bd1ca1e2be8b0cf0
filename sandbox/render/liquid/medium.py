"""The optical constants of a scene's first liquid, as liquid/medium.glsl takes them."""

import math

import numpy as np

from sandbox.geometry.shapes import Vector
from sandbox.render.gl.bindings import Bindings
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.stage.sets import is_built
from sandbox.scene import LARGEST, Material, Scene


class Medium(Bindings):
    ior: float
    lone_absorption: Vector
    lone_scattering: Vector
    lone_mirror: float
    extinction: Vector
    diffuse_albedo: Vector
    dye_scattering: float
    meniscus: tuple[float, float, float]  # for liquid/ripples.glsl


def capillary_length(scene: Scene) -> float:
    """How far a meniscus reaches; 0 without gravity."""
    weight = scene.material.density * math.hypot(*scene.solver.gravity)
    return math.sqrt(scene.material.surface_tension / weight) if weight else 0.0


def coefficients(material: Material) -> tuple[Vector, Vector]:
    """Of absorption and of scattering. A metal absorbs at once whatever it does not reflect."""
    if material.reflectance:
        return np.full(3, float(LARGEST)), np.zeros(3)
    return np.array(material.absorption), np.array(material.scattering)


@stage("set-up")
def medium(frame: Frame) -> Medium:
    scene = frame.scene
    material, (width, _, depth) = scene.material, scene.tank.size
    absorption, scattering = coefficients(material)
    extinction = absorption + scattering
    # Kubelka and Munk's reflectance of a deep layer.
    absorbed = np.sqrt(np.divide(absorption, extinction, out=np.ones(3), where=extinction > 0))
    return Medium(
        ior=material.ior,
        lone_absorption=absorption,
        lone_scattering=scattering,
        lone_mirror=material.reflectance,
        extinction=extinction,
        diffuse_albedo=(1 - absorbed) / (1 + absorbed),
        dye_scattering=material.dye_scattering,
        meniscus=(width, depth, min(capillary_length(scene), 0.02 * min(width, depth))),
        defines=["MENISCUS"] * (is_built(scene) and scene.tank.visible)
        + ["METALLIC"] * bool(material.reflectance),
    )
