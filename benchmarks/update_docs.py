"""Reruns the benchmarks and rewrites the docs' tables, and the README's rows that repeat them.

Each table is measured in a process of its own and written as soon as it is done, so a run can be stopped, and
taken up again by naming the tables that are left. One that fails keeps its old figures.
"""

import argparse
import importlib
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
sys.path[:0] = [str(ROOT), str(ROOT / "tests")]

from benchmarks.tables import SWIFTSHADER, Figures, line, processor  # noqa: E402
from sandbox.host.atomic import atomic_write  # noqa: E402


class Source(NamedTuple):
    page: str  # in docs/, where the table stands between `<!-- table: NAME -->` and `<!-- end -->`
    maker: str  # module:function, which returns the table's text or its `Figures`
    timed_on: str = ""  # what its times depend on: "processor", or "opengl" as well


TABLES = {
    "recipes": Source("modes.md", "benchmarks.modes:recipe_table"),
    "options": Source("modes.md", "benchmarks.modes:option_table"),
    "errors": Source("modes.md", "benchmarks.modes:errors"),
    "splashes": Source("modes.md", "benchmarks.modes:splashes", "opengl"),
    "costs": Source("modes.md", "benchmarks.modes:costs", "opengl"),
    "steps": Source("modes.md", "benchmarks.modes:steps", "opengl"),
    "mirror-entry": Source("modes.md", "benchmarks.modes:mirror_entry"),
    "filters": Source("modes.md", "benchmarks.modes:filters", "opengl"),
    "papers": Source("papers.md", "benchmarks.modes:papers", "opengl"),
    "moritz-costs": Source("papers.md", "benchmarks.sweeps:moritz_costs", "opengl"),
    "liu-density": Source("papers.md", "benchmarks.sweeps:liu_density"),
    "liu-waves": Source("papers.md", "benchmarks.sweeps:liu_waves"),
    "calm": Source("rendering.md", "benchmarks.modes:calm"),
    "mitsuba-stage": Source("rendering.md", "mitsuba_stage:doc_table"),
    "mitsuba-shapes": Source("rendering.md", "mitsuba_truth:doc_table"),
    "mitsuba-splashes": Source("rendering.md", "mitsuba_splashes:doc_table"),
    "mitsuba-glass": Source("glass.md", "mitsuba_glass:doc_table"),
    "mantaflow": Source("performance.md", "benchmarks.solver_mantaflow:doc_table", "processor"),
    "splishsplash": Source("performance.md", "benchmarks.solver_peer:doc_table", "processor"),
    "scaling": Source("performance.md", "benchmarks.solver_scaling:doc_table", "processor"),
    "gpu-counts": Source("performance.md", "benchmarks.gpu_counts:doc_table"),
    "renderer": Source("performance.md", "benchmarks.renderer:doc_table", "opengl"),
    "window": Source("performance.md", "benchmarks.window:doc_table", "opengl"),
    "live": Source("performance.md", "benchmarks.live:doc_table", "opengl"),
    "experiments": Source("validation.md", "benchmarks.validation:experiments_table"),
    "calming": Source("validation.md", "benchmarks.validation:calming_table"),
    "corrections": Source("validation.md", "benchmarks.ablation:doc_table"),
    "vessels": Source("validation.md", "benchmarks.validation:vessels_table"),
    "flows": Source("validation.md", "benchmarks.validation:flows_table"),
    "bodies": Source("validation.md", "benchmarks.validation:bodies_table"),
    "edges": Source("validation.md", "benchmarks.validation:edges_table"),
    "heap": Source("bodies.md", "benchmarks.heap:doc_table", "processor"),
    "drops": Source("validation.md", "benchmarks.validation:drops_table"),
}


def measure(name: str) -> Figures:
    if SWIFTSHADER.exists():  # and not lavapipe, which gives wrong answers
        os.environ.setdefault("VK_ICD_FILENAMES", str(SWIFTSHADER))
    source = TABLES[name]
    module, function = source.maker.split(":")
    made = getattr(importlib.import_module(module), function)()
    text, headlines = (made, {}) if isinstance(made, str) else made
    if source.timed_on == "opengl":
        from sandbox.render.gl.context import describe_opengl

        text += f"\nTimed on {processor()}, with {describe_opengl()}.\n"
    elif source.timed_on:
        text += f"\nTimed on {processor()}.\n"
    return Figures(text, headlines)


def _replace(path: Path, pattern: str, new: str) -> None:
    text, count = re.subn(pattern, lambda _: new, path.read_text("utf-8"), flags=re.MULTILINE | re.DOTALL)
    if count != 1:
        raise LookupError(f"{path.name} has {count} places for {new.splitlines()[0]}")
    with atomic_write(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")


def write(name: str, figures: Figures, root: Path = ROOT) -> None:
    start, end = f"<!-- table: {name} -->", "<!-- end -->"
    _replace(root / "docs" / TABLES[name].page, f"{start}.*?{end}", f"{start}\n{figures.text}{end}")
    for label, figure in figures.headlines.items():
        _replace(root / "README.md", rf"^\| {re.escape(label)} \|[^\n]*", line(label, figure))


def update(names: list[str]) -> list[str]:
    """Returns those that failed."""
    failed = []
    with tempfile.TemporaryDirectory() as scratch:
        for index, name in enumerate(names, start=1):
            print(f"{index} of {len(names)}: {name}", flush=True)
            start, result = time.monotonic(), Path(scratch, f"{name}.json")
            command = [sys.executable, __file__, name, "--into", result]
            # Tables that draw the same frames share them through this folder.
            if subprocess.run(command, env=os.environ | {"BENCHMARK_FRAMES": scratch}).returncode:
                failed.append(name)
            else:
                write(name, Figures(*json.loads(result.read_text())))
                print(f"Wrote {name} in docs/{TABLES[name].page}, after {time.monotonic() - start:.0f} s")
    return failed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Tables: {', '.join(TABLES)}")
    parser.add_argument("tables", nargs="*", metavar="TABLE", help="default: all")
    parser.add_argument("--into", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    for name in set(options.tables) - set(TABLES):
        parser.error(f"unknown table '{name}'; choose from {', '.join(TABLES)}")
    if options.into:
        options.into.write_text(json.dumps(measure(*options.tables)))
    elif failed := update(options.tables or list(TABLES)):
        sys.exit(f"These failed, and keep their old figures: {' '.join(failed)}")


if __name__ == "__main__":
    main()
