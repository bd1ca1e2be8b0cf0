"""Text tables with a particle to a row, as programs and spreadsheets save them."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from sandbox.errors import InputError
from sandbox.formats import atoms
from sandbox.formats.cloud import Cloud, Series, series
from sandbox.formats.rows import Rows, as_text
from sandbox.formats.table_layout import FRAME_MARK, NUMBER, find_layout, has_content
from sandbox.formats.unnamed import check_unnamed_columns as check_unnamed_columns
from sandbox.host.limits import MAX_PARTICLES
from sandbox.host.reading import read_text_bytes, wide_encoding

_LAYOUT_LINES = 200  # room for any preamble, and some rows
_HEAD = re.compile(rb"(?:[^\n]*+\n?){0,%d}" % _LAYOUT_LINES)
# ParaView writes an array of 8-bit numbers, such as DualSPHysics's Type, as the bytes themselves.
_RAW_BYTE = re.compile(rb'(?<=[,;\n])("?)([\x00-\x08\x0b\x0c\x0e-\x1f])\1(?=[,;\n]|\Z)')
_SNIFFED_BYTES = 1 << 16
_LONGEST_LINE = 1 << 22  # bytes
_SECONDS, _COUNTERS = ("time", "t", "times"), ("timestep", "step", "frame", "iteration")
_IDS = ("id", "idp", "pid", "gid", "index")
_STATED_TIME = re.compile(rb"\b(?:solutiontime|time|t)[ \t:=]+(\d*\.?\d+(?:e[-+]?\d+)?)", re.I)


def _blocks(whole: Rows) -> list[Rows]:
    """The rows between repeats of the header, or between lines that announce a frame."""
    data, header = whole.data, (whole.layout.header or "").strip().encode()
    marks = [FRAME_MARK.pattern.encode(), *([rb"[ \t]*" + re.escape(header)] if header else [])]
    lines = re.compile(rb"\n(?=[^-+.\d])(?:%s)[^\n]*" % b"|".join(marks), re.I).finditer(data, whole.start)
    edges = [whole.start, *(at for line in lines for at in (line.start() + 1, line.end())), whole.end]
    blocks = [
        whole._replace(start=start, end=end) for start, end in zip(edges[::2], edges[1::2], strict=True)
    ]
    filled = [
        b
        for b in blocks
        if any(map(has_content, as_text(data[b.start : min(b.end, b.start + 4096)]).split("\n")))
    ]
    return filled or blocks[:1]


def _by_time(rows: Rows) -> Cloud | Series:
    """A column of times makes frames if particles recur in it. Else it is an age, say, or a temperature."""
    cloud = rows.cloud()
    name = next((name for name in (*_SECONDS, *_COUNTERS) if name in cloud.attributes), None)
    if name is None or not len(cloud.position):
        return cloud
    column = cloud.attributes[name]()
    times, frames, counts = np.unique(column, return_inverse=True, return_counts=True)
    if ids := next(
        (cloud.attributes[name]() for name in _IDS if name in cloud.attributes), np.empty(0)
    ).tolist():
        is_series: bool | np.bool = len(set(ids)) < len(ids)
    else:
        is_series = counts.mean() >= 2 and (
            name != "t" or (not np.ptp(counts) and (np.diff(frames) >= 0).all())
        )
    if not is_series and (len(times) > 1 or name == "t"):
        return cloud
    are_numbers = column.dtype.kind == "f" and np.isfinite(times).all()
    if not are_numbers and any(NUMBER.fullmatch(str(time)) for time in times):
        rows.numbers([rows.layout.names.index(name)], finite=1)  # which names the line that has none
    in_seconds = name in _SECONDS and are_numbers and times[0] >= 0
    order, ends = np.argsort(frames, kind="stable"), np.cumsum([0, *counts])
    return series(
        len(times),
        lambda i: replace(
            cloud.rows(order[ends[i] : ends[i + 1]]), time=float(times[i]) if in_seconds else 0.0
        ),
    )


def _survey(pieces: Iterable[bytes]) -> None:
    """Refuse too many rows, or what has none. Frames that state their counts may have more between them."""
    lines, unbroken, declared = 0, 0, None
    for index, piece in enumerate(pieces):
        if index == 0:
            head = piece[:_SNIFFED_BYTES]
            text = head.decode(wide_encoding(head) or "latin-1", "ignore")
            declared = atoms.declared_count(re.sub(r"\r\n?", "\n", text).encode())
        breaks = piece.count(b"\n") or piece.count(b"\r")
        lines, unbroken = lines + breaks, 0 if breaks else unbroken + len(piece)
        if unbroken > _LONGEST_LINE:
            raise InputError(f"is not a table: it has a line of over {_LONGEST_LINE:,} bytes")
        if (declared is None or declared > MAX_PARTICLES) and lines > MAX_PARTICLES + _LAYOUT_LINES:
            raise InputError(f"has more rows than the limit of {MAX_PARTICLES:,} particles; export fewer")


def read(path: Path) -> Cloud | Series:
    data = read_text_bytes(path, _survey)
    if _RAW_BYTE.search(data, 0, _SNIFFED_BYTES):
        data = _RAW_BYTE.sub(lambda cell: b"%d" % cell[2][0], data)
    if (found := atoms.read(data)) is not None:
        return found
    head = _HEAD.match(data)
    assert head  # the pattern matches even nothing
    layout = find_layout(as_text(head[0]).split("\n"))
    start = sum(map(len, itertools.islice(head[0].splitlines(keepends=True), layout.first_row)))
    blocks = _blocks(Rows(data, start, len(data), layout))
    if len(blocks) == 1:
        return _by_time(blocks[0])

    def frame(index: int) -> Cloud:
        stated = _STATED_TIME.findall(data, blocks[index - 1].end if index else 0, blocks[index].start)
        return replace(blocks[index].cloud(), time=float(stated[-1]) if stated else 0.0)

    return series(len(blocks), frame)
