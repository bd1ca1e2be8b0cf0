import gzip
import os
import subprocess
import sys
import tracemalloc
import warnings

import meshio
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from particle_samples import POSITION, SAMPLES, VELOCITY, WITH_VELOCITY, appended_vtu, bgeo, ply, saved
from support import OUTSIDE_DATA

from sandbox import InputError, Particles, read_particles
from sandbox.io.particle_files import write_particles

OUR_FORMATS = [".npz", ".vtk", ".ply"]
SPLASHSURF = "import pysplashsurf; pysplashsurf.run_pysplashsurf()"


@pytest.mark.parametrize("name", SAMPLES)
def test_each_format_gives_its_positions_and_velocities(put, name):
    particles = read_particles(put(f"mes données/{name.upper()}", SAMPLES[name]), radius=1)
    np.testing.assert_array_equal(particles.position, POSITION)
    np.testing.assert_array_equal(particles.velocity, VELOCITY * (name in WITH_VELOCITY))


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\n\n"), ("cp1252", "\r")]
)
@pytest.mark.parametrize("name", ["ascii.ply", "named.csv", "text.xyz", "ascii.vtk"])
def test_text_formats_read_the_same_however_they_were_saved(put, name, encoding, newline):
    text = SAMPLES[name].decode().replace("by hand", "à la main").replace("vtk output", "été")
    if name.endswith(".vtk") and newline == "\n\n":
        newline = "\n"  # a blank line ends its METADATA
    path = put(name, text.replace("\n", newline).encode(encoding))
    np.testing.assert_array_equal(read_particles(path, radius=1).position, POSITION)


@pytest.mark.parametrize(
    ("file_format", "options"),
    [
        *((version, {"binary": binary}) for version in ("vtk42", "vtk") for binary in (True, False)),
        ("vtu", {"binary": False}),
        *(("vtu", {"compression": compression}) for compression in (None, "zlib", "lzma")),
    ],
)
def test_we_read_what_meshio_writes(tmp_path, file_format, options):
    path = tmp_path / f"frame.{file_format[:3]}"
    data = {"id": np.arange(4), "velocity": VELOCITY, "radius": np.full(4, 0.25)}
    meshio.Mesh(POSITION, [("vertex", np.arange(4)[:, None])], data).write(path, file_format, **options)
    particles = read_particles(path)
    np.testing.assert_array_equal(particles.position, POSITION)
    np.testing.assert_array_equal(particles.velocity, VELOCITY)
    assert particles.radius == 0.25


def test_the_pieces_of_a_vtu_file_are_joined(put):
    particles = read_particles(put("a.vtu", appended_vtu(pieces=2)), radius=1)
    np.testing.assert_array_equal(particles.position, np.tile(POSITION, (2, 1)))


@pytest.mark.parametrize("value", [0.1, 0.7, 0.5, 0.0, float(np.frombuffer(b"\xff\xfe\x80\x3f", "<f4")[0])])
def test_raw_floats_that_resemble_text_are_still_raw(put, value):
    position = np.full((2, 3), value, "<f4")
    np.testing.assert_array_equal(read_particles(put("a.xyz", position.tobytes())).position, position)


@pytest.mark.parametrize(
    ("name", "count", "low", "high"),
    [
        (
            "double_dam_break_frame_26_4732_particles.vtk",
            4732,
            (-1.515, -0.015, -1.515),
            (1.515, 1.017, 1.515),
        ),
        ("cube_8_particles.vtk", 8, (0.5, 0.4995, 0.5), (1, 0.9995, 1)),
        ("dam_break_frame_9_6859_particles.bgeo", 6859, (-1.952, 0.036, -0.710), (-0.388, 0.682, 0.711)),
        ("fluid_250_particles.vtu", 250, (0.113, 0.148, 0.110), (5.071, 1.139, 1.090)),
    ],
)
def test_splashsurfs_sample_files(name, count, low, high):
    if not (path := OUTSIDE_DATA / "particles" / name).exists():
        pytest.skip("needs splashsurf's sample files")
    particles = read_particles(path)
    assert len(particles) == count
    np.testing.assert_allclose([particles.position.min(0), particles.position.max(0)], [low, high], atol=6e-4)
    if "dam_break" in name:
        assert particles.radius == pytest.approx(0.025, rel=0.05)


