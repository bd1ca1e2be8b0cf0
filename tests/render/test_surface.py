"""The drawn surface: where it lies, how flat it is, and what the filters do to it."""

import numpy as np
import optics
import pytest
from optics import ball, bare_scene, fill

from sandbox import Particles, Renderer, Simulation, load_scene
from sandbox.modes import CHOICES, Mode

SIZE = (320, 240)
FILTERS = [name for name in CHOICES["smoothing"] if name != "none"]
ABOVE = {"position": (0.7, 1.1, 1.6), "target": (0.5, 0.3, 0.5), "fov": 40}


def degrees_from(normals_view, direction):
    return np.degrees(np.arccos(np.clip(optics.unit(2 * normals_view - 1) @ direction, -1, 1)))


def world_points(camera, depths):
    rays = optics.camera_rays(camera, depths.shape[1::-1])
    return camera.position + rays * depths[..., :1] / optics.dot(rays, optics.camera_frame(camera)[2])


@pytest.mark.parametrize(("splats", "spacings"), [("fitted", 0.15), ("spheres", 0.3)])
def test_front_and_back_lie_on_the_true_boundary(white, splats, spacings):
    scene = bare_scene(white, {"position": (0.5, 0.5, 2.2), "target": (0.5, 0.5, 0.5), "fov": 30})
    drop = fill(ball((0.5, 0.5, 0.5), 0.3), (0, 0, 0), (1, 1, 1), 0.02)
    off_center = optics.trace_ball(scene.camera, SIZE, (0.5, 0.5, 0.5), 0.3, 1.3, optics.colourful)[1]
    inner = off_center < 0.85
    with Renderer(scene, SIZE) as renderer:
        front, back = (renderer.render(drop, f"{view}:splats={splats}") for view in ("depth", "back-depth"))
        thickness = renderer.render(drop, "thickness")[..., 0]
    for depths in (front, back):
        radii = np.linalg.norm(world_points(scene.camera, depths) - 0.5, axis=-1)
        assert radii[inner].mean() == pytest.approx(0.3, abs=spacings * 0.02)
    assert (back - front)[inner].min() > 0.25
    assert np.abs(thickness[inner] - 0.6 * np.sqrt(1 - off_center[inner] ** 2)).mean() < 0.02
    assert not front[off_center > 1.1].any()


