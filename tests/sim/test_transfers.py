"""The kernels' plumbing, and the transfer to the grid, against sums made here in NumPy."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from benchmarks.validation_cases import scene
from sandbox import Particles, Simulation
from sandbox.sim.grid import OLD_VELOCITY
from sandbox.sim.runtime import kernels
from sandbox.sim.runtime.kernels import Floats, Vec2, View, kernel
from sandbox.sim.runtime.processor import Processor

CELL, CELLS = 0.1, (5, 4, 3)


def tents(positions, axis):
    """Each particle's weight on every face along an axis, or on every cell. The tank's walls are mirrors."""
    weights = []
    for along, (place, count) in enumerate(zip(positions.T, CELLS, strict=True)):
        if along == axis:
            weights.append((1 - np.abs(place[:, None] - np.arange(count + 1))).clip(0))
        else:
            weights.append(
                (1 - np.abs(place.clip(0.5, count - 0.5)[:, None] - 0.5 - np.arange(count))).clip(0)
            )
    return np.einsum("nx,ny,nz->nxyz", *weights)


def assert_transferred(backend, seed, count):
    random = np.random.default_rng(seed)
    positions, velocities = (
        random.uniform(0.25, np.subtract(CELLS, 0.25), (count, 3)),
        random.normal(size=(count, 3)),
    )
    with Simulation(scene(tuple(CELL * n for n in CELLS), CELL), backend) as simulation:
        simulation.restore(Particles(CELL * positions, simulation.radius, velocities))
        simulation.advance(1e-5)
        grid = simulation._solver.grid
        faces, density = grid.processor.read(grid.faces).reshape(-1, 3, 4), grid.processor.read(grid.density)

    def index(shape):
        return (np.moveaxis(np.indices(shape), 0, -1) + 1) @ grid.stride

    assert density[index(CELLS)] == pytest.approx(tents(positions, None).sum(axis=0) / 8, abs=1e-4)
    for axis in range(3):
        weights = tents(positions, axis)
        total, found = weights.sum(axis=0), faces[index(weights.shape[1:]), axis, OLD_VELOCITY]
        expected = np.tensordot(velocities[:, axis], weights, 1)[total > 1e-3] / total[total > 1e-3]
        assert found[total > 1e-3] == pytest.approx(expected, abs=2e-3)


@settings(max_examples=10)
@given(st.integers(0, 2**32), st.integers(1, 400))
def test_faces_and_cells_get_the_trilinear_mean_of_the_particles(seed, count):
    assert_transferred("cpu", seed, count)


@pytest.mark.slow
@pytest.mark.parametrize("count", [3, 400])
def test_a_gpu_gathers_the_same_means(gpu, count):
    assert_transferred(gpu, 0, count)


def test_a_kernel_is_passed_only_the_members_that_it_names(monkeypatch):
    monkeypatch.setattr(kernels, "PARAMETERS", {})

    @dataclass
    class Inner(View):
        pair: Vec2
        unused: Floats

    @dataclass
    class Outer(View):
        inner: Inner
        doubles: bool
        note: str

        @property
        def three(self) -> int:
            return 3

    @kernel
    def fill(outer: Outer, out: Floats) -> None:
        for i in range(2):
            out[i] = outer.inner.pair[i] * outer.three * (2 if outer.doubles else 1)

    processor, out = Processor("cpu"), np.zeros(2, np.float32)
    processor.activate()
    for doubles, expected in ((False, [3, 15]), (True, [6, 30])):
        processor.launch(fill, Outer(Inner((1, 5), None), doubles, ""), out)
        assert out.tolist() == expected
    assert len(fill.flat.leaves) == 4


def test_no_kernel_has_more_arguments_than_taichis_ordinary_call_takes():
    Simulation(scene((1, 1, 1), 0.2), "cpu").close()
    assert max(len(each.flat.leaves) for each in kernels.PARAMETERS) <= 64
