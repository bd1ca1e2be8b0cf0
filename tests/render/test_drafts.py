"""The window's lowest rungs, held to the full picture, and what they are spared."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import optics
import pytest
from scipy.ndimage import binary_erosion, uniform_filter

from sandbox import Particles, Renderer, load_scene
from sandbox.geometry.shapes import initial_poses
from sandbox.host.resources import PRESET_DIR
from sandbox.modes import Mode
from sandbox.render.draft.pipeline import DraftPipeline
from sandbox.render.gl import device
from sandbox.render.gl.targets import Target
from sandbox.render.look import Look
from sandbox.render.view import View
from sandbox.scene import ObstacleBox, ObstacleMesh, ObstacleSphere

SIZE, SMALL = (200, 150), (70, 52)
SCENE = load_scene("pour")
POOL = optics.pool(SCENE.tank.size, 0.2, 0.035)
_SPECKS = np.random.default_rng(1).uniform((0.4, 0.04, 0.35, 1), (0.9, 0.12, 0.6, 1), (120, 4))
FOAMY = replace(POOL, foam=np.r_[_SPECKS[:40], _SPECKS[40:] * (1, 0, 1, 1) + (0, 0.2, 0, 0)])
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


def drawn(drafts, particles, mode=None, scene=SCENE, part=(0, 0, 1, 1)):
    drafts.set_scene(scene)
    drafts.set_particles(particles)
    drafts.begin_frame()
    target, whole = Target(drafts.device.ctx, SIZE, dtype="f1"), (0, 0, *SIZE)
    drafts.draw(mode or Mode()).compose(drafts.device, target.framebuffer, whole, whole, part)
    pixels = np.frombuffer(target.texture.read(), np.uint8).reshape(*SIZE[::-1], 4)
    target.release()
    return pixels[::-1, :, :3].astype(int)


def in_full(pipeline, particles, mode=None, scene=SCENE):
    pipeline.set_scene(scene)
    pipeline.set_particles(particles)
    pipeline.begin_frame()
    return pipeline.read_picture(pipeline.draw(mode or Mode())).astype(int)


def liquid_in(pipeline):
    return pipeline.read_radiance(pipeline.draw(Mode()))[..., 3] > 0.99


def with_body(body):
    return SCENE.model_copy(update={"obstacle": (*SCENE.obstacle, body)})


def apart(first, second, where):
    return np.abs(first - second)[where].mean()


def test_a_draft_is_far_nearer_to_the_full_picture_than_an_empty_tank_is(pipeline, drafts):
    empty, full, wet = in_full(pipeline, DRY), in_full(pipeline, POOL), liquid_in(pipeline)
    assert wet.mean() > 0.1 and apart(drawn(drafts, POOL), full, wet) < 0.3 * apart(empty, full, wet)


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
    moving_light = {"chart", "level_chart", "photons", "cover", "deposit"}
    assert passes["draft/body.frag"] >= 2 and of_the_stage <= {*moving_light, "solid"}  # its own finish
    assert passes["draft/part.frag"] == passes["methods/two_sided.frag"] == 3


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


def grain_of(picture):
    """What is finer than a draft's own pixels."""
    grey = picture.mean(axis=2)
    return grey - uniform_filter(grey, 3)


def alike(first, second, where):
    return np.corrcoef(first[where].ravel(), second[where].ravel())[0, 1]


def on_front_pane(low, high):
    """The pixels that look through this part of it, which is given by x and y."""
    rows, columns = np.indices(SIZE[::-1]).reshape(2, -1) + 0.5
    view = View(SCENE.camera, SIZE)
    rays = np.array([view.ray(x, y) for x, y in zip(columns, rows, strict=True)])
    points = view.eye + rays * (SCENE.tank.size[2] - view.eye[2]) / rays[:, 2:]
    return ((low < points[:, :2]) & (points[:, :2] < high)).all(axis=1).reshape(SIZE[::-1])


def settled(drafts, particles, **given):
    """A backdrop is drawn at full size once its scene has rested."""
    return [drawn(drafts, particles, **given) for _ in range(5)][-1]


BED = on_front_pane((0.3, 0.03), (0.9, 0.17))


