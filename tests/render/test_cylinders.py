"""A cylinder is drawn as a mesh of many sides is, and a turning mesh is blurred about its axle."""

import numpy as np
import optics
import pytest
import trimesh
from trimesh import creation

from sandbox import Particles, Renderer
from sandbox.geometry.shapes import initial_poses
from sandbox.modes import Mode, shaded_modes
from sandbox.render.draft.pipeline import DraftPipeline
from sandbox.render.gl.targets import Target
from sandbox.scene import Camera, ObstacleCylinder, ObstacleMesh

SIZE, CENTER = (128, 96), (0.7, 0.3, 0.4)
SCENE = optics.in_laboratory("pour")
POOL = optics.pool(SCENE.tank.size, 0.2, 0.035)


def scenes(folder, **keys):
    """With a cylinder, with its likeness, and with neither."""
    creation.cylinder(0.15, 0.5, 128).export(folder / "prism.ply")
    keys |= {"rotation": (25, 0, 30)}
    exact = ObstacleCylinder(center=CENTER, radius=0.15, height=0.5, **keys)
    likeness = ObstacleMesh(file=folder / "prism.ply", up="z", position=CENTER, **keys)
    return [SCENE.model_copy(update={"obstacle": each}) for each in ((exact,), (likeness,), ())]


def assert_alike(exact, likeness, neither):
    assert np.abs(exact - likeness).mean() < 0.2 * np.abs(neither - likeness).mean()


@pytest.mark.parametrize("finish", ["plain", "glass"])
@pytest.mark.parametrize(
    "mode",
    [
        pytest.param(mode, id=str(mode), marks=[pytest.mark.slow] * (mode != Mode()))
        for mode in shaded_modes()
    ],
)
def test_a_cylinder_looks_like_a_fine_prism(tmp_path, mode, finish):
    images = []
    for scene in scenes(tmp_path, finish=finish):
        with Renderer(scene, SIZE, "low") as renderer:
            images.append(renderer.render(POOL, mode).clip(0, 1))
    assert_alike(*images)


@pytest.mark.slow
def test_so_does_a_moving_one_in_a_draft(tmp_path):
    images, whole = [], (0, 0, *SIZE)
    for scene in scenes(tmp_path, density=500):
        poses = initial_poses(scene.obstacle) + np.float32([0.1, 0.2, 0, 0, 0, 0, 0])
        with Renderer(scene, SIZE, "low") as renderer, renderer.pipeline() as pipeline:
            drafts, target = DraftPipeline(pipeline, scene), Target(pipeline.device.ctx, SIZE, dtype="f1")
            drafts.set_view(scene.camera, SIZE, SIZE)
            drafts.set_particles(Particles([], POOL.radius, poses=poses))
            drafts.begin_frame()
            drafts.draw(Mode()).compose(drafts.device, target.framebuffer, whole, whole, (0, 0, 1, 1))
            images.append(np.frombuffer(target.texture.read(), np.uint8).astype(int))
            target.release()
            drafts.release()
    assert_alike(*images)


@pytest.mark.parametrize("is_free", [False, True])
def test_a_spinning_disc_keeps_a_sharp_rim(black, tmp_path, is_free):
    """A driven one hides a weight on one side. A free one turns about its middle only by `center_of_mass`."""
    disc, weight = (
        creation.cylinder(0.2, 0.02, 96),
        creation.box(bounds=[(0, -0.1, -0.1), (0.15, 0.1, -0.01)]),
    )
    crank = trimesh.util.concatenate([disc, weight])
    crank.export(tmp_path / "crank.ply")
    keys = {"density": 500.0, "center_of_mass": tuple(-crank.center_mass)} if is_free else {}
    shape = ObstacleMesh(
        file=tmp_path / "crank.ply", position=(0.5,) * 3, unlit=True, spin=(0, 0, 1800), **keys
    )
    frame = Particles([], 0.01, poses=initial_poses([shape]), motions=[[0, 0, 0, 0, 0, np.radians(1800)]])
    images = []
    for shutter in (0, 1):
        camera = Camera(position=(0.5, 0.5, 2.5), target=(0.5, 0.5, 0.5), fov=20, shutter=shutter)
        with Renderer(optics.bare_scene(black, camera, obstacle=[shape]), SIZE, "low") as renderer:
            images.append(renderer.render(frame, "single", 16))
    assert np.abs(images[1] - images[0]).sum() < 0.01 * images[0].sum()
