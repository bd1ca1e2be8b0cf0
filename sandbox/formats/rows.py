"""The rows of a text table, read a few megabytes at a time. Tidy stretches take NumPy's quick way."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from sandbox.errors import InputError
from sandbox.formats.cloud import Array, Cloud, check_count, common_radius, in_3d, placed_velocity
from sandbox.formats.table_layout import NUMBER, Layout, has_content, split
from sandbox.formats.unnamed import check_unnamed_columns
from sandbox.host.reading import decode_text

_CHUNK_BYTES = 4 * 1024**2
_JOINER = "\0"  # decoded text never holds it
_AS_PYTHON = str.maketrans(",dD", ".ee")  # decimal commas, and Fortran's exponents
_SUMMARY = re.compile(r"[\s,;|\"]*(total|sum|mean|average)\b", re.I)
_NOT_THOUSANDS = re.compile(r"(?<!\d)0?,|\d{4},|,(?!\d{3}(?![\de]))", re.I)
_PLAIN = b"0123456789+-.eE \t\n,;|"
_UNTIDY = re.compile(r'["#%/]|total|sum|mean|average', re.I)


class Rows(NamedTuple):
    """A stretch of a file that has plain newlines."""

    data: bytes
    start: int
    end: int
    layout: Layout

    def cloud(self) -> Cloud:
        layout, names = self.layout, self.layout.names
        radius = [names.index("radius")] if "radius" in names else []
        position = [column for column in layout.position if column is not None]
        wanted = [*position, *(column for column in layout.velocity if column is not None), *radius]
        values = self.numbers(wanted, finite=len(position))
        if not names and layout.width > position[-1] + 1 and len(position) == 3:
            check_unnamed_columns(values[:, :3])

        unit = next((layout.units[column] for column in position if column in layout.units), 1.0)
        # Everything goes into the positions' unit, which a column that names none has already.
        if layout.units:
            values *= [layout.units.get(column, unit) / unit for column in wanted]

        def vector(axes: Sequence[int | None]) -> Array:
            if None not in axes:
                return values[:, (first := wanted.index(axes[0] or 0)) : first + 3]
            return in_3d([None if column is None else values[:, wanted.index(column)] for column in axes])

        place = vector(layout.position)
        velocity, notes = placed_velocity(names, layout.velocity, place)
        return Cloud(
            place,
            vector(velocity) if velocity else None,
            common_radius(values[:, -1]) if radius else None,
            attributes={name: partial(self._attribute, column) for column, name in enumerate(names) if name},
            notes=notes,
            unit=unit,
        )

    def numbers(self, columns: Sequence[int], finite: int = 0) -> Array:
        """The first `finite` of these columns must be."""
        table = np.empty((self.data.count(b"\n", self.start, self.end) + 1, len(columns)))
        count, has_points, separator = 0, False, self.layout.separator
        for at, text in self._chunks():
            values = _quickly(text, self.layout, columns)
            if values is None or not np.isfinite(values[:, :finite]).all():
                rows = _select(text, self._line_at(at), self.layout, columns)
                _check_decimal_commas(rows, self.layout.separator, has_points)
                values = _parse(rows, len(columns), finite)
            has_points = has_points or ((separator == "," or "," not in text) and bool((values % 1).any()))
            table[count : count + len(values)] = values
            count = check_count(count + len(values))
        return table[:count]

    def _attribute(self, column: int) -> Array:
        with suppress(InputError):
            return self.numbers([column])[:, 0]
        cells = (
            _select(text, self._line_at(at), self.layout, [column]).values() for at, text in self._chunks()
        )
        return np.array([cell.strip()[:40] for chunk in cells for cell in chunk])

    def _line_at(self, at: int) -> int:
        return self.data.count(b"\n", 0, at) + 1

    def _chunks(self) -> Iterator[tuple[int, str]]:
        at = self.start
        while at < self.end:
            end = self.data.find(b"\n", at + _CHUNK_BYTES, self.end) + 1 or self.end
            yield at, as_text(self.data[at:end])
            at = end


def as_text(data: bytes) -> str:
    return decode_text(data).replace("\N{MINUS SIGN}", "-").replace("\N{NO-BREAK SPACE}", " ")


def _quickly(text: str, layout: Layout, columns: Sequence[int]) -> Array | None:
    """None unless every line is a whole row of plain values."""
    separator, has_words = layout.separator, bool(text.encode().translate(None, _PLAIN))
    if text.isspace() or (has_words and _UNTIDY.search(text)):
        return None
    if separator == ";" and "." not in text:
        text = text.replace(",", ".")
    lines = text.removesuffix("\n").split("\n")
    load = partial(np.loadtxt, lines, delimiter=separator.strip(" ") or None, comments=None)
    with suppress(ValueError):
        if len(columns) == layout.width:  # NumPy then sees to it that all rows are as long
            values = load(ndmin=2)
            return values[:, columns] if values.shape[1] == layout.width else None
        # Asking for the last cell too shows that no row is short; with the count of cells, none is long.
        cells = len(text.split()) if separator == " " else text.count(separator) + len(lines)
        row = np.dtype([("values", "f8", (len(columns),)), ("last", "U1")])
        rows: np.ndarray = load(dtype=row, ndmin=1, usecols=(*columns, layout.width - 1))
        values = rows["values"]
        return values if len(values) == len(lines) and cells == len(lines) * layout.width else None
    return None


def _select(text: str, first: int, layout: Layout, columns: Sequence[int]) -> dict[int, str]:
    """By line number, each row's wanted cells, joined."""
    rows, needed, lines = {}, max(columns) + 1, text.split("\n")
    for number, line in enumerate(lines, first):
        if not has_content(line):
            continue
        if _SUMMARY.match(line):
            raise InputError(f"line {number}: looks like a summary, not a particle; remove it")
        cells = split(line, layout.separator)
        if len(cells) != layout.width:
            counts = f"has {len(cells)} values where there are {layout.width} columns"
            # Between separators, a short row only leaves out its last cells. Between spaces, any may be gone.
            could_shift = layout.separator == " " or number == first + len(lines) - 1
            if len(cells) < needed or (len(cells) < layout.width and could_shift):
                raise InputError(f"line {number}: {counts}; the row is truncated, or broken across lines")
            extra = [cell.strip() for cell in cells[layout.width :]]
            if any(extra) and not extra[0].startswith("#"):
                raise InputError(f"line {number}: {counts}; with decimal commas, separate by semicolons")
        rows[number] = _JOINER.join([cells[column] for column in columns])
    return rows


