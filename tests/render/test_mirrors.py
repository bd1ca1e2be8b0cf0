"""What the tank's panes and metal mirror, and what must not show outside the liquid."""

from dataclasses import replace

import numpy as np
import optics
import pytest
from optics import bare_scene

from sandbox import Particles, Renderer, Simulation, load_scene
from sandbox.modes import Mode
from sandbox.scene import Camera

pytestmark = pytest.mark.slow

NOTHING = Particles([], 0.01)


@pytest.mark.parametrize("mode", ["two-sided", "traced"])
@pytest.mark.parametrize("degrees", [20, 70])
def test_a_pane_mirrors_the_stage_by_fresnels_law(black, mode, degrees):
    incident = np.array([np.sin(np.radians(degrees)), 0, -np.cos(np.radians(degrees))])
    spot = np.array([0.5, 0.5, 1.0])
    lamp = {
        "shape": "sphere",
        "center": tuple(spot + incident * (1, 1, -1)),
        "color": (1, 1, 1),
        "unlit": True,
    }
    camera = Camera(position=tuple(spot - 2 * incident), target=tuple(spot), fov=1)
    built = {"set": "terrace", "map": black, "floor": False, "sun": False}
    scene = bare_scene(black, camera, obstacle=[lamp], environment=built, tank={"size": (1, 1, 1)})
    with Renderer(scene, (8, 8)) as renderer:
        found = renderer.render(NOTHING, mode, 1).mean()
    face = optics.refract(incident, np.array([0, 0, 1.0]), 1 / 1.5)[1].item()
    assert found == pytest.approx(2 * face / (1 + face), rel=0.03)


def test_metal_mirrors_the_floors_pattern(white):
    mirror = {
        "shape": "box",
        "min": (0, 0, 0),
        "max": (1, 1, 0.1),
        "color": (1, 1, 1),
        "metal": True,
        "roughness": 0,
    }
    floor = {"environment": {"map": white, "sun": False}, "effects": {"shadows": False}}
    seen, behind = (Camera(position=(0.5, 0.9, z), target=(0.5, 0.4, 0.1), fov=25) for z in (1.1, -0.9))
    images = []
    for camera, obstacles in ((seen, [mirror]), (behind, [])):
        with Renderer(bare_scene(white, camera, obstacle=obstacles, **floor), (48, 48)) as renderer:
            images.append(renderer.render(NOTHING, "single", 4)[..., 0])
    assert np.corrcoef(images[0].ravel(), images[1][:, ::-1].ravel())[0, 1] > 0.95


def test_no_bubble_is_drawn_outside_the_liquid():
    scene, random = load_scene("pour", ["obstacle=[]", "emitter=[]"]), np.random.default_rng(0)
    pool = optics.pool(scene.tank.size, 0.35, 0.025)
    specks = np.c_[random.uniform((0.002, 0.002, 0.55), (1.398, 0.25, 0.698), (3000, 3)), np.ones(3000)]
    with Renderer(scene, (320, 180)) as renderer:
        plain, bubbly = (renderer.render(replace(pool, foam=each)) for each in (None, specks))
        with renderer.pipeline(pool) as pipeline:
            is_dry = pipeline.read_radiance(pipeline.draw(Mode()))[..., 3] == 0
    change = np.abs(bubbly - plain).max(axis=-1)
    assert change[~is_dry].mean() > 0.02 and change[is_dry].max() < 0.02


@pytest.mark.parametrize("mode", ["single", "reflection"])
def test_the_lens_shows_no_rings(colourful, mode):
    """Down the middle of the ball, a smooth map must stay smooth."""
    scene = load_scene(
        "lens", [f"environment.map={colourful}", "environment.floor=false", "environment.sun=false"]
    )
    with Simulation(scene, "cpu", "medium") as simulation, Renderer(scene, (480, 480)) as renderer:
        middle = renderer.render(simulation.particles(), mode, 1)[110:330, 180:300]
    assert np.abs(middle[8:] - 2 * middle[4:-4] + middle[:-8]).max() < 0.012


def test_a_wet_pane_mirrors_the_ground_with_its_shadows_as_the_reference_does():
    """The liquid is black, so its side shows nothing but that."""
    scene = load_scene(
        "pool", ["material.absorption=500,500,500", "material.scattering=0,0,0", "obstacle=[]"]
    )
    pool = optics.pool(scene.tank.size, 0.3, 0.04)
    with Renderer(scene, (96, 72), "low") as renderer:
        normals = renderer.render(pool, "normals")
        found, true = (
            renderer.render(pool, mode, 1)[normals[..., 2] > 0.99] for mode in ("two-sided", "traced")
        )
    assert len(true) > 300 and np.median(np.abs(found / true - 1)) < 0.1