@pytest.mark.parametrize("count", [0, 1, 50])
@pytest.mark.parametrize("suffix", OUR_FORMATS)
def test_what_we_write_reads_back_unchanged(tmp_path, suffix, count):
    random = np.random.default_rng(1).normal
    poses, foam = random(size=(2, 7)), random(size=(5, 4))
    before = Particles(
        random(size=(count, 3)), 0.1 / 3, random(size=(count, 3)), poses=poses, foam=foam, time=0.7
    )
    write_particles(tmp_path / f"a{suffix}", before)
    after = read_particles(tmp_path / f"a{suffix}")
    for name in ["position", "velocity", "radius", "time"] + ["poses", "foam"] * (suffix == ".npz"):
        np.testing.assert_array_equal(getattr(after, name), getattr(before, name))


@pytest.mark.parametrize("suffix", [".vtk", ".ply"])
def test_meshio_and_splashsurf_read_what_we_write(tmp_path, suffix):
    position = np.indices((5, 5, 5)).reshape(3, -1).T * 0.25 + [1, 2, 3]
    path = tmp_path / f"a{suffix}"
    write_particles(path, Particles(position, 0.125, -position))

    mesh = meshio.read(path)
    data = mesh.point_data
    velocity = data["velocity"] if suffix == ".vtk" else np.column_stack([data["vx"], data["vy"], data["vz"]])
    np.testing.assert_array_equal([mesh.points, velocity], [position, -position])
    np.testing.assert_array_equal(data["radius"], 0.125)

    arguments = [
        "-q",
        "reconstruct",
        str(path),
        "-r=0.125",
        "-l=2",
        "-c=1",
        "-o",
        str(tmp_path / "surface.obj"),
    ]
    subprocess.run([sys.executable, "-c", SPLASHSURF, *arguments], check=True, capture_output=True)
    vertices = meshio.read(tmp_path / "surface.obj").points
    np.testing.assert_allclose(
        [vertices.min(0), vertices.max(0)], [position.min(0), position.max(0)], atol=0.25
    )


