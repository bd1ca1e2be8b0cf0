"""The liquid's optical constants, as liquid/medium.glsl takes them."""

import math
from dataclasses import replace

import numpy as np

from sandbox.geometry.shapes import Vector
from sandbox.particles import Particles
from sandbox.render.gl.bindings import Bindings
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.stage.sets import is_built
from sandbox.scene import Scene


class Medium(Bindings):
    ior: float
    extinction: Vector
    diffuse_albedo: Vector
    dye_scattering: float
    meniscus: tuple[float, float, float]  # for liquid/ripples.glsl


def capillary_length(scene: Scene) -> float:
    """How far a meniscus reaches; 0 without gravity."""
    weight = scene.material.density * math.hypot(*scene.solver.gravity)
    return math.sqrt(scene.material.surface_tension / weight) if weight else 0.0


def _absorptions(scene: Scene) -> tuple[Vector, Vector]:
    """What all its liquids have; and a row for each, of what it has beyond that."""
    each = np.array([material.absorption for material in scene.palette.values()])
    return each.min(axis=0), each - each.min(axis=0)


def with_liquids_as_dye(particles: Particles, scene: Scene) -> Particles:
    """So every ray, and every photon, takes the colour of each liquid that it crosses."""
    beyond = _absorptions(scene)[1]
    if not beyond.any():
        return particles
    shares = particles.mixture[:, : len(beyond)] if len(particles.mixture) else np.ones((len(particles), 1))
    dye = shares @ beyond[: shares.shape[1]].astype(np.float32)
    return replace(particles, dye=dye + particles.dye if len(particles.dye) else dye)


@stage("set-up")
def medium(frame: Frame) -> Medium:
    scene = frame.scene
    material, (width, _, depth) = scene.material, scene.tank.size
    absorption = _absorptions(scene)[0]
    extinction = absorption + material.scattering
    # Kubelka and Munk's reflectance of a deep layer.
    absorbed = np.sqrt(np.divide(absorption, extinction, out=np.ones(3), where=extinction > 0))
    return Medium(
        ior=material.ior,
        extinction=extinction,
        diffuse_albedo=(1 - absorbed) / (1 + absorbed),
        dye_scattering=material.dye_scattering,
        meniscus=(width, depth, min(capillary_length(scene), 0.02 * min(width, depth))),
        defines=["MENISCUS"] * (is_built(scene) and scene.tank.visible),
    )
