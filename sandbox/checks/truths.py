"""Ray optics in closed form, and shapes and a sky to try it on. It shares no code with the renderer."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import OpenEXR
from numpy.typing import ArrayLike, NDArray

from sandbox.particles import Particles
from sandbox.scene import Camera, Scene

Array = NDArray[np.float64]
Size = tuple[int, int]


def unit(v: Array) -> Array:
    return v / np.linalg.norm(v, axis=-1, keepdims=True)


def dot(a: Array, b: Array) -> Array:
    return (a * b).sum(axis=-1, keepdims=True)


def colourful(direction: Array) -> Array:
    """A smooth environment in which every direction has its own colour."""
    x, y, z = np.moveaxis(direction, -1, 0)
    waves = [np.sin(4 * x + 1.5 * z), np.sin(4.5 * y + x), np.cos(3 * z - 2 * x + 2 * y)]
    return 0.5 + 0.45 * np.stack(waves, axis=-1)


def write_environment(path: Path, radiance: Callable[[Array], ArrayLike], height: int = 256) -> str:
    polar, azimuth = np.meshgrid(
        (np.arange(height) + 0.5) / height * np.pi,
        ((np.arange(2 * height) + 0.5) / height - 1) * np.pi,
        indexing="ij",
    )
    ring = np.sin(polar)
    directions = np.stack([ring * np.sin(azimuth), np.cos(polar), -ring * np.cos(azimuth)], axis=-1)
    pixels = np.ascontiguousarray(radiance(directions), np.float32)
    OpenEXR.File({"type": OpenEXR.scanlineimage}, {"RGB": pixels}).write(str(path))
    return str(path)


def camera_frame(camera: Camera) -> tuple[Array, Array, Array]:
    forward = unit(np.subtract(camera.target, camera.position))
    right = unit(np.cross(forward, (0, 1, 0)))
    return right, np.cross(right, forward), forward


def camera_rays(camera: Camera, size: Size) -> Array:
    right, up, forward = camera_frame(camera)
    pixel = 2 * np.tan(np.radians(camera.fov) / 2) / size[1]
    x, y = np.meshgrid(*((np.arange(n) + 0.5 - n / 2) * pixel for n in size))
    return unit(forward + x[..., None] * right - y[..., None] * up)


def pixel_of(camera: Camera, size: Size, point: ArrayLike) -> Array:
    """Column and row, with pixel centres at whole numbers."""
    right, up, forward = camera_frame(camera)
    offset = np.subtract(point, camera.position)
    per_pixel = 2 * np.tan(np.radians(camera.fov) / 2) / size[1] * (offset @ forward)
    return np.array([offset @ right, -offset @ up]) / per_pixel + np.array(size) / 2 - 0.5


def refract(direction: Array, normal: Array, eta: float) -> tuple[Array, Array]:
    """The refracted direction and Fresnel's reflectance, in the sine and tangent form."""
    incident = np.arccos(np.clip(-dot(direction, normal), 0, 1 - 1e-9))
    transmitted = np.arcsin(np.minimum(eta * np.sin(incident), 1))
    minus, plus = incident - transmitted, incident + transmitted
    reflectance = ((np.sin(minus) / np.sin(plus)) ** 2 + (np.tan(minus) / np.tan(plus)) ** 2) / 2
    return unit(eta * direction + (eta * np.cos(incident) - np.cos(transmitted)) * normal), reflectance


def surface_point(eye: ArrayLike, target: ArrayLike, level: float, ior: float) -> Array:
    """Where light from under flat water crosses it on its way to the eye, by Fermat's least time."""
    share = np.linspace(0, 1, 200_001)[:, None]
    points = np.array(eye) * (1 - share) + np.array(target) * share
    points[:, 1] = level
    time = np.linalg.norm(points - np.array(eye), axis=1) + ior * np.linalg.norm(
        points - np.array(target), axis=1
    )
    return points[time.argmin()]


def ball_of_shells(center: Array, radius: float, spacing: float) -> Particles:
    """Shells of evenly spread particles: a lattice would give spheres terraces to draw."""
    shells = []
    for reach in np.arange(radius - spacing / 2, 0, -spacing):
        index = np.arange(count := round(4 * np.pi * reach**2 / spacing**2)) + 0.5
        height, turn = 1 - 2 * index / count, index * np.pi * (3 - np.sqrt(5))
        ring = np.sqrt(1 - height**2)
        shells.append(reach * np.stack([ring * np.cos(turn), height, ring * np.sin(turn)], axis=1))
    return Particles(center + np.concatenate(shells), spacing / 2)


def on_a_ball(camera: Camera, size: Size, center: Array, radius: float) -> tuple[Array, Array, Array]:
    """Each pixel's ray, the normal where it enters, and how far out on the ball that is, from 0 to 1."""
    incident, origin = camera_rays(camera, size), camera.position - center
    closest = origin - dot(incident, origin) * incident
    off_center = np.linalg.norm(closest, axis=-1) / radius
    half_chord = radius * np.sqrt(np.maximum(1 - off_center**2, 0))[..., None]
    return incident, unit(closest - half_chord * incident), off_center


def bare_scene(sky: str | Path, camera: Camera, **tables: object) -> Scene:
    """Clear liquid in a unit box, with nothing but the map around it. `tables` replace or add to these."""
    plain = {
        "tank": {"size": (1, 1, 1), "visible": False},
        "material": {"absorption": (0, 0, 0)},
        "environment": {"map": sky, "floor": False, "sun": False},
        "camera": camera,
    }
    return Scene.model_validate(plain | tables)
