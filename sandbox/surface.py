"""The liquid's boundary as triangles, and its light: the hand-off from the renderer to other programs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sandbox.particles import FloatArray


@dataclass(frozen=True, eq=False)
class Surface:
    """Closed, in the scene's coordinates. With no liquid, every array has no rows."""

    vertices: FloatArray  # (V, 3)
    faces: NDArray[np.int32]  # (F, 3), anticlockwise seen from outside
    normals: FloatArray  # (V, 3), of unit length
    velocities: FloatArray  # (V, 3), in metres a simulated second

    @property
    def volume(self) -> float:
        return enclosed_volume(self.vertices, self.faces)


@dataclass(frozen=True, eq=False)
class Lights:
    """A scene's light, in terms that any renderer has."""

    sky: np.ndarray  # its mean radiance, without the sun
    floor_color: tuple[float, float, float]
    sun_direction: np.ndarray | None = None
    sun_color: np.ndarray | None = None  # the radiance of white paper that faces it
    sun_radius: float = 0.0  # radians


def enclosed_volume(vertices: np.ndarray, faces: np.ndarray) -> float:
    if not len(faces):
        return 0.0
    corners = vertices[faces].astype(np.float64) - vertices[0]
    return float(np.vdot(np.cross(corners[:, 0], corners[:, 1]), corners[:, 2])) / 6
