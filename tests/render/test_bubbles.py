"""Bubbles, foam and drops that are traced, and so are bent by glass."""

import math
from dataclasses import replace

import numpy as np
import optics
import pytest
from hypothesis import given, strategies as st
from optics import bare_scene, centroid, pixel_of

from sandbox import Particles, Renderer
from sandbox.render.output.balls import binned
from sandbox.scene import Camera

SIZE = (96, 96)
AHEAD = Camera(position=(0.5, 0.5, 20.5), target=(0.5, 0.5, 0.5), fov=2)
POOL = optics.pool((1, 1, 1), 0.8, 0.04)
TILT, THICKNESS = math.radians(40), 0.3
SLAB = {"shape": "box", "min": (0, 0.3, 0.6), "max": (1, 0.7, 0.9), "rotation": (0, 40, 0), "finish": "glass"}


def with_bubbles(liquid, points, radius, lift):
    sizes = np.column_stack(np.broadcast_arrays(radius, lift, np.zeros(len(points)))[:2])
    return replace(liquid, foam=np.c_[points, np.full(len(points), 0.9)], foam_bubbles=sizes)


def change(renderer, frame, plain, mode="two-sided"):
    return np.abs(renderer.render(frame, mode, 1) - renderer.render(plain, mode, 1)).sum(axis=2)


@given(st.integers(0, 999), st.integers(1, 60), st.floats(1e-3, 0.5))
def test_every_bin_lists_the_balls_that_reach_into_it(seed, count, largest):
    random = np.random.default_rng(seed)
    centers, reaches = random.random((count, 3)) * random.random(3), random.uniform(1e-4, largest, (count, 3))
    bins = binned(centers, reaches)
    lists = np.split(bins.members, bins.ends[:-1])
    within = centers + reaches * random.uniform(-1, 1, (count, 3))
    assert all(ball in lists[each] for ball, each in enumerate(bins.holding(within)))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["bubble", "speck", "drop"])
def test_a_slab_of_glass_shifts_it_as_snell_says(colourful, kind):
    point, far = np.array([(0.5, 0.5, 0.1)]), Particles([(0.05, 0.05, 0.05)], 0.02)
    frame = {
        "bubble": with_bubbles(far, point, 0.02, -1),
        "speck": replace(far, foam=np.c_[point, 1]),
        "drop": Particles(np.r_[far.position, point], far.radius),
    }[kind]
    with Renderer(bare_scene(colourful, AHEAD, obstacle=[SLAB]), SIZE) as renderer:
        seen = centroid(change(renderer, frame, far) > 0.03)
    inside = math.asin(math.sin(TILT) / 1.5)
    shift = THICKNESS * math.sin(TILT - inside) / math.cos(inside)
    assert seen == pytest.approx(pixel_of(AHEAD, SIZE, point[0] + (shift, 0, 0)), abs=2.5)  # the shift is 11


def test_a_sunken_bubble_has_a_rim_of_total_reflection(colourful):
    radius = 0.1
    frame = with_bubbles(POOL, [(0.5, 0.5, 0.98 - radius)], radius, -1)
    with Renderer(bare_scene(colourful, AHEAD), SIZE) as renderer:
        image, plain = (renderer.render(each, "two-sided", 1) for each in (frame, POOL))
    rays = optics.camera_rays(AHEAD, SIZE)
    offsets = (rays * 19.6 / -rays[..., 2:] * (1, 1, 0)) / radius
    outwards = np.linalg.norm(offsets, axis=2)
    normals = offsets + np.sqrt(1 - outwards.clip(0, 1) ** 2)[..., None] * (0, 0, 1)
    mirrored = optics.colourful(rays - 2 * optics.dot(rays, normals) * normals)
    rim = (outwards > 1.04 / 1.333) & (outwards < 0.93)
    assert np.abs(image - mirrored)[rim].mean() < 0.3 * np.abs(plain - mirrored)[rim].mean()
    assert np.array_equal(image[outwards > 1.2], plain[outwards > 1.2])


@pytest.mark.parametrize("draft", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_head_is_a_light_band_over_the_liquid(colourful, draft):
    points = np.random.default_rng(0).uniform((0, 0.5, 0), (1, 0.65, 1), (6000, 3))
    pool = optics.pool((1, 1, 1), 0.5, 0.05)
    with Renderer(bare_scene(colourful, AHEAD), SIZE, draft=draft) as renderer:
        plain = renderer.picture(pool).astype(int)
        image = renderer.picture(with_bubbles(pool, points, 0.016, points[:, 1] - 0.5)).astype(int)
    top, bottom = (round(pixel_of(AHEAD, SIZE, (0.5, y, 0.5))[1]) for y in (0.64, 0.52))
    assert np.ptp(image[top:bottom], axis=2).mean() < 0.4 * np.ptp(plain[top:bottom], axis=2).mean()
    assert image[top:bottom].mean() > 155 and np.array_equal(image[: top - 8], plain[: top - 8])


@pytest.mark.slow
def test_a_solid_hides_a_bubble_and_so_does_a_dark_liquid(colourful):
    frame = with_bubbles(POOL, [(0.35, 0.5, 0.3), (0.65, 0.5, 0.3)], 0.04, -1)
    screen = {"shape": "box", "min": (0.2, 0.3, 0.6), "max": (0.5, 0.7, 0.7)}
    with Renderer(bare_scene(colourful, AHEAD, obstacle=[screen]), SIZE) as renderer:
        clear = change(renderer, frame, POOL)
        renderer.scene = bare_scene(
            colourful, AHEAD, obstacle=[screen], material={"absorption": (15, 15, 15)}
        )
        dark = change(renderer, frame, POOL)
    assert clear[:, :46].max() == 0 and clear[:, 50:].max() > 0.3 and dark.max() < 0.01


def test_wild_bubbles_are_left_out(colourful):
    points = [(0.5, 0.5, 0.5), (3e38, 0, 0), (0.2, 0.2, 0.2), (0.7, 0.7, 0.7)]
    frame = with_bubbles(POOL, points, [0.05, 0.05, 3e38, 1e-30], [-1, 0, 0, 3e38])
    with Renderer(bare_scene(colourful, AHEAD), SIZE) as renderer:
        assert change(renderer, frame, with_bubbles(POOL, points[:1], 0.05, -1)).max() < 0.05
