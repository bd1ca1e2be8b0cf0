"""The one place where a user's file becomes bytes or text, and where a reader's failure gets its name."""

import codecs
import gzip
import io
import itertools
import mmap
import os
import stat
import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sandbox.errors import InputError
from sandbox.host.limits import MAX_FILE_BYTES

StrPath = str | os.PathLike[str]
Data = bytes | mmap.mmap  # use only what both have: slices, find and patterns, but not `in`

# UTF-32 first: its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SNIFFED_BYTES = 4096
_PIECE_BYTES = 1 << 20
_HELD_PIECES = 16  # a file of no more is simply held in memory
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


@contextmanager
def refusing(why: str, *kinds: type[Exception]) -> Iterator[None]:
    """What a parser raises at a bad file becomes an `InputError`. Its own words replace `{error}`."""
    try:
        yield
    except InputError:
        raise
    except kinds as error:
        raise InputError(why.replace("{error}", str(error))) from error


def check_size(size: int, limit: int = MAX_FILE_BYTES) -> None:
    if size > limit:
        raise InputError(f"holds {size:,} bytes or more; the limit is {limit:,} bytes, after decompression")


def check_file(path: Path, limit: int | None = MAX_FILE_BYTES) -> None:
    """Refuse what is too large or not a file: reading a device or a pipe might never end."""
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise InputError("is a folder, not a file" if path.is_dir() else "is not a regular file")
    if limit is not None:
        check_size(status.st_size, limit)


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    check_file(path, limit)
    return path.read_bytes()


def pieces(path: Path) -> Iterator[bytes]:
    """A megabyte at a time, unpacked if it is gzipped."""
    check_file(path)
    with path.open("rb") as file:
        stream = gzip.GzipFile(fileobj=file) if file.peek().startswith(GZIP_MAGIC) else file
        with refusing("is truncated or damaged: {error}", EOFError, gzip.BadGzipFile, zlib.error):
            while piece := stream.read(_PIECE_BYTES):
                check_size(stream.tell())
                yield piece


def _if_small(path: Path) -> bytes | None:
    held = list(itertools.islice(pieces(path), _HELD_PIECES + 1))
    return b"".join(held) if len(held) <= _HELD_PIECES else None


def read_unpacked(path: Path, check_head: Callable[[bytes], None] = lambda head: None) -> Data:
    """Unpacked if it is gzipped. A large file is mapped, so that what is passed over takes no memory.

    `check_head` may refuse a large gzipped file by what its beginning declares, before it is unpacked.
    """
    if (data := _if_small(path)) is not None:
        return data
    with path.open("rb") as file:
        if not file.peek().startswith(GZIP_MAGIC):
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    check_head(next(pieces(path)))
    for _ in pieces(path):  # which measures it, so that too much is refused without being written
        pass
    with tempfile.TemporaryFile() as unpacked:
        unpacked.writelines(pieces(path))
        unpacked.flush()
        return mmap.mmap(unpacked.fileno(), 0, access=mmap.ACCESS_READ)


def read_text_bytes(path: Path, survey: Callable[[Iterable[bytes]], None] = lambda pieces: None) -> bytes:
    """A text file, unpacked if it is gzipped, with plain newlines and ASCII characters as single bytes.

    `survey` goes through its pieces first, and may refuse it before it is held.
    """
    data = _if_small(path)
    survey(pieces(path) if data is None else [data])
    if data is None:
        whole = io.BytesIO()  # which grows in place, where joining would hold it twice
        whole.writelines(pieces(path))
        data = whole.getvalue()
    if wide_encoding(data):
        return decode_text(data).encode()
    return (data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data).rstrip(b"\x1a")


def text_pieces(path: Path) -> Iterator[str]:
    """As `decode_text` gives it, in pieces that end where a line does."""
    source = pieces(path)
    first = next(source, b"")
    source, held = itertools.chain([first], source), list[bytes]()
    if encoding := wide_encoding(first):
        source = (text.encode() for text in codecs.iterdecode(source, encoding))
    try:
        for piece in source:
            # A return at the very end may be the first half of a line's ending.
            if end := max(piece.rfind(b"\n"), piece.rfind(b"\r", 0, -1)) + 1:
                yield decode_text(b"".join([*held, piece[:end]]))
                held.clear()
            held.append(piece[end:])
    except UnicodeDecodeError as error:
        raise InputError(f"is truncated or damaged: it is not all {encoding}") from error
    yield decode_text(b"".join(held))


def wide_encoding(data: Data) -> str | None:
    """The encoding that a byte-order mark declares, or UTF-16 where every other byte is zero."""
    head = data[:_SNIFFED_BYTES]
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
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
