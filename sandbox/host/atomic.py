"""Writing so that a failure leaves no half-written file under its real name and harms no earlier one."""

import glob
import itertools
import os
import re
import secrets
import shutil
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

from sandbox.errors import InputError, SandboxError, suggest
from sandbox.host.reading import StrPath

# At up to four bytes a character, this leaves room for the ending within the usual 255 bytes of a name.
_KEPT_CHARACTERS = 56
_PARTIAL = "-partial"


class OutputError(SandboxError):
    """A file that could not be written. The message names it and the cause."""


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report a full disk or a missing permission under the name that the user asked for."""
    try:
        yield
    except OSError as error:
        raise OutputError(f"{path}: cannot be written: {error.strerror or error}") from error


def output_suffix(path: StrPath, known: Collection[str], refusal: str = "unknown output format") -> str:
    if (suffix := Path(path).suffix.lower()) not in known:
        raise InputError(f"{path}: {refusal} '{suffix}'; {suggest(suffix, known)}")
    return suffix


def create_temporary(path: Path) -> Path:
    """A new empty file beside `path`, named NAME.XXXXXXXX.part. Missing folders are made."""
    if path.is_dir():
        raise OutputError(f"{path}: cannot be written: it is a folder")
    if path.exists() and not path.is_file():
        raise OutputError(f"{path}: cannot be written: it is not a regular file")
    if path.exists() and not os.access(path, os.W_OK):  # renaming over it would succeed
        raise OutputError(f"{path}: cannot be written: it is read-only")
    if path.parent.is_file():
        raise OutputError(f"{path}: cannot be written: {path.parent} is a file, not a folder")
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f"{path.name[:_KEPT_CHARACTERS]}.{secrets.token_hex(4)}.part")
    temporary.touch(exist_ok=False)
    return temporary


def publish(temporary: Path, path: Path) -> None:
    """Give a finished file its real name, once its bytes are on the disk."""
    with temporary.open("r+b") as file:
        os.fsync(file.fileno())
    with suppress(OSError):  # there is no earlier file, or the disk has no permissions
        shutil.copymode(path, temporary)
    temporary.replace(path)


@contextmanager
def atomic_write(path: StrPath) -> Iterator[Path]:
    """Yield a temporary path to write to. It replaces `path` only if the block ends without an error."""
    path = Path(path)
    with writing(path):
        temporary = create_temporary(path)
        try:
            yield temporary
            publish(temporary, path)
        except BaseException:
            temporary.unlink(missing_ok=True)
            raise


def write_bytes(path: StrPath, data: bytes | memoryview) -> None:
    with atomic_write(path) as temporary:
        temporary.write_bytes(data)


class FrameWriter(ABC):
    """A context manager that keeps the frames that it has, even if an error or Ctrl-C ends the block."""

    @abstractmethod
    def close(self, complete: bool = True) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None:
            self.close()
        else:
            with suppress(OutputError):  # the first failure is the one to report
                self.close(complete=False)


def check_writable(path: Path) -> None:
    """Fail now, not after a long simulation, if `path` cannot be written. Leaves nothing behind."""
    with writing(path):
        probe = path
        while not probe.parent.exists():
            probe = probe.parent
        create_temporary(probe).unlink()


def _plain(stem: str, ending: str) -> str:
    room = _KEPT_CHARACTERS - 12 - len(ending)  # the rest is for a number and the suffix
    return re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", stem)[:room] + ending


def new_path(directory: StrPath, stem: str, suffix: str, ending: str = "") -> Path:
    """STEM.SUFFIX, or else STEM-2.SUFFIX and so on: the first that neither exists nor is being written.

    A long stem is cut short. The `ending` that follows it is not.
    """
    stem = _plain(stem, ending)
    for number in itertools.count(1):
        path = Path(directory, f"{stem}{suffix}" if number == 1 else f"{stem}-{number}{suffix}")
        if not os.path.lexists(path) and not any(path.parent.glob(f"{glob.escape(path.name)}.*.part")):
            break
    return path


def new_partial_path(path: Path) -> Path:
    """For work that was cut short, and so must not replace `path`."""
    return new_path(path.parent, path.stem, path.suffix, _PARTIAL)


def partial_paths(path: Path) -> list[Path]:
    """The files that `new_partial_path` may have named."""
    return sorted(path.parent.glob(f"{glob.escape(_plain(path.stem, _PARTIAL))}*{path.suffix}"))
