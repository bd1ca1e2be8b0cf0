"""What a command that writes frames says when it is stopped: what is kept, and how to go on."""

import os
import re
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from sandbox.cli.console import say, with_progress
from sandbox.errors import InputError
from sandbox.host.behind import Behind

Frame = TypeVar("Frame")


def _as_typed(path: Path) -> str:
    word = os.path.join(".", path) if str(path).startswith("-") else str(path)
    return subprocess.list2cmdline([word]) if os.name == "nt" else shlex.quote(word)


def _name_for_the_rest(movie: Path, first: int) -> str:
    from sandbox.host.atomic import new_path

    stem = re.sub(r"-from-[0-9]+(-[0-9]+)?$", "", movie.stem)
    return _as_typed(new_path(movie.parent, stem, movie.suffix, f"-from-{first}"))


def check_spares_kept_movie(movie: Path, first: int) -> None:
    """Refuse to write the rest of an interrupted movie over its beginning."""
    from sandbox.io.video import start_if_cut_short

    if first and (start := start_if_cut_short(movie)) is not None and start < first:
        raise InputError(
            f"{movie}: holds the frames that an interrupted run kept, from {start} on, and they would be "
            f"lost; write the rest with -o {_name_for_the_rest(movie, first)}"
        )


def say_kept(count: int, total: int, place: Path | None, rest: range, movie: Path | None = None) -> None:
    """`rest` is the frames that the next run must make. Those of a `movie` need a file of their own."""
    from sandbox.host.atomic import OutputError

    if not count:
        if total > 1 and isinstance(sys.exception(), OutputError):
            say(f"Kept none of the {total} frames; repeat the command once they can be written")
        return
    how = f"--frames {rest.start}:{rest.stop}"
    if movie:
        how += f" -o {_name_for_the_rest(movie, rest.start)}"
    kept = f"Kept {count} of {total} frames at {place}"
    say(f"{kept}; to go on, repeat the command with {how}" if rest else kept)


def write_each(
    frames: Iterator[Frame],
    paths: list[Path],
    indices: range,
    write: Callable[[Path, Frame, Behind], None],
    label: str,
) -> None:
    """A file for each frame, under a progress bar with this label. `write` leaves its last part behind."""
    behind = Behind()
    try:
        with behind, with_progress(frames, len(paths), label) as counted:
            for frame, path in zip(counted, paths, strict=True):
                write(path, frame, behind)
    except BaseException:
        say_kept(behind.count, len(indices), paths[0], indices[behind.count :])
        raise
