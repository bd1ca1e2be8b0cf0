"""Run the solver and write each frame's particles to a folder."""

from argparse import ArgumentParser, Namespace
from contextlib import closing

from sandbox.cli import options
from sandbox.cli.console import report_written, say
from sandbox.cli.liquid import Liquid, frames_in, select_frames
from sandbox.cli.stopping import write_each


def configure(parser: ArgumentParser) -> None:
    options.add_scene(parser)
    add = parser.add_argument
    add("-o", "--output", type=options.output_path, required=True, metavar="DIR", help="the folder to fill")
    options.add_clip(parser, "seconds of frames", required=True)
    formats = options.one_of("format", ("npz", "vtk", "ply"))
    add("--format", type=formats, default="npz", help="npz (default), vtk or ply")


def run(arguments: Namespace) -> None:
    from sandbox.io.frames import write_frame

    folder, suffix = arguments.output, f".{arguments.format}"
    count = frames_in(arguments.duration, arguments.fps)
    indices = select_frames(count, arguments.frames)
    liquid = Liquid.from_arguments(arguments)
    paths = [folder / f"frame_{index:04}{suffix}" for index in indices]
    liquid.check_output(*paths)
    with closing(liquid.frames(indices, arguments.fps)) as frames:
        write_each(frames, paths, indices, write_frame, "Simulating")
    report_written(paths)
    if (stale := folder / f"frame_{count:04}{suffix}").exists():
        say(f"Note: {stale.name} and any after it are left from an earlier, longer run")
