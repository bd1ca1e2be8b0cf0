"""Dye, held to Beer and Lambert's law along the path that light really takes; and what time moves."""

from dataclasses import replace

import numpy as np
import optics
import pytest
from optics import bare_scene

from sandbox import Particles, Renderer
from sandbox.geometry.keyframes import camera_at, emitter_at, poses_at
from sandbox.modes import shaded_modes
from sandbox.render.gl.targets import read_pixels
from sandbox.render.liquid.dye import dye
from sandbox.render.stage.caustics import photon_map
from sandbox.scene import Camera

TANK, SIZE, DYE = (2, 1, 2), (48, 36), np.array([0.5, 2.0, 4.0])
CAMERA = {"position": (0.2, 1.7, 1), "target": (1, 0.5, 1), "fov": 8}
BED = {"shape": "box", "min": (0, -0.1, 0), "max": (2, 0.01, 2), "color": (1, 1, 1), "unlit": True}
SINE = 0.8 / np.hypot(0.8, 1.2)


def dyed(where):
    pool = optics.pool(TANK, 0.5, 0.05)
    return Particles(pool.position, pool.radius, dye=where(pool.position)[:, None] * DYE)


@pytest.fixture(scope="module")
def renderer(black):
    with Renderer(
        bare_scene(black, CAMERA, tank={"size": TANK, "visible": False}, obstacle=[BED]), SIZE
    ) as made:
        yield made


def metres_of_dye(renderer, where, mode):
    """In the middle of the picture."""
    tinted, clear = (
        renderer.render(dyed(each), mode, 1)[16:20, 22:26].mean(axis=(0, 1))
        for each in (where, lambda p: np.zeros(len(p)))
    )
    return -np.log(tinted / clear) / DYE


@pytest.mark.slow
@pytest.mark.parametrize("mode", [str(mode) for mode in shaded_modes() if not mode.recipe])
def test_a_layer_of_dye_absorbs_along_the_ray_in_every_mode(renderer, mode):
    sine = SINE if mode == "unbent" else SINE / 1.333
    found = metres_of_dye(renderer, lambda p: (p[:, 1] > 0.15) & (p[:, 1] < 0.35), mode)
    assert found == pytest.approx(
        [0.2 / np.sqrt(1 - sine**2)] * 3, rel=0.07 if mode == "reflection" else 0.03
    )


@pytest.mark.slow
def test_dye_that_only_the_unbent_ray_would_meet_does_not_show(renderer):
    def beyond(points):
        return points[:, 0] > 1.29  # the refracted ray lands at 1.22, and the unbent one at 1.33

    assert (
        metres_of_dye(renderer, beyond, "two-sided")[0] < 0.3 * metres_of_dye(renderer, beyond, "unbent")[0]
    )


@pytest.mark.parametrize("scattering", [0.0, 6.0])
def test_a_deep_layer_of_dye_has_kubelka_and_munks_reflectance(white, scattering):
    """Under an even sky of radiance 1. With an index of 1 the surface reflects nothing."""
    material = {"ior": 1.0, "absorption": (0, 0, 0), "dye_scattering": scattering}
    scene = bare_scene(
        white, CAMERA, tank={"size": TANK, "visible": False}, material=material, obstacle=[BED]
    )
    with Renderer(scene, SIZE) as made:
        found = made.render(dyed(lambda p: np.full(len(p), 40.0)), "single", 1)[16:20, 22:26].mean(
            axis=(0, 1)
        )
    # In their two-flux theory, K is twice the absorption, and S the scattering.
    k, s = 2 * DYE, scattering * (DYE.max() - DYE)
    assert found == pytest.approx(s / (s + k + np.sqrt(k * k + 2 * k * s)), abs=0.02)


