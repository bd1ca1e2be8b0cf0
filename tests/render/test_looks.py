"""A look is a row of settings: and changing it redoes no more than it must."""

from dataclasses import replace
from unittest import mock

import numpy as np
import optics
import pytest

from sandbox import Renderer, load_scene
from sandbox.modes import Mode
from sandbox.render.gl.shader_source import ShaderLibrary
from sandbox.render.look import Look

SIZE = (48, 36)


def passes_of(pipeline, look, mode, particles):
    """The shaders of one more frame, and the bytes that they write."""
    device, before = pipeline.device, pipeline.device.counts["bytes_written"]
    pipeline.set_look(look)
    pipeline.set_particles(particles)
    pipeline.begin_frame()
    with mock.patch.object(device, "draw", wraps=device.draw) as draw:
        pipeline.draw(mode)
    passes = [call.args[0] for call in draw.call_args_list]
    return passes, device.counts["bytes_written"] - before


def pool_in(scene):
    pool = optics.pool(scene.tank.size, 0.2, 0.07)
    return replace(pool, ripples=np.full((3, 64, 32), 0.001), ripple_area=(0, 0, *scene.tank.size[::2]))


def test_a_shader_has_the_constants_of_its_look():
    full, coarse, draft = (
        ShaderLibrary().source("methods/two_sided.frag", look.rays.defines)
        for look in (Look.FULL, Look.COARSE, Look.DRAFT)
    )
    assert "const bool LOOK_IS_LAYER = true;" in draft and "const bool LOOK_IS_LAYER = false;" in full
    assert coarse == full  # so that they share their programs


@pytest.mark.slow
def test_coarse_light_traces_fewer_photons_and_leaves_the_light_that_was_baked_once(opengl):
    scene = load_scene("pour")
    with Renderer(scene, SIZE) as renderer, renderer.pipeline() as pipeline:
        pipeline.frame.set(floor_pixel=0.0)  # as in a large picture
        (first, _), (coarse, less), (full, more) = (
            passes_of(pipeline, look, Mode("unbent"), pool_in(scene))
            for look in (Look.FULL, Look.COARSE, Look.FULL)
        )
    assert "stage/light/gather.frag" in first and "stage/light/gather.frag" not in coarse + full
    assert coarse == full and less < 0.8 * more


@pytest.mark.slow
def test_a_moving_scene_is_traced_once_even_for_the_thickness_of_spheres(opengl):
    scene, mode = load_scene("pour", ["obstacle.0.density=500"]), Mode("single", thickness="spheres")
    with Renderer(scene, SIZE, "low") as renderer, renderer.pipeline() as pipeline:
        passes, _ = passes_of(pipeline, Look.FULL, mode, pool_in(scene))
    assert "liquid/thickness_bilateral.frag" in passes and passes.count("stage/background.frag") == 1
