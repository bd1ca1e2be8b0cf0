"""What is kept of a mesh between runs, and what ships ready."""

import subprocess
import sys
from unittest import mock

import numpy as np
import pytest
import trimesh
from support import ROOT

from sandbox.host import ready

FIELD_OF = """
import sys, numpy, sandbox.geometry.distance_field as module
from sandbox.scene import ObstacleMesh
print(hash(tuple(numpy.ravel(module.mesh_distance_field(ObstacleMesh(file=sys.argv[1])).values).tolist())))
"""


@pytest.fixture
def kept(tmp_path, monkeypatch):
    monkeypatch.setenv("LIQUID_SANDBOX_CACHE", str(tmp_path / "cache"))
    return lambda: sorted((tmp_path / "cache" / "meshes").glob("*.npz"))


def test_a_result_is_made_again_only_for_other_inputs_other_code_or_a_damaged_file(kept, tmp_path):
    (maker := tmp_path / "maker.py").write_text("one way")
    make = mock.Mock(return_value=[np.arange(5000.0)])

    def times_made(inputs=b"a mesh"):
        assert np.array_equal(ready.ready("field", [inputs], make, str(maker)), make.return_value)
        return make.call_count

    assert [times_made(), times_made()] == [1, 1]
    (path,) = kept()
    whole = path.read_bytes()
    for count, damaged in enumerate((b"", whole[:999], whole[:999] + b"wrong" + whole[1004:]), start=2):
        path.write_bytes(damaged)
        assert [times_made(), times_made()] == [count, count]
    assert times_made(b"an edited mesh") == 5
    maker.write_text("another way")
    assert times_made() == 6


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("LIQUID_SANDBOX_CACHE", str(tmp_path / "file" / "cache"))
    assert ready.ready("field", [b""], lambda: [np.ones(3)], __file__)[0].sum() == 3


@pytest.mark.slow
def test_a_users_mesh_keeps_its_distance_field_until_it_is_edited(kept, tmp_path):
    def field():
        command = [sys.executable, "-c", FIELD_OF, tmp_path / "own.obj"]
        return subprocess.run(command, capture_output=True, check=True).stdout

    trimesh.creation.box((1, 1, 1)).export(tmp_path / "own.obj")
    first, written = field(), [path.stat().st_mtime_ns for path in kept()]
    assert written and field() == first and [path.stat().st_mtime_ns for path in kept()] == written
    trimesh.creation.box((1, 0.5, 1)).export(tmp_path / "own.obj")
    assert field() != first


@pytest.mark.slow
def test_what_ships_ready_is_what_the_code_makes_of_the_props(tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts" / "make_ready.py", tmp_path], check=True)
    names = sorted(path.name for path in tmp_path.glob("*.npz"))
    assert names and names == sorted(path.name for path in ready.SHIPPED.iterdir())
    for name in (name for name in names if name.startswith("pieces")):  # rounding may choose other corners
        (made, ends), (shipped, shipped_ends) = (
            ready.read_arrays(f / name) for f in (tmp_path, ready.SHIPPED)
        )
        assert abs(len(ends) - len(shipped_ends)) <= 0.1 * len(ends), name
        np.testing.assert_allclose(np.ptp(shipped, axis=0), np.ptp(made, axis=0), rtol=1e-3, err_msg=name)
    for name in (name for name in names if not name.startswith("pieces")):
        for made, shipped in zip(
            *(ready.read_arrays(f / name) for f in (tmp_path, ready.SHIPPED)), strict=True
        ):
            if made.dtype.kind == "f":
                np.testing.assert_allclose(shipped, made, rtol=1e-4, atol=1e-5, err_msg=name)
            elif made.dtype == np.uint8:  # a colour may round either way
                assert np.abs(shipped.astype(int) - made).max() <= 1, name
            else:
                np.testing.assert_array_equal(shipped, made, err_msg=name)
