"""How a tank with open sides is drawn."""

import numpy as np
import pytest

from sandbox import Particles, Renderer, Scene
from sandbox.render.liquid.spill import with_spill_as_spray
from sandbox.scene import Tank

LATTICE = (np.indices((40, 6, 16)).reshape(3, -1).T + 0.5) * 0.05


def drawn(sides, extra=()):
    scene = Scene.model_validate({"tank": {"open": sides}, "effects": {"shadows": False, "caustics": False}})
    with Renderer(scene, (240, 160)) as renderer:
        return renderer.picture(Particles(np.r_[LATTICE, np.reshape(extra, (-1, 3))], 0.025)).astype(float)


@pytest.mark.slow
def test_a_drop_outside_shows_and_leaves_the_pool_as_it_was():
    changed = (
        np.abs(drawn(["top"], [(x, 0.7, 0.9) for x in (0.9, 1.0, 1.1)]) - drawn(["top"])).max(axis=2) > 2
    )
    assert 0 < changed.mean() < 0.01


def test_a_pool_that_is_wider_than_the_tank_stays_liquid_unless_it_is_falling():
    tank, falling = Tank(size=(1, 1, 0.8), open=("top",)), np.full_like(LATTICE, -1)
    assert len(with_spill_as_spray(Particles(LATTICE, 0.025), tank)) == len(LATTICE)
    assert len(with_spill_as_spray(Particles(LATTICE, 0.025, velocity=falling), tank)) < 0.6 * len(LATTICE)


@pytest.mark.slow
def test_an_open_side_loses_its_pane_and_the_top_never_had_one():
    closed = drawn([])
    assert np.array_equal(drawn(["top"]), closed)
    assert (np.abs(drawn(["front"]) - closed).max(axis=2) > 2).mean() > 0.01
