"""Text tables with a particle to a row, as programs and spreadsheets save them."""

import re
from operator import itemgetter
from pathlib import Path

import numpy as np

from sandbox.errors import InputError
from sandbox.io.formats.cloud import Array, Cloud, common_radius
from sandbox.io.formats.table_layout import ADD_HEADER, NUMBER, Layout, find_layout, has_content, split
from sandbox.io.reading import decode_text
from sandbox.limits import MAX_PARTICLES

_LAYOUT_LINES = 200  # room for any preamble, and some rows
_CHUNK_BYTES = 16 * 1024**2
_JOINER = "\0"  # decoded text never holds it
_SUMMARY = re.compile(r"[\s,;|\"]*(total|sum|mean|average)\b", re.I)
_NOT_THOUSANDS = re.compile(r"(?<!\d)0?,|\d{4},|,(?!\d{3}(?![\de]))", re.I)


def check_unnamed_columns(first: Array) -> None:
    """With more than three columns and no names, the first is x only if it does not look like a counter."""
    if len(first) > 1 and (np.diff(np.sort(first)) == 1).all() and first[0] % 1 == 0:
        raise InputError(
            f"is ambiguous: its first column may be x or a row number; remove it, or {ADD_HEADER}"
        )


def _check_length(path: Path) -> None:
    lines = 0
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            lines += chunk.count(b"\n")
            if lines > MAX_PARTICLES + _LAYOUT_LINES:
                raise InputError(f"has more rows than the limit of {MAX_PARTICLES:,} particles; export fewer")


def _select(lines: list[str], layout: Layout, columns: list[int]) -> dict[int, str]:
    """By line number, each row's wanted cells, joined."""
    rows, pick, needed = {}, itemgetter(*columns), max(columns) + 1
    for number, line in enumerate(lines[layout.first_row :], layout.first_row + 1):
        if not has_content(line):
            continue
        if _SUMMARY.match(line):
            raise InputError(f"line {number}: looks like a summary, not a particle; remove it")
        cells = split(line, layout.separator)
        if len(cells) != layout.width:
            counts = f"has {len(cells)} values where there are {layout.width} columns"
            # Between separators, a short row only leaves out its last cells. Between spaces, any may be gone.
            could_shift = layout.separator == " " or number == len(lines)
            if len(cells) < needed or (len(cells) < layout.width and could_shift):
                raise InputError(f"line {number}: {counts}; the row is truncated, or broken across lines")
            extra = [cell.strip() for cell in cells[layout.width :]]
            if any(extra) and not extra[0].startswith("#"):
                raise InputError(f"line {number}: {counts}; with decimal commas, separate by semicolons")
        rows[number] = _JOINER.join(pick(cells))
    return rows


def _check_decimal_commas(rows: dict[int, str], separator: str) -> None:
    comma = next((number for number, row in rows.items() if "," in row), None)
    if comma is None:
        return
    value = next(cell for cell in rows[comma].split(_JOINER) if "," in cell)
    points = any("." in row for row in rows.values())
    if points or not (separator == ";" or any(map(_NOT_THOUSANDS.search, rows.values()))):
        raise InputError(
            f"line {comma}: {value[:40]!r} is ambiguous: its comma may mark decimals or thousands; "
            "use one decimal mark throughout and no thousands separator"
        )


def _parse(rows: dict[int, str], columns: int) -> Array:
    if not rows:
        return np.empty((0, columns))
    try:
        dotted = (row.replace(",", ".") for row in rows.values())
        values = np.loadtxt(dotted, delimiter=_JOINER, comments=None, ndmin=2)
    except ValueError as error:
        cells = ((number, cell) for number, row in rows.items() for cell in row.split(_JOINER))
        for number, cell in cells:
            if not NUMBER.fullmatch(cell):
                cause = f"{cell[:40]!r} is not a number" if cell.strip() else "a value is missing"
                raise InputError(f"line {number}: {cause}") from error
        raise InputError(f"is not a table of numbers: {error}") from error
    if not (finite := np.isfinite(values).all(axis=1)).all():
        raise InputError(f"line {list(rows)[int(np.argmin(finite))]}: a value is NaN or infinite")
    return values


def read(path: Path) -> Cloud:
    _check_length(path)
    text = decode_text(path.read_bytes())
    lines = text.replace("\N{MINUS SIGN}", "-").replace("\N{NO-BREAK SPACE}", " ").split("\n")
    layout = find_layout(lines[:_LAYOUT_LINES])
    columns = layout.position + layout.velocity + layout.radius
    rows = _select(lines, layout, columns)
    _check_decimal_commas(rows, layout.separator)
    values = _parse(rows, len(columns))
    if not layout.named and layout.width > layout.position[-1] + 1:
        check_unnamed_columns(values[:, 0])
    velocity = values[:, 3:6] if layout.velocity else None
    return Cloud(values[:, :3], velocity, common_radius(values[:, -1]) if layout.radius else None)
