"""Works out a text table's layout from its first lines: separator, header, and which columns to read."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from sandbox.errors import InputError
from sandbox.formats.names import (
    UNIT_IN_NAME,
    Axes,
    find_position,
    find_velocity,
    in_plain_characters,
    metres_in,
    plain_name,
)
from sandbox.formats.unnamed import ADD_HEADER

NUMBER = re.compile(
    r"\s*[-+]?((\d++([.,]\d++|\.)?|[.,]\d++)([ed][-+]?\d+)?|nan|inf|infinity)\s*", re.I | re.A
)
_COMMENT = re.compile(r"//|%|#(?![A-Z/0]+[!?]|N/A)")  # but not a spreadsheet's #DIV/0! or #N/A
_UNITS_OR_RULE = re.compile(r"(\b([cmkuµ]?m|in|ft|\w*met(er|re)s?)\W*){3}|---|===", re.I)
_LABEL = re.compile(
    r"^[\s#/%!]*((columns?|fields?|variables|format|header)\b\s*[:=]?|[a-z ]+[:=]\s)?\s*", re.I
)
_NOT_A_PLACE = re.compile(r"idp?|index|type|tag|m|mass|t|time|rhop?|density|radius|[xyzuvw]|v(el\w*)?[xyz]")
# A line that starts another frame: Tecplot's, or a remark that gives the time.
FRAME_MARK = re.compile(r"[ \t]*(zone\b|[#/%]+[ \t]*(time ?step|time|t|step|frame)[ \t:=]+[-+.\d])", re.I)
# Commas come after the marks that never occur inside a number. A space stands for any run of white space.
_SEPARATORS = ("\t", ";", "|", ",", " ")


@dataclass(frozen=True)
class Layout:
    first_row: int  # index into the lines
    separator: str
    width: int
    position: Axes
    velocity: Axes  # empty if there is none
    names: Sequence[str] = ()  # plain
    header: str | None = None  # its line, as it stands
    units: Mapping[int, float] = field(default_factory=dict)  # metres, or metres a second, by column


def named(
    names: Sequence[str], separator: str = " ", first_row: int = 0, header: str | None = None
) -> Layout:
    if (position := find_position(names)) is None:
        raise InputError(f"has no x, y and z; it has {', '.join(names)}")
    return Layout(
        first_row, separator, len(names), position, find_velocity(names, position) or (), names, header
    )


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"is not a table: {error}") from error


def _numbers(cells: Sequence[str]) -> list[int]:
    return [index for index, cell in enumerate(cells) if NUMBER.fullmatch(cell)]


def _data_separator(line: str, least: int = 3) -> str | None:
    """The separator that makes this line a row of at least so many numbers."""
    if _COMMENT.match(line.lstrip()):
        return None
    for separator in _SEPARATORS:
        cells = split(line, separator)
        count = len(_numbers(cells))
        # Words between spaces are more likely a title, such as "frame 3 of 20 at 0.1 s", than columns.
        if count >= least and (separator != " " or count >= len(cells) - 1):
            return separator
    return None


def _name_lists(line: str) -> list[list[str]]:
    """The line as plain names, by each separator. Two spaces part names that have one inside."""
    text = UNIT_IN_NAME.sub("", _LABEL.sub("", in_plain_characters(line), count=1))
    lists = [split(text, separator) for separator in _SEPARATORS] + [re.split(r"\s{2,}", text.strip())]
    return [[plain_name(cell) for cell in cells] for cells in lists]


def _named_layout(lines: Sequence[str], header: int) -> Layout | None:
    candidates, ambiguity = [], None
    for names in _name_lists(lines[header]):
        try:
            candidates += [names] if find_position(names) else []
        except InputError as error:  # which another separator may not have
            ambiguity = error
    if not candidates and ambiguity:
        raise ambiguity
    if not candidates:
        return None
    unit_row = ""
    below = [
        i for i in range(header + 1, len(lines)) if has_content(lines[i]) and not FRAME_MARK.match(lines[i])
    ]
    if below and _UNITS_OR_RULE.search(lines[below[0]]) and not _data_separator(lines[below[0]], 2):
        unit_row = lines[below.pop(0)]
    found = ((lines[index], _data_separator(lines[index], least)) for least in (3, 2) for index in below)
    row, separator = next((each for each in found if each[1]), ("", None))
    separator = separator or next(s for s in _SEPARATORS if s in lines[header] + " ")
    width = len(split(row, separator))
    names = max(candidates, key=lambda names: (None not in (find_position(names) or ()), len(names) == width))
    if (
        None in (find_position(names) or ())
        and row
        and not 0 <= width - len(names) <= (not row.rstrip()[-1].isalnum())
    ):
        return None  # a title that happens to say x and y
    layout = named(names, separator, below[0] if below else len(lines), lines[header])
    return replace(layout, units=_units(names, lines[header], split(unit_row, separator)))


def _units(names: Sequence[str], header: str, row: Sequence[str]) -> dict[int, float]:
    """From after each name in the header, or from a row of units under it."""
    units = {column: metres_in(cell) for column, cell in enumerate(row)} if len(row) == len(names) else {}
    start, header = 0, in_plain_characters(header)
    for unit in UNIT_IN_NAME.finditer(header):
        words = re.split(r"[\t;|,]", header[start : unit.start()])[-1].split()
        # Between spaces, the name is the longest run of last words that is one.
        tails = (plain_name(" ".join(words[first:])) for first in range(len(words)))
        if (name := next((tail for tail in tails if tail in names), None)) is not None:
            units[names.index(name)] = metres_in(unit[0])
        start = unit.end()
    return {column: unit for column, unit in units.items() if unit}


def _check_not_a_header(line: str, width: int, numbers: int) -> None:
    """A line of as many words as there are columns names them, and x, y and z are not among those."""
    for names in _name_lists(line):
        words = [name for name in names if name]
        is_known = any(map(_NOT_A_PLACE.fullmatch, words))
        if len(words) in (width, numbers) and not any(map(NUMBER.fullmatch, words)):
            if numbers > 3 and (is_known or not re.search(r"\w \w", line) or max(map(len, words)) < 6):
                raise InputError(
                    f"is ambiguous: no x, y and z among the columns {', '.join(words)}; rename them"
                )
            if is_known:
                raise InputError(f"needs x, y and z columns, but has {', '.join(words)}")


def _unnamed_layout(lines: Sequence[str], row: int, separator: str) -> Layout:
    cells = split(lines[row], separator)
    numbers = _numbers(cells)
    first_row = row
    for index in reversed(range(row)):
        above = split(lines[index], separator)
        filled = [cell.strip() for cell in above if cell.strip()]
        as_wide = len(filled) == len(cells) and len(_numbers(above)) > (separator == " ")
        if has_content(lines[index]) and len(filled) > 1 and (numbers[0] in _numbers(above) or as_wide):
            first_row = index  # a broken row, not a title: let it be reported
        else:
            _check_not_a_header(lines[index], len(cells), len(numbers))
    if len(numbers) == 2:
        return Layout(first_row, separator, len(cells), [*numbers, None], ())
    if numbers[2] - numbers[0] != 2:
        raise InputError(f"line {row + 1}: is ambiguous: its first numbers are not adjacent; {ADD_HEADER}")
    if (
        separator == ","
        and len(cells) == 6
        and all(re.fullmatch(r"[-\d,]+", line) for line in filter(None, lines[row:]))
    ):
        raise InputError(f"is ambiguous: its commas may be decimal marks; use semicolons, or {ADD_HEADER}")
    following = split("".join(lines[row + 1 : row + 2]), separator)
    if lines[row] == "0,1,2" and all("." in cell for cell in following):
        raise InputError(f"line {row + 1}: is ambiguous: 0,1,2 may be a particle or a header; {ADD_HEADER}")
    return Layout(first_row, separator, len(cells), numbers[:3], ())


def has_content(line: str) -> bool:
    """False for comments, and for the empty rows that spreadsheets write as bare separators."""
    text = line.lstrip(' \t,;|"')
    return bool(text) and not _COMMENT.match(text)


def find_layout(lines: Sequence[str]) -> Layout:
    """From a table's first lines. The header is the last line above the data that names x, y and z."""
    rows = [(index, separator) for index, line in enumerate(lines) if (separator := _data_separator(line))]
    pairs = [
        (index, found) for index, line in enumerate(lines) if not rows and (found := _data_separator(line, 2))
    ]
    row, separator = (rows or pairs or [(len(lines), "")])[0]
    # A summary may have a row of its own above the header, as DualSPHysics writes it.
    later = range(row + 1, rows[:3][-1][0] if rows else 0)
    for index in (*reversed(range(row)), *later):
        if layout := _named_layout(lines, index):
            return layout
    if not separator or (not rows and separator == "," and "." not in "".join(lines[row:])):
        start = next(filter(has_content, lines), "")[:60]
        raise InputError(
            f"has no header with x, y and z and no row of three plain numbers; it begins {start!r}"
        )
    return _unnamed_layout(lines, row, separator)
