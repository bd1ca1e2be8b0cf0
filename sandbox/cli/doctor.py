"""Report the backends and the OpenGL driver; with --check, test that they give right results."""

import os
import platform
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

from sandbox.checks import HEADING, Finding
from sandbox.errors import SandboxError, UnavailableError


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--check",
        action="store_true",
        help="run a dam break on each backend, and every mode against closed-form optics (about a minute)",
    )


def _describe_display() -> str:
    from sandbox.app import missing_xwayland

    if not sys.platform.startswith("linux"):
        return "the desktop's"
    names = [f"{name}={os.environ[name]}" for name in ("WAYLAND_DISPLAY", "DISPLAY") if os.environ.get(name)]
    return (
        missing_xwayland()
        or ", ".join(names)
        or "none; `play` renders a clip, and the other commands need no display"
    )


def _report_opengl() -> list[str]:
    """Returns the problems."""
    from sandbox.backends import gpus
    from sandbox.checks.mismatch import advice
    from sandbox.render.gl.context import describe_opengl

    try:
        description = describe_opengl()
    except UnavailableError as error:
        print("OpenGL: nothing usable")
        return [str(error)]
    print(f"OpenGL: {description}", flush=True)
    if mismatch := advice(description.rpartition(", OpenGL ")[0], list(gpus().values())):
        print(f"Mismatch: {mismatch}", flush=True)
    return []


def _optics() -> Iterator[Finding]:
    from sandbox.backends import results_of

    try:
        yield from results_of("sandbox.checks.optics:findings")
    except SandboxError as error:
        yield Finding("OpenGL", "drawing at all", None, 0, str(error))


def _check() -> list[str]:
    from concurrent.futures import ThreadPoolExecutor

    from sandbox.backends import fresh_findings

    print(f"\n{HEADING}", flush=True)
    findings = []
    with ThreadPoolExecutor(1) as beside:  # both are mostly compiling, on one core each
        of_the_solver = beside.submit(list, (Finding(*row) for row in fresh_findings()))
        for source in (_optics, of_the_solver.result):
            for finding in source():
                findings.append(finding)
                print(finding, flush=True)
    print()
    failed = sum(not finding.passed for finding in findings)
    return [
        f"{failed} of {len(findings)} checks failed; please send all of the above with a bug report"
    ] * bool(failed)


def run(arguments: Namespace) -> None:
    from sandbox.backends import choose, describe_backends

    print(f"Python {platform.python_version()} on {platform.platform()}, {os.cpu_count()} cores")
    print(f"Display: {_describe_display()}")
    print("Backends:", flush=True)
    for name, state in describe_backends().items():
        print(f"  {name:<8}{state}")
    problems = _report_opengl()
    if arguments.check:
        problems += _check()
    choice = choose("auto")
    print(f"--backend auto picks: {choice.backend}", *choice.notes, sep="\n  ", flush=True)
    if problems:
        raise UnavailableError("\n".join(problems))
