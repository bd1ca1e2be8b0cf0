"""Work that a finished frame leaves out, and that its picture must not miss."""

from dataclasses import replace

import numpy as np
import optics
import pytest
from hypothesis import given, settings, strategies as st

from sandbox import Particles, Renderer, Scene, load_scene
from sandbox.geometry.shapes import initial_poses
from sandbox.modes import Mode
from sandbox.render.constants import MESH_BOX_BIAS, MESH_BOX_BITS, MESH_BOX_SPAN
from sandbox.render.stage.bvh import build_bvh
from sandbox.render.stage.caustics import traced_photons

SIZE = (96, 72)


def passes_of(renderer, particles, monkeypatch):
    drawn = set()
    with renderer.pipeline(particles) as pipeline, monkeypatch.context() as patch:
        patch.setattr(pipeline.device, "admits", lambda asked: drawn.add(asked.key[0][-1]) or True)
        return pipeline.read_radiance(pipeline.draw(Mode())), drawn


@pytest.mark.slow
def test_while_only_ice_moves_the_light_and_the_walls_are_kept_and_the_picture_is_the_same(monkeypatch):
    scene = load_scene("glass")
    water = optics.fill(optics.ball((0.07, 0.04, 0.07), 0.025), (0.04, 0.01, 0.04), (0.1, 0.07, 0.1), 0.003)
    first = replace(water, poses=initial_poses(scene.obstacle))
    ice_moved, tumbler_moved = (replace(first, poses=first.poses.copy()) for _ in range(2))
    ice_moved.poses[2, 1] += 0.004
    tumbler_moved.poses[0, 0] += 0.004
    slow = {"stage/light/gather.frag", "stage/light/sharpen.frag", "liquid/walls/nearest.frag"}
    with Renderer(scene, SIZE) as renderer:
        assert slow <= passes_of(renderer, first, monkeypatch)[1]
        kept, drawn = passes_of(renderer, ice_moved, monkeypatch)
        assert not slow & drawn
        assert slow <= passes_of(renderer, tumbler_moved, monkeypatch)[1]
        assert np.array_equal(kept, passes_of(renderer, ice_moved, monkeypatch)[0])


@pytest.mark.parametrize("shape", ["sphere", pytest.param("cylinder", marks=pytest.mark.slow)])
def test_free_glass_changes_the_skys_light_as_fixed_glass_does(white, shape):
    """Which is found by tracing rays. Under a white sky, the mean light is dimmer than the floor's."""

    def floor_light(*solids):
        tables = {
            "tank": {"size": (1, 1, 1), "visible": False},
            "environment": {"map": white, "sun": False},
            "camera": {"position": (0.5, 4, 0.501), "target": (0.5, 0, 0.5), "fov": 20},
            "obstacle": [{"shape": "sphere", "center": (0.5, -9, 0.5), "radius": 0.01}, *solids],
        }
        renderer.scene = Scene.model_validate(tables)
        away = np.hypot(*(np.indices(SIZE[::-1]) - np.array([35.5, 47.5])[:, None, None]))
        return renderer.render(Particles([], 0.01), "single")[(away > 13) & (away < 20), 1].mean()

    glass = {"shape": shape, "center": (0.5, 0.2, 0.5), "radius": 0.2, "finish": "glass"}
    glass |= {"height": 0.4} if shape == "cylinder" else {}
    with Renderer(Scene(), SIZE) as renderer:
        bare, fixed, free = floor_light(), floor_light(glass), floor_light(glass | {"density": 2500.0})
    assert bare - fixed > 0.01 * bare
    assert bare - free == pytest.approx(bare - fixed, rel=0.25)


def test_photons_go_by_the_pixels_that_they_light():
    scene = load_scene("glass")
    water = optics.pool(scene.tank.size, 0.02, 0.003)

    def photons(size):
        with Renderer(scene, size) as renderer, renderer.pipeline(water) as pipeline:
            pipeline.device.admits = lambda _: False
            return np.prod(traced_photons(pipeline.frame).traced_area[2:])

    assert photons((320, 180)) / photons((160, 90)) == pytest.approx(4, rel=0.2)


@settings(max_examples=25)
@given(st.integers(1, 300), st.integers(0, 1000), st.sampled_from([0.0, 0.01, 0.3]), st.booleans())
def test_a_tree_holds_each_triangle_once_and_within_every_box_above_it(count, seed, side, is_lopsided):
    chance = np.random.default_rng(seed)
    centers = chance.uniform(0, 1, (count, 1, 3)) ** (20 if is_lopsided else 1) - 0.5
    corners = (centers + side * chance.uniform(-1, 1, (count, 3, 3))).clip(-0.5, 0.5)
    numbers = np.broadcast_to(np.arange(count)[:, None, None], corners.shape)  # in place of normals
    texels, _ = build_bvh(np.stack([corners, numbers], axis=1).astype(np.float32))

    def under(node):
        if texels[node, 0] < 0:
            return [int(texels[3 - int(texels[node, 0]), 0])]
        bits = (texels[node].view(np.int32) - MESH_BOX_BIAS)[:, None] >> MESH_BOX_BITS * np.arange(3)
        boxes = ((bits % 2**MESH_BOX_BITS / 2**MESH_BOX_BITS - 0.5) * MESH_BOX_SPAN).reshape(2, 2, 3)
        halves = [under(2 * node), under(2 * node + 1)]
        for (low, high), half in zip(boxes, halves, strict=True):
            assert (low <= corners[half]).all() and (corners[half] <= high).all()
        return halves[0] + halves[1]

    assert sorted(under(1)) == (list(range(count)) if count > 1 else [0, 0])