def test_tiles_seen_through_the_glass_are_as_sharp_as_in_the_full_picture(pipeline, drafts):
    draft, full = grain_of(drawn(drafts, POOL)), grain_of(in_full(pipeline, POOL))
    assert alike(draft, full, BED) > 0.9 and draft[BED].std() == pytest.approx(full[BED].std(), rel=0.2)


def test_no_tiles_show_where_a_body_or_ink_hides_them_or_where_the_tank_is_dry(pipeline, drafts):
    tiles = grain_of(drawn(drafts, POOL))
    # It is nearly as bright as the tiles, so only where rays land can tell the two apart.
    board = ObstacleBox(min=(0.1, 0, 0.6), max=(1.1, 0.19, 0.68), color=(0.3, 0.5, 0.5), density=2000)
    ink = replace(POOL, dye=np.full(POOL.position.shape, (0, 40, 40)))
    shallow = optics.pool(SCENE.tank.size, 0.07, 0.035)
    above_it = on_front_pane((0.3, 0.1), (0.9, 0.17))
    middle = on_front_pane((0.3, 0.06), (0.9, 0.14))
    assert grain_of(settled(drafts, POOL, scene=with_body(board)))[middle].std() < 0.25 * tiles[middle].std()
    assert grain_of(settled(drafts, ink))[BED].std() < 0.25 * tiles[BED].std()
    assert alike(grain_of(settled(drafts, shallow)), tiles, above_it) < 0.25


def test_a_draft_keeps_nothing_of_the_frames_before_it(drafts):
    first = drawn(drafts, FOAMY)
    for depth in (0.6, 0.07):
        deeper = optics.pool(SCENE.tank.size, depth, 0.035)
        drawn(drafts, replace(deeper, foam=FOAMY.foam + np.array([0.2, depth - 0.2, 0, 0])))
    assert np.array_equal(drawn(drafts, FOAMY), first)


def test_the_liquid_casts_its_shadow_on_the_ground(pipeline, drafts):
    drafts.set_view(SCENE.camera, SIZE)  # photons are as few as pixels
    change = in_full(pipeline, DRY) - in_full(pipeline, POOL)
    shadow = binary_erosion((change.min(axis=2) > 25) & ~liquid_in(pipeline), iterations=2)
    assert shadow.sum() > 200
    assert apart(drawn(drafts, DRY) - drawn(drafts, POOL), change, shadow) < 0.2 * apart(0, change, shadow)


def test_caustics_lie_where_the_full_pictures_do(pipeline, drafts):
    x, z = np.meshgrid(np.linspace(0, 1.4, 64), np.linspace(0, 0.7, 32), indexing="ij")
    waves = 0.009 * np.sin(17 * x + 5 * z)
    rippled = replace(POOL, ripples=[waves, 0 * waves, 0.2 + 0 * waves], ripple_area=(0, 0, 1.4, 0.7))
    drafts.set_view(SCENE.camera, (160, 120), SIZE)
    change = in_full(pipeline, rippled) - in_full(pipeline, POOL)
    assert (
        apart(0, change, BED) > 5 and alike(drawn(drafts, rippled) - drawn(drafts, POOL), change, BED) > 0.8
    )


def test_bubbles_and_lace_are_those_of_the_full_picture(pipeline, drafts):
    change = in_full(pipeline, FOAMY) - in_full(pipeline, POOL)
    draft_change = drawn(drafts, FOAMY) - drawn(drafts, POOL)
    assert alike(grain_of(draft_change), grain_of(change), BED) > 0.8
    drafts.set_view(
        SCENE.camera, (119, 88), SIZE
    )  # lace is as fine as the liquid, and a hole takes a few pixels
    draft_change = drawn(drafts, FOAMY) - drawn(drafts, POOL)
    top = ~on_front_pane((0, 0), (1.4, 0.2)) & (change.max(axis=2) > 0)
    assert top.sum() > 100 and alike(draft_change, change, top) > 0.8


