"""Which obstacles are glass, and of what kind: as the scene says, or else as a glTF file does."""

import math
from typing import NamedTuple

import numpy as np

from sandbox.geometry.shapes import thickness_of
from sandbox.scene import UNPAINTED, Mesh, Obstacle

USUAL_INDEX = 1.5
_DARKEST = 1e-4  # a share of light; none at all would take infinite absorption


class Glass(NamedTuple):
    ior: float
    absorption: tuple[float, ...]  # per metre


def _absorption(kept: tuple[float, ...], metres: float) -> np.ndarray:
    """That leaves this share of light after so far, by Beer and Lambert's law."""
    return -np.log(np.clip(kept, _DARKEST, 1.0)) / metres


def glass_of(obstacle: Obstacle) -> Glass | None:
    """None if it is opaque."""
    is_painted, own = obstacle.color != UNPAINTED, None
    is_left_to_file = obstacle.finish == "plain" and not (is_painted or obstacle.metal or obstacle.unlit)
    if isinstance(obstacle, Mesh) and (is_left_to_file or obstacle.finish == "glass"):
        from sandbox.geometry.gltf_glass import file_glass

        own = file_glass(obstacle)
    if own is None and obstacle.finish != "glass":
        return None
    absorption = np.zeros(3)
    if obstacle.absorption is not None:
        absorption += obstacle.absorption
    elif is_painted:
        absorption += _absorption(obstacle.color, thickness_of(obstacle))
    elif own and isinstance(obstacle, Mesh):
        from sandbox.geometry.meshes import mesh_identity

        stretch = math.prod(np.broadcast_to(mesh_identity(obstacle)[2], 3)) ** (1 / 3)
        absorption += _absorption(own.attenuation_color, own.attenuation_distance * stretch)
        absorption += _absorption(own.tint, thickness_of(obstacle))
    return Glass(obstacle.ior or (own.ior if own else USUAL_INDEX), tuple(absorption.tolist()))
