"""The one place where a user's file becomes bytes or text, and where a reader's failure gets its name."""

import codecs
import gzip
import os
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from sandbox.errors import InputError
from sandbox.limits import MAX_FILE_BYTES

StrPath = str | os.PathLike[str]

# UTF-32 first: its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SNIFFED_BYTES = 4096
_UNPACKED_AT_ONCE = 1 << 24
GZIP_MAGIC = b"\x1f\x8b"


@contextmanager
def naming(path: StrPath) -> Iterator[None]:
    """Put the file's name in front of whatever goes wrong with reading it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from error


def check_size(size: int, limit: int = MAX_FILE_BYTES) -> None:
    if size > limit:
        raise InputError(f"holds {size:,} bytes or more; the limit is {limit:,} bytes, after decompression")


def check_file(path: Path, limit: int = MAX_FILE_BYTES) -> None:
    """Refuse what is too large or not a file: reading a device or a pipe might never end."""
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise InputError("is a folder, not a file" if path.is_dir() else "is not a regular file")
    check_size(status.st_size, limit)


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    check_file(path, limit)
    return path.read_bytes()


def read_unpacked(path: Path) -> bytes:
    """Unpacked if it is gzipped."""
    check_file(path)
    with path.open("rb") as file:
        return _unpacked(file) if file.peek().startswith(GZIP_MAGIC) else file.read()


def read_text_bytes(path: Path) -> bytes:
    """A text file, unpacked if it is gzipped, with plain newlines and ASCII characters as single bytes."""
    data = read_unpacked(path)
    if wide_encoding(data):
        return decode_text(data).encode()
    return (data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data).rstrip(b"\x1a")


def _unpacked(file: BinaryIO) -> bytes:
    """It is measured first, so that too much is refused without being held."""
    try:
        with gzip.GzipFile(fileobj=file) as stream:
            while stream.read(_UNPACKED_AT_ONCE):
                check_size(stream.tell())
            stream.seek(0)
            return stream.read()
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"is truncated or damaged: {error}") from error


def wide_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or UTF-16 where every other byte is zero."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:_SNIFFED_BYTES]
    for encoding, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high.count(0) > 0.8 * len(high) and 0 not in low:
            return encoding
    return None


def decode_text(data: bytes) -> str:
    """Text with plain newlines, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    encoding = wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"is truncated or damaged: byte {error.start} is not {encoding}") from error
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError("is not a text file")
    # A file saved twice may carry two marks, and DOS tools end theirs with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
