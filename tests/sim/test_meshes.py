"""Mesh files as people save them, and their distance fields against closed forms."""

import contextlib
import os
import struct

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings, strategies as st
from support import OUTSIDE_DATA

from benchmarks.validation_cases import scene
from sandbox import InputError, Simulation
from sandbox.geometry.distance_field import mesh_distance_field
from sandbox.geometry.meshes import load_mesh
from sandbox.scene import Mesh
from sandbox.sim.geometry import THICK

BRICK = trimesh.creation.box((1, 2, 3)).apply_translation((5, 0, 0))
EXPORTS = {
    "obj": ("obj", lambda: BRICK.export(file_type="obj").encode()),
    "text stl": ("stl", lambda: BRICK.export(file_type="stl_ascii").encode()),
    "text ply": ("ply", lambda: BRICK.export(file_type="ply", encoding="ascii")),
    "gltf": (
        "gltf",
        lambda: trimesh.exchange.gltf.export_gltf(BRICK.scene(), embed_buffers=True)["model.gltf"],
    ),
    "stl": ("stl", lambda: BRICK.export(file_type="stl")),
    "ply": ("ply", lambda: BRICK.export(file_type="ply")),
    "glb": ("glb", lambda: BRICK.export(file_type="glb")),
}


def saved(folder, data, suffix="obj", **keys):
    if isinstance(data, trimesh.Trimesh):
        data = data.export(file_type=suffix).encode()
    path = folder / f"modèle {len(list(folder.iterdir()))}.{suffix}"
    path.write_bytes(data)
    return Mesh(file=path, **keys)


def volume(shape):
    mesh = load_mesh(shape)
    return np.linalg.det(mesh.vertices[mesh.faces].astype(float)).sum() / 6


def sample_points(field):
    return field.origin + field.spacing * np.moveaxis(np.indices(field.values.shape), 0, -1)


@pytest.mark.parametrize("kind", EXPORTS)
def test_every_format_gives_the_same_solid(tmp_path, kind):
    suffix, export = EXPORTS[kind]
    shape = saved(tmp_path, export(), suffix.upper(), scale=(2, 1, 1), position=(0, 1, 0))
    mesh = load_mesh(shape)
    assert mesh.center == pytest.approx((10, 1, 0)) and mesh.half_size == pytest.approx((1, 1, 1.5))
    assert volume(shape) == pytest.approx(12)
    assert (mesh.vertices.shape, mesh.vertices.dtype, mesh.faces.dtype) == ((8, 3), np.float32, np.int32)


@pytest.mark.parametrize("kind", list(EXPORTS)[:4])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_formats_survive_windows(tmp_path, kind, encoding):
    suffix, export = EXPORTS[kind]
    text = "\r\n" + export().decode().replace("\n", " \r\n\r\n")
    assert volume(saved(tmp_path, text.encode(encoding), suffix)) == pytest.approx(6)


def test_winding_is_mended_and_small_holes_are_closed(tmp_path):
    sphere, random = trimesh.creation.icosphere(3), np.random.default_rng(0)
    faces = np.where(random.random((len(sphere.faces), 1)) < 0.7, sphere.faces[:, ::-1], sphere.faces)
    damaged = trimesh.Trimesh(sphere.vertices, faces[random.random(len(faces)) > 0.02], process=False)
    shape = saved(tmp_path, damaged)
    assert volume(shape) == pytest.approx(sphere.volume, rel=1e-3)
    field = mesh_distance_field(shape)
    exact = np.linalg.norm(sample_points(field), axis=-1) - 1
    assert np.abs(field.values - exact).max() < field.spacing


def test_a_cavity_stays_hollow_and_overlapping_shells_join(tmp_path):
    cavity = trimesh.creation.box((0.5, 0.5, 0.5))
    cavity.invert()
    assert volume(saved(tmp_path, trimesh.creation.box() + cavity)) == pytest.approx(1 - 0.125)
    field = mesh_distance_field(saved(tmp_path, trimesh.creation.box() + trimesh.creation.box((3, 0.5, 0.5))))
    assert (field.values < 0).sum() * field.spacing**3 == pytest.approx(1.5, rel=0.1)


def test_distances_to_a_box_are_exact_near_it(tmp_path):
    field = mesh_distance_field(saved(tmp_path, BRICK))
    beyond = np.abs(sample_points(field)) - (0.5, 1, 1.5)
    exact = np.linalg.norm(beyond.clip(0), axis=-1) + beyond.max(axis=-1).clip(None, 0)
    error = np.abs(field.values - exact) / field.spacing
    assert np.percentile(error[np.abs(exact) < field.spacing], 99) < 0.05
    assert error.max() < 1


