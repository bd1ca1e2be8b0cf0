"""Write the liquid's surface as a mesh, or the whole shot as USD.

OUT's suffix picks the format: .ply, .obj, .stl or .glb for one frame, numbered if there are several; .usdc or
.usda for the liquid, tank, obstacles, foam, camera and light, with a time sample for each frame.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from sandbox.cli import options
from sandbox.cli.console import report_written, say, with_progress
from sandbox.cli.liquid import Liquid, frame_indices
from sandbox.errors import InputError, suggest

if TYPE_CHECKING:
    from sandbox.particles import Particles
    from sandbox.render.renderer import Renderer


def configure(parser: ArgumentParser) -> None:
    options.add_scene(parser)
    options.add_output(parser, "frame_####.ply")
    options.add_time(parser)
    options.add_clip(parser, "seconds of frames (default for USD: 3, or all the particle files)")
    options.add_particles(parser)


def _write_shot(
    path: Path, renderer: "Renderer", frames: Iterator["Particles"], indices: range, fps: float
) -> None:
    from sandbox.io.usd import UsdWriter

    shot = UsdWriter(path, renderer.scene, renderer.lights(), fps, indices.start)
    try:
        with shot:
            for particles in frames:
                shot.write(particles, renderer.surface(particles))
    except BaseException:
        if shot.saved:
            say(f"Kept {shot.count} of {len(indices)} frames at {shot.saved}")
        raise


def run(arguments: Namespace) -> None:
    from sandbox.io.surfaces import SURFACE_SUFFIXES, write_surface
    from sandbox.io.usd import USD_SUFFIXES, check_usd
    from sandbox.io.video import has_number_mark, numbered_path

    path, known = arguments.output, SURFACE_SUFFIXES + USD_SUFFIXES
    if (suffix := path.suffix.lower()) not in known:
        raise InputError(f"{path}: unknown output format '{suffix}'; {suggest(suffix, known)}")
    if arguments.time is not None and (arguments.duration is not None or arguments.frames is not None):
        raise InputError("--time is for one frame; several take --duration or --frames instead")
    is_usd = suffix in USD_SUFFIXES
    if is_usd:
        check_usd()
    is_clip = arguments.time is None and (
        is_usd
        or arguments.duration is not None
        or isinstance(arguments.frames, slice)
        or has_number_mark(path)
    )
    liquid = Liquid.from_arguments(arguments)
    by_number = is_clip or arguments.frames is not None
    indices = frame_indices(arguments, liquid) if by_number else range(1)
    paths = [numbered_path(path, index) for index in indices] if is_clip and not is_usd else [path]
    liquid.check_output(*paths)

    from sandbox.render.renderer import Renderer

    frames = (
        liquid.frames(indices, arguments.fps) if by_number else liquid.clip(arguments.time, arguments.fps, 1)
    )
    with (
        Renderer(liquid.scene, size=(1, 1)) as renderer,
        closing(frames),
        with_progress(frames, len(indices), "Exporting") as counted,
    ):
        if is_usd:
            _write_shot(path, renderer, counted, indices, arguments.fps)
        else:
            for particles, target in zip(counted, paths, strict=True):
                write_surface(target, renderer.surface(particles))
    report_written(paths)
