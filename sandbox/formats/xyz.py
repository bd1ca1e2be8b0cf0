""".xyz files, which are either raw little-endian float32 triples or a text table."""

import re
from pathlib import Path

import numpy as np

from sandbox.errors import InputError
from sandbox.formats import table
from sandbox.formats.cloud import Cloud, Series, check_count
from sandbox.host.reading import check_file, wide_encoding

_SNIFFED_BYTES = 4096
_POINT_BYTES = 12
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_ROW_OF_NUMBERS = re.compile(r"\d[\s,;|\"]+[-+]?[\d.]+[-+.,\deE]*[\s,;|\"]+[-+]?[\d.]")


def _is_text(head: bytes) -> bool:
    """A few raw floats may hold no control character by chance, so text must also look like a table."""
    text = head.decode(wide_encoding(head) or "latin-1", errors="ignore")
    if _CONTROL.search(text):
        return False
    return bool(_ROW_OF_NUMBERS.search(text)) or (
        "\n" in text and sum(map(str.isascii, text)) > 0.9 * len(text)
    )


def read(path: Path) -> Cloud | Series:
    check_file(path)
    with path.open("rb") as file:
        if path.suffix.lower() == ".gz" or _is_text(file.read(_SNIFFED_BYTES)):
            return table.read(path)
    count, spare = divmod(path.stat().st_size, _POINT_BYTES)
    check_count(count)
    if spare:
        raise InputError(f"is truncated or not float32 triples: {spare} bytes follow its last whole point")
    try:
        return Cloud(np.fromfile(path, "<f4", 3 * count).reshape(count, 3))
    except InputError as error:
        raise InputError(f"{error}; a binary .xyz file must hold little-endian float32 triples") from error
