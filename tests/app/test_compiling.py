"""Shaders are compiled ahead, or a little at a time behind a draft."""

import optics
import pytest

from sandbox import Renderer, load_scene
from sandbox.app.view import precompile, rehearsal
from sandbox.app.view.rehearsal import with_everything
from sandbox.app.view.viewer import Shot, Viewer
from sandbox.modes import Mode
from sandbox.render.look import Look

pytestmark = pytest.mark.slow

SCENE = load_scene("pour")
POOL = optics.pool(SCENE.tank.size, 0.2, 0.07)


@pytest.fixture
def viewer(opengl):
    with Renderer(SCENE, (8, 8)) as renderer, renderer.pipeline() as pipeline:
        made = Viewer(pipeline.device.ctx, SCENE)
        yield made
        made.release()


def test_a_draft_stands_in_while_the_full_look_compiles_and_again_for_the_first_dye(viewer, monkeypatch):
    monkeypatch.setattr(rehearsal, "_SLICE_SECONDS", 0)
    viewer.set_quality("low")
    serial, programs = 0, viewer.pipeline.device.programs
    for particles in (POOL, with_everything(POOL, dyed=True)):
        looks, compiled = [], []
        while Look.FULL not in looks:
            serial, before = serial + 1, len(programs)
            viewer.draw(Shot(SCENE, SCENE.camera, (90, 70), serial, (Mode(),), ()), particles)
            looks.append(viewer.rung.look)
            compiled.append(len(programs) - before)
        assert len(looks) > 3 and set(looks[:-1]) == {Look.DRAFT} and max(compiled[1:-1]) == 1


def test_the_drivers_cache_is_filled_once(viewer, tmp_path, monkeypatch):
    if "Mesa" not in viewer.pipeline.device.ctx.info["GL_VERSION"]:
        pytest.skip("only Mesa's cache can be moved and looked into")
    monkeypatch.setenv("LIQUID_SANDBOX_CACHE", str(tmp_path / "ours"))
    monkeypatch.setenv("MESA_SHADER_CACHE_DIR", str(tmp_path / "mesa"))
    monkeypatch.setenv("GALLIVM_PERF", "nopt")
    first = precompile.Precompiler(viewer, SCENE, POOL, [Mode()])
    first._process.join()
    assert first._process.exitcode == 0 and any(path.is_file() for path in (tmp_path / "mesa").rglob("*"))
    assert precompile.Precompiler(viewer, SCENE, POOL, [Mode()])._process is None