@pytest.mark.slow
@pytest.mark.parametrize("splats", CHOICES["splats"])
def test_a_wet_wall_is_the_tanks_own_plane(white, splats):
    scene = bare_scene(white, ABOVE)
    liquid = optics.pool((1, 1, 1), 0.4, 0.025, jitter=0.3)
    with Renderer(scene, SIZE) as renderer:
        normals, depths = (
            renderer.render(liquid, f"{view}:splats={splats}") for view in ("normals", "depth")
        )
    rays = optics.camera_rays(scene.camera, SIZE)
    on_glass = scene.camera.position + rays * (1 - scene.camera.position[2]) / rays[..., 2:]
    wet = (np.abs(on_glass[..., 0] - 0.5) < 0.49) & (np.abs(on_glass[..., 1] - 0.19) < 0.18)
    assert wet.sum() > 1000
    assert degrees_from(normals[wet], (0, 0, 1)).max() < 0.05
    assert world_points(scene.camera, depths)[wet, 2] == pytest.approx(1, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("smoothing", FILTERS)
def test_a_tilted_plane_stays_flat_to_the_screens_border(white, smoothing):
    normal = optics.unit(np.array([-0.25, 1, 0.0]))
    # A lattice turned with the plane, so that the particles themselves are flat.
    lattice = fill(lambda p: p[:, 1] < 0, (-1.5, -0.25, -1.5), (1.5, 0.1, 1.5), 0.025).position
    slab = Particles(lattice @ np.array([np.cross(normal, (0, 0, 1)), normal, (0, 0, 1)]) + 2, 0.0125)
    camera = {"position": (2.1, 2.9, 2.8), "target": (2, 2, 2), "fov": 35}
    with Renderer(bare_scene(white, camera, tank={"size": (4, 4, 4), "visible": False}), SIZE) as renderer:
        tilt = degrees_from(renderer.render(slab, f"normals:smoothing={smoothing}"), normal)
    assert np.sqrt((tilt**2).mean()) < 0.6
    assert tilt.max() < 4


@pytest.mark.slow
@pytest.mark.parametrize("splats", CHOICES["splats"])
@pytest.mark.parametrize("smoothing", FILTERS)
def test_a_drop_stays_apart_from_the_pool_behind_it(white, smoothing, splats):
    scene = bare_scene(white, ABOVE)
    center = np.array([0.6, 0.65, 0.85])
    liquid = fill(lambda p: (p[:, 1] < 0.3) | ball(center, 0.08)(p), (0, 0, 0), (1, 1, 1), 0.02)
    with Renderer(scene, SIZE) as renderer:
        depths = renderer.render(liquid, f"depth:smoothing={smoothing}:splats={splats}")
    points = world_points(scene.camera, depths)[depths[..., 0] > 0]
    in_between = (points[:, 1] > 0.34) & (np.linalg.norm(points - center, axis=1) > 0.12)
    assert (points[:, 1] > 0.5).sum() > 1000
    assert in_between.any() == (smoothing == "gaussian")


@pytest.mark.slow
@pytest.mark.parametrize("smoothing", CHOICES["smoothing"])
@pytest.mark.parametrize("height", [0.299, 0.3, 0.302, 0.33])
def test_grazing_views_and_crossing_the_surface_make_no_garbage(colourful, smoothing, height):
    camera = {"position": (0.5, height, 0.9), "target": (0.5, 0.3, 0.0), "fov": 70}
    liquid = optics.pool((1, 1, 1), 0.3, 0.025, jitter=0.3)
    with Renderer(bare_scene(colourful, camera), (96, 72)) as renderer:
        for splats in CHOICES["splats"]:
            image = renderer.render(liquid, f"two-sided:smoothing={smoothing}:splats={splats}")
            assert 0.04 < image.min() < image.max() < 0.96  # the map's own range


@pytest.mark.slow
def test_a_lone_particle_is_a_small_round_drop(white):
    camera = {"position": (0.5, 0.5, 0.8), "target": (0.5, 0.5, 0.5), "fov": 20}
    scene, lone = bare_scene(white, camera), Particles([[0.5, 0.5, 0.5]], 0.0125)
    with Renderer(scene, SIZE) as renderer, renderer.pipeline(lone) as pipeline:
        for mode in ("two-sided", "traced"):
            rows, columns = np.nonzero(pipeline.read_radiance(pipeline.draw(Mode(mode)))[..., 3] > 0.5)
            radius_px = np.sqrt(len(rows) / np.pi)
            assert np.hypot(rows - 119.5, columns - 159.5).max() < radius_px + 1.5
            assert 0.6 < radius_px / 240 * 0.6 * np.tan(np.radians(10)) / lone.radius < 1.24


@pytest.mark.slow
def test_a_settled_pool_is_a_mirror_that_does_not_shimmer():
    overrides = ["tank.size=[1,0.9,0.8]", "obstacle=[]", "liquid.0.max=[0.4,0.6,0.8]", "effects.foam=false"]
    scene = optics.in_laboratory(
        "dam-break", [*overrides, "solver.cell_size=0.05", "camera.target=[0.5,0.2,0.4]"]
    )
    with Simulation(scene, "cpu") as simulation, Renderer(scene, SIZE) as renderer:
        simulation.advance(40)
        before = renderer.render(simulation.particles(), "normals")
        simulation.advance(1 / 60)
        after = renderer.render(simulation.particles(), "normals")
    top = (before[..., 1] > 0.85) & (after[..., 1] > 0.85)
    assert top.sum() > 2000
    assert np.sqrt((degrees_from(after[top], (0, 1, 0)) ** 2).mean()) < 1
    assert np.degrees(2 * np.sqrt(((after - before)[top] ** 2).sum(axis=-1).mean())) < 0.2


@pytest.mark.slow
def test_the_gpus_way_to_the_field_draws_the_same_picture(in_32_bits):
    scene = load_scene("pour")
    liquid = fill(lambda p: np.sin(9 * p).sum(axis=1) > 1, (0, 0, 0), scene.tank.size, 0.025, jitter=0.4)
    pictures = []
    for software in (True, False):
        with Renderer(scene, SIZE) as renderer, renderer.pipeline(liquid) as pipeline:
            pipeline.use_software_paths(software)
            pictures.append(pipeline.read_picture(pipeline.draw(Mode())).astype(int))
    assert np.abs(pictures[0] - pictures[1]).mean() < 0.1


@pytest.mark.slow
def test_particles_outside_the_tank_are_drawn(white):
    center = np.array([-3.0, -2.0, 7.0])
    camera = {"position": tuple(center + np.array([0, 0, 1.5])), "target": tuple(center), "fov": 40}
    with Renderer(bare_scene(white, camera), SIZE) as renderer:
        depths = renderer.render(fill(ball(center, 0.3), center - 0.5, center + 0.5, 0.02), "depth")
    assert depths[120, 160, 0] == pytest.approx(1.2, abs=0.01)


@pytest.mark.slow
def test_escaped_particles_do_not_spoil_the_rest(white):
    drop = fill(ball((0.5, 0.4, 0.5), 0.2), (0, 0, 0), (1, 1, 1), 0.02)
    with_escaped = Particles([*drop.position, (0.5, -900, 0.5), (1e6, 3, -40)], drop.radius)
    with Renderer(bare_scene(white, ABOVE), SIZE) as renderer:
        assert np.array_equal(renderer.render(with_escaped, "depth"), renderer.render(drop, "depth"))
