"""`--liquids`: other solvers' files of several liquids."""

import re

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from sandbox import InputError, Particles
from sandbox.io.particle_files import open_particles, write_particles

BLOCK = np.indices((4, 6, 4)).reshape(3, -1).T * 0.1 + 0.05
LAYER = (BLOCK[:, 1] // 0.2).astype(int)  # 0, 1 and 2, from the bottom up


def table(folder, values, column="Phase", name="a.csv", position=BLOCK):
    rows = (f"{x},{y},{z},{value}" for (x, y, z), value in zip(position.tolist(), values, strict=True))
    (path := folder / name).write_text("\n".join([f"x,y,z,{column}", *rows]), "utf-8")
    return path


def drawn_as(source, liquids, scene=None, frame=0):
    """Each particle's material."""
    scene, frames = open_particles(source, scene, liquids=liquids)
    return np.array([each.name for each in scene.palette.values()])[frames[frame].mixture.argmax(axis=1)]


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(st.integers(-5, 20_000), min_size=3, max_size=3, unique=True))
def test_each_value_is_a_liquid_of_its_own_family_in_ascending_order(tmp_path_factory, values):
    path = table(tmp_path_factory.mktemp("phases"), np.array(values)[LAYER])
    scene, frames = open_particles(path, liquids="phase")
    assert len({each.family for each in scene.palette.values()}) == 3
    np.testing.assert_array_equal(frames[0].mixture, np.eye(3)[np.argsort(np.argsort(values))[LAYER]])
    assert [note for note in frames.notes if "all drawn" in note] == []


@pytest.mark.parametrize(
    ("values", "liquids", "scene", "wanted"),
    [
        ((7, 2, 5), "phase:7=mercury, 2=water,5=orange juice", None, ("mercury", "water", "orange-juice")),
        ((7, 2, 5), "phase:7=oil,2=water,5=oil", "oil", ("oil", "water", "oil")),
        ((0, 1, 0), "phase", "coffee", ("coffee", "milk", "coffee")),
        ((0, 1, 2), "phase", "coffee", ("coffee", "milk", "oil")),
        (("Water", "OIL", "brine"), "phase", None, ("water", "oil", "lagoon")),
        (("a", "b", "c"), "phase:B=milk,c=oil", None, ("milk", "milk", "oil")),
        ((1002.5, 997.1, 861.3), "phase:1000=water,850=oil", None, ("water", "water", "oil")),
    ],
)
def test_values_go_to_the_liquids_that_are_named_or_else_to_the_scenes(
    tmp_path, values, liquids, scene, wanted
):
    found = drawn_as(table(tmp_path, np.array(values)[LAYER]), liquids, scene)
    np.testing.assert_array_equal(found, np.array(wanted)[LAYER])


def test_a_volume_fraction_is_the_second_liquids_share(tmp_path):
    fractions = np.array([-0.01, 0.3, 1.02])[LAYER]
    mixture = open_particles(table(tmp_path, fractions, "alpha.oil"), liquids="alpha.oil")[1][0].mixture
    assert mixture == pytest.approx(np.c_[1 - fractions, fractions].clip(0, 1))


def test_a_liquid_keeps_its_place_in_frames_that_lack_another_and_in_2d(tmp_path):
    sheet = np.indices((12, 12, 1)).reshape(3, -1).T * 0.1
    table(tmp_path, [2] * len(sheet), name="f_0.csv", position=sheet)
    table(tmp_path, 1 + (sheet[:, 1] > 0.55), name="f_1.csv", position=sheet)
    assert set(drawn_as(tmp_path, "phase")) == {"oil"}
    assert (drawn_as(tmp_path, "phase", frame=1) == "oil").mean() == 0.5


def test_our_own_frames_show_their_liquids_with_no_scene(tmp_path):
    write_particles(tmp_path / "a.ply", Particles(BLOCK, 0.05, mixture=np.eye(3)[LAYER]))
    assert len(set(drawn_as(tmp_path / "a.ply", None))) == 3


@pytest.mark.parametrize(
    ("values", "liquids", "message"),
    [
        (LAYER, "phaze", "a.csv: --liquids: has no attribute 'phaze'; did you mean 'phase'"),
        (LAYER, "phase=1", "--liquids: must be like phase, or phase:1=water,2=oil"),
        (LAYER, "", "--liquids: must be like"),
        (LAYER, "phase:one=oil", "a.csv: --liquids: phase holds numbers"),
        (LAYER, "phase:nan=oil", "a.csv: --liquids: phase holds numbers"),
        (LAYER, "phase:0=water,1=oyl", "--liquids: unknown material 'oyl'; did you mean 'oil'"),
        (LAYER, "phase:0=water,1=oil,2=milk,3=wine,4=honey", "'honey' is one liquid too many"),
        (range(96), "phase", "phase has 96 values, and the limit is 4 liquids; name each one's"),
        (["nan", *LAYER[1:]], "phase", "a.csv: --liquids: phase of particle 1 is NaN"),
    ],
)
def test_a_mistake_is_named(tmp_path, values, liquids, message):
    with pytest.raises(InputError, match=re.escape(message)):
        open_particles(table(tmp_path, values), liquids=liquids)
