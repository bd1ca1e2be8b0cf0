"""From particles to the grid, and from the grid to the points that are splatted."""

import itertools

import numpy as np
import optics
import pytest
from hypothesis import given, settings, strategies as st
from scipy.ndimage import correlate1d

from sandbox import Particles, Renderer, Scene
from sandbox.render.hardware import Hardware
from sandbox.render.liquid.extent import Voxels, extent
from sandbox.render.liquid.field import field
from sandbox.render.software import binning
from sandbox.render.software.rasteriser import Software

SPACING = 0.02
VOXEL = 1.5 * SPACING
sides = st.integers(1, 12).filter(lambda side: side != 8)  # see `uneven`


def tent_counts(points, grid):
    """[z, y, x], from the definition: a particle's share falls off linearly along each axis."""
    shares = []
    for axis, count in enumerate(grid.shape):
        at = np.clip((points[:, axis] - grid.low[axis]) / grid.voxel[axis] - 0.5, 0, count - 1)
        shares.append(np.maximum(1 - np.abs(at[:, None] - np.arange(count)), 0))
    return np.einsum("px,py,pz->zyx", *shares, optimize=True)


@settings(max_examples=30)
@given(shape=st.tuples(sides, sides, sides), count=st.sampled_from([0, 1, 50, binning.BATCH + 7]))
def test_binning_shares_each_particle_by_distance(shape, count):
    grid = Voxels(np.array([-0.2, 0.0, 3.0]), np.array([0.03, 0.04, 0.05]), shape)
    points = grid.low + np.random.default_rng(count).uniform(-0.1, 1.1, (count, 3)) * grid.voxel * shape
    counts, nearest = binning.bin_particles(points.T.astype(np.float32), grid)
    assert counts == pytest.approx(tent_counts(points, grid), rel=1e-3, abs=1e-4)
    centers = grid.low + (np.stack(np.unravel_index(nearest, shape, order="F"), axis=1) + 0.5) * grid.voxel
    assert (np.abs(np.clip(points, grid.low, grid.high) - centers) <= 0.5001 * grid.voxel).all()


@pytest.fixture(scope="module")
def renderer():
    with Renderer(Scene(), (160, 160)) as made:
        yield made


def read_volume(texture, channels=1):
    return np.frombuffer(texture.read(), np.float32).reshape(*texture.size[::-1], channels)


@pytest.mark.slow
@settings(max_examples=25)
@given(shape=st.tuples(sides, sides, sides), software=st.booleans(), far_obstacle=st.booleans())
def test_fullness_is_the_blurred_density_whatever_the_grids_width(renderer, shape, software, far_obstacle):
    tank = np.multiply(shape, VOXEL)
    obstacles = [{"shape": "sphere", "center": (9, 9, 9), "radius": 0.1}] * far_obstacle
    renderer.scene = Scene(tank={"size": tuple(tank)}, obstacle=obstacles)
    points = np.random.default_rng(shape).random((int(np.prod(shape)), 3)) * tank
    with renderer.pipeline(Particles([*points, tank * 0.01, tank * 0.99], SPACING / 2)) as pipeline:
        pipeline.frame.set(rasteriser=Software() if software else Hardware())
        liquid, fullness = extent(pipeline.frame), read_volume(field(pipeline.frame).field_fullness)
        pipeline.frame.set(rasteriser=pipeline.rasteriser)
    expected = tent_counts(liquid.particles.position, liquid.voxels) / 1.5**3
    for axis in (2, 0, 1):
        expected = correlate1d(
            expected.clip(max=2) if axis == 1 else expected, [0.25, 0.5, 0.25], axis, mode="reflect"
        )
    assert liquid.voxels.shape == shape
    assert fullness[:, :, : shape[0], 0] == pytest.approx(expected, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("width", [20, 21, 22, 23])
def test_the_field_of_a_mirrored_liquid_is_the_mirrored_field(renderer, width):
    tank = np.array([width, 12, 9]) * VOXEL
    renderer.scene = Scene(tank={"size": tuple(tank)})
    liquid = optics.fill(lambda p: np.sin(25 * p).sum(axis=1) > 0, (0, 0, 0), tank, SPACING, jitter=0.3)
    fields = []
    for position in (liquid.position, liquid.position * (-1, 1, 1) + (tank[0], 0, 0)):
        with renderer.pipeline(Particles(position, liquid.radius)) as pipeline:
            fields.append(read_volume(field(pipeline.frame).field, 4) / (1, 1, 1, SPACING))
    assert fields[1][:, :, ::-1] * (-1, 1, 1, 1) == pytest.approx(fields[0], abs=0.002)


@settings(max_examples=20)
@given(
    radius=st.floats(0.09, 0.3),
    shift=st.tuples(*[st.floats(-VOXEL, VOXEL)] * 3),
    towards=st.sampled_from([way for way in itertools.product((-1, 0, 1), repeat=3) if way[0] or way[2]]),
)
def test_stand_ins_leave_no_hole_in_a_ball(renderer, white, radius, shift, towards):
    center = 0.5 + np.array(shift)
    eye = center + 6 * radius * optics.unit(np.array(towards, float))
    renderer.scene = optics.bare_scene(white, {"position": tuple(eye), "target": tuple(center), "fov": 22})
    liquid = optics.fill(optics.ball(center, radius), (0, 0, 0), (1, 1, 1), SPACING, jitter=0.25)
    off_center = optics.trace_ball(
        renderer.scene.camera, renderer.size, center, radius, 1.3, optics.colourful
    )[1]
    inner = off_center < 1 - 1.2 * SPACING / radius
    front, back = (
        renderer.render(liquid, f"{view}:smoothing=none")[..., 0] for view in ("depth", "back-depth")
    )
    chord = 2 * radius * np.sqrt(1 - off_center[inner] ** 2)
    # Through a hole in either side, a pixel sees only the other side, or nothing.
    assert ((back - front)[inner] / chord).min() > 0.5


def test_a_calm_pool_takes_one_splat_for_each_column_of_voxels(renderer):
    tank = np.array([30, 20, 20]) * VOXEL
    renderer.scene = Scene(tank={"size": tuple(tank)})
    with renderer.pipeline(optics.pool(tank, 0.2, SPACING)) as pipeline:
        (batch,) = pipeline.frame.run("splat", "batches", lambda: Software().fitted_splats(pipeline.frame))
    assert batch.points.count == 30 * 20
