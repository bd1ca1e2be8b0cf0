"""Works out a text table's layout from its first lines: separator, header, and which columns to read."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from sandbox.errors import InputError
from sandbox.io.formats.cloud import POSITION_NAMES, UNIT_IN_NAME, VELOCITY_NAMES, find_vector, plain_name

NUMBER = re.compile(r"\s*[-+]?((\d++([.,]\d++|\.)?|[.,]\d++)(e[-+]?\d+)?|nan|inf|infinity)\s*", re.I | re.A)
_COMMENT = re.compile(r"//|%|#(?![A-Z/0]+[!?]|N/A)")  # but not a spreadsheet's #DIV/0! or #N/A
_UNITS_OR_RULE = re.compile(r"(\b([cmkuµ]?m|in|ft|\w*met(er|re)s?)\W*){3}|---|===", re.I)
ADD_HEADER = "add a header line that names the x, y and z columns"
# Commas come after the marks that never occur inside a number. A space stands for any run of white space.
_SEPARATORS = ("\t", ";", "|", ",", " ")


@dataclass(frozen=True)
class Layout:
    first_row: int  # index into the lines
    separator: str
    width: int
    position: list[int]
    velocity: list[int]  # empty if there is none, as is radius
    radius: list[int]
    named: bool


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


def _data_separator(line: str) -> str | None:
    """The separator that makes this line a row of at least three numbers."""
    if _COMMENT.match(line.lstrip()):
        return None
    for separator in _SEPARATORS:
        cells = split(line, separator)
        count = len(_numbers(cells))
        # Words between spaces are more likely a title, such as "frame 3 of 20 at 0.1 s", than columns.
        if count >= 3 and (separator != " " or count >= len(cells) - 1):
            return separator
    return None


def _header_names(line: str) -> list[str] | None:
    for separator in _SEPARATORS:
        text = line.lstrip(" #/%")
        names = [plain_name(c) for c in split(UNIT_IN_NAME.sub("", text), separator)]
        if find_vector(names, POSITION_NAMES):
            return names
    return None


def _named_layout(lines: Sequence[str], header: int, names: list[str]) -> Layout:
    below = [index for index in range(header + 1, len(lines)) if has_content(lines[index])]
    if below and _UNITS_OR_RULE.search(lines[below[0]]) and not _data_separator(lines[below[0]]):
        del below[0]
    found = (_data_separator(lines[index]) for index in below)
    separator = next(filter(None, found), None) or next(s for s in _SEPARATORS if s in lines[header] + " ")
    return Layout(
        first_row=below[0] if below else len(lines),
        separator=separator,
        width=len(names),
        position=find_vector(names, POSITION_NAMES) or [],
        velocity=find_vector(names, VELOCITY_NAMES) or [],
        radius=[names.index("radius")] if "radius" in names else [],
        named=True,
    )


def _unnamed_layout(lines: Sequence[str], row: int, separator: str) -> Layout:
    cells = split(lines[row], separator)
    numbers = _numbers(cells)
    first_row = row
    for index in reversed(range(row)):
        above = split(lines[index], separator)
        filled = [cell.strip() for cell in above if cell.strip()]
        if not has_content(lines[index]) or len(filled) < 2:
            continue
        as_wide = len(filled) == len(cells) and len(_numbers(above)) > (separator == " ")
        if numbers[0] in _numbers(above) or as_wide:
            first_row = index  # a broken row, not a title: let it be reported
        elif separator != " " and len(filled) >= len(numbers) and len(numbers) > 3:
            raise InputError(
                f"is ambiguous: no x, y and z among the columns {', '.join(filled)}; rename them"
            )
        elif len(above) == len(cells) and {"x", "y", "z"} & set(map(plain_name, filled)):
            raise InputError(f"needs x, y and z columns, but has {', '.join(filled)}")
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
    return Layout(first_row, separator, len(cells), numbers[:3], [], [], named=False)


def has_content(line: str) -> bool:
    """False for comments, and for the empty rows that spreadsheets write as bare separators."""
    text = line.lstrip(' \t,;|"')
    return bool(text) and not _COMMENT.match(text)


def find_layout(lines: Sequence[str]) -> Layout:
    """From a table's first lines. The header is the last line above the data that names x, y and z."""
    separators = ((index, _data_separator(line)) for index, line in enumerate(lines))
    row, separator = next((found for found in separators if found[1]), (len(lines), None))
    for index in reversed(range(row)):
        if names := _header_names(lines[index]):
            return _named_layout(lines, index, names)
    if separator is None:
        start = next(filter(has_content, lines), "")[:60]
        raise InputError(
            f"has no header with x, y and z and no row of three plain numbers; it begins {start!r}"
        )
    return _unnamed_layout(lines, row, separator)
