"""Draw every mode the way a GPU does, on two other kinds of OpenGL, and fail on any error.

The two must also draw the same pictures.
"""

import os
import subprocess
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import moderngl
import numpy as np

from sandbox import Particles, Renderer, Scene, load_scene
from sandbox.host.resources import PRESET_DIR
from sandbox.modes import BUFFER_VIEWS, Mode, shaded_modes
from sandbox.render.draft.pipeline import DraftPipeline
from sandbox.render.gl.context import describe_context
from sandbox.render.gl.targets import Target
from sandbox.render.pipeline import Pipeline
from sandbox.scene import ObstacleMesh

# Each driver's settings, and the words in its description that prove it was used.
DRIVERS = {
    "zink": ({"LIBGL_ALWAYS_SOFTWARE": "1", "GALLIUM_DRIVER": "zink"}, "zink"),
    "macOS's profile": (
        {"MESA_GL_VERSION_OVERRIDE": "3.3FC", "MESA_GLSL_VERSION_OVERRIDE": "330"},
        "OpenGL 3.3 (Core Profile)",
    ),
}
MOST_DIFFERENCE = 1.0  # the mean, in levels of 255
MODES = [
    *shaded_modes(),
    *map(Mode, BUFFER_VIEWS),
    Mode("layered", search="binary", reflections="screen-space"),
]


def liquid(tank: tuple[float, float, float]) -> Particles:
    """Waves, ripples, dye, a few drops, some foam and some bubbles."""
    random, spacing = np.random.default_rng(0), 0.04
    lattice = (np.indices([round(side / spacing) for side in tank]).reshape(3, -1).T + 0.5) * spacing
    wet = lattice[:, 1] < 0.2 + 0.05 * np.sin(7 * lattice[:, 0])
    position = np.concatenate([lattice[wet], random.random((40, 3)) * tank])
    ripples = np.stack([3e-3 * np.sin(np.indices((40, 16)).sum(axis=0))] * 2 + [np.full((40, 16), 0.2)])
    return Particles(
        position,
        spacing / 2,
        foam=random.random((100, 4)) * (*tank, 1),
        foam_bubbles=np.tile([(0, 0), (0.02, -1), (0.02, 0), (0, 0)], (25, 1)),
        ripples=ripples,
        dye=4 * position,
        dye_tracers=random.random((500, 6)) * (*tank, 1e-4, 1e-4, 0),
        ripple_area=(0, 0, *tank[::2]),
    )


def check_errors(ctx: moderngl.Context, doing: object) -> None:
    if (error := ctx.error) != "GL_NO_ERROR":
        sys.exit(f"{error} in {doing}")


def draft(pipeline: Pipeline, scene: Scene) -> np.ndarray:
    """With the mesh set free, so that it is rasterised."""
    free = tuple(body.model_copy(update={"density": 500.0}) for body in scene.obstacle)
    size, whole = pipeline.view.size, (0, 0, *pipeline.view.size)
    drafts = DraftPipeline(pipeline, scene.model_copy(update={"obstacle": free}))
    drafts.set_view(scene.camera, (60, 45), size)
    drafts.set_particles(pipeline.frame.particles)
    drafts.begin_frame()
    target = Target(pipeline.device.ctx, size, dtype="f1")
    drafts.draw(Mode()).compose(pipeline.device, target.framebuffer, whole, whole, (0, 0, 1, 1))
    return np.frombuffer(target.texture.read(), np.uint8).reshape(-1, 4)[:, :3]


def draw(path: str, expected_words: str) -> None:
    warnings.filterwarnings("error", "an OpenGL call")
    scene, pictures = load_scene("knot"), {}  # it has a mesh, the last thing to need samplers
    with Renderer(scene, (96, 72), "low") as renderer, renderer.pipeline(liquid(scene.tank.size)) as pipeline:
        ctx = pipeline.device.ctx
        if expected_words not in describe_context(ctx):
            sys.exit(f"got {describe_context(ctx)}, and not {expected_words}")
        check_errors(ctx, "setting up")
        pipeline.use_software_paths(False)
        stopwatch = pipeline.rasteriser.stopwatch(ctx)
        for mode in MODES:
            with stopwatch.timing():
                pictures[str(mode)] = pipeline.read_picture(pipeline.draw(mode, 2 if mode == Mode() else 1))
            check_errors(ctx, mode)
        pictures["a draft"] = draft(pipeline, scene)
        check_errors(ctx, "a draft")
        pipeline.frame.release()  # as when a window is resized
        pipeline.draw(Mode())
        check_errors(ctx, "drawing after its buffers were freed")
        tumbler = ObstacleMesh(
            file=PRESET_DIR / "meshes" / "tumbler.obj",
            scale=0.5,
            position=(0.5, 0, 0.4),
            finish="glass",
            roughness=0.2,
        )
        pipeline.set_scene(scene.model_copy(update={"obstacle": (*scene.obstacle, tumbler)}))
        for name in ("two-sided", "traced"):
            pictures[f"glass in {name}"] = pipeline.read_picture(pipeline.draw(Mode(name)))
            check_errors(ctx, f"glass in {name}")
        pipeline.set_scene(scene.with_liquid("milk").with_liquid("oil").with_liquid("mercury"))
        mixed = pipeline.frame.particles
        pipeline.set_particles(
            replace(mixed, mixture=np.eye(4)[(2.4 * mixed.position[:, 0]).astype(int) % 4])
        )
        for name in ("two-sided", "hybrid", "traced"):
            pictures[f"four liquids in {name}"] = pipeline.read_picture(pipeline.draw(Mode(name)))
            check_errors(ctx, f"four liquids in {name}")
        if staged := [
            name for files, _ in pipeline.device.programs for name in files if name.endswith(".geom")
        ]:
            sys.exit(f"geometry shaders were used: {staged}")
    np.savez(path, **pictures)


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        children = {
            name: subprocess.Popen(
                [sys.executable, __file__, Path(folder, f"{name}.npz"), words],
                env={"XDG_RUNTIME_DIR": folder, "GALLIVM_PERF": "nopt"} | os.environ | settings,
            )
            for name, (settings, words) in DRIVERS.items()
        }
        faults = [f"{name} failed" for name, child in children.items() if child.wait()]
        if not faults:
            first, second = (np.load(Path(folder, f"{name}.npz")) for name in DRIVERS)
            differences = {mode: np.abs(first[mode].astype(int) - second[mode]).mean() for mode in first}
            faults = [
                f"{mode}: the drivers differ by {d:.1f}"
                for mode, d in differences.items()
                if d > MOST_DIFFERENCE
            ]
            faults += [f"{mode}: is blank" for mode in first if first[mode].std() < 1]
    print(*faults, f"{len(MODES)} modes drawn on {' and '.join(DRIVERS)}, {len(faults)} faults", sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    if len(sys.argv) > 1:
        draw(*sys.argv[1:])
    else:
        sys.exit(main())
