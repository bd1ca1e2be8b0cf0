import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from sandbox import InputError, read_particles
from sandbox.formats import table

EXPECTED = [[0.5, -1.25, 3], [1.5, 2, 40]]


@pytest.mark.parametrize(
    "text",
    [
        "0.5,-1.25,3\n1.5,2,40",
        "  0.5   -1.25 3\n\n 1.5e0 +2. 4E1\n",
        "0.5, -1.25, 3,\n1.5, 2, 40,\n",
        "Dam break, frame 3 of 20 at 0.1 s\n\nX,Y,Z\n0.5,-1.25,3\n,,\n1.5,2,40\n",
        "frame 3 of 20 at 0.1 s\n0.5 -1.25 3\n1.5 2 40\n",
        '"id","Points:0","Points:1","Points:2","note"\n7,0.5,-1.25,3,"a, b"\n8,1.5,2,40,\n',
        "z\tdensity\ty\tx\n3\t1000\t-1.25\t0.5\n40\t\t2\t1.5\n",
        "sep=;\nPos.x [m];Pos.y [m];Pos.z [m]\n0,5;-1,25;3\n1,5;2;40\n",
        "0,5 -1,25 3\n1,5 2 40\n",
        '"0,5","-1,25","3"\n"1,5","2","40"\n',
        "X (mm) Y (mm) Z (mm)\n0.5 \N{MINUS SIGN}1.25 3\n1.5 2 40\n",
        "# x y z\n0.5,-1.25,3\n# a remark\n1.5,2,40\n",
        "x,y,z,density\nm,m,m,kg/m^3\n0.5,-1.25,3,1000\n1.5,2,40,1000\n",
        ",x,y,z\n0,0.5,-1.25,3\n1,1.5,2,40\n",
        "px,py,pz,x,y,z\n9,9,9,0.5,-1.25,3\n9,9,9,1.5,2,40\n",
        "0.5 -1.25 3 255 0 0\n1.5 2 40 0 255 0\n",
        "2\nwater\nO 0.5 -1.25 3\nO 1.5 2 40\n",
        "east,up,south\n0.5,-1.25,3\n1.5,2,40\n",
    ],
)
@pytest.mark.parametrize("name", ["a.csv", "a.xyz"])
def test_tables_as_people_save_them(put, name, text):
    np.testing.assert_array_equal(read_particles(put(name, text), radius=1).position, EXPECTED)


def test_named_columns_give_velocity_and_radius(put):
    particles = read_particles(put("a.csv", "Radius,Velocity:0,Velocity:1,Velocity:2,x,y,z\n0.5,1,2,3,4,5,6"))
    assert (particles.radius, particles.velocity.tolist()) == (0.5, [[1, 2, 3]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,0.5,0.5,0.5\n2,0.7,0.5,0.5\n", "ambiguous: its first column may be x or a row number"),
        ("0,5,1,25,3,0\n0,7,2,5,4,0\n", "ambiguous: its commas may be decimal marks"),
        ("0,1,2\n0.5,0.25,0.75\n", "line 1: is ambiguous: 0,1,2 may be a particle or a header"),
        ("x,y,z\n0,5,1,25,3,0\n", "line 2: has 6 values where there are 3 columns; with decimal commas"),
        ("x\ty\tz\n1,200\t2\t3\n", "line 2: '1,200' is ambiguous"),
        ("x;y;z\n1.200;2,5;3\n", "line 2: '2,5' is ambiguous"),
        ("a,b,c,d\n5,1,2,3\n", "no x, y and z among the columns a, b, c, d"),
        ("x,y,z,x\n1,2,3,4\n", "more than one column is named 'x'"),
        ("id,x,mass\n1,2,3\n", "needs x, y and z columns"),
        ("1,2\n3,4\n", "no row of three plain numbers"),
        ("x,y,z\n1,2,3\n4,5", "line 3: .*truncated"),
        ("x,y,z,w\n1,2,3,0\n4,5,6", "line 3: .*truncated"),
        ("time,id,x,y,z\n0,1,0,0,0\nn/a,2,1,0,0\n1,1,0,0,0\n", "line 3: 'n/a' is not a number"),
        ("x,y,z\n1,,3\n", "line 2: a value is missing"),
        ("x,y,z\n1,2,3\n\n4,nan,6\n", "line 4: a value is NaN"),
        ("#DIV/0!,2,3\n4,5,6\n", "line 1: '#DIV/0!' is not a number"),
        ("x,y,z\nn/a,n/a,n/a\n4,5,6\n", "line 2: 'n/a' is not a number"),
        ("id,x,y,z\n1,1,2,3\nTotal,1,2,3\n", "line 3: looks like a summary"),
    ],
)
def test_what_is_ambiguous_or_broken_gets_a_message(put, text, message):
    with pytest.raises(InputError, match=message):
        read_particles(put("a.csv", text))


def test_too_many_rows_are_refused(put, monkeypatch):
    monkeypatch.setattr(table, "MAX_PARTICLES", 100)
    with pytest.raises(InputError, match="more rows than the limit"):
        read_particles(put("a.csv", "1,2,3\n" * 1000))


@settings(max_examples=60)
@given(
    rows=st.lists(st.tuples(*[st.floats(-(2**20), 2**20, width=32)] * 3), min_size=1, max_size=5),
    marks=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), (" ", "."), (" | ", ".")]),
    header=st.sampled_from([(), ("X", "Y", "Z"), ("Points_0", "Points_1", "Points_2")]),
)
def test_any_numbers_survive_any_dialect(put, rows, marks, header):
    separator, decimal = marks
    text = "\n".join(separator.join(map(str, row)).replace(".", decimal) for row in [header, *rows])
    np.testing.assert_array_equal(read_particles(put("a.csv", text), radius=1).position, rows)