def test_dye_tints_the_sunlight_under_it_and_no_other(black):
    lit = {"map": black, "sun_direction": (0, 1, 0)}
    scene = bare_scene(black, CAMERA, tank={"size": TANK, "visible": False}, environment=lit)
    with Renderer(scene, SIZE) as renderer, renderer.pipeline(dyed(lambda p: p[:, 0] < 1)) as pipeline:
        made = photon_map(pipeline.frame)
        texels = read_pixels(made.photon_map)
    left, _, width, _ = made.area.photon_area
    row = texels[len(texels) // 2, : texels.shape[1] // 2]
    under, beside = (row[int((x - left) / width * len(row)), :3] for x in (0.5, 1.5))
    assert under == pytest.approx(np.exp(-0.5 * DYE), rel=0.05) and beside == pytest.approx(1, abs=0.02)


@pytest.mark.slow
def test_a_frame_is_drawn_with_the_camera_the_pipes_and_the_obstacles_of_its_time():
    scene = optics.load_scene("sluice", ["emitter.0.keyframe=[{time=0}, {time=1, offset=[0.4, 0, 0]}]"])
    camera = Camera(**dict(scene.camera) | {"keyframe": [{"time": 0}, {"time": 2, "position": (1, 1, 3)}]})
    scene = scene.model_copy(update={"camera": camera})
    with Renderer(scene, SIZE) as renderer:
        early, late = (renderer.render(Particles([], 0.01, time=time)) for time in (0, 1.2))
        renderer.scene = scene.model_copy(
            update={"camera": camera_at(camera, 1.2), "emitter": (emitter_at(scene.emitter[0], 1.2),)}
        )
        posed = renderer.render(Particles([], 0.01, poses=poses_at(scene.obstacle, 1.2)))
    assert np.abs(late - posed).max() < 1e-4 < 0.01 < np.abs(late - early).mean()


@pytest.mark.slow
def test_tracers_gather_the_dye_into_a_thread_and_keep_its_amount(black):
    pool, random = optics.pool((1, 1, 1), 0.4, 0.04), np.random.default_rng(0)
    ink = (np.abs(pool.position[:, :1] - 0.5) < 0.08) * np.full(3, 0.05)
    places = random.uniform((0.495, 0, 0), (0.505, 0.4, 1), (200_000, 3))
    tracers = np.c_[places, np.broadcast_to(ink.sum(axis=0) * 0.04**3 / len(places), places.shape)]
    camera = {"position": (0.5, 9, 0.51), "target": (0.5, 0, 0.5), "fov": 3}
    with Renderer(bare_scene(black, camera, obstacle=[BED]), (96, 96)) as made:
        clear, blurred, sharp = (
            made.render(Particles(pool.position, pool.radius, dye=amount, dye_tracers=rows), "hybrid", 1)[
                40:56
            ]
            for amount, rows in ((0 * ink, None), (ink, None), (ink, tracers))
        )
    blurred, sharp = (-np.log(each / clear).mean(axis=(0, 2)) for each in (blurred, sharp))
    assert sharp.sum() == pytest.approx(blurred.sum(), rel=0.15) and sharp.max() > 6 * blurred.max()


def with_tracers(liquid, where):
    """A few for each of the chosen particles, scattered over its own room."""
    each, side, chosen = 24, 2 * liquid.radius, where(liquid.position)
    places = liquid.position[chosen].repeat(each, axis=0)
    places += np.random.default_rng(0).uniform(-side / 2, side / 2, places.shape)
    return replace(
        liquid, dye_tracers=np.c_[places, liquid.dye[chosen].repeat(each, axis=0) * side**3 / each]
    )


def drawn_dye(renderer, liquid):
    """Absorption per metre in the voxels that rays pass through, well within the liquid."""
    with renderer.pipeline(liquid) as pipeline:
        made = dye(pipeline.frame)
        shape = made.dye_sums.size
        sums = np.frombuffer(made.dye_sums.read(), np.float32).reshape(*shape[::-1], 4).T.reshape(4, -1).T
    places = (
        made.dye_low + (np.indices(shape).reshape(3, -1).T + 0.5) * (made.dye_high - made.dye_low) / shape
    )
    is_wet = ((places > liquid.position.min(axis=0)) & (places < liquid.position.max(axis=0))).all(axis=1)
    return sums[is_wet, :3] / sums[is_wet, 3:]


def test_evenly_dyed_liquid_shows_no_grain_of_its_tracers(renderer):
    block = optics.pool((0.6, 1, 0.4), 0.5, 0.05)
    block = replace(block, dye=np.tile(DYE, (len(block), 1)))
    found = drawn_dye(renderer, with_tracers(block, lambda p: p[:, 0] > 0))
    assert len(found) > 100 * len(block) and np.abs(found / DYE - 1).max() < 0.01


@pytest.mark.parametrize("traced", [(0, 0.25), (0.25, 1), (0, 1)], ids=["lower", "upper", "both"])
def test_where_two_dyes_meet_every_hue_is_a_mixture_of_theirs(renderer, traced):
    block, red, yellow = optics.pool((0.6, 1, 0.4), 0.5, 0.05), (0.1, 3, 3), (0.04, 0.3, 3)
    block = replace(block, dye=np.where(block.position[:, [1]] < 0.25, red, yellow))
    liquid = with_tracers(block, lambda p: (traced[0] < p[:, 1]) & (p[:, 1] < traced[1]))
    found = drawn_dye(renderer, liquid)
    amounts, misses, *_ = np.linalg.lstsq(np.transpose([red, yellow]), found.T)
    assert amounts.min() > -1e-3 and misses.max() < 1e-6
