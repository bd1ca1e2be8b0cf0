"""What lies under the cursor: liquid, a free body, or the tank."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sandbox.particles import Particles
from sandbox.render.view import Vector
from sandbox.scene import Scene, Sphere
from sandbox.shapes import center_and_half_size, rotation_matrix

_MOST_TESTED = 24_000  # particles; a sample this large finds the surface to well within a tool's radius
_TUBE_RADII = 2.5  # a ray this wide meets five particles for each particle spacing that it travels in liquid
_BULK_COUNT = 6  # so this many within the next two spacings are liquid, and fewer are spray
_BULK_RADII = 4.0


@dataclass(frozen=True)
class Ray:
    origin: Vector
    direction: Vector  # of unit length

    @classmethod
    def through(cls, origin: Vector, point: Vector) -> "Ray":
        return cls(origin, (point - origin) / (math.dist(point, origin) or 1.0))

    def at(self, distance: float) -> Vector:
        return self.origin + distance * self.direction

    def through_box(self, low: ArrayLike, high: ArrayLike) -> tuple[float, float] | None:
        """The distances at which it enters and leaves; it enters at 0 if it starts inside."""
        direction = np.where(np.abs(self.direction) < 1e-12, 1e-12, self.direction)
        planes = (np.array([low, high]) - self.origin) / direction
        near, far = max(float(planes.min(axis=0).max()), 0.0), float(planes.max(axis=0).min())
        return (near, far) if near <= far else None

    def on_plane(self, point: Vector, normal: Vector) -> Vector:
        """Where it meets a plane; `point` itself if it never does."""
        facing = float(self.direction @ normal)
        distance = float((point - self.origin) @ normal) / facing if abs(facing) > 1e-6 else -1.0
        return self.at(distance) if distance >= 0 else point


def liquid_distance(ray: Ray, particles: Particles) -> float | None:
    """To the first body of liquid along the ray, or if there is only spray, to the first drop."""
    stride = math.ceil(len(particles) / _MOST_TESTED) | 1  # an even one could pick one side of each cell
    radius = particles.radius * stride ** (1 / 3)
    offsets = particles.position[::stride] - ray.origin.astype(np.float32)
    along = offsets @ ray.direction.astype(np.float32)
    aside_squared = np.einsum("ij,ij->i", offsets, offsets) - along * along
    met = np.sort(along[(aside_squared < (_TUBE_RADII * radius) ** 2) & (along > 0)])
    if not len(met):
        return None
    crowded = met[_BULK_COUNT - 1 :] - met[: 1 - _BULK_COUNT] < _BULK_RADII * radius
    return float(met[crowded.argmax() if crowded.any() else 0])


def free_body(ray: Ray, scene: Scene, particles: Particles) -> tuple[int, float] | None:
    """The nearest free body on the ray, and its distance. A mesh counts as its bounding box."""
    hits = []
    for index, (body, pose) in enumerate(zip(scene.obstacle, particles.poses, strict=False)):
        if body.density is None:
            continue
        turn = rotation_matrix(pose[3:])
        local = Ray((ray.origin - pose[:3]) @ turn, ray.direction @ turn)
        if isinstance(body, Sphere):
            closest = -float(local.origin @ local.direction)
            half_chord_squared = body.radius**2 - math.hypot(*local.at(closest)) ** 2
            if closest > 0 and half_chord_squared >= 0:
                hits.append((index, closest - math.sqrt(half_chord_squared)))
        else:
            half_size = center_and_half_size(body)[1]
            if span := local.through_box(-half_size, half_size):
                hits.append((index, span[0]))
    return min(hits, key=lambda hit: hit[1], default=None)


def pool_level(scene: Scene, particles: Particles) -> float:
    """How deep the liquid would be if it lay still."""
    width, height, depth = scene.tank.size
    return min(len(particles) * (2 * particles.radius) ** 3 / (width * depth), height)
