"""No picture depends on what new textures and buffers hold. Each is drawn with zeros there, and with NaN."""

import itertools
from dataclasses import replace
from unittest import mock

import numpy as np
import optics
import pytest
from dirty_memory import NAN, ZERO, new_memory_holds

from sandbox import Renderer, load_scene
from sandbox.app.view.ladder import Rung
from sandbox.app.view.viewer import Shot, Viewer
from sandbox.modes import BUFFER_VIEWS, Mode, shaded_modes
from sandbox.render import pipeline as pipelines
from sandbox.render.gl.targets import Target
from sandbox.render.look import Look
from sandbox.scene import BUILT_IN_MAPS, SETS, Effects

SIZE = (48, 36)
PRESETS = ["pond", "glass", "ink", "knot", "floaters", "milk-crown", "oil", "cocktail"]
SWITCHES = [*(f"effects.{name}" for name in Effects.model_fields), "environment.sun"]
GROUND = ["environment.floor", "tank.visible"]


@pytest.fixture
def as_a_gpu(monkeypatch):
    """The other tests, and the real window's, draw by the software's path, with NaN too."""
    monkeypatch.setattr(pipelines, "is_software", lambda ctx: False)


def liquid_in(scene, is_dyed=False):
    """A pool with ripples, drops and whitewater."""
    tank, random, count = np.array(scene.tank.size), np.random.default_rng(0), len(scene.palette)
    pool = optics.pool(tank, 0.4 * tank[1], (tank.prod() / 4000) ** (1 / 3))
    position = np.r_[pool.position, random.random((20, 3)) * tank]
    liquid = replace(
        pool,
        position=position,
        velocity=0 * position,
        foam=random.random((100, 4)) * (*tank, 1),
        ripples=np.full((3, 9, 9), 1e-3),
        ripple_area=(0, 0, *tank[::2]),
        mixture=np.eye(count)[np.arange(len(position)) * count // len(position)] if count > 1 else None,
    )
    tracers = random.random((500, 6)) * (*tank, 1e-4, 1e-4, 0)
    return replace(liquid, dye=4 * position, dye_tracers=tracers) if is_dyed else liquid


def assert_unaffected(draw):
    """`draw` yields pictures with their names."""
    drawn = []
    for byte in (ZERO, NAN):
        with new_memory_holds(byte):
            drawn.append(dict(draw()))
    clean, dirty = drawn
    assert np.mean([picture.std() > 0 for picture in clean.values()]) > 0.9
    assert not [name for name in clean if not np.array_equal(clean[name], dirty[name])]  # NaN equals nothing


def exported(scene, modes, liquid):
    with Renderer(scene, SIZE, "low") as renderer:
        for mode in modes:
            yield mode, renderer.render(liquid, mode, 2 if mode == Mode() else 1)


def in_the_window(scenes, liquid):
    """In every look, at full size and stretched. One viewer draws all, so its textures are used again."""
    first = next(iter(scenes.values()))
    with Renderer(first, SIZE) as renderer, renderer.pipeline() as pipeline:
        ctx, whole, serials = pipeline.device.ctx, (0, 0, *SIZE), itertools.count()
        viewer, screen = Viewer(ctx, first), Target(ctx, SIZE, dtype="f1")
        viewer.set_quality("low")
        try:
            for (name, scene), look, scale in itertools.product(scenes.items(), Look, (1.0, 0.6)):
                with mock.patch.object(Viewer, "live_rung", Rung(look, scale)):
                    for _ in range(1 if scale == 1 else 2):
                        viewer.draw(Shot(scene, scene.camera, SIZE, next(serials), (Mode(),), ()), liquid)
                viewer.pictures.stretch((Mode(), False), screen.framebuffer, whole, whole)
                yield (name, look, scale), np.frombuffer(screen.texture.read(), np.uint8)
        finally:
            screen.release()
            viewer.release()


def test_metal_mirrors_no_floor_where_there_is_none():
    scene = load_scene("pour", [*(f"{key}=false" for key in GROUND), "obstacle.0.metal=true"])
    assert_unaffected(lambda: exported(scene, [Mode("single")], liquid_in(scene)))


@pytest.mark.slow
@pytest.mark.parametrize("name", PRESETS)
def test_presets_in_every_look(as_a_gpu, name):
    scene = load_scene(name)
    liquid = liquid_in(scene, is_dyed=any(any(each.dye) for each in (*scene.liquid, *scene.emitter)))
    assert_unaffected(lambda: in_the_window({name: scene}, liquid))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "is_dyed"), [("pond", False), ("glass", True), ("cocktail", False)])
def test_every_mode(as_a_gpu, name, is_dyed):
    scene = load_scene(name)
    modes = [*shaded_modes(), *map(Mode, BUFFER_VIEWS)]
    assert_unaffected(lambda: exported(scene, modes, liquid_in(scene, is_dyed)))


@pytest.mark.slow
def test_every_setting_of_the_window(as_a_gpu):
    changes = [
        tuple(f"{key}=false" for key in GROUND),  # first, while the floor's light has never been drawn
        *((f"{key}=false",) for key in (*GROUND, *SWITCHES)),
        *((f"environment.set='{name}'",) for name in SETS),
        *((f"environment.map='{name}'",) for name in BUILT_IN_MAPS),
    ]
    scenes = {change: load_scene("pour", ["obstacle.0.metal=true", *change]) for change in changes}
    assert_unaffected(lambda: in_the_window(scenes, liquid_in(load_scene("pour"))))
