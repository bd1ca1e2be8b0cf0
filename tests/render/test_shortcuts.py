"""What is skipped or kept to save time must not show in the picture."""

from dataclasses import replace

import numpy as np
import optics
import pytest
from hypothesis import example, given, settings, strategies as st

from sandbox import Particles, Renderer
from sandbox.modes import MODES, Mode
from sandbox.render.gl.context import is_software
from sandbox.render.gl.rects import bounding, grown, uncovered
from sandbox.render.hardware import Hardware
from sandbox.render.shading import masked_target
from sandbox.render.software import flat_uniforms

SIZE = (160, 120)
rects = st.tuples(*[st.integers(0, 6)] * 4)


def pixels(*areas):
    counts = np.zeros((12, 12), int)
    for x, y, width, height in areas:
        counts[y : y + height, x : x + width] += 1
    return counts


@given(rects, rects)
def test_rectangles_against_their_pixels(a, b):
    assert np.array_equal(pixels(*uncovered(a, b)), pixels(a) > pixels(b))
    either = pixels(a, b) > 0
    rows, columns = (
        np.cumsum(v).clip(max=1) * np.cumsum(v[::-1])[::-1].clip(max=1)
        for v in (either.any(1), either.any(0))
    )
    assert np.array_equal(pixels(bounding(a, b)), np.outer(rows, columns))
    assert (pixels(grown(a, (12, 12))) >= pixels(a)).all()


def waves(scene):
    """A pool with a hump, and a ball of liquid and some foam above it."""
    tank = np.array(scene.tank.size)
    hump = lambda p: p[:, 1] < 0.2 + 0.06 * np.sin(5 * p[:, 0]) * np.cos(4 * p[:, 2])  # noqa: E731
    drop = optics.ball(tank * (0.3, 0.6, 0.5), 0.1)
    liquid = optics.fill(lambda p: hump(p) | drop(p), (0, 0, 0), tank, 0.03, jitter=0.3)
    return replace(liquid, foam=np.random.default_rng(0).random((200, 4)) * (*tank * (1, 0.4, 1), 1))


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["pour", "wave"])
def test_the_gpus_way_draws_the_same_picture_in_every_mode(preset, in_32_bits):
    scene = optics.in_laboratory(preset, ["obstacle=[]"] * (preset == "wave"))
    pictures = []
    for software in (True, False):
        with Renderer(scene, SIZE) as renderer, renderer.pipeline(waves(scene)) as pipeline:
            pipeline.use_software_paths(software)
            pictures.append([pipeline.read_picture(pipeline.draw(Mode(name))).astype(int) for name in MODES])
            assert software == any(
                name.endswith(".geom") for files, _ in pipeline.device.programs for name in files
            )
    for name, first, second in zip(MODES, *pictures, strict=True):
        assert np.abs(first - second).mean() < 0.1, name


@pytest.mark.slow
def test_the_gpus_16_bit_radiance_changes_hardly_a_pixel_by_more_than_a_level(monkeypatch):
    scene, pictures = optics.in_laboratory("pour"), []
    assert Hardware.radiance_type == "f2"
    for kind in ("f2", "f4"):
        monkeypatch.setattr(Hardware, "radiance_type", kind)
        with Renderer(scene, SIZE) as renderer, renderer.pipeline(waves(scene)) as pipeline:
            pipeline.use_software_paths(False)
            pictures.append(pipeline.read_picture(pipeline.draw(Mode()), bloom=True).astype(int))
    assert np.percentile(np.abs(pictures[0] - pictures[1]), 99.9) == 1


@pytest.mark.slow
def test_the_shortcuts_for_software_are_taken():
    scene = optics.in_laboratory("pour")
    with Renderer(scene, SIZE) as renderer, renderer.pipeline(waves(scene)) as pipeline:
        pipeline.use_software_paths(True)
        liquid = pipeline.read_radiance(pipeline.draw(Mode()))[::-1, :, 3] > 0
        mask = masked_target(pipeline.frame, Mode()).framebuffer.read(attachment=-1, dtype="f4", components=1)
    needs_no_search = np.isclose(np.frombuffer(mask, np.float32).reshape(SIZE[::-1]), 0.25)
    assert needs_no_search[liquid].mean() > 0.2


def blob(center, radius, foamy):
    liquid = optics.fill(optics.ball(center, radius), np.subtract(center, 0.5), np.add(center, 0.5), 0.05)
    return replace(liquid, foam=np.random.default_rng(0).random((300 * foamy, 4)) * (1.6, 1.2, 0.8, 1))


LARGE, SMALL = blob((0.8, 0.45, 0.4), 0.39, True), blob((0.8, 0.3, 0.4), 0.12, False)
places = st.tuples(st.floats(-0.5, 2), st.floats(0.1, 0.7), st.floats(0.2, 0.6))
liquids = st.builds(blob, places, st.floats(0.1, 0.4), st.booleans()) | st.just(Particles([], 0.02))
shots = st.tuples(liquids, st.sampled_from([1, 1, 2]), st.sampled_from([0.9, 0.9, 1.3]))


@pytest.fixture(scope="module", params=[True, False], ids=["effects", "plain"])
def renderers(request):
    scene = optics.in_laboratory(
        "pour", [] if request.param else ["effects.shadows=false", "effects.caustics=false"]
    )
    with Renderer(scene, (96, 72)) as used, Renderer(scene, (96, 72)) as other:
        yield used, other


@pytest.mark.slow
@settings(max_examples=15)
@example(history=[(LARGE, 1, 0.9), (SMALL, 1, 0.9)], mode="two-sided")
@example(history=[(replace(SMALL, foam=LARGE.foam), 1, 0.9), (SMALL, 1, 0.9)], mode="two-sided")
@example(
    history=[(optics.pool((1.6, 0.9, 0.8), level, 0.05), 1, 0.9) for level in (0.85, 0.4)], mode="two-sided"
)
@given(
    history=st.lists(shots, min_size=2, max_size=4),
    mode=st.sampled_from(["two-sided", "two-phase", "unbent"]),
)
def test_earlier_frames_leave_no_trace(renderers, history, mode):
    used, fresh = renderers
    for liquid, samples, height in history:
        camera = used.scene.camera.model_copy(update={"position": (1.0, height, 2.4)})
        used.scene = fresh.scene = used.scene.model_copy(update={"camera": camera})
        image = used.render(liquid, mode, samples)
    with fresh.pipeline() as pipeline:
        pipeline.frame.release()
    assert np.array_equal(image, fresh.render(liquid, mode, samples))


def test_full_screen_passes_get_their_uniforms_as_varyings():
    """The linker falls back without a word if it cannot, and a frame then takes a tenth longer."""
    scene = optics.in_laboratory("pour")
    with Renderer(scene, (24, 18), "low") as renderer, renderer.pipeline(waves(scene)) as pipeline:
        if not is_software(pipeline.device.ctx):
            pytest.skip("only a software driver has that many varyings")
        for name in ("two-sided", "layered"):
            pipeline.draw(Mode(name))
        linked = {files[-1]: made.program for (files, _), made in pipeline.device.programs.items()}
    for name in ("methods/two_sided.frag", "software/to_solid.frag"):
        assert flat_uniforms.PREFIX + "eye" in linked[name]
