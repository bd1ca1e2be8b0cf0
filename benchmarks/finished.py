"""What a shot costs to draw and to simulate, here and at another commit.

python benchmarks/finished.py [COMMIT]

Both use that commit's presets and the same particles, and take turns. It takes a few minutes.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))

from benchmarks import solver_against  # noqa: E402
from benchmarks.against import check_out  # noqa: E402
from benchmarks.playing import BEFORE  # noqa: E402
from benchmarks.tables import table  # noqa: E402

FRAMES = 7  # from one second on. The first is not timed, since it compiles and bakes.
# Draws the frame in each file that it is sent, and answers with the seconds that took.
PAINTER = """
import sys, time
sys.path.insert(0, sys.argv[1])
import sandbox
with sandbox.Renderer(sandbox.load_scene(sys.argv[2]), (int(sys.argv[3]), int(sys.argv[4]))) as renderer:
    for line in sys.stdin:
        particles, start = sandbox.read_particles(line.strip()), time.perf_counter()
        renderer.picture(particles, "hybrid")
        print(time.perf_counter() - start, flush=True)
"""


def simulate(scene: Path, folder: Path) -> list[Path]:
    command = [sys.executable, "-m", "sandbox", "simulate", scene, "-o", folder, "--backend", "cpu"]
    subprocess.run(
        [*command, "--duration", "2", "--frames", f"30:{30 + FRAMES}"],
        cwd=ROOT,
        check=True,
        capture_output=True,
    )
    return sorted(folder.iterdir())


def frame_seconds(other: Path, scene: Path, frames: list[Path], size: tuple[int, int]) -> list[float]:
    """Medians, here and there."""
    pipe = subprocess.PIPE
    commands = ([sys.executable, "-P", "-c", PAINTER, root, scene, *map(str, size)] for root in (ROOT, other))
    painters = [subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) for command in commands]
    seconds: list[list[float]] = [[], []]
    for frame in frames:
        for painter, taken in zip(painters, seconds, strict=True):
            print(frame, file=painter.stdin, flush=True)
            taken.append(float(painter.stdout.readline()))
    for painter in painters:
        painter.communicate()
    return [statistics.median(taken[1:]) for taken in seconds]


def doc_table(commit: str = BEFORE) -> str:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        other = check_out(commit, Path(scratch, "checkout"))
        for preset, sizes in (("glass", [(640, 360), (160, 90)]), ("pour", [(640, 360)])):
            frames = simulate(scene := other / "presets" / f"{preset}.toml", Path(scratch, preset))
            for size in sizes:
                label = "A frame of `{}` at {}×{}".format(preset, *size)  # noqa: RUF001
                rows.append((label, *frame_seconds(other, scene, frames, size)))
        for preset in ("dam-break", "glass"):
            found = solver_against.measure(other, preset, "high", frames=60, rounds=3)
            seconds = found["milliseconds"] * found["substeps"] / 1000
            rows.append((f"Simulating the first second of `{preset}`", seconds, seconds * found["speed"]))
    return table(
        ("Work", "Seconds", commit, "Times as fast"),
        ((label, f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours:.2f}") for label, ours, theirs in rows),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("commit", nargs="?", default=BEFORE)
    print(doc_table(parser.parse_args().commit))
