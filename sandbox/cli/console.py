"""Notes and progress go to standard error. Standard output is for results."""

import itertools
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

Frame = TypeVar("Frame")


def say(message: str) -> None:
    with suppress(OSError):  # the terminal may be gone, or the log on the disk that filled
        print(message, file=sys.stderr)


def report_written(paths: list[Path]) -> None:
    print(f"Wrote {paths[0]}" + (f" to {paths[-1].name}" if len(paths) > 1 else ""))


@contextmanager
def with_progress(frames: Iterator[Frame], total: int, label: str) -> Iterator[Iterator[Frame]]:
    from tqdm import tqdm

    from sandbox.host.notebook import update_interval

    first = next(frames)  # start-up has its own notes, and would spoil the estimate of time left
    interval = update_interval(sys.stderr)
    with tqdm(itertools.chain([first], frames), label, total, unit="frame", mininterval=interval) as bar:
        yield iter(bar)
