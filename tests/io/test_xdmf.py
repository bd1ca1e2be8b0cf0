"""XDMF's collections, times, references and includes; and which of its grids are liquid."""

import socket
from pathlib import Path

import meshio
import numpy as np
import pytest
import xdmf_samples as x
from hypothesis import given, settings, strategies as st
from xdmf_samples import cube, grid, include, spatial, speeds, temporal

from sandbox import InputError, read_particles
from sandbox.formats.xdmf_document import local_file
from sandbox.io.frames import cloud_of, open_file

CASES = x.AS_IN_VTK | x.AS_IN_VTK_BUT_FOR_TIMES | x.BEYOND_VTK


def shown(path, select=None):
    """The numbers of the cubes at each time, each of which must be whole, with its own velocities."""
    held, found = open_file(path), []
    for index in range(getattr(held, "length", 1)):
        cloud = cloud_of(path, held, index, "y", select, in_sequence=True)
        numbers = cloud.position[::8, 0].astype(int).tolist()
        if numbers:
            np.testing.assert_array_equal(cloud.position, np.vstack([cube(n) for n in numbers]))
            np.testing.assert_array_equal(cloud.velocity, np.vstack([speeds(n) for n in numbers]))
        found.append((cloud.time, sorted(numbers)))
    return found


@pytest.mark.parametrize("case", CASES)
def test_each_time_shows_its_grids(tmp_path, case):
    domain, wanted, *others = CASES[case]
    assert shown(x.write(tmp_path, domain, *others)) == list(wanted.items())


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.dictionaries(st.integers(-9, 9), st.lists(st.integers(0, 9), min_size=1, max_size=3), min_size=1))
def test_steps_in_any_order_and_from_any_time_keep_their_intervals(tmp_path_factory, steps):
    held = (spatial(x.time(time / 4), *map(grid, cubes)) for time, cubes in steps.items())
    (path := tmp_path_factory.mktemp("steps") / "a.xmf").write_text(x.document(temporal(*held)))
    assert shown(path) == [((time - min(0, *steps)) / 4, sorted(steps[time])) for time in sorted(steps)]


