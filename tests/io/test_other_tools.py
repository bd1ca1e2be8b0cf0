"""Particle files laid out as other programs write them: read rightly, or refused with the cause."""

import base64
import gzip
import io
import logging

import lz4.block
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from sandbox import InputError, read_particles
from sandbox.formats import rows
from sandbox.io.particle_files import open_particles

BLOCK = np.indices((5, 4, 3)).reshape(3, -1).T * 0.125 + 0.0625
COUNT = len(BLOCK)
FLOW = np.tile([1.5, -2, 0.25], (COUNT, 1))
IDS, ONES = np.arange(1, COUNT + 1), np.ones(COUNT)
LATER = BLOCK + 0.5


def lines(*columns, separator=" ", before="", after=""):
    return "".join(
        before + separator.join(f"{v:g}" for v in row) + after + "\n" for row in np.column_stack(columns)
    )


def saved(save, *array, **arrays):
    save(file := io.BytesIO(), *array, **arrays)
    return file.getvalue()


def dump(names, *columns, box="pp pp pp\n0 1\n0 1\n0 1"):
    heading = (
        f"ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n{COUNT}\nITEM: BOX BOUNDS {box}\nITEM: ATOMS {names}\n"
    )
    return heading + lines(*columns)


def vtk(position, **scalars):
    head = f"# vtk DataFile Version 3.0\nt\nASCII\nDATASET POLYDATA\nPOINTS {len(position)} float "
    blocks = (
        f"SCALARS {name} float\nLOOKUP_TABLE default\n{lines(values)}" for name, values in scalars.items()
    )
    return f"{head}{lines(position)}POINT_DATA {len(position)}\n{''.join(blocks)}"


def vtu(position, packed=False):
    kind, values, compressor = "ascii", lines(position), ""
    if packed:
        block = lz4.block.compress(raw := position.astype("<f4").tobytes(), store_size=False)
        sizes = np.array([1, len(raw), len(raw), len(block)], "<u4").tobytes()
        kind, compressor = "binary", 'compressor="vtkLZ4DataCompressor"'
        values = (base64.b64encode(sizes) + base64.b64encode(block)).decode()
    array = f'<DataArray type="Float32" NumberOfComponents="3" format="{kind}">{values}</DataArray>'
    piece = f'<Piece NumberOfPoints="{len(position)}"><Points>{array}</Points></Piece>'
    return f"<VTKFile {compressor}><UnstructuredGrid>{piece}</UnstructuredGrid></VTKFile>"


def commas(header):
    return f"{header}\n" + lines(IDS, BLOCK, FLOW, separator=",")


