"""The window's lowest rungs, held to the full picture, and what they are spared."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import optics
import pytest

from sandbox import Particles, Renderer, load_scene
from sandbox.geometry.shapes import initial_poses
from sandbox.host.resources import PRESET_DIR
from sandbox.modes import Mode
from sandbox.render.draft.pipeline import DraftPipeline
from sandbox.render.gl import device
from sandbox.render.gl.targets import Target
from sandbox.scene import ObstacleMesh, ObstacleSphere

SIZE, SMALL = (200, 150), (70, 52)
SCENE = load_scene("pour")
POOL = optics.pool(SCENE.tank.size, 0.2, 0.035)
DRY = Particles([], POOL.radius)
BALL = ObstacleSphere(center=(0.7, 0.55, 0.4), radius=0.15, color=(1, 0, 1), density=500)
DUCK = ObstacleMesh(file=PRESET_DIR / "meshes" / "duck.ply", position=(0.7, 0.4, 0.4), scale=0.4, density=300)


@pytest.fixture
def pipeline():
    with Renderer(SCENE, SIZE, "low") as renderer, renderer.pipeline() as pipeline:
        yield pipeline


@pytest.fixture
def drafts(pipeline):
    made = DraftPipeline(pipeline, SCENE)
    made.set_view(SCENE.camera, SMALL, SIZE)
    yield made
    made.release()


def drawn(drafts, particles, mode=None, scene=SCENE):
    drafts.set_scene(scene)
    drafts.set_particles(particles)
    drafts.begin_frame()
    target, whole = Target(drafts.device.ctx, SIZE, dtype="f1"), (0, 0, *SIZE)
    drafts.draw(mode or Mode()).compose(drafts.device, target.framebuffer, whole, whole, (0, 0, 1, 1))
    pixels = np.frombuffer(target.texture.read(), np.uint8).reshape(*SIZE[::-1], 4)
    target.release()
    return pixels[::-1, :, :3].astype(int)


def in_full(pipeline, particles, mode=None, scene=SCENE):
    pipeline.set_scene(scene)
    pipeline.set_particles(particles)
    pipeline.begin_frame()
    return pipeline.read_picture(pipeline.draw(mode or Mode())).astype(int)


def liquid_in(pipeline):
    """A draft leaves out the liquid's shadow on the ground."""
    return pipeline.read_radiance(pipeline.draw(Mode()))[..., 3] > 0.99


def with_body(body):
    return SCENE.model_copy(update={"obstacle": (*SCENE.obstacle, body)})


def apart(first, second, where):
    return np.abs(first - second)[where].mean()


def test_a_draft_is_far_nearer_to_the_full_picture_than_an_empty_tank_is(pipeline, drafts):
    empty, full, wet = in_full(pipeline, DRY), in_full(pipeline, POOL), liquid_in(pipeline)
    assert wet.mean() > 0.1 and apart(drawn(drafts, POOL), full, wet) < 0.45 * apart(empty, full, wet)


@pytest.mark.slow
def test_a_draft_shows_its_own_modes_refraction(pipeline, drafts):
    modes = Mode("two-sided"), Mode("unbent")
    drafts.set_view(SCENE.camera, SIZE)
    in_fulls = np.subtract(*(in_full(pipeline, POOL, mode) for mode in modes))
    in_drafts = np.subtract(*(drawn(drafts, POOL, mode) for mode in modes))
    wet = liquid_in(pipeline)
    assert np.corrcoef(in_fulls[wet].ravel(), in_drafts[wet].ravel())[0, 1] > 0.7


@pytest.mark.parametrize("body", [BALL, pytest.param(DUCK, marks=pytest.mark.slow)], ids=["ball", "duck"])
def test_a_moving_body_has_its_true_outline_and_leaves_the_stage_sharp(pipeline, drafts, body):
    scene = with_body(body)
    bare = drawn(drafts, DRY)
    changed = np.abs(drawn(drafts, DRY, scene=scene) - bare).max(axis=2)
    unlit = (body.model_copy(update={"unlit": True, "color": (grey,) * 3}) for grey in (0, 1))
    black, white = (in_full(pipeline, DRY, scene=with_body(each)) for each in unlit)
    truly = (white - black).max(axis=2) > 100
    assert truly.sum() > 400 and ((changed > 25) ^ truly).sum() < 0.15 * truly.sum()
    assert (changed > 0).sum() < 3 * truly.sum()


def test_adding_or_moving_a_body_and_changing_the_liquid_trace_no_stage_again(drafts, monkeypatch):
    drawn(drafts, POOL)
    passes, draw = Counter(), device.Device.draw

    def counting(self, shaders, *given, **state):
        passes[shaders if isinstance(shaders, str) else shaders[-1]] += 1
        draw(self, shaders, *given, **state)

    monkeypatch.setattr(device.Device, "draw", counting)
    scene = with_body(BALL)
    moved = initial_poses(scene.obstacle) + 0.1 * np.eye(len(scene.obstacle))[-1][:, None] * np.eye(7)[0]
    before = drawn(drafts, POOL, scene=scene)
    assert apart(drawn(drafts, replace(POOL, poses=moved), scene=scene), before, ...) > 0.5
    slower = scene.model_copy(update={"solver": scene.solver.model_copy(update={"flip": 0.5})})
    drawn(drafts, POOL, scene=slower)
    of_the_stage = {Path(name).stem for name in passes if name.startswith(("stage/", "draft/backdrop"))}
    # The charts are of the liquid's depth, and the last draws the new body's own finish.
    assert passes["draft/body.frag"] >= 2 and of_the_stage <= {"chart", "level_chart", "solid"}


def test_a_drafts_dye_has_the_full_pictures_colour_and_place(pipeline, drafts):
    dyed = replace(POOL, dye=np.outer(POOL.position[:, 0] < 0.7, (0, 12, 12)))
    full, clear, liquid = in_full(pipeline, dyed), in_full(pipeline, POOL), liquid_in(pipeline)
    change, draft_change = full - clear, drawn(drafts, dyed) - drawn(drafts, POOL)
    assert apart(draft_change, change, liquid) < 0.3 * apart(0, change, liquid)


def test_a_thin_stream_reaches_the_pool(drafts):
    def in_stream(points):
        return (points[:, 1] < 0.2) | (np.hypot(points[:, 0] - 0.75, points[:, 2] - 0.55) < 0.04)

    pouring = optics.fill(in_stream, (0, 0, 0), (1.4, 0.7, 0.7), 0.035)
    changed = np.abs(drawn(drafts, pouring) - drawn(drafts, POOL)).max(axis=2) > 4
    top, foot = (
        round(optics.pixel_of(SCENE.camera, SIZE, np.array([0.75, y, 0.55]))[1]) for y in (0.66, 0.22)
    )
    assert foot - top > 30 and changed[top:foot].any(axis=1).all()