def _check_decimal_commas(rows: dict[int, str], separator: str, points_elsewhere: bool) -> None:
    comma = next((number for number, row in rows.items() if "," in row), None)
    if comma is None:
        return
    value = next(cell for cell in rows[comma].split(_JOINER) if "," in cell)
    points = points_elsewhere or any("." in row for row in rows.values())
    if points or not (separator == ";" or any(map(_NOT_THOUSANDS.search, rows.values()))):
        raise InputError(
            f"line {comma}: {value[:40]!r} is ambiguous: its comma may mark decimals or thousands; "
            "use one decimal mark throughout and no thousands separator"
        )


def _parse(rows: dict[int, str], columns: int, finite: int) -> Array:
    if not rows:
        return np.empty((0, columns))
    if blank := next((number for number, row in rows.items() if not row.strip()), None):  # NumPy skips it
        raise InputError(f"line {blank}: a value is missing")
    try:
        dotted = (row.translate(_AS_PYTHON) for row in rows.values())
        values = np.loadtxt(dotted, delimiter=_JOINER, comments=None, ndmin=2)
    except ValueError as error:
        cells = ((number, cell) for number, row in rows.items() for cell in row.split(_JOINER))
        for number, cell in cells:
            if not NUMBER.fullmatch(cell):
                cause = f"{cell[:40]!r} is not a number" if cell.strip() else "a value is missing"
                raise InputError(f"line {number}: {cause}") from error
        raise InputError(f"is not a table of numbers: {error}") from error
    if not (usable := np.isfinite(values[:, :finite]).all(axis=1)).all():
        raise InputError(f"line {list(rows)[int(np.argmin(usable))]}: a value is NaN or infinite")
    return values