TILTED = np.array([[2, 0, 0], [0.5, 4, 0], [0, 0, 1]])
MOVING = {
    "houdini.csv": commas("ptnum,P[x],P[y],P[z],v[x],v[y],v[z]"),
    "pysph.csv": commas("gid,x,y,z,u,v,w"),
    "fluent.csv": commas(
        "nodenumber, x-coordinate, y-coordinate, z-coordinate, x-velocity, y-velocity, z-velocity"
    ),
    "star.csv": commas(
        '"Id","X (m)","Y (m)","Z (m)","Velocity[i] (m/s)","Velocity[j] (m/s)","Velocity[k] (m/s)"'
    ),
    "cfx.csv": commas(
        "[Data]\nNode, X [ m ], Y [ m ], Z [ m ], "
        "Velocity u [ m s^-1 ], Velocity v [ m s^-1 ], Velocity w [ m s^-1 ]"
    ),
    "foam.csv": commas("id,Points_0,Points_1,Points_2,U_x,U_y,U_z"),
    "edem.csv": commas(
        "Particle ID,Particle Position X,Particle Position Y,Particle Position Z,"
        "Particle Velocity X,Particle Velocity Y,Particle Velocity Z"
    ),
    "packed.csv.gz": gzip.compress(commas("# Columns: id rx ry rz vx vy vz").encode()),
    "tecplot.dat": f'TITLE = "a"\nVARIABLES = "X" "Y" "Z" "U" "V" "W"\n'
    f"ZONE I={COUNT}, F=POINT\n{lines(BLOCK, FLOW)}",
    "spaced.txt": f"id  pos x  pos y  pos z  vel x  vel y  vel z\n{lines(IDS, BLOCK, FLOW)}",
    "dual.csv": "TimeStep [s];Np;Nbound;Nfluid\n0.5;60;0;60\n\n"
    "Pos.x [m];Pos.y [m];Pos.z [m];Idp;Vel.x [m/s];Vel.y [m/s];Vel.z [m/s];Type;\n"
    + lines(BLOCK, IDS, FLOW, 3 * ONES, separator=";", after=";"),
    "dump.melt": dump("id type xu yu zu vx vy vz", IDS, ONES, BLOCK, FLOW),
    "scaled.lammpstrj": dump(
        "id xs ys zs vx vy vz",
        IDS,
        (BLOCK + 1) @ np.linalg.inv(TILTED),
        FLOW,
        box="xy xz yz pp pp pp\n-1 1.5 0.5\n-1 3 0\n-1 0 0",
    ),
    "a.extxyz": f"{COUNT}\nProperties=species:S:1:masses:R:1:pos:R:3:velo:R:3\n"
    + lines(ONES, BLOCK, FLOW, before="O "),
    "scalars.vtk": vtk(BLOCK, **dict(zip(("vx", "vy", "vz"), FLOW.T, strict=True))),
    "short.npz": saved(np.savez, x=BLOCK, v=FLOW, p=ONES),
    "axes.npz": saved(np.savez, **dict(zip("xyzuvw", [*BLOCK.T, *FLOW.T], strict=True))),
    "turned.npz": saved(np.savez, positions=BLOCK.T[None], velocities=FLOW.T[None]),
}
STILL = {
    "types.xyz": f"{COUNT}\nAtoms. Timestep: 0\n{lines(ONES, BLOCK)}",
    "counted.txt": f"{COUNT}\n{lines(BLOCK)}",
    "fortran.dat": "".join(f"{x:.6E} {y:.6E} {z:.6E}\n".replace("E", "D") for x, y, z in BLOCK),
    "wide.txt": lines(BLOCK, FLOW),
    "ages.csv": "time,id,x,y,z\n" + lines(IDS // 20, IDS, BLOCK, separator=","),
    "hot.csv": "x,y,z,T\n" + lines(BLOCK, 300 + 50 * (IDS % 2), separator=","),
    "batch.npy": saved(np.save, BLOCK[None, None]),
    "rows.npy": saved(np.save, np.c_[BLOCK, FLOW].T),
    "lz4.vtu": vtu(BLOCK, packed=True),
}


@pytest.mark.parametrize(("name", "content"), (MOVING | STILL).items(), ids=[*MOVING, *STILL])
def test_the_block_is_read(put, caplog, name, content):
    particles = read_particles(put(name, content))
    np.testing.assert_allclose(particles.position, BLOCK, atol=1e-5)
    np.testing.assert_array_equal(particles.velocity, FLOW * (name in MOVING))
    assert not caplog.text


SCATTERED = np.random.default_rng(0).random((200, 3))
PLANE = np.indices((12, 10)).reshape(2, -1).T * 0.1 + 0.05 + 0.02 * SCATTERED[:120, :2]


@pytest.mark.parametrize(
    "table",
    [
        np.c_[np.random.default_rng(0).permutation(900)[:COUNT], BLOCK],
        np.c_[1 + IDS % 2, BLOCK],
        np.c_[0.001 * ONES, BLOCK, FLOW],
        np.c_[np.tile([0.4, 0.9], 100), SCATTERED],
        np.c_[1000 + SCATTERED[:, 0], SCATTERED],
        np.c_[PLANE, np.sin(3 * PLANE)],
    ],
    ids=["ids", "types", "mass", "two masses", "density", "2D velocity"],
)
@pytest.mark.parametrize("name", ["a.txt", "a.npy"])
def test_unnamed_columns_that_may_be_something_else_are_not_guessed(put, name, table):
    with pytest.raises(InputError, match="is ambiguous"):
        read_particles(put(name, lines(table) if name == "a.txt" else saved(np.save, table)))


def test_a_header_that_is_not_understood_is_not_passed_over(put):
    with pytest.raises(InputError, match="no x, y and z among the columns mass, a, b, c"):
        read_particles(put("a.txt", "# mass a b c\n" + lines(SCATTERED[:, 0], SCATTERED)))


def csv(position, *first):
    return lines(*first, position, separator=",")


SERIES = {
    "times.csv": ("time,id,x,y,z\n" + csv(LATER, ONES / 2, IDS) + csv(BLOCK, 0 * ONES, IDS), 0.5),
    "steps.csv": ("step,x,y,z\n" + csv(BLOCK, ONES) + csv(LATER, 9 * ONES), 0),
    "headers.csv": ("x,y,z\n" + csv(BLOCK) + "\nx,y,z\n" + csv(LATER), 0),
    "remarks.txt": (f"# t = 0\n{lines(BLOCK)}\n\n# t = 0.25\n{lines(LATER)}", 0.25),
    "zones.dat": (
        f"VARIABLES = X, Y, Z\nZONE SOLUTIONTIME=0\n{lines(BLOCK)}ZONE SOLUTIONTIME=2\n{lines(LATER)}",
        2,
    ),
    "a.xyz": (f"{COUNT}\n\n{lines(BLOCK, before='O ')}{COUNT}\nTime=1.5\n{lines(LATER, before='O ')}", 1.5),
    "a.dump": (dump("x y z", BLOCK) + "ITEM: TIME\n3\n" + dump("x y z", LATER), 3),
    "a.npy": (saved(np.save, [BLOCK, LATER]), 0),
    "matlab.npy": (saved(np.save, np.dstack([BLOCK, LATER, LATER, LATER])), 0),
    "a.npz": (saved(np.savez, position=[BLOCK, LATER], time=[0, 0.75]), 0.75),
    "axes.npz": (
        saved(np.savez, **dict(zip("xyz", np.dstack([BLOCK, LATER]).transpose(1, 2, 0), strict=True))),
        0,
    ),
}


@pytest.mark.parametrize("name", SERIES)
def test_several_times_in_one_file_are_a_sequence(put, name):
    content, time = SERIES[name]
    first, second, *_ = open_particles(path := put(name, content), "pool")[1]
    np.testing.assert_array_equal([first.position, second.position], [BLOCK, LATER])
    assert second.time == time
    np.testing.assert_array_equal(read_particles(path, frame=1).position, LATER)
    with pytest.raises(InputError, match=r"holds \d frames"):
        read_particles(path)


@pytest.mark.parametrize("name", ["a.xyz", "a.dump"])
def test_a_last_frame_that_was_cut_short_is_refused(put, name):
    with pytest.raises(InputError, match="truncated"):
        open_particles(put(name, SERIES[name][0].rsplit("\n", 3)[0] + "\n"))


def test_pieces_are_one_frame_and_a_collection_gives_the_times(tmp_path):
    for step, position in enumerate((LATER, BLOCK)):
        for piece, part in enumerate(np.split(position, [25])):
            (tmp_path / f"s_{step}_{piece}.vtu").write_text(vtu(part))
        pieces = "".join(f'<Piece Source="s_{step}_{piece}.vtu"/>' for piece in (0, 1))
        (tmp_path / f"s_{step}.pvtu").write_text(
            f"<VTKFile><PUnstructuredGrid>{pieces}</PUnstructuredGrid></VTKFile>"
        )
    (tmp_path / "energy1.dat").write_text("1 2 3")
    np.testing.assert_array_equal(
        [frame.position for frame in open_particles(tmp_path, "pool")[1]], [LATER, BLOCK]
    )
    entries = '<DataSet timestep="0.4" file="s_0.pvtu"/><DataSet timestep="0.1" file="s_1.pvtu"/>'
    (tmp_path / "run.pvd").write_text(f"<VTKFile><Collection>{entries}</Collection></VTKFile>")
    early, late = open_particles(tmp_path, "pool")[1]
    assert (early.time, late.time) == (0.1, 0.4) and np.array_equal(early.position, BLOCK)
    (tmp_path / "s_1_1.vtu").unlink()
    with pytest.raises(InputError, match=r"run.pvd: s_1.pvtu: s_1_1.vtu: cannot be read"):
        open_particles(tmp_path)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.npy", saved(np.save, PLANE)),
        ("a.txt", "# x y vx vy\n" + lines(PLANE, PLANE)),
        ("b.txt", lines(PLANE)),
    ],
    ids=range(3),
)
def test_2d_data_is_read_flat_and_drawn_as_a_slab(put, name, content):
    np.testing.assert_allclose(
        read_particles(path := put(name, content)).position, np.c_[PLANE, np.zeros(120)], atol=1e-5
    )
    scene, (frame,) = open_particles(path)
    assert np.ptp(frame.position[:, 2]) > 0.1 * np.ptp(frame.position[:, 0])
    assert ((frame.position > 0) & (frame.position < scene.tank.size)).all()


