"""Prints the table in docs/validation.md, and with --plots redraws its figure. Measures no times."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))

from benchmarks import validation_cases as cases  # noqa: E402


def measure(backends: list[str]) -> tuple[list[tuple[str, str, str]], dict[str, Any]]:
    """The column runs on every backend; the longer cases on the first."""
    rows, first = [], backends[0]
    for backend in reversed(backends):
        front, height = cases.collapsing_column(backend)
        rows[:0] = [
            (f"Collapsing column, front ({backend})", f"{front.mean_error:.1%} mean error", "5%"),
            (f"Collapsing column, height ({backend})", f"{height.mean_error:.1%} mean error", ""),
        ]
    for length in (48, 24):
        period, left, slosh = cases.sloshing(first, length)
        rows.append((f"Sloshing period, tank {length} cells long", f"{period - 1:+.1%}", "3%"))
        rows.append(("Its amplitude after four periods", f"{left:.0%}", "at least 50%"))
    times, depths, error = cases.dam_break_over_box(first)
    settled = cases.settling(first)
    draught, floating_rise = cases.dropped_ball(first, 500)
    rows += [
        ("Dam break over a box, four probes", f"{100 * error:.1f} cm mean error", ""),
        ("30 s after a splash: lost, outside", f"{settled['lost']}, {settled['outside']}", "0, 0"),
        ("30 s after a splash: volume", f"{settled['volume_error']:+.2%}", "2%"),
        ("30 s after a splash: RMS speed", f"{100 * settled['rms_speed']:.1f} cm/s", "3 cm/s"),
        ("Rise from pouring", f"{cases.pouring(first) - 1:+.1%}", ""),
        ("Rise from a sunken ball", f"{cases.dropped_ball(first, 2500)[1] - 1:+.1%}", ""),
        ("Rise from a floating ball", f"{floating_rise - 1:+.1%}", ""),
        ("Half-density ball, centre above the surface", f"{draught:+.1%} of its diameter", "5%"),
        *(
            (f"Film on a slope, {mu} Pa s", f"{cases.film_on_a_slope(first, mu) - 1:+.1%}", "")
            for mu in (10, 100)
        ),
    ]
    return rows, {"front": front, "height": height, "slosh": slosh, "times": times, "depths": depths}


def plot(curves: dict[str, Any], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 6.4), layout="constrained")
    (front, height), (slosh, probes) = figure.subplots(2, 2)
    for axes, name, x, y in ((front, "front", "T", "front / a"), (height, "height", "tau", "height / 2a")):
        axes.plot(curves[name].time, curves[name].simulated, label="simulated")
        axes.plot(curves[name].time, curves[name].expected, "ko", ms=4, label="Martin and Moyce")
        axes.set(title=f"Collapsing column: {name}", xlabel=x, ylabel=y)
    slosh.plot(curves["slosh"].time, curves["slosh"].simulated, label="simulated")
    slosh.plot(curves["slosh"].time, curves["slosh"].expected, "k:", label="linear theory")
    slosh.set(title="Sloshing", xlabel="periods", ylabel="centre of mass", ylim=(-1.6, 1.1))
    measured = np.array(list(cases.PROBE_HEIGHTS.values()))
    for k, x in enumerate(cases.PROBES):
        probes.plot(curves["times"], curves["depths"][:, k], f"C{k}", label=f"x = {x} m")
        probes.plot(list(cases.PROBE_HEIGHTS), measured[:, k], f"C{k}o", ms=5, mec="k")
    probes.set(title="Dam break over a box (dots: MARIN)", xlabel="seconds", ylabel="water height, m")
    for axes in figure.axes:
        axes.legend(fontsize=8, ncols=2)
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backends", default="cpu,vulkan")
    parser.add_argument("--plots", action="store_true", help="write docs/images/validation.png")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    rows, curves = measure(options.backends.split(","))
    if options.plots:
        plot(curves, ROOT / "docs" / "images" / "validation.png")
    if options.json:
        print(
            json.dumps([dict(zip(("case", "result", "limit"), row, strict=True)) for row in rows], indent=2)
        )
    else:
        for row in [("Case", "Result", "Limit"), ("---",) * 3, *rows]:
            print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
