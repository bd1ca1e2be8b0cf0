"""HDF5 files of plain arrays: their names, shapes and groups."""

import h5py
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from sandbox import InputError, read_particles
from sandbox.formats import hdf5
from sandbox.formats.names import POSITION_NAMES, VELOCITY_NAMES
from sandbox.io.particle_files import open_particles

BLOCK = np.indices((3, 4, 5)).reshape(3, -1).T * 0.5 + 1
SPEEDS = BLOCK[:, ::-1] * (1, -2, 3)
RUN, MOVES = np.array([BLOCK + n for n in range(4)]), np.array([SPEEDS * n for n in range(4)])
TIMES = np.array([0, 0.25, 0.5, 1])


def saved(folder, arrays, **attributes):
    with h5py.File(path := folder / "a.h5", "w") as file:
        file.update(arrays)
        file.attrs.update(attributes)
    return path


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.sampled_from(["x", *filter(None, POSITION_NAMES)]),
    st.sampled_from(VELOCITY_NAMES),
    st.sampled_from([str.lower, str.title]),
    st.sampled_from(["", "particles/", "run/PartType0/"]),
    st.sampled_from([2, 3]),
)
def test_any_name_that_other_formats_know(tmp_path_factory, position, velocity, case, group, width):
    arrays = {"p": np.zeros(60), "rho": np.ones(60), position: BLOCK[:, :width], velocity: SPEEDS[:, :width]}
    path = saved(tmp_path_factory.mktemp("names"), {group + case(name): a for name, a in arrays.items()})
    frame, kept = read_particles(path), np.arange(3) < width
    assert np.array_equal(frame.position, BLOCK * kept) and np.array_equal(frame.velocity, SPEEDS * kept)


def by_axis(names, *vectors):
    return dict(zip(names, np.moveaxis(np.concatenate(vectors, axis=-1), -1, 0), strict=True))


RUNS = {
    "frames first": {"r": RUN, "u": MOVES, "t": TIMES},
    "transposed": {"pos": RUN.swapaxes(1, 2), "vel": MOVES.swapaxes(1, 2), "time": TIMES},
    "frames last": {"x": RUN.transpose(1, 2, 0), "v": MOVES.transpose(1, 2, 0), "times": TIMES[None]},
    "an array for each axis": by_axis("xyzuvw", RUN, MOVES) | {"time": TIMES},
    "from before zero": {"position": RUN, "velocity": MOVES, "time": TIMES - 3},
    "H5MD": {
        "particles/all/position/value": RUN,
        "particles/all/position/time": TIMES,
        "particles/all/velocity/value": MOVES,
        "particles/all/box/edges": np.ones(3),
    },
    "a group for each step": {
        f"steps/{5 * n}/{name}": array[n]
        for n in range(4)
        for name, array in {"r": RUN, "u": MOVES, "time": TIMES, "wall/r": -RUN}.items()
    },
    "with flags of an odd shape": {"r": RUN, "v": MOVES, "t": TIMES, "isfluid": np.ones((60, 1, 4))},
    "with flags in one column": {"r": RUN, "v": MOVES, "t": TIMES, "isfluid": np.ones((240, 1))},
    "beside walls": {"fluid/x": RUN, "fluid/v": MOVES, "fluid/t": TIMES, "boundary/x": -BLOCK},
    "beside fields": {"r": RUN, "v": MOVES, "t": TIMES, "u": np.ones((9, 9, 9)), "note": "text"},
}


def test_a_lone_h5md_frame_keeps_its_time(tmp_path):
    assert (
        read_particles(saved(tmp_path, {"all/position/value": RUN[:1], "all/position/time": [2.5]})).time
        == 2.5
    )


def test_vtks_copies_of_a_neighbours_particles_are_left_out(tmp_path):
    arrays = {
        "Points": BLOCK,
        "NumberOfPoints": [60],
        "PointData/vtkGhostType": np.uint8(np.arange(60) >= 50),
    }
    path = saved(tmp_path, {f"VTKHDF/{name}": array for name, array in arrays.items()})
    assert np.array_equal(read_particles(path).position, BLOCK[:50])


@pytest.mark.parametrize("layout", RUNS)
def test_a_run_in_one_file_is_a_sequence(tmp_path, layout):
    path = saved(tmp_path, RUNS[layout])
    assert len(open_particles(path)[1]) == 4
    for index, time in enumerate(TIMES):
        frame = read_particles(path, frame=index)
        assert np.array_equal(frame.position, RUN[index]) and np.array_equal(frame.velocity, MOVES[index])
        assert frame.time == time


def test_the_released_helpers_read_rows_and_make_a_cloud(tmp_path):
    position = np.arange(12.0).reshape(4, 3)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["p"] = position
    with hdf5.opened(tmp_path / "a.h5") as file:
        assert np.array_equal(hdf5.values_of(file["p"], 1, 2), position[1:3])
        cloud = hdf5.cloud_from(hdf5.values_of(file["p"]), {"Velocity": -position, "other": np.ones(9)})
    assert np.array_equal(cloud.position, position) and np.array_equal(cloud.velocity, -position)


def test_a_table_of_records(tmp_path):
    records = np.rec.fromarrays([*BLOCK.T, *SPEEDS.T], names="x,y,z,vx,vy,vz")
    frame = read_particles(saved(tmp_path, {"particles": records, "energy": np.ones(7)}, time=2.5))
    assert np.array_equal(frame.position, BLOCK) and np.array_equal(frame.velocity, SPEEDS)
    assert frame.time == 2.5


def test_each_frame_has_its_own_attributes_or_those_of_all(tmp_path):
    path = saved(tmp_path, {"r": RUN, "kind": np.arange(60) % 2, "rho": RUN[..., 0]})
    assert np.array_equal(read_particles(path, frame=2, select="kind=1").position, RUN[2, 1::2])
    assert np.array_equal(read_particles(path, frame=2, select="rho>3.75").position, RUN[2, 40:])


def test_groups_of_walls_are_left_out_as_pysph_saves_them(tmp_path, caplog):
    arrays = {
        f"particles/{group}/arrays/{name}": column
        for group, points in {"fluid": BLOCK, "boundary": -BLOCK[:20]}.items()
        for name, column in by_axis("xyz", points).items()
    }
    assert np.array_equal(read_particles(path := saved(tmp_path, arrays)).position, BLOCK)
    assert "left out the wall particles" in caplog.text and len(read_particles(path, select="all")) == 80


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"a": BLOCK, "b": BLOCK}, "no array named 'position'; it has a, b"),
        ({"oil/r": BLOCK, "air/r": BLOCK}, "is ambiguous: the groups"),
        ({"position": np.ones((4, 5, 6, 3)), "b": BLOCK}, r"shape \(4, 5, 6, 3\)"),
    ],
)
def test_what_cannot_be_told_is_refused(tmp_path, arrays, message):
    with pytest.raises(InputError, match=message):
        read_particles(saved(tmp_path, arrays))


@pytest.mark.parametrize("holder", ["run1", "2024/case_3"])
def test_a_number_that_all_steps_share_does_not_count_them(tmp_path, holder):
    path = saved(tmp_path, {f"{holder}/step_{n}/position": RUN[n] for n in range(4)})
    for index in range(4):
        assert np.array_equal(read_particles(path, frame=index).position, RUN[index])
