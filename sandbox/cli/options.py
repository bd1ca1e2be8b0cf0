"""The options that several commands share, and the checks on their values."""

import math
import os
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from sandbox.errors import suggest
from sandbox.host.limits import MAX_FRAMES, MAX_IMAGE_SIDE

if TYPE_CHECKING:
    from sandbox.modes import Mode

DEFAULT_FPS = 30
_MAX_FPS = 100_000  # slow motion, well past any substep
_MAX_SECONDS = 86_400


def number(text: str, least: float, most: float) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not least <= value <= most:
        raise ArgumentTypeError(f"must be a number from {least:g} to {most:g}, not '{text}'")
    return value


def instant(text: str) -> float:
    return number(text, 0, _MAX_SECONDS)


def duration(text: str) -> float:
    return number(text, 1 / _MAX_FPS, _MAX_SECONDS)


def frame_rate(text: str) -> float:
    return number(text, 0.01, _MAX_FPS)


def count_up_to(most: int) -> Callable[[str], int]:
    def check(text: str) -> int:
        if not (count := number(text, 1, most)).is_integer():
            raise ArgumentTypeError(f"must be a whole number, not '{text}'")
        return int(count)

    return check


def radius(text: str) -> float:
    return number(text, 1e-12, 1e12)


def image_size(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"\s*([0-9]{1,12})\s*[xX\N{MULTIPLICATION SIGN}]\s*([0-9]{1,12})\s*", text)
    if found is None:
        raise ArgumentTypeError(f"must be WIDTHxHEIGHT in pixels, such as 640x480, not '{text}'")
    width, height = int(found[1]), int(found[2])
    if not (1 <= width <= MAX_IMAGE_SIDE and 1 <= height <= MAX_IMAGE_SIDE):
        raise ArgumentTypeError(f"each side must be from 1 to the limit of {MAX_IMAGE_SIDE}, not '{text}'")
    return width, height


def frame_range(text: str) -> int | slice:
    found = re.fullmatch(r"([0-9]{0,12})(:)?([0-9]{0,12})", text.strip())
    if found is None or not (found[1] or found[2]) or (found[3] and not found[2]):
        raise ArgumentTypeError(f"must be N or FIRST:STOP, such as 0:100 for the first hundred, not '{text}'")
    first, stop = int(found[1] or 0), int(found[3]) if found[3] else None
    if max(first, stop or 0) > MAX_FRAMES:
        raise ArgumentTypeError(f"the limit is {MAX_FRAMES:,} frames")
    if stop is not None and stop <= first:
        raise ArgumentTypeError(f"'{text}' holds no frame: STOP is the first one left out")
    return slice(first, stop) if found[2] else first


def one_of(kind: str, known: Iterable[str]) -> Callable[[str], str]:
    def check(text: str) -> str:
        if text.lower() not in known:
            raise ArgumentTypeError(f"unknown {kind} '{text}'; {suggest(text, known)}")
        return text.lower()

    return check


def _backend(text: str) -> str:
    from sandbox.backends import BACKENDS

    return one_of("backend", BACKENDS)(text)


def _quality(text: str) -> str:
    from sandbox.scene import QUALITIES

    return one_of("quality", QUALITIES)(text)


def output_path(text: str) -> Path:
    return Path(text).expanduser() if text.startswith("~/") else Path(text)


def add_output(parser: ArgumentParser, name_in_a_folder: str) -> None:
    def output(text: str) -> Path:
        path = output_path(text)
        names_a_folder = text.endswith(("/", os.sep)) or (os.path.isdir(path) and not path.suffix)
        return path / name_in_a_folder if text and names_a_folder else path

    parser.add_argument("-o", "--output", type=output, required=True, metavar="OUT", help="the file to write")


def add_scene(parser: ArgumentParser, several: bool = False) -> None:
    add = parser.add_argument
    add(
        "scene",
        nargs="*" if several else "?",
        metavar="SCENE",
        help="a preset's name or a TOML file (default: pour)",
    )
    add(
        "--set",
        dest="overrides",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override the scene, as in material.ior=1.5 or obstacle.0.radius=0.2; may be repeated",
    )
    add("--backend", type=_backend, default="auto", help="auto (default), cuda, metal, vulkan or cpu")
    add("--quality", type=_quality, default="auto", help="auto (default), low, medium, high or ultra")


def add_view(parser: ArgumentParser, modes: str, size: tuple[int, int] | None) -> None:
    parser.add_argument("--mode", metavar="MODE[,MODE...]", help=f"{modes}; `presets` lists the modes")
    parser.add_argument(
        "--method", dest="methods", action="append", default=[], metavar="FILE.py",
        help="load a method or filter of your own, and show it unless --mode says otherwise; may be repeated",
    )  # fmt: skip
    default = f" (default: {size[0]}x{size[1]})" if size else ""
    parser.add_argument("--size", type=image_size, default=size, metavar="WxH", help=f"in pixels{default}")


def own_modes(arguments: Namespace) -> "list[Mode]":
    """Loads the files that --method names."""
    from sandbox.plugins import load_method

    return list({str(mode): mode for path in arguments.methods for mode in load_method(path)}.values())


def chosen_modes(arguments: Namespace) -> "list[Mode] | None":
    """For panes side by side. None if neither --mode nor --method is given."""
    from sandbox.modes import MAX_PANES, parse_modes

    own = own_modes(arguments)
    return own[:MAX_PANES] or None if arguments.mode is None else parse_modes(arguments.mode)


def add_particles(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--particles", metavar="PATH", help="draw a particle file, folder or quoted pattern; simulate nothing"
    )
    add("--radius", type=radius, metavar="R", help="half the particles' spacing, in their own units")
    add(
        "--up",
        type=one_of("axis", ("y", "z")),
        default="y",
        metavar="y|z",
        help="the particles' vertical axis",
    )
    add("--select", metavar="NAME=VALUE", help="only the particles with this attribute, as in type=3; or all")
    add(
        "--liquids",
        metavar="NAME",
        help="the attribute that tells liquids apart; or as in phase:1=water,2=oil",
    )


def add_time(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--time",
        type=instant,
        metavar="T",
        help="seconds to simulate first (default: solver.time_scale, usually 1)",
    )


def add_clip(parser: ArgumentParser, duration_help: str, required: bool = False) -> None:
    add = parser.add_argument
    add("--duration", type=duration, required=required, metavar="T", help=duration_help)
    add("--fps", type=frame_rate, default=DEFAULT_FPS, metavar="N", help="frames a second (default: 30)")
    add(
        "--frames",
        type=frame_range,
        metavar="FIRST:STOP",
        help="only these frames, counted from 0 and without STOP, to split or resume a job; or one frame, N",
    )
