"""Depth of field and motion blur, held to the thin lens and to distance over time."""

from dataclasses import replace

import numpy as np
import optics
import pytest
from optics import bare_scene

from sandbox import Particles, Renderer
from sandbox.scene import Camera

SIZE, DISTANCE, FOV = (96, 96), 2.0, 20
PIXELS_PER_RADIAN = SIZE[1] / 2 / np.tan(np.radians(FOV / 2))
NOTHING = Particles([], 0.01)


def camera(**keys):
    return Camera(position=(0.5, 0.5, 0.5 + DISTANCE), target=(0.5, 0.5, 0.5), fov=FOV, **keys)


def marker(center, **keys):
    return {"shape": "sphere", "center": center, "radius": 0.02, "color": (1, 1, 1), "unlit": True} | keys


def variances(image):
    """Of its light, across and down, in pixels squared."""
    weights = image[..., 0]
    offsets = np.indices(weights.shape)[::-1] - optics.centroid(weights)[:, None, None]
    return (offsets**2 * weights).sum(axis=(1, 2)) / weights.sum()


def added_variances(black, keys, obstacles, particles=NOTHING, fps=30, **tables):
    found = []
    for each in ({}, keys):
        with Renderer(
            bare_scene(black, camera(**each), obstacle=obstacles, **tables), SIZE, fps=fps
        ) as renderer:
            found.append(renderer.render(particles, "single", 32))
    assert found[1].sum() == pytest.approx(found[0].sum(), rel=0.05)
    assert optics.centroid(found[1][..., 0]) == pytest.approx(optics.centroid(found[0][..., 0]), abs=0.3)
    return variances(found[1]) - variances(found[0])


@pytest.mark.parametrize("depth", [1.2, DISTANCE, 4.0])
def test_a_point_spreads_into_the_circle_of_confusion(black, depth):
    off_axis = marker((0.5 + 0.1 * depth, 0.5, 0.5 + DISTANCE - depth))
    diameter = 0.15 * abs(1 / depth - 1 / DISTANCE) * PIXELS_PER_RADIAN
    found = added_variances(black, {"aperture": 0.15}, [off_axis])
    assert found == pytest.approx([diameter**2 / 16] * 2, rel=0.1, abs=0.15)


@pytest.mark.parametrize(("fps", "time_scale"), [(30, 1.0), (10, 0.5)])
def test_a_body_streaks_as_far_as_it_goes_while_the_shutter_is_open(black, fps, time_scale):
    moving = Particles([], 0.01, poses=[[0.5, 0.5, 0.5, 0, 0, 0, 1]], motions=[[6, 0, 0, 0, 0, 0]])
    body, solver = marker((0.5, 0.5, 0.5), density=500.0), {"time_scale": time_scale}
    length = 6 * 0.5 * time_scale / fps / DISTANCE * PIXELS_PER_RADIAN
    found = added_variances(black, {"shutter": 0.5}, [body], moving, fps, solver=solver)
    assert found == pytest.approx([length**2 / 12, 0], rel=0.1, abs=0.15)


@pytest.mark.slow
def test_liquid_streaks_too_and_the_lens_blurs_it_where_it_is(white):
    drop = optics.fill(optics.ball((0.5, 0.5, 0.2), 0.05), (0, 0, 0), (1, 1, 1), 0.008)
    falling = replace(drop, velocity=np.broadcast_to((0, -9, 0), drop.position.shape))
    shades = []
    for keys in ({}, {"shutter": 1.0}, {"aperture": 0.8}):
        scene = bare_scene(white, camera(**keys), material={"absorption": (200, 200, 200)})
        with Renderer(scene, SIZE) as renderer:
            shades.append(variances(1 - renderer.render(falling, "single", 16)))
    length, diameter = 9 / 30 / 2.3 * PIXELS_PER_RADIAN, 0.8 * (1 / 2 - 1 / 2.3) * PIXELS_PER_RADIAN
    assert shades[1] - shades[0] == pytest.approx([0, length**2 / 12], rel=0.12, abs=0.5)
    assert shades[2] - shades[0] == pytest.approx([diameter**2 / 16] * 2, rel=0.2)
