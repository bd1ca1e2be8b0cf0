"""The liquid's boundary as triangles, and its light: the hand-off from the renderer to other programs."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sandbox.particles import FloatArray

Y_TO_Z = np.array([[1.0, 0, 0, 0], [0, 0, -1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])  # a quarter turn about x


@dataclass(frozen=True, eq=False)
class Surface:
    """Closed, in the scene's coordinates. With no liquid, every array has no rows."""

    vertices: FloatArray  # (V, 3)
    faces: NDArray[np.int32]  # (F, 3), anticlockwise seen from outside
    normals: FloatArray  # (V, 3), of unit length
    velocities: FloatArray  # (V, 3), in metres a simulated second
    dye: FloatArray | None = None  # (V, 3): absorption per metre beyond the material's, if there is any
    mixture: FloatArray | None = None  # (V, M): as `Particles` has it, if there are several liquids
    families: dict[str, "Surface"] = field(default_factory=dict)  # each one's own, if there are several

    def transformed(self, matrix: NDArray[np.float64]) -> "Surface":
        """By a 4x4 matrix that turns, scales evenly and moves. Far-off vertices become float64."""
        linear, scale = matrix[:3, :3].T, np.linalg.norm(matrix[0, :3])
        vertices: Any = self.vertices @ linear + matrix[:3, 3]
        is_far = len(vertices) and np.abs(vertices).max() > 100 * np.ptp(vertices, axis=0).max()
        return replace(
            self,
            vertices=vertices if is_far else vertices.astype(np.float32),
            normals=(self.normals @ linear / scale).astype(np.float32),
            velocities=(self.velocities @ linear).astype(np.float32),
            dye=None if self.dye is None else (self.dye / scale).astype(np.float32),
            families={name: part.transformed(matrix) for name, part in self.families.items()},
        )

    @property
    def volume(self) -> float:
        return enclosed_volume(self.vertices, self.faces)


_NO_ROWS = np.empty((0, 3), np.float32)
NO_SURFACE = Surface(_NO_ROWS, _NO_ROWS.astype(np.int32), _NO_ROWS, _NO_ROWS)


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