def test_a_series_as_meshio_writes_it_draws_its_shared_points_once(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # where it puts the HDF5 file
    with meshio.xdmf.TimeSeriesWriter("a.xdmf") as writer:
        writer.write_points_cells(cube(1), [("vertex", np.arange(8)[:, None])])
        for time in (0.5, 1.5):
            writer.write_data(time, point_data={"velocity": speeds(1)})
    assert shown(tmp_path / "a.xdmf") == [(0.5, [1]), (1.5, [1])]


def test_points_are_as_wide_as_their_array_whatever_the_geometry_says(tmp_path):
    assert shown(x.write(tmp_path, grid(1, shape=x.geometry(x.item(cube(1)), "XY")))) == [(0, [1])]


def test_a_doctype_may_name_the_heavy_file(tmp_path):
    head = '<!DOCTYPE Xdmf SYSTEM "Xdmf.dtd" [<!ENTITY Heavy "a.h5">]>'
    assert shown(x.write(tmp_path, grid(1, points=x.heavy("&Heavy;:/1/xyz")), head=head)) == [(0, [1])]


@pytest.mark.parametrize("folder", ["/scratch/run 7/", "D:\\runs\\", ".\\"])
def test_a_run_that_was_moved_finds_its_arrays_beside_it(tmp_path, folder):
    assert shown(x.write(tmp_path, grid(1, points=x.heavy(f"{folder}a.h5:/1/xyz")))) == [(0, [1])]


@pytest.mark.parametrize("wall", ["boundary", "WallBoundary_2", "fluid_boundary", "tank", "Solid"])
@pytest.mark.parametrize("liquid", ["fluid", "WaterBody", "particles"])
def test_a_grid_that_is_named_a_wall_is_left_out(tmp_path, caplog, wall, liquid):
    path = x.write(tmp_path, spatial(grid(1, name=wall), grid(2, name=liquid), name="tank"))
    np.testing.assert_array_equal(read_particles(path).position, cube(2))
    assert f"left out the wall particles of '{wall}'" in caplog.text
    assert shown(path, "all") == [(0, [1, 2])] and shown(path, f"grid={wall}") == [(0, [1])]


def test_walls_and_meshes_make_no_frames_and_are_drawn_only_if_there_is_nothing_else(tmp_path):
    walls = temporal(grid(0, 0), grid(0, 0.5), name="walls")
    mesh = grid(3, name="hull", topology=x.TRIANGLE)
    assert shown(x.write(tmp_path, walls + mesh + temporal(grid(1, 0), grid(2, 1)))) == [(0, [1]), (1, [2])]
    assert shown(x.write(tmp_path, walls)) == [(0, [0]), (0.5, [0])]
    assert shown(x.write(tmp_path, mesh)) == [(0, [3])]


def function(expression):
    return grid(1, points=x.derived("Function", x.item(cube(1)), more=f'Function="{expression}"'))


DOUBLING = {f"{n}.xml": spatial(*[include(f"{n + 1}.xml", "")] * 2) for n in range(40)} | {"40.xml": grid(1)}


@pytest.mark.parametrize(
    ("domain", "others", "message"),
    [
        (include("gone.xmf"), {}, "gone.xmf: cannot be read"),
        (include("1.xmf", "xpointer(//Nothing)"), {"1.xmf": x.document()}, "1.xmf: has nothing at"),
        (include("1.xmf", "xpointer(//[)"), {"1.xmf": x.document()}, "is not an XPath"),
        (include("1.xmf"), {"1.xmf": x.document(include("main.xmf"))}, "includes itself"),
        (spatial(include()), {}, "includes itself"),
        (include("1.xmf"), {"1.xmf": x.document(grid(1))[:-30]}, "1.xmf: is truncated"),
        (grid(1, points=x.reference("/Xdmf/Nothing")), {}, "where there is nothing"),
        (grid(1, points=x.reference("//Geometry/DataItem")), {}, "in a circle"),
        (spatial(grid(1), '<Grid Reference="/Xdmf/Domain/Grid"/>'), {}, "holds itself"),
        (grid(1, points=x.heavy("a.h5:/gone")), {}, "a.h5: has no array named 'gone'"),
        (grid(1, moves=x.heavy("a.h5:/times", "2")), {}, "'velocity' has 2 values for 8 points"),
        (temporal(grid(1, "nan"), grid(2, 1)), {}, "a finite number"),
        (temporal(x.times("List", [0]), grid(1), grid(2)), {}, "for each of 2 grids"),
        (function("$0.tofile('a')"), {}, "has the function"),
        (function("$1"), {}, "has the function"),
        (x.VOLUME, {}, "no grid of particles.*ORIGIN_DXDYDZ"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and "<" not in value else "",
)
def test_a_fault_is_named(tmp_path, domain, others, message):
    with pytest.raises(InputError, match=f"main.xmf: .*{message}"):
        shown(x.write(tmp_path, domain, others))


def test_includes_and_entities_cannot_multiply_without_bound(tmp_path, monkeypatch):
    monkeypatch.setattr("sandbox.formats.xdmf_document._MOST_INCLUDED", 10_000)
    names = 'xmlns:xi="http://www.w3.org/2001/XInclude" Name'
    doubling = {name: text.replace("Name", names, 1) for name, text in DOUBLING.items()}
    with pytest.raises(InputError, match="includes more than the limit"):
        open_file(x.write(tmp_path, include("0.xml", ""), doubling))
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(7))
    with pytest.raises(InputError, match="damaged"):
        open_file(x.write(tmp_path, grid(1) + "&e7;", head=f'<!DOCTYPE Xdmf [<!ENTITY e0 "ab">{entities}]>'))


def test_nothing_is_fetched_from_the_network(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        address = f"http://127.0.0.1:{server.getsockname()[1]}/a"
        numbers = f'<DataItem Dimensions="8 3"><xi:include href="{address}" parse="text"/></DataItem>'
        for domain in (include(address), grid(1, points=numbers), grid(1, points=x.heavy(f"{address}:/1"))):
            with pytest.raises(InputError, match="is a network address"):
                open_file(x.write(tmp_path, domain))
        with pytest.raises(InputError, match="far"):
            open_file(x.write(tmp_path, "&far;", head=f'<!DOCTYPE Xdmf [<!ENTITY far SYSTEM "{address}">]>'))
        assert shown(x.write(tmp_path, grid(1), head=f'<!DOCTYPE Xdmf SYSTEM "{address}">')) == [(0, [1])]
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize("name", ["\\\\server\\share\\a.xmf", "file://server/share/a.xmf"])
def test_a_share_on_another_computer_is_not_even_looked_for(tmp_path, monkeypatch, name):
    with monkeypatch.context() as patch, pytest.raises(InputError, match="is a network address"):
        for method in ("exists", "stat"):
            patch.setattr(Path, method, None)
        local_file(name, tmp_path)