IS_WALL = IDS > 40


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.vtk", vtk(BLOCK, Idp=IDS, Type=np.where(IS_WALL, IDS % 3, 3))),
        ("a.npz", saved(np.savez, x=BLOCK, is_boundary=IS_WALL)),
        (
            "a.csv",
            "x,y,z,kind\n"
            + lines(BLOCK[:40], separator=",", after=",fluid")
            + lines(BLOCK[40:], separator=",", after=",Wall"),
        ),
    ],
    ids=range(3),
)
def test_walls_are_left_out_with_a_note(put, caplog, name, content):
    np.testing.assert_array_equal(read_particles(path := put(name, content)).position, BLOCK[:40])
    assert "left out 20 wall particles" in caplog.text
    assert len(read_particles(path, select="all")) == COUNT


def test_select_picks_by_any_attribute(put, caplog):
    path = put("a.dump", dump("id type x y z", IDS, 1 + IDS % 3, BLOCK))
    assert len(read_particles(path)) == COUNT and "--select type=1" in caplog.text
    counts = [len(read_particles(path, select=each)) for each in ("type=2", "Type = 1,3", "type!=1", "id<=7")]
    assert counts == [20, 40, 40, 7]
    for select, message in (
        ("tpye=1", "did you mean 'type'"),
        ("type", "must be like"),
        ("id>a", "not a number"),
    ):
        with pytest.raises(InputError, match=message):
            read_particles(path, select=select)


