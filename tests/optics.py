"""Truths to hold the renderer to, sharing no code with it: shapes, an environment, and ray optics."""

import numpy as np
import OpenEXR

from sandbox import Particles, Scene


def unit(v):
    return v / np.linalg.norm(v, axis=-1, keepdims=True)


def dot(a, b):
    return (a * b).sum(axis=-1, keepdims=True)


def fill(inside, low, high, spacing, jitter=0.0):
    """Particles on a lattice, wherever `inside(points)` holds."""
    axes = [np.arange(a + spacing / 2, b, spacing) for a, b in zip(low, high, strict=True)]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
    points = points[inside(points)]
    points += np.random.default_rng(0).uniform(-jitter, jitter, points.shape) * spacing
    return Particles(points, spacing / 2)


def ball(center, radius):
    return lambda points: np.linalg.norm(points - center, axis=-1) < radius


def pool(tank, level, spacing, jitter=0.0):
    return fill(lambda points: points[:, 1] < level, (0, 0, 0), tank, spacing, jitter)


def colourful(direction):
    """A smooth environment in which every direction has its own colour."""
    x, y, z = np.moveaxis(direction, -1, 0)
    waves = [np.sin(4 * x + 1.5 * z), np.sin(4.5 * y + x), np.cos(3 * z - 2 * x + 2 * y)]
    return 0.5 + 0.45 * np.stack(waves, axis=-1)


def write_environment(path, radiance, height=256):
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


def bare_scene(environment, camera, **tables):
    """Clear liquid in a unit box, with nothing but the map around it."""
    values = {
        "tank": {"size": (1, 1, 1), "visible": False},
        "material": {"absorption": (0, 0, 0)},
        "environment": {"map": environment, "floor": False, "sun": False},
        "camera": camera,
    }
    return Scene.model_validate(values | tables)


def camera_frame(camera):
    forward = unit(np.subtract(camera.target, camera.position))
    right = unit(np.cross(forward, (0, 1, 0)))
    return right, np.cross(right, forward), forward


def camera_rays(camera, size):
    right, up, forward = camera_frame(camera)
    pixel = 2 * np.tan(np.radians(camera.fov) / 2) / size[1]
    x, y = np.meshgrid(*((np.arange(n) + 0.5 - n / 2) * pixel for n in size))
    return unit(forward + x[..., None] * right - y[..., None] * up)


def pixel_of(camera, size, point):
    """Column and row, with pixel centres at whole numbers."""
    right, up, forward = camera_frame(camera)
    offset = np.subtract(point, camera.position)
    per_pixel = 2 * np.tan(np.radians(camera.fov) / 2) / size[1] * (offset @ forward)
    return np.array([offset @ right, -offset @ up]) / per_pixel + np.array(size) / 2 - 0.5


def refract(direction, normal, eta):
    """The refracted direction and Fresnel's reflectance, in the sine and tangent form."""
    incident = np.arccos(np.clip(-dot(direction, normal), 0, 1 - 1e-9))
    transmitted = np.arcsin(np.minimum(eta * np.sin(incident), 1))
    minus, plus = incident - transmitted, incident + transmitted
    reflectance = ((np.sin(minus) / np.sin(plus)) ** 2 + (np.tan(minus) / np.tan(plus)) ** 2) / 2
    return unit(eta * direction + (eta * np.cos(incident) - np.cos(transmitted)) * normal), reflectance


def trace_ball(camera, size, center, radius, ior, environment):
    """A clear ball's image with its internal reflections, and how far out on the ball each pixel is."""
    direction = camera_rays(camera, size)
    origin = np.subtract(camera.position, center)
    along = -dot(direction, origin)
    off_center = np.linalg.norm(origin + along * direction, axis=-1) / radius
    half_chord = radius * np.sqrt(np.maximum(1 - off_center**2, 0))[..., None]
    normal = unit(origin + (along - half_chord) * direction)
    inner, reflectance = refract(direction, normal, 1 / ior)
    image = reflectance * environment(direction - 2 * dot(direction, normal) * normal)
    weight = 1 - reflectance
    for _ in range(12):
        normal = unit(normal - 2 * dot(normal, inner) * inner)  # the far end of the chord
        leaving, reflectance = refract(inner, -normal, ior)
        image += weight * (1 - reflectance) * environment(leaving)
        weight = weight * reflectance
        inner = inner - 2 * dot(inner, normal) * normal
    return np.where(off_center[..., None] < 1, image, environment(direction)), off_center


def surface_point(eye, target, level, ior):
    """Where light from under flat water crosses it on its way to the eye, by Fermat's least time."""
    share = np.linspace(0, 1, 200_001)[:, None]
    points = np.array(eye) * (1 - share) + np.array(target) * share
    points[:, 1] = level
    time = np.linalg.norm(points - eye, axis=1) + ior * np.linalg.norm(points - target, axis=1)
    return points[time.argmin()]


def centroid(weights):
    """Column and row."""
    assert weights.sum() > 0
    rows, columns = np.indices(weights.shape)
    return np.array([(columns * weights).sum(), (rows * weights).sum()]) / weights.sum()
