"""Only what is needed is read, and too much is refused before it is held. The files are sparse or packed."""

import gzip
import os
import struct
import tracemalloc
import zipfile
from contextlib import contextmanager

import h5py
import numpy as np
import OpenEXR
import pytest
import xdmf_samples as x
from numpy.lib import format as npy

from sandbox import InputError, read_particles
from sandbox.geometry.meshes import load_mesh
from sandbox.io.images import read_environment
from sandbox.scene import ObstacleMesh

BLOCK = np.indices((6, 6, 6)).reshape(3, -1).T.astype("f4")
MEGABYTE = 1 << 20
WIDTH = 120_000  # numbers for each particle in an unrelated array, which then has 100 MB
LARGE = 4 * len(BLOCK) * WIDTH
TOO_MANY = 21_000_000


@contextmanager
def taking_under(megabytes):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < megabytes * MEGABYTE
    finally:
        tracemalloc.stop()


def packed(path, head, size, tail=b"", filler=b"\0"):
    """With `size` bytes of filler in the middle."""
    whole, rest = divmod(size // len(filler), count := MEGABYTE // len(filler))
    middle = gzip.compress(filler * count) * whole
    path.write_bytes(gzip.compress(head) + middle + gzip.compress(filler * rest + tail))
    return path


def hdf5(folder, group="", unwritten=(216, WIDTH)):
    with h5py.File(folder / "a.h5", "w") as file:
        file[f"{group}/Points"], file[f"{group}/NumberOfPoints"] = BLOCK, [len(BLOCK)]
        for name, shape in {"stress": unwritten, "log": (10**10,), "PointData/stress": unwritten}.items():
            file.create_dataset(f"{group}/{name}", shape, "f4", chunks=True)
    return folder / "a.h5"


def vtkhdf(folder):
    return hdf5(folder, "VTKHDF")


def hdf5_run(folder):
    with h5py.File(folder / "a.h5", "w") as file:
        file.create_dataset("r", (10**6, *BLOCK.shape), "f4", chunks=(1, *BLOCK.shape))[0] = BLOCK
    return folder / "a.h5"


def xdmf(folder, points=None):
    hdf5(folder)
    stress = x.attribute(x.heavy("a.h5:/stress", f"216 {WIDTH}"), "stress", "Matrix")
    walls = x.geometry(x.heavy("a.h5:/stress", f"{72 * WIDTH} 3"))
    liquid = x.geometry(points or x.heavy("a.h5:/Points", "216 3"))
    grids = f'<Grid>{liquid}{stress}</Grid><Grid Name="walls">{walls}</Grid>'
    (folder / "a.xmf").write_text(x.document(grids))
    return folder / "a.xmf"


def xdmf_hyperslab(folder):
    hdf5_run(folder).rename(folder / "run.h5")
    slab = x.item([[0, 0, 0], [1, 1, 1], [1, 216, 3]]) + x.heavy("run.h5:/r", "1000000 216 3")
    return xdmf(folder, f'<DataItem ItemType="HyperSlab" Dimensions="216 3">{slab}</DataItem>')


def npy_run(folder):
    npy.open_memmap(folder / "a.npy", "w+", "f4", (WIDTH // 3, *BLOCK.shape))[0] = BLOCK
    return folder / "a.npy"


def npz(folder):
    np.savez(folder / "a.npz", position=BLOCK)
    with zipfile.ZipFile(folder / "a.npz", "a") as archive, archive.open("u.npy", "w") as file:
        npy.write_array_header_1_0(file, {"descr": "f4", "fortran_order": False, "shape": (LARGE,)})
    return folder / "a.npz"


VTK = b"# vtk DataFile Version 3.0\n\nBINARY\nDATASET POLYDATA\nPOINTS %d float\n"
PLY = b"ply\nformat binary_little_endian 1.0\nelement vertex %d\n" + b"".join(
    b"property float %c\n" % axis for axis in b"xyz"
)


def vtk_gz(folder):
    head = (
        VTK % 216 + BLOCK.astype(">f4").tobytes() + b"\nPOINT_DATA 216\nFIELD f 1\ns %d 216 float\n" % WIDTH
    )
    return packed(folder / "a.vtk.gz", head, LARGE)


def vtu_gz(folder):
    array = '<DataArray type="Float32" NumberOfComponents="{}" format="appended" offset="{}"/>'
    head = (
        f'<VTKFile><PolyData><Piece NumberOfPoints="216"><Points>{array.format(3, 0)}</Points><PointData>'
        f"{array.format(WIDTH, BLOCK.nbytes + 4)}</PointData></Piece></PolyData>"
        '<AppendedData encoding="raw">_'
    ).encode()
    head += struct.pack("<I", BLOCK.nbytes) + BLOCK.tobytes() + struct.pack("<I", LARGE)
    return packed(folder / "a.vtp.gz", head, LARGE, b"</AppendedData></VTKFile>")


def ply_gz(folder):
    head = PLY % 216 + b"element other %d\nproperty uchar a\nend_header\n" % LARGE + BLOCK.tobytes()
    return packed(folder / "a.ply.gz", head, LARGE)


def bgeo(folder):
    names = [struct.pack(">H1sHi", 1, b"%c" % name, WIDTH // 2, 0) + bytes(2 * WIDTH) for name in b"ab"]
    head = b"BgeoV" + struct.pack(">9i", 5, 216, 0, 0, 0, 2, 0, 0, 0) + b"".join(names)
    rest = gzip.compress(bytes(4 + 4 * WIDTH))
    points = b"".join(gzip.compress(point.astype(">f4").tobytes()) + rest for point in BLOCK)
    (folder / "a.bgeo").write_bytes(gzip.compress(head) + points + gzip.compress(b"\0\xff"))
    return folder / "a.bgeo"


@pytest.mark.parametrize(
    "make", [hdf5, vtkhdf, hdf5_run, xdmf, xdmf_hyperslab, npy_run, npz, vtk_gz, vtu_gz, ply_gz, bgeo]
)
def test_a_few_particles_beside_large_arrays_take_little_memory(tmp_path, make):
    path = make(tmp_path)
    with taking_under(megabytes=25):
        position = read_particles(path, radius=0.5, frame=0).position
    np.testing.assert_array_equal(position, BLOCK)


def many_in_hdf5(folder):
    with h5py.File(folder / "a.h5", "w") as file:
        for name in "xyz":
            file.create_dataset(name, (TOO_MANY,), "f4", chunks=True)
    return folder / "a.h5"


def many_in_xdmf_grids(folder):
    hdf5(folder, unwritten=(TOO_MANY // 3, 3))
    shapes = (x.geometry(x.heavy("a.h5:/stress", f"{TOO_MANY // 3 - n} 3")) for n in range(3))
    (folder / "a.xmf").write_text(x.document(*(f"<Grid>{shape}</Grid>" for shape in shapes)))
    return folder / "a.xmf"


@pytest.mark.parametrize(
    "make",
    [
        many_in_hdf5,
        many_in_xdmf_grids,
        lambda folder: packed(folder / "a.vtk.gz", VTK % TOO_MANY, 12 * TOO_MANY),
        lambda folder: packed(folder / "a.ply.gz", PLY % TOO_MANY + b"end_header\n", 12 * TOO_MANY),
        lambda folder: packed(folder / "a.csv.gz", b"x,y,z\n", 6 * TOO_MANY, filler=b"1,2,3\n"),
        lambda folder: packed(folder / "a.xyz.gz", b"%d\n\n" % TOO_MANY, 8 * TOO_MANY, filler=b"O 1 2 3\n"),
    ],
)
def test_too_many_particles_are_refused_before_they_are_held(tmp_path, make):
    path = make(tmp_path)
    with taking_under(megabytes=25), pytest.raises(InputError, match=r"limit (is|of) 20,000,000"):
        read_particles(path)


def test_a_packed_file_with_no_lines_is_refused_before_it_is_held(tmp_path):
    path = packed(tmp_path / "a.csv.gz", b"", LARGE, filler=b"1")
    with taking_under(megabytes=25), pytest.raises(InputError, match="is not a table"):
        read_particles(path)


CORNERS = b"v 0 0 0\nv 1 0 0\nv 0 1 0\n"


@pytest.mark.parametrize(
    ("name", "head", "repeated", "count", "message"),
    [
        ("polygons.obj", CORNERS, b"f" + b" 1 2 3" * 34 + b"\n", 20_001, "triangles or more, and the limit"),
        ("line.obj", CORNERS + b"f", b" 1 2 3", 1_500_000, "has a line of several megabytes"),
        ("a.stl", bytes(80) + struct.pack("<I", 2_000_001), b"", 0, "2,000,001 triangles, and the limit"),
        ("a.ply", PLY % 7_000_000 + b"element face 1\nend_header\n", b"", 0, "7,000,000 vertices"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_too_large_a_mesh_is_refused_before_it_is_held(put, name, head, repeated, count, message):
    path = put(name, head + repeated * count)
    if not count:
        os.truncate(path, LARGE)
    with taking_under(megabytes=40), pytest.raises(InputError, match=message):
        load_mesh(ObstacleMesh(file=path))


def test_an_exr_with_too_many_layers_is_refused_by_its_header(tmp_path):
    layers = {f"{n}.{color}": np.ones((1, 1), "f2") for n in range(3) for color in "RGB"}
    OpenEXR.File({"type": OpenEXR.scanlineimage}, layers).write(str(path := tmp_path / "a.exr"))
    window = b"dataWindow\0box2i\0" + struct.pack("<3i", 16, 0, 0)
    data = path.read_bytes().replace(window + bytes(8), window + struct.pack("<2i", 16383, 8191))
    path.write_bytes(data + bytes(1 << 16))  # for its table of rows
    with pytest.raises(InputError, match="the limit is 2,147,483,648 bytes"):
        read_environment(path)