@pytest.mark.parametrize(("count", "place"), [(4, 533799.0), (50_000, -1e6), (30, 1e30)])
def test_parked_particles_are_left_out_however_many(put, caplog, count, place):
    path = put("a.npy", saved(np.save, np.r_[np.full((count, 3), place), BLOCK].astype("f4")))
    np.testing.assert_array_equal(read_particles(path).position, BLOCK)
    assert f"left out {count:,} particles that are parked" in caplog.text


def test_a_few_bad_velocities_are_mended_and_many_refused(put, caplog):
    def read(bad):
        return read_particles(
            put("a.csv", "x,y,z,u,v,w\n" + csv(np.where(IDS[:, None] <= bad, np.nan, FLOW), BLOCK))
        )

    np.testing.assert_array_equal(read(2).velocity, FLOW * (IDS[:, None] > 2))
    assert caplog.record_tuples[0][1] == logging.WARNING and "2 of the velocities" in caplog.text
    with pytest.raises(InputError, match="velocity of particle 1, and of 29 more"):
        read(30)


def test_a_pile_of_identical_points_is_refused(put):
    with pytest.raises(InputError, match="piled on about 1 places"):
        open_particles(put("a.npy", saved(np.save, np.ones((200_000, 3), "f4"))))


def test_another_tools_pickled_archive_is_named_as_such(put):
    with pytest.raises(InputError, match=r"another tool's .* export VTK"):
        read_particles(put("a.npz", saved(np.savez, version=2, particles=np.array({"fluid": 1}))))


@settings(max_examples=40)
@given(
    st.integers(1, 200),
    st.integers(0, COUNT - 1),
    st.sampled_from(["1,2", "1,2,3,4,5", "a,b,c,d", "# note", ""]),
)
def test_the_quick_way_sees_what_the_careful_way_does_wherever_chunks_end(
    put, monkeypatch, chunk, where, line
):
    def outcome():
        try:
            return read_particles(path, radius=1).position.tolist()
        except InputError as error:
            return str(error)

    table = csv(BLOCK, IDS).splitlines()
    path = put("a.csv", "\n".join(["id,x,y,z", *table[:where], line, *table[where:]]))
    with monkeypatch.context() as patch:
        patch.setattr(rows, "_quickly", lambda *_: None)
        careful = outcome()
    with monkeypatch.context() as patch:
        patch.setattr(rows, "_CHUNK_BYTES", chunk)
        assert outcome() == careful
    assert careful == BLOCK.tolist() or f"line {where + 2}:" in careful
