"""What another program's columns, units and times mean; and its HDF5 files."""

import gzip
import sys
import warnings

import h5py
import meshio
import numpy as np
import pytest

from sandbox import InputError, Particles, UnavailableError, read_particles
from sandbox.io.particle_files import open_particles, write_particles

BLOCK = np.indices((3, 4, 5)).reshape(3, -1).T * 0.5 + 1
SPEEDS = BLOCK[:, ::-1] * (1, -2, 3)


def table(tmp_path, header, *columns, separator=","):
    rows = (separator.join(map(str, row)) for row in np.column_stack(columns).tolist())
    (path := tmp_path / "a.csv").write_text("\n".join([header, *rows]), "utf-8")
    return path


@pytest.mark.parametrize(
    ("header", "flat", "wanted"),
    [
        ("x,y,z,v:0,v:1", 2, (7, 8, 0)),
        ("x,y,z,v:0,v:1", 1, (7, 0, 8)),
        ("x,y,z,vx,vy", None, (7, 8, 0)),
        ("x,y,z,vx,vz", None, (7, 0, 8)),
        ("x,y,z,u,v", 2, (7, 8, 0)),
        ("x,y,z,u,v", None, (0, 0, 0)),
        ("xu,yu,zu,a,b", None, (0, 0, 0)),
        ("x,y,z,xu,yu", None, (0, 0, 0)),
    ],
)
def test_columns_are_velocity_only_on_good_evidence(tmp_path, header, flat, wanted):
    position = BLOCK * [axis != flat for axis in range(3)]
    frame = read_particles(table(tmp_path, header, position, np.tile((7, 8), (60, 1))))
    assert np.array_equal(frame.position, position) and (frame.velocity == wanted).all()


@pytest.mark.parametrize(
    ("header", "separator", "length", "speed"),
    [
        ("x [mm],y [mm],z [mm],vx [m/s],vy [m/s],vz [m/s]", ",", 1e-3, 1),
        ("Pos X (cm);Pos Y (cm);Pos Z (cm);vx;vy;vz", ";", 1e-2, 1e-2),
        ("X [ m ] Y [ m ] Z [ m ] u [ mm s^-1 ] v [ mm s^-1 ] w [ mm s^-1 ]", " ", 1, 1e-3),
        ("x_mm,y_mm,z_mm,vx,vy,vz", ",", 1e-3, 1e-3),
        ("x,y,z,vx,vy,vz\nin,in,in,ft/s,ft/s,ft/s", ",", 0.0254, 0.3048),
        ("x_mm,y_mm,z_mm,vx_cm_s,vy_cm_s,vz_cm_s", ",", 1e-3, 1e-2),
        ("x_m,y_m,z_m,vx_mmps,vy_mmps,vz_mmps", ",", 1, 1e-3),
        ("x mm;y mm;z mm;u m/s;v m/s;w m/s", ";", 1e-3, 1),
        (
            ",".join(
                f"{name}\uff08{unit}\uff09"
                for name, unit in zip("xyzuvw", ["mm"] * 3 + ["cm/s"] * 3, strict=True)
            ),
            ",",
            1e-3,
            1e-2,
        ),
        (
            "x [cm],y [cm],z [cm]," + ",".join(f"{name} [\xb5m\xb7s\u207b\xb9]" for name in "uvw"),
            ",",
            1e-2,
            1e-6,
        ),
        ("x [-],y [-],z [-],vx,vy,vz", ",", 1, 1),
    ],
)
def test_a_unit_in_the_header_is_honoured(tmp_path, header, separator, length, speed):
    path = table(tmp_path, header, BLOCK, SPEEDS, separator=separator)
    assert np.array_equal(read_particles(path).position, BLOCK)  # which keeps the file's own
    (frame,) = open_particles(path, "pour", radius=0.25)[1]
    assert frame.position == pytest.approx(BLOCK * length) and frame.velocity == pytest.approx(SPEEDS * speed)
    assert frame.radius == pytest.approx(0.25 * length)


def test_a_raw_byte_is_a_number_and_a_blank_column_is_nothing(tmp_path):
    rows = (f"{i},{chr(3 * (i >= 10))},,{x},{y},{z}\n" for i, (x, y, z) in enumerate(BLOCK))
    (path := tmp_path / "a.csv").write_text("Idp,Type,kind,x,y,z\n" + "".join(rows))
    assert np.array_equal(read_particles(path).position, BLOCK[10:])
    path.write_text(path.read_text().replace("Idp", "n"))
    with warnings.catch_warnings(action="error"):
        assert len(read_particles(path)) == 60


