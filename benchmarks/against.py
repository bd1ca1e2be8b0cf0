"""This checkout against any commit: the default window's frame rate, its start, and the solver's substep.

python benchmarks/against.py 27145bd

The two take turns, so that noise falls on both. It takes a few minutes.
"""

import argparse
import contextlib
import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))

from benchmarks import solver_against, window  # noqa: E402
from benchmarks.tables import processor, table  # noqa: E402

Environment = dict[str, str]
Row = tuple[str, list[float], list[float]]  # what was measured; here; there


def check_out(commit: str, folder: Path) -> Path:
    archive = subprocess.run(["git", "-C", ROOT, "archive", commit], capture_output=True)
    if archive.returncode:
        sys.exit(f"{commit}: {archive.stderr.decode(errors='replace').strip()}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def environment_for(checkout: Path, scratch: Path) -> Environment:
    """Each has timings of its own, as it would on a user's computer."""
    return {"PYTHONPATH": str(checkout), "LIQUID_SANDBOX_CACHE": str(scratch)}


@contextlib.contextmanager
def player(
    environment: Environment, script: str = window.__file__
) -> Iterator[Callable[[str], dict[str, float]]]:
    """A window that plays only when it is asked to, on a display of its own if there is none."""
    command, pipe = [sys.executable, script, "--serve"], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=os.environ | environment) as child:

        def ask(request: str) -> dict[str, float]:
            print(request, file=child.stdin, flush=True)
            return json.loads(child.stdout.readline() or sys.exit(f"The window failed at: {request}"))

        ask("start")
        yield ask


def frame_rates(environments: list[Environment], rounds: int) -> Iterator[Row]:
    with player(environments[0]) as here, player(environments[1]) as there:
        turns = [(here("pour"), there("pour")) for _ in range(rounds)]
    for label, key in (
        ("The default window, frames a second", "fps"),
        ("Its real-time factor", "real_time_factor"),
        ("Its particles' spacing, mm", "spacing_mm"),
    ):
        yield label, [ours[key] for ours, _ in turns], [theirs[key] for _, theirs in turns]


def starts(environments: list[Environment], rounds: int, first_run: bool) -> Row:
    with window.display():
        turns = [[window.start_seconds(each, first_run)[-1] for each in environments] for _ in range(rounds)]
    label = "Until the liquid moves on the very first run, s" if first_run else "Until the liquid moves, s"
    return label, [ours for ours, _ in turns], [theirs for _, theirs in turns]


def report(rows: list[Row], commit: str) -> str:
    def cells(label: str, ours: list[float], theirs: list[float]) -> list[str]:
        ratio = statistics.median(a / b for a, b in zip(ours, theirs, strict=True))
        return [label, *(f"{statistics.median(each):.3g}" for each in (ours, theirs)), f"{ratio:.2f}"]

    return f"{table(('Work', 'Here', commit, 'Ratio'), (cells(*row) for row in rows))}\nOn {processor()}."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("commit")
    parser.add_argument("--rounds", type=int, choices=range(1, 10), default=3, help="figures are medians")
    parser.add_argument("--first-run", action="store_true", help="also time one start with empty caches")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        other = check_out(options.commit, Path(scratch, "checkout"))
        both = [environment_for(root, Path(scratch, name)) for root, name in ((ROOT, "a"), (other, "b"))]
        rows = [*frame_rates(both, options.rounds), starts(both, options.rounds, False)]
        rows += [starts(both, 1, True)] if options.first_run else []
        solver = solver_against.measure(other, "dam-break", "high", 45, options.rounds)
        rows.append(
            ("A substep of `dam-break`, ms", [solver["milliseconds"]], [solver["other_milliseconds"]])
        )
    print(report(rows, options.commit))


if __name__ == "__main__":
    main()