@pytest.mark.parametrize("suffix", OUR_FORMATS)
def test_a_newer_version_of_our_format_is_refused(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    write_particles(path, Particles(POSITION, 0.1))
    if suffix == ".npz":
        np.savez(path, version=2, cells=POSITION)
    path.write_bytes(path.read_bytes().replace(b"particles version 1", b"particles version 2"))
    with pytest.raises(InputError, match="format version 2 is newer"):
        read_particles(path)


class Trap:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


@pytest.mark.parametrize(("name", "save"), [("a.npy", np.save), ("a.npz", np.savez)])
def test_nothing_is_unpickled(put, tmp_path, name, save):
    path = put(name, saved(save, np.array([Trap(tmp_path / "sprung")])))
    with pytest.raises(InputError, match="pickled"):
        read_particles(path)
    assert not (tmp_path / "sprung").exists()


BAD_FILES = [
    ("a.vtx", b"0 0 0", "did you mean '.vt"),
    ("a.vtk", b"", "is empty"),
    ("a.bgeo", b"\x7fNSJb" + bytes(50), "save it as .bhclassic"),
    ("a.vtk", b"# vtk DataFile Version 3.0\n\nASCII\nDATASET STRUCTURED_POINTS\n", "volume, not particles"),
    ("a.npy", saved(np.save, POSITION * [1, np.nan, 1]), "position of particle 1 is NaN"),
    ("a.npy", saved(np.save, POSITION.T), "transpose"),
    ("a.npy", saved(np.save, POSITION[:, 0]), r"shape \(4,\)"),
    ("a.npz", saved(np.savez, position=POSITION, radius=-1), "radius must be a positive number"),
    ("a.npz", saved(np.savez, a=POSITION, b=POSITION), "no array named 'position'; it has a, b"),
    ("a.xyz", np.random.default_rng(0).random((20, 3)).tobytes(), "float32"),
    ("a.vtu", b'<!DOCTYPE a [<!ENTITY b "c">]><VTKFile>&b;</VTKFile>', "entities"),
    ("a.vtk", SAMPLES["binary.vtk"].replace(b"POINTS 4", b"POINTS 900000000"), "the limit is"),
    ("a.vtk", SAMPLES["binary.vtk"].replace(b"POINTS 4", b"POINTS 19000000"), "truncated"),
    ("a.vtu", SAMPLES["raw.vtu"].replace(b'Points="4"', b'Points="900000000"'), "the limit is"),
    ("a.vtu", appended_vtu(points=np.zeros((500_000, 3))), "unpacks to more than"),
    ("a.ply", ply("ascii", count=900_000_000), "the limit is"),
    ("a.bgeo", gzip.compress(bgeo(count=900_000_000)), "the limit is"),
    ("a.npy", SAMPLES["fortran.npy"].replace(b"(4, 3), }        ", b"(900000000, 3), }"), "the limit is"),
]


@pytest.mark.parametrize(("name", "content", "message"), BAD_FILES, ids=[f"{n} {m}" for n, _, m in BAD_FILES])
def test_a_bad_file_is_named_with_its_cause_before_memory_is_spent(put, name, content, message):
    path = put(name, content)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=f"{name}: .*{message}"):
            read_particles(path)
        assert tracemalloc.get_traced_memory()[1] < 2_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("size", "message"), [(3 * 2**30, "after decompression"), (12 * 10**8, "particles")])
def test_an_oversized_file_is_refused_unread(put, size, message):
    path = put("a.xyz", b"")
    os.truncate(path, size)
    with pytest.raises(InputError, match=message):
        read_particles(path)


# Bare rows of numbers are left out: cut between two of them, such a file is valid.
@pytest.mark.parametrize("name", [name for name in SAMPLES if not name.endswith((".xyz", ".csv"))])
def test_a_file_cut_anywhere_never_gives_fewer_or_other_particles(put, name):
    for length in range(len(SAMPLES[name])):
        try:
            position = read_particles(put(name, SAMPLES[name][:length]), radius=1).position
        except InputError:
            continue
        np.testing.assert_array_equal(position, POSITION)


@pytest.mark.parametrize("suffix", OUR_FORMATS)
def test_our_own_files_are_refused_if_any_data_is_cut(put, tmp_path, suffix):
    write_particles(tmp_path / f"whole{suffix}", Particles(POSITION, 0.1, VELOCITY))
    data = (tmp_path / f"whole{suffix}").read_bytes()
    for length in range(1, len(data) - 1):
        with pytest.raises(InputError, match="truncated"):
            read_particles(put(f"cut{suffix}", data[:length]))


SPLICES = st.binary(max_size=4) | st.sampled_from(
    [b"-", b"9" * 25, b"\n", b" ", b"\xff" * 4, b"nan", b'"', b","]
)


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=60)
@given(edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 4), SPLICES), min_size=1, max_size=3))
def test_a_mutated_file_gives_finite_particles_or_a_message(put, name, edits):
    data = bytearray(SAMPLES[name])
    for place, removed, inserted in edits:
        start = int(place * len(data))
        data[start : start + removed] = inserted
    with warnings.catch_warnings(action="error"):
        try:
            assert np.isfinite(read_particles(put(name, data), radius=1).position).all()
        except InputError as error:
            assert name in str(error)
