"""Which obstacles are glass, and of what kind: as the scene says, or else as a glTF file does."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sandbox.geometry.shapes import thickness_of
from sandbox.scene import SATIN, UNPAINTED, Mesh, Obstacle

if TYPE_CHECKING:
    from sandbox.geometry.gltf_glass import FileGlass

USUAL_INDEX = 1.5
_DARKEST = 1e-4  # a share of light; none at all would take infinite absorption


class Glass(NamedTuple):
    ior: float
    absorption: tuple[float, ...]  # per metre


def _absorption(kept: tuple[float, ...], metres: float) -> np.ndarray:
    """That leaves this share of light after so far, by Beer and Lambert's law."""
    return -np.log(np.clip(kept, _DARKEST, 1.0)) / metres


def frost_of(obstacle: Obstacle) -> float:
    """Its roughness, if it is glass."""
    return 0.0 if obstacle.roughness == SATIN else obstacle.roughness


def is_left_to_file(obstacle: Obstacle) -> bool:
    """Whether the scene does not say what it is made of."""
    return (
        obstacle.finish == "plain" and obstacle.color == UNPAINTED and not (obstacle.metal or obstacle.unlit)
    )


def glass_of(obstacle: Obstacle) -> Glass | None:
    """None if it is opaque, or mostly so. `parts_of` tells its materials apart."""
    own = None
    if isinstance(obstacle, Mesh) and (is_left_to_file(obstacle) or obstacle.finish == "glass"):
        from sandbox.geometry.gltf_glass import file_glass

        own = file_glass(obstacle)
    return glass_from(obstacle, own) if own or obstacle.finish == "glass" else None


def glass_from(obstacle: Obstacle, own: "FileGlass | None", thickness: float | None = None) -> Glass:
    """The scene's keys come before its file's own glass. `thickness` is a part's, if not the whole's."""
    absorption = np.zeros(3)
    if obstacle.absorption is not None:
        absorption += obstacle.absorption
    elif obstacle.color != UNPAINTED:
        absorption += _absorption(obstacle.color, thickness_of(obstacle))
    elif own and isinstance(obstacle, Mesh):
        from sandbox.geometry.meshes import mesh_identity

        stretch = math.prod(np.broadcast_to(mesh_identity(obstacle)[2], 3)) ** (1 / 3)
        absorption += _absorption(own.attenuation_color, own.attenuation_distance * stretch)
        absorption += _absorption(own.tint, thickness or thickness_of(obstacle))
    return Glass(obstacle.ior or (own.ior if own else USUAL_INDEX), tuple(absorption.tolist()))