@pytest.mark.parametrize("part", [(0, 0, 1, 1), (0.25, 0.2, 0.5, 0.5)], ids=["whole", "magnified"])
def test_tiles_leave_out_no_liquid_and_no_shadow(drafts, part):
    drops = np.random.default_rng(2).uniform((0.1, 0.3, 0.1), (1.3, 0.85, 0.6), (30, 3))
    splash = Particles(np.r_[POOL.position, drops], POOL.radius)
    tiled = drawn(drafts, splash, part=part)
    files = drafts.device.library.files
    files["draft/tiles.vert"] = files["draft/tiles.vert"].replace("has_liquid(within", "!is_empty(within")
    drafts.device.release_programs()
    assert np.abs(drawn(drafts, splash, part=part) - tiled).max() <= 1


@pytest.mark.parametrize("viewport", [(7, 3, 193, 147), (5, 9, 61, 17), (0, 0, 1, 1)])
def test_tiles_cover_a_pane_of_any_size_and_no_more(drafts, viewport):
    drafts.set_particles(POOL)
    drafts.begin_frame()
    target, (x, y, width, height) = Target(drafts.device.ctx, SIZE, dtype="f1"), viewport
    drafts.draw(Mode()).compose(drafts.device, target.framebuffer, viewport, viewport, (0, 0, 1, 1))
    painted = np.frombuffer(target.texture.read(), np.uint8).reshape(*SIZE[::-1], 4)[..., 3] > 0
    target.release()
    assert painted[y : y + height, x : x + width].all() and painted.sum() == width * height


def test_the_magnifier_shows_the_same_part_of_every_layer(drafts):
    quarter = drawn(drafts, FOAMY)[SIZE[1] // 2 :, SIZE[0] // 4 : 3 * SIZE[0] // 4]
    magnified = drawn(drafts, FOAMY, part=(0.25, 0, 0.5, 0.5)).reshape(len(quarter), 2, -1, 2, 3)
    assert apart(magnified.mean(axis=(1, 3)), quarter, ...) < 1.5


def test_the_surface_mirrors_a_body(pipeline, drafts):
    lamp = ObstacleSphere(center=(0.7, 0.4, 0.1), radius=0.1, unlit=True, density=500)
    red, black = (with_body(lamp.model_copy(update={"color": (level, 0, 0)})) for level in (1, 0))
    full = (in_full(pipeline, POOL, scene=red) - in_full(pipeline, POOL, scene=black))[..., 0]
    image = binary_erosion((full > 2) & liquid_in(pipeline), iterations=2)
    draft = (drawn(drafts, POOL, scene=red) - drawn(drafts, POOL, scene=black))[..., 0]
    assert image.sum() > 30 and draft[image].mean() == pytest.approx(full[image].mean(), rel=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["two-sided", "hybrid"])
def test_glass_is_traced_only_near_itself_and_looks_no_different_for_that(drafts, mode):
    marble = ObstacleSphere(center=(0.6, 0.2, 0.5), radius=0.14, finish="glass", absorption=(9, 0, 9))
    no_sun = {"effects": SCENE.effects.model_copy(update={"shadows": False, "caustics": False})}
    bare, scene = (each.model_copy(update=no_sun) for each in (SCENE, with_body(marble)))
    without, apart_ = (settled(drafts, POOL, mode=Mode(mode), scene=each) for each in (bare, scene))
    assert any("SHORT_OF_GLASS" in defines for _, defines in drafts.device.programs)
    drafts.set_look(mock.Mock(_asdict=lambda: Look.DRAFT._asdict() | {"has_fine_glass": True}))
    everywhere = drawn(drafts, POOL, Mode(mode), scene)
    assert apart(apart_, everywhere, ...) < 0.05 * apart(without, everywhere, ...)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["two-sided", "unbent"])
def test_a_scene_whose_only_solid_moves_is_drafted(pipeline, drafts, mode):
    scene = load_scene("pour", ["tank.visible=false", "environment.floor=false"])
    scene = scene.model_copy(update={"obstacle": (BALL,)})
    empty, full = (in_full(pipeline, each, Mode(mode), scene) for each in (DRY, POOL))
    wet = liquid_in(pipeline)
    assert apart(settled(drafts, POOL, mode=Mode(mode), scene=scene), full, wet) < 0.5 * apart(
        empty, full, wet
    )
