"""Frames one after another, as molecular codes write them: LAMMPS dumps, XYZ and extended XYZ."""

import re
from dataclasses import replace

import numpy as np

from sandbox.errors import InputError
from sandbox.formats.cloud import Array, Cloud, Series, check_count, series, text_values, truncated
from sandbox.formats.names import find_position, plain_name
from sandbox.formats.rows import Rows, as_text
from sandbox.formats.table_layout import NUMBER, Layout, named

_ITEM = re.compile(rb"ITEM: *(TIMESTEP|TIME|NUMBER OF ATOMS|BOX BOUNDS|ATOMS|\w+)([^\n]*)\n?")
_XYZ_HEAD = re.compile(rb"\s*(\d{1,12})[ \t]*\n([^\n]*)\n?")
_DUMP_COUNT = re.compile(rb"ITEM: *NUMBER OF ATOMS\s+(\d{1,20})")
_PROPERTIES = re.compile(r'Properties\s*=\s*"?([\w:]+)', re.I)
_TIME = re.compile(r'\btime\s*[=:]\s*"?(\d*\.?\d+(?:e[-+]?\d+)?)', re.I)
_SCALED = {axis + suffix: axis for axis in "xyz" for suffix in ("s", "su")}  # shares of the box


def declared_count(head: bytes) -> int | None:
    """Of the first frame, if the file begins as one of these does."""
    found = _XYZ_HEAD.match(head) or (head[:200].lstrip().startswith(b"ITEM:") and _DUMP_COUNT.search(head))
    return int(found[1]) if found else None


def read(data: bytes) -> Cloud | Series | None:
    """None if it is neither."""
    return _read_dump(data) if data[:200].lstrip().startswith(b"ITEM:") else _read_xyz(data)


def _cell(heading: bytes, bounds: bytes) -> tuple[Array, Array]:
    """A dump's box: its corner, and its three edges as rows."""
    if b"abc" in heading:
        values = text_values(bounds, 12, "BOX BOUNDS").reshape(3, 4)
        return values[:, 3], values[:, :3]
    is_tilted = b"xy" in heading
    low, high, *tilts = text_values(bounds, 9 if is_tilted else 6, "BOX BOUNDS").reshape(3, -1).T
    xy, xz, yz = tilts[0] if is_tilted else (0, 0, 0)  # the bounds are then those of a box round the cell
    low = low - (min(0, xy, xz, xy + xz), min(0, yz), 0)
    x, y, z = high - (max(0, xy, xz, xy + xz), max(0, yz), 0) - low
    return low, np.array([[x, 0, 0], [xy, y, 0], [xz, yz, z]])


def _read_dump(data: bytes) -> Cloud | Series:
    items, frames = list(_ITEM.finditer(data)), []
    sections: dict[bytes, tuple[bytes, int, int]] = {}
    for item, end in zip(items, [*(item.start() for item in items[1:]), len(data)], strict=True):
        sections[item[1]] = item[2], item.end(), end
        if item[1] == b"ATOMS":
            frames.append(dict(sections))
    if not frames:
        raise truncated("its first frame, before ITEM: ATOMS")

    def frame(index: int) -> Cloud:
        heading, start, end = frames[index][b"ATOMS"]
        body = {
            name: data[first:last] for name, (_, first, last) in frames[index].items() if name != b"ATOMS"
        }
        names = [plain_name(name) for name in as_text(heading).split()]
        is_scaled = find_position(names) is None
        cloud = Rows(
            data, start, end, named([_SCALED.get(n, n) for n in names] if is_scaled else names)
        ).cloud()
        count = text_values(body.get(b"NUMBER OF ATOMS", b""), 1, "NUMBER OF ATOMS")[0]
        if count != len(cloud.position):
            raise InputError(
                f"is truncated or damaged: it declares {count:g} atoms, and lists {len(cloud.position)}"
            )
        if is_scaled:
            corner, edges = _cell(frames[index].get(b"BOX BOUNDS", (b"",))[0], body.get(b"BOX BOUNDS", b""))
            cloud = replace(cloud, position=corner + cloud.position @ edges)
        return replace(cloud, time=float(text_values(body.get(b"TIME", b"0"), 1, "TIME")[0]))

    return series(len(frames), frame)


def _xyz_layout(comment: str, row: list[str]) -> Layout | None:
    if properties := _PROPERTIES.search(comment):
        words = properties[1].split(":")
        if len(words) % 3 or not all(count.isdigit() and len(count) < 4 for count in words[2::3]):
            raise InputError(f"is damaged: Properties={properties[1][:80]} is not a list of name:type:count")
        return named(
            [
                plain_name(name) + ("" if count == "1" else str(column))
                for name, count in zip(words[::3], words[2::3], strict=True)
                for column in range(int(count))
            ]
        )
    if find_position([plain_name(word) for word in re.split(r"[\s,;]+", comment)]):
        return None  # it is a table's header
    if len(row) == 3 and all(map(NUMBER.fullmatch, row)):
        return named(["x", "y", "z"])
    if len(row) > 3 and re.fullmatch(r"\w+", row[0]):  # an element, or a type's number
        return Layout(0, " ", len(row), (1, 2, 3), (), ("species", *[""] * (len(row) - 1)))
    return None


def _read_xyz(data: bytes) -> Cloud | Series | None:
    """Each frame is a count, a comment and that many rows."""
    if (head := _XYZ_HEAD.match(data)) is None:
        return None
    words = as_text(head[2]).split()
    row = as_text(data[head.end() : head.end() + 4096].split(b"\n")[0]).split()
    if (len(words) == len(row) > 0 and all(map(NUMBER.fullmatch, words))) or not (
        _xyz_layout(as_text(head[2]), row) or int(head[1]) == 0
    ):
        return None  # a count above a plain table
    ends = np.append(np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1, len(data))
    frames: list[tuple[str, int, int]] = []
    while head:
        last = np.searchsorted(ends, head.end()) + check_count(int(head[1]))
        if last >= len(ends) or (int(head[1]) and ends[last] == ends[last - 1]):
            raise truncated(f"frame {len(frames)}, which should have {int(head[1]):,} rows")
        frames.append((as_text(head[2]), head.end(), end := int(ends[last])))
        head = _XYZ_HEAD.match(data, end)
    if data[end:].strip():
        line = data.count(b"\n", 0, end) + 1
        raise InputError(
            f"line {line}: should start another frame with its count, or the count above is wrong"
        )

    def frame(index: int) -> Cloud:
        comment, start, end = frames[index]
        first = as_text(data[start : min(end, start + 4096)].split(b"\n")[0]).split() or ["0"] * 3
        if (layout := _xyz_layout(comment, first)) is None:
            raise InputError("is damaged: a row should hold an element, then x, y and z")
        time = _TIME.search(comment)
        return replace(Rows(data, start, end, layout).cloud(), time=float(time[1]) if time else 0.0)

    return series(len(frames), frame)