def test_a_sequences_own_times_pick_and_pace_its_frames(tmp_path):
    for index, time in enumerate((2.0, 2.1, 2.4, 2.5)):
        write_particles(path := tmp_path / f"f{index}.vtk", Particles(BLOCK, 0.25, time=time))
        path.with_suffix(".vtk.gz").write_bytes(gzip.compress(path.read_bytes()))
        path.unlink()
    sequence = open_particles(tmp_path)[1]
    assert [sequence.index_at(time) for time in (0, 2.1, 2.2, 2.3, 2.52)] == [0, 1, 1, 2, 3]
    assert [sequence.ticks_for(index, 30) for index in range(3)] == [3, 9, 3]
    with pytest.raises(InputError, match=r"from 2 to 2\.5 s"):
        sequence.index_at(3)


def h5part(path):
    with h5py.File(path := path / "a.h5part", "w") as file:
        for step, number in enumerate((2, 10)):
            group = file.create_group(f"Step#{number}")
            group.attrs["TimeValue"] = [step / 4]
            for axis, name in enumerate("xyz"):
                group[name], group["v" + name], group["p" + name] = (
                    BLOCK[:, axis] + step,
                    SPEEDS[:, axis],
                    BLOCK[:, 0],
                )
    return path


def vtkhdf(path):
    with h5py.File(path := path / "a.vtkhdf", "w") as file:
        arrays = {
            "NumberOfPoints": [25, 35, 60],
            "Points": np.r_[BLOCK, BLOCK + 1],
            "PointData/Velocity": SPEEDS,
        }
        steps = {"Values": [0, 0.25], "PartOffsets": [0, 2], "NumberOfParts": [2, 1], "PointOffsets": [0, 60]}
        steps["PointDataOffsets/Velocity"] = [0, 0]
        for name, values in (arrays | {f"Steps/{key}": each for key, each in steps.items()}).items():
            file[f"VTKHDF/{name}"] = values
    return path


def xdmf(path):
    h5part(path)
    grids = "".join(
        f'<Grid><Time Value="{time}"/><Geometry GeometryType="X_Y_Z">'
        + "".join(
            f'<DataItem Format="HDF" Dimensions="60">a.h5part:/Step#{step}/{a}</DataItem>' for a in "xyz"
        )
        + f'</Geometry><Attribute Name="vel"><DataItem Dimensions="60 3">{" ".join(map(str, SPEEDS.ravel()))}'
        + "</DataItem></Attribute></Grid>"
        for time, step in ((0, 2), (0.25, 10))
    )
    (path := path / "a.xmf").write_text(
        f'<Xdmf><Domain><Grid GridType="Collection">{grids}</Grid></Domain></Xdmf>'
    )
    return path


@pytest.mark.parametrize("make", [h5part, vtkhdf, xdmf])
def test_hdf5(tmp_path, make, monkeypatch):
    path = make(tmp_path)
    for index in range(2):
        frame = read_particles(path, frame=index)
        assert np.array_equal(frame.position, BLOCK + index) and np.array_equal(frame.velocity, SPEEDS)
        assert frame.time == index / 4
    with monkeypatch.context() as without, pytest.raises(UnavailableError, match="pip install h5py"):
        without.setitem(sys.modules, "h5py", None)
        read_particles(path, frame=0)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match=f"{path.name}: is truncated"):
        read_particles(path, frame=0)


def test_xdmf_as_meshio_writes_it(tmp_path):
    cells = [("vertex", np.arange(60)[:, None])]
    meshio.write(tmp_path / "a.xdmf", meshio.Mesh(BLOCK, cells, {"velocity": SPEEDS}))
    frame = read_particles(tmp_path / "a.xdmf")
    assert np.array_equal(frame.position, BLOCK) and np.array_equal(frame.velocity, SPEEDS)


def test_a_vast_array_in_a_small_file_is_refused_unread(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("position", (10**11, 3), "f4", chunks=(100, 3))
    with pytest.raises(InputError, match="the limit"):
        read_particles(tmp_path / "a.h5")