def test_a_changed_file_is_read_again(tmp_path):
    shape = saved(tmp_path, BRICK)
    assert mesh_distance_field(shape) is mesh_distance_field(shape.model_copy(update={"position": (1, 2, 3)}))
    shape.file.write_text(trimesh.creation.box().export(file_type="obj"))
    os.utime(shape.file, (1, 1))
    assert volume(shape) == pytest.approx(1)


@pytest.mark.parametrize(
    ("data", "suffix", "message"),
    [
        (b"", "obj", "no triangles"),
        (b"v 0 0 0\nv 1 0 0\nv 0 1 0\n", "obj", "no triangles"),
        (b"v 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3\n", "obj", "no area"),
        (EXPORTS["stl"][1]() + bytes(range(1, 101)), "stl", "does not match its header"),
        (b"v nan 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", "obj", "NaN"),
        (b"v 0,5 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", "obj", "commas"),
        (EXPORTS["stl"][1]()[:-20], "stl", "truncated"),
        (EXPORTS["text ply"][1]()[:-20], "ply", "truncated"),
        (b"ply\nformat binary_little_endian 1.0\nelement face 900000000\nend_header\n", "ply", "limit"),
        (b"glTF" + struct.pack("<II", 2, 99), "glb", "damaged"),
        (b"anything", "fbx", r"use \.obj"),
    ],
    ids=range(11),
)
def test_what_is_wrong_is_named_with_the_file(tmp_path, data, suffix, message):
    with pytest.raises(InputError, match=f"modèle 0.*{message}"):
        load_mesh(saved(tmp_path, data, suffix))


def test_gltf_reads_the_buffers_beside_it(tmp_path):
    files = trimesh.exchange.gltf.export_gltf(BRICK.scene())
    with pytest.raises(InputError, match=r"modèle 0.*\.bin"):
        load_mesh(shape := saved(tmp_path, files.pop("model.gltf"), "gltf"))
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    assert volume(shape) == pytest.approx(6)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.obj"):
        load_mesh(Mesh(file=tmp_path / "absent.obj"))


@settings(max_examples=150)
@given(st.sampled_from(list(EXPORTS)), st.floats(0, 1), st.binary(max_size=4), st.booleans())
def test_a_damaged_file_loads_or_is_refused(tmp_path, kind, where, junk, truncate):
    suffix, export = EXPORTS[kind]
    data = export()
    cut = int(where * len(data))
    with contextlib.suppress(InputError):
        mesh = load_mesh(
            saved(tmp_path, data[:cut] + (b"" if truncate else junk + data[cut + len(junk) :]), suffix)
        )
        assert np.isfinite(mesh.vertices).all() and mesh.faces.max() < len(mesh.vertices)


@pytest.mark.skipif(not OUTSIDE_DATA.is_dir(), reason="needs other tools' meshes")
@pytest.mark.parametrize(("name", "expected"), [("torus", 4.7746), ("BoxOpenedHole", 0.3225)])
def test_other_tools_meshes(name, expected):
    shape = Mesh(file=OUTSIDE_DATA / "meshes" / f"{name}.obj")
    field = mesh_distance_field(shape)
    assert volume(shape) == pytest.approx(expected, rel=1e-3)
    assert (0.5 - field.values / field.spacing).clip(0, 1).sum() * field.spacing**3 == pytest.approx(
        expected, rel=0.1
    )


@pytest.mark.parametrize(("fin", "is_thin"), [(0.0, False), (0.01, True), (0.05, True), (0.08, False)])
def test_a_chunky_mesh_counts_as_thin_only_if_a_part_of_it_is(tmp_path, fin, is_thin):
    parts = [trimesh.creation.box(bounds=[(0.1, 0.1, 0.1), (0.4, 0.4, 0.4)])]
    parts += [trimesh.creation.box(bounds=[(0.35, 0.2, 0.1), (0.5, 0.2 + fin, 0.4)])] if fin else []
    trimesh.util.concatenate(parts).export(path := tmp_path / "finned.ply")
    with Simulation(scene((0.6, 0.6, 0.6), 0.03, obstacle=[{"shape": "mesh", "file": path}]), "cpu") as made:
        assert (made._bodies.table.records["thickness"][0] < THICK) == is_thin
