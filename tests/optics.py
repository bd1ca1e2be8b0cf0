"""Truths to hold the renderer to, sharing no code with it: those of `doctor --check`, and more."""

import numpy as np

from sandbox import Particles, load_scene
from sandbox.checks.truths import (
    ball_of_shells as ball_of_shells,
    bare_scene as bare_scene,
    camera_frame as camera_frame,
    camera_rays as camera_rays,
    colourful as colourful,
    dot as dot,
    on_a_ball as on_a_ball,
    pixel_of as pixel_of,
    refract as refract,
    surface_point as surface_point,
    unit as unit,
    write_environment as write_environment,
)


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


def trace_ball(camera, size, center, radius, ior, environment):
    """A clear ball's image with its internal reflections, and how far out on the ball each pixel is."""
    direction, normal, off_center = on_a_ball(camera, size, np.array(center), radius)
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


def centroid(weights):
    """Column and row."""
    assert weights.sum() > 0
    rows, columns = np.indices(weights.shape)
    return np.array([(columns * weights).sum(), (rows * weights).sum()]) / weights.sum()


def in_laboratory(preset, overrides=()):
    """A preset in the set that is for measuring, whose shaders also compile soonest."""
    return load_scene(preset, ["environment.set=laboratory", *overrides])
