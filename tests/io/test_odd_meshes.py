"""Polygons, open surfaces, and glTF's rarer features."""

import json
import struct

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings, strategies as st

from sandbox import InputError
from sandbox.geometry.distance_field import mesh_distance_field
from sandbox.geometry.meshes import load_mesh
from sandbox.scene import LiquidMesh, Mesh


def loaded(path):
    mesh = load_mesh(Mesh(file=path))
    return trimesh.Trimesh(mesh.vertices, mesh.faces, process=False)


def as_obj(vertices, faces):
    points = "".join(f"v {x} {y} {z}\n" for x, y, z in vertices)
    return points + "".join(
        f"f {' '.join(str(corner - len(vertices)) for corner in face)}\n" for face in faces
    )


def as_ply(vertices, faces, binary):
    head = f"ply\nformat {'binary_big_endian' if binary else 'ascii'} 1.0\nelement vertex {len(vertices)}\n"
    head += "".join(f"property double {axis}\n" for axis in "xyz")
    head += f"element face {len(faces)}\nproperty list uchar uint vertex_indices\n"
    head += "property uchar flags\nend_header\n"
    if not binary:
        return head + "".join(
            " ".join(map(str, row)) + "\n" for row in [*vertices, *([len(f), *f, 7] for f in faces)]
        )
    rows = (struct.pack(f">B{len(face)}IB", len(face), *face, 7) for face in faces)
    return head.encode() + np.array(vertices, ">f8").tobytes() + b"".join(rows)


@settings(max_examples=30)
@given(st.lists(st.floats(0.2, 1), min_size=5, max_size=12), st.sampled_from(["obj", "ply", "binary"]))
def test_a_prism_with_concave_ends_has_its_own_area_and_volume(tmp_path_factory, radii, kind):
    count = len(radii)
    rim = np.multiply(radii, np.exp(2j * np.pi * np.arange(count) / count))
    vertices = [(point.real, point.imag, z) for z in (0.0, 1.0) for point in rim.tolist()]
    faces = [list(range(count))[::-1], list(range(count, 2 * count))]
    faces += [[i, (i + 1) % count, (i + 1) % count + count, i + count] for i in range(count)]
    content = as_obj(vertices, faces) if kind == "obj" else as_ply(vertices, faces, kind == "binary")
    path = tmp_path_factory.mktemp("prism") / ("a.obj" if kind == "obj" else "a.ply")
    path.write_bytes(content if kind == "binary" else content.encode())
    end, mesh = (rim.conj() * np.roll(rim, -1)).imag.sum() / 2, loaded(path)
    assert mesh.volume == pytest.approx(end, rel=1e-4)
    assert mesh.area == pytest.approx(2 * end + np.abs(rim - np.roll(rim, 1)).sum(), rel=1e-4)


def open_pot():
    """A bowl with an open pipe stuck through its side, and a fin that meets its rim edge on."""
    ball, pipe = (
        trimesh.creation.icosphere(3, 0.5),
        trimesh.creation.cylinder(0.08, 0.5).apply_translation((0, -0.2, 0.5)),
    )
    ball.update_faces(ball.triangles_center[:, 1] < 0.2)
    pipe.update_faces(np.abs(pipe.face_normals[:, 2]) < 0.5)
    a, b = ball.faces[0, :2]
    fin = trimesh.Trimesh([ball.vertices[a], ball.vertices[b], 1.2 * ball.vertices[a]], [(0, 1, 2)])
    return ball + pipe + fin


def test_an_open_self_intersecting_surface_is_a_thin_wall_both_drawn_and_simulated(put):
    mesh = loaded(path := put("pot.stl", (pot := open_pot()).export(file_type="stl")))
    assert mesh.volume == pytest.approx(0.02 * pot.extents.max() * pot.area, rel=0.05)
    field, center = mesh_distance_field(Mesh(file=path)), load_mesh(Mesh(file=path)).center

    def distances(points):
        return field.values[*np.rint((points - center - field.origin) / field.spacing).astype(int).T]

    bowl = pot.triangles_center[(pot.triangles_center[:, 2] < 0.2) & (pot.triangles_center[:, 1] < 0)][5:]
    assert (distances(bowl) < 0.1 * field.spacing).all() and (distances(0.8 * bowl) > 0).all()
    with pytest.raises(InputError, match="is not watertight"):
        load_mesh(LiquidMesh(file=path))


def test_a_binary_stl_may_end_in_padding(put):
    assert loaded(
        put("a.stl", trimesh.creation.box().export(file_type="stl") + b"\r\n")
    ).volume == pytest.approx(1)


@pytest.mark.parametrize(
    ("change", "name"),
    [({"sparse": {"count": 1}}, "sparse accessors"), ({"normalized": True}, "KHR_mesh_quantization")],
)
def test_gltf_data_that_would_be_misread_is_refused_by_name(put, change, name):
    files = trimesh.exchange.gltf.export_gltf(trimesh.creation.box().scene(), embed_buffers=True)
    document = json.loads(files["model.gltf"])
    document["accessors"][document["meshes"][0]["primitives"][0]["attributes"]["POSITION"]] |= change
    with pytest.raises(InputError, match=name):
        loaded(put("a.gltf", json.dumps(document)))
